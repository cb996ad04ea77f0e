"""The study of first plans: four real surveys, the holes made in them, and the scores of a completed one."""

from dataclasses import dataclass
from functools import cached_property

import duckdb
import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from tests.support import SURVEYS

ROWS = 1500
MISSING = 0.25
RAREST_LEVEL = 0.03
SCORES = ["means", "quantiles", "correlations", "coefficients"]


@dataclass(frozen=True)
class Survey:
    file: str
    where: str
    items: str
    complete: str
    categories: str
    regressions: tuple[str, ...]
    """Each is a response, then its predictors."""

    @cached_property
    def population(self):
        columns = ", ".join(f"{self.items} {self.complete}".split())
        path = str(SURVEYS / self.file)
        return duckdb.execute(f"select {columns} from read_parquet($1) where {self.where}", [path]).df().dropna()

    def draw(self, replicate):
        """A sample, and the same with holes. An item's chance of a hole depends on two complete columns."""
        rng = np.random.default_rng(replicate)
        truth = self.population.iloc[rng.choice(len(self.population), ROWS, replace=False)].reset_index(drop=True)
        ranks = truth[self.complete.split()].rank()
        z = ((ranks - ranks.mean()) / ranks.std()).to_numpy().T
        holed = truth.copy()
        for number, item in enumerate(self.items.split()):
            logit = (-1) ** number * 0.8 * z[number % len(z)] + 0.4 * z[(number + 1) % len(z)]
            shift = brentq(lambda shift, logit=logit: expit(logit + shift).mean() - MISSING, -9, 9)
            holed[item] = holed[item].mask(rng.random(ROWS) < expit(logit + shift))
        return truth, holed

    def terms(self, truth, data, names):
        """The columns as numbers. A category has a dummy for each level but its commonest and its rare ones."""
        terms = []
        for name in names:
            if name in self.categories.split():
                shares = truth[name].value_counts(normalize=True).iloc[1:]
                terms += [data[name] == level for level in shares.index[shares >= RAREST_LEVEL]]
            else:
                terms.append(data[name])
        return np.array(terms, float).T

    def scores(self, truth, done):
        """Root mean squares of the errors against the sample before blanking, in about its standard errors."""
        items = self.items.split()
        numbers = [name for name in items if name not in self.categories.split()]
        real, made = (self.terms(truth, data, items) for data in (truth, done))
        means = (made.mean(0) - real.mean(0)) / real.std(0) * ROWS**0.5
        shares = np.arange(1, 10) / 10
        quantiles = (done[numbers].quantile(shares) - truth[numbers].quantile(shares)) / truth[numbers].std()
        before, after = (np.corrcoef(self.terms(truth, data, truth.columns).T) for data in (truth, done))
        first, second = np.triu_indices(len(before), 1)
        correlations = (after - before)[first, second][first < real.shape[1]] * ROWS**0.5
        coefficients = []
        for response, *predictors in map(str.split, self.regressions):
            (wanted, errors), (found, _) = (self.fit(truth, data, response, predictors) for data in (truth, done))
            coefficients += [*((found - wanted) / errors)[1:]]
        errors = [means, quantiles.to_numpy(float) * ROWS**0.5, correlations, np.array(coefficients)]
        return {name: float(np.sqrt(np.mean(error**2))) for name, error in zip(SCORES, errors, strict=True)}

    def fit(self, truth, data, response, predictors):
        x, y = np.c_[np.ones(ROWS), self.terms(truth, data, predictors)], data[response].to_numpy(float)
        coefficients, squares, *_ = np.linalg.lstsq(x, y, rcond=None)
        return coefficients, np.sqrt(np.diag(np.linalg.inv(x.T @ x)) * squares / (ROWS - x.shape[1]))


STUDIED = {
    "NHANES": Survey(
        "nhanes2017_2018.parquet",
        "RIDAGEYR >= 20 and DMDEDUC2 <= 5 and DIQ010 <= 3",
        "BMXBMI BMXWAIST BPXSY1 LBXTC INDFMPIR DMDEDUC2",
        "RIDAGEYR BMXHT DMDHHSIZ RIAGENDR RIDRETH3 DIQ010",
        "DMDEDUC2 RIAGENDR RIDRETH3 DIQ010",
        ("BPXSY1 RIDAGEYR RIAGENDR BMXBMI LBXTC INDFMPIR DIQ010", "BMXWAIST BMXBMI BMXHT RIDAGEYR RIAGENDR DMDEDUC2"),
    ),
    "RECS 2009": Survey(
        "recs2009_full.parquet",
        "true",
        "KWH DOLLAREL TOTSQFT_EN MONEYPY FUELHEAT KOWNRENT",
        "TOTROOMS NHSLDMEM HDD65 YEARMADE REGIONC TYPEHUQ",
        "FUELHEAT KOWNRENT REGIONC TYPEHUQ",
        ("KWH TOTSQFT_EN NHSLDMEM MONEYPY HDD65 FUELHEAT", "MONEYPY TOTSQFT_EN TOTROOMS NHSLDMEM KOWNRENT DOLLAREL"),
    ),
    "ACS": Survey(
        "acs2006_2010_or_puma600_housing.parquet",
        "true",
        "HINCP ELEP BDS VEH HFL TEN",
        "NP RMS YBL MV HHT R65",
        "HFL TEN HHT",
        ("ELEP BDS NP HINCP YBL HFL", "HINCP BDS VEH NP R65 TEN"),
    ),
    "RECS 2020": Survey(
        "recs2020_partial.parquet",
        "true",
        "MONEYPY HHAGE TOTROOMS EDUCATION KOWNRENT EQUIPM",
        "NHSLDMEM HDD65 YEARMADERANGE EMPLOYHH TYPEHUQ REGIONC",
        "EDUCATION KOWNRENT EQUIPM EMPLOYHH TYPEHUQ REGIONC",
        ("MONEYPY HHAGE TOTROOMS NHSLDMEM EDUCATION KOWNRENT", "TOTROOMS MONEYPY HHAGE NHSLDMEM HDD65 TYPEHUQ"),
    ),
}
