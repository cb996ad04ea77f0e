"""How near each brackets procedure comes to real amounts: KWH of RECS 2009, hidden more often where it is high.

python -m tests.benchmarks.brackets
"""

import warnings

import numpy as np
import pandas as pd

import sqlimpute
from tests.support import SURVEYS

POINTS = [5000, 10000, 15000, 25000]
PREDICTORS = ["TOTSQFT_EN", "NHSLDMEM", "DIVISION", "TYPEHUQ"]
SEEDS = range(20)


def error(homes, seed, procedure, has_brackets):
    """The imputed mean of the hidden rows over their true mean, less 1."""
    truth = homes["KWH"]
    is_hidden = np.random.default_rng(seed).random(len(homes)) < np.where(truth > 15000, 0.5, 0.2)
    answers = {f"over_{point}": np.select([truth < point, truth > point], [1, 5], 3) * is_hidden for point in POINTS}
    step = {"method": "brackets", "impute": "KWH", "procedure": procedure}
    step |= {"points": POINTS, "answers": list(answers)} if has_brackets else {}
    step |= {"predictors": PREDICTORS} if procedure in ("score", "mixed") else {}
    plan = {"columns": {name: {"type": "category"} for name in PREDICTORS[2:]}, "step": [step]}
    done = sqlimpute.impute(homes.assign(KWH=truth.mask(is_hidden), **answers), plan, seed=seed).to_pandas()
    return done["KWH"][is_hidden].mean() / truth[is_hidden].mean() - 1


if __name__ == "__main__":
    warnings.simplefilter("ignore", sqlimpute.SqlimputeWarning)
    survey = pd.read_parquet(SURVEYS / "recs2009_full.parquet", columns=["KWH", *PREDICTORS])
    for name in ("hotdeck", "median", "score", "mixed"):
        means = [np.mean([error(survey, seed, name, has) for seed in SEEDS]) for has in (True, False)]
        print(f"{name:8} with brackets {means[0]:+.1%}, without {means[1]:+.1%}")
