"""Our estimates and standard errors beside those of R's survey and mitools, and the manual's recipes for R.

python -m tests.benchmarks.against_r
"""

import re
import tempfile
import warnings
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd

import sqlimpute
from tests.benchmarks.measuring import has_r_package, measure, rscript
from tests.support import ROOT, SURVEYS, example

# By name: our request, and R's. y and x are amounts, c is a category, and b is 0 or 1.
STATISTICS = {
    "mean": ({"mean": "y"}, "svymean(~y, design)"),
    "total": ({"total": "y"}, "svytotal(~y, design)"),
    "share": ({"share": "c"}, "svymean(~factor(c), design)"),
    "mean by": ({"mean": "y", "by": "c"}, "svyby(~y, ~c, design, svymean)"),
    "quantiles": ({"quantile": "y", "at": [0.1, 0.5, 0.9]}, "svyquantile(~y, design, c(0.1, 0.5, 0.9))"),
    "median by": ({"median": "y", "by": "b"}, "svyby(~y, ~b, design, svyquantile, quantiles = 0.5)"),
    "ratio": ({"ratio": "y / x"}, "svyratio(~y, ~x, design)"),
    "ratio by": ({"ratio": "y / x", "by": "c"}, "svyby(~y, ~c, design, svyratio, denominator = ~x)"),
    "poverty": ({"poverty": "y"}, "poverty(design)"),
    "linear": ({"regress": "y ~ x + factor(c)"}, "svyglm(y ~ x + factor(c), design)"),
    "logistic": (
        {"regress": "b ~ x + factor(c)", "logistic": True},
        "svyglm(b ~ x + factor(c), design, family = quasibinomial(), control = glm.control(1e-14, 50))",
    ),
}
# survey has no poverty rate. This gives it the linearized variable, whose total has the rate's variance.
PRELUDE = """
suppressMessages({library(survey); library(mitools)})
poverty <- function(design) {
    y <- design$variables$y; w <- weights(design, "sampling"); w <- w / sum(w)
    q <- coef(svyquantile(~y, design, c(0.25, 0.5, 0.75))); line <- 0.6 * q[2]
    density <- function(at) sum(w * dnorm(y, at, 0.79 * (q[3] - q[1]) * sum(w > 0)^-0.2))
    rate <- sum(w * (y < line)); half <- sum(w * (y <= q[2]))
    z <- ((y < line) - rate - 0.6 * density(line) / density(q[2]) * ((y <= q[2]) - half))
    found <- svytotal(z / sum(weights(design, "sampling")), design); found[1] <- rate
    found
}
show <- function(x) cat(format(rbind(as.vector(coef(x)), as.vector(unlist(SE(x)))), digits = 17), "\\n")
data <- read.csv("in.csv")
"""
CLUSTERED = "svydesign(~SDMVPSU, strata = ~SDMVSTRA, weights = ~w, nest = TRUE, data = data{})"
JACKKNIFE = 'as.svrepdesign({}, type = "JKn", mse = TRUE)'
FAY = 'svrepdesign(data = data, weights = ~w, repweights = "BRRWT[0-9]+", type = "Fay", rho = 0.5, mse = TRUE)'
ACS = """svrepdesign(data = data, weights = ~w, repweights = "WGTP[0-9]+", type = "other", scale = 4 / 80,
    rscales = rep(1, 80), mse = TRUE)"""
CLUSTERS = {"strata": "SDMVSTRA", "cluster": "SDMVPSU"}


def in_r(script):
    return measure(rscript(f"setwd({str(Path.cwd())!r})\n{script}", Path.cwd())).stdout


def compare(name, data, plan, setup, wrapped="{}", skipped=()):
    asked = {key: pair for key, pair in STATISTICS.items() if key not in skipped}
    data.to_csv("in.csv", index=False)
    calls = "\n".join(f"show({wrapped.format(call)})" for _, call in asked.values())
    differences = {}
    for (key, (request, _)), line in zip(asked.items(), in_r(f"{PRELUDE}\n{setup}\n{calls}").splitlines(), strict=True):
        ours = sqlimpute.estimate(data, plan, **request)[["estimate", "se"]].to_numpy()
        theirs = np.array(line.split(), float).reshape(-1, 2)
        differences[key] = (np.abs(ours - theirs) / np.where(theirs == 0, 1, np.abs(theirs))).max()
    worst = max(differences, key=lambda key: np.nan_to_num(differences[key], nan=np.inf))
    left = f"; not {', '.join(skipped)}" if skipped else ""
    print(f"{name}: largest relative difference {differences[worst]:.1e}, for {worst}{left}", flush=True)


def survey(file, kept, weight, y, x, c, b):
    data = pd.read_parquet(SURVEYS / f"{file}.parquet")
    named = {"w": weight, "y": y, "x": x, "c": c, "b": b}
    data = data.dropna(subset=[y, x]).query(f"{weight} > 0")
    return data.filter(regex=kept).assign(**{name: data.eval(text) * 1 for name, text in named.items()})


def recipes(page):
    return re.findall(r"```r\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def plan_of(design, method="random", **keys):
    return {"weight": "w", "design": design, "step": [{"method": method, "impute": "c"}], **keys}


def complete_data(nhanes, recs):
    plain = CLUSTERED.format("")
    compare("NHANES, Taylor", nhanes, plan_of(CLUSTERS), f"design <- {plain}")
    jackknife = CLUSTERS | {"replicates": "jackknife"}
    compare("NHANES, jackknife", nhanes, plan_of(jackknife), f"design <- {JACKKNIFE.format(plain)}")
    finite, corrected = nhanes.assign(N=nhanes["SDMVSTRA"] - 130), CLUSTERED.format(", fpc = ~N")
    compare("NHANES, a population", finite, plan_of(CLUSTERS | {"population": "N"}), f"design <- {corrected}")
    setup = f"design <- {JACKKNIFE.format(corrected)}"
    compare("NHANES, a population, jackknife", finite, plan_of(jackknife | {"population": "N"}), setup)
    lonely = nhanes.query("SDMVSTRA > 135 or SDMVPSU == 1")
    # survey 4.1 centres a total's single cluster at 0, and we at the mean of all clusters.
    for ours, theirs, skipped in (("certain", "certainty", ()), ("centre", "adjust", ("total",))):
        setup = f'options(survey.lonely.psu = "{theirs}"); design <- {plain}'
        compare(f"NHANES, {ours}", lonely, plan_of(CLUSTERS | {"single_cluster": ours}), setup, skipped=skipped)
    compare("RECS 2015, Fay", recs, plan_of({"replicate_weights": "BRRWT*", "fay": 0.5}), f"design <- {FAY}")
    for file, rooms in (("acs2006_2010_or_puma600_housing", "RMS"), ("acs2011_us_housing_sample", "RMSP")):
        acs = survey(file, r"^WGTP\d", "WGTP", "HINCP", rooms, "TEN", "NP > 2")
        plan = plan_of({"replicate_weights": "WGTP[0-9]*", "coefficient": 0.05})
        # R's glm refuses a negative weight.
        skipped = ("linear", "logistic") if acs.filter(like="WGTP").min(axis=None) < 0 else ()
        compare(file, acs, plan, f"design <- {ACS}", skipped=skipped)
        if skipped:
            acs = acs[acs.filter(like="WGTP").min(axis=1) >= 0]
            compare(f"{file}, the rows without a negative weight", acs, plan, f"design <- {ACS}")


def imputed_data(nhanes, recs):
    holed = nhanes.assign(y=nhanes["y"].mask(nhanes.index % 4 == 0))
    plan = plan_of(CLUSTERS, implicates=5) | {"step": [{"method": "weighted_sequential", "impute": "y"}]}
    sqlimpute.impute(holed, plan).write("imputed.csv", overwrite=True)
    copies = 'data <- read.csv("imputed.csv"); data <- imputationList(split(data, data$implicate))'
    setup = f"{copies}; designs <- {CLUSTERED.format('')}$designs; SE.MIresult <- function(x) sqrt(diag(vcov(x)))"
    setup += "; variances <- function(x) diag(as.vector(unlist(SE(x)))^2, length(coef(x)))"
    pooled = """(function(all) MIcombine(lapply(all, coef), lapply(all, variances))
        )(lapply(designs, function(design) {}))"""
    compare("NHANES, 5 implicates, mitools", holed, plan, setup, pooled)
    (recipe,) = recipes("methods/fractional.md")
    for name, data, design in (
        ("NHANES", nhanes, CLUSTERS),
        ("RECS 2015", recs, {"replicate_weights": "BRRWT*", "fay": 0.5}),
    ):
        holed, plan = data.assign(c=data["c"].mask(data.index % 9 == 0)), plan_of(design, "fractional")
        sqlimpute.impute(holed, plan).write("imputed.csv", audit="audit", overwrite=True)
        # R counts a unit's fractions as rows, for the poverty rate's bandwidth.
        freedom = sqlimpute.estimate(holed, plan, mean="y")["df"][0]
        setup = f"{recipe}\nsvyquantile <- function(...) survey::svyquantile(..., df = {freedom})"
        compare(f"{name}, fractional, by the manual's recipe", holed, plan, setup, skipped=("poverty",))


def manual():
    """Each recipe of the page ends in a pooled estimate."""
    folder = example("households", Path.cwd())
    text = (folder / "plan.toml").read_text().replace('order = ["income", "rent"]', "")
    text = text.replace(
        "seed = 2026", 'implicates = 5\noriginal = true\ndesign = { strata = "region", cluster = "county" }'
    )
    (folder / "plan.toml").write_text(
        re.sub(r'"sequential"|\[defaults[^]]*\]\n.*', lambda found: '"random"' * (found[0][0] == '"'), text)
    )
    sqlimpute.impute(None, folder / "plan.toml").write("imputed.csv", overwrite=True)
    for recipe in recipes("variance.md"):
        print(in_r(recipe).strip())
    print(sqlimpute.estimate(None, folder / "plan.toml", mean="income").to_string())


def main():
    warnings.simplefilter("ignore", sqlimpute.SqlimputeWarning)
    nhanes = survey("nhanes2017_2018", "^SDMV", "WTMEC2YR", "BMXWT", "RIDAGEYR", "RIDRETH3", "RIAGENDR == 1")
    # RECS's weights are calibrated to tenure and the type of home, whose shares have no sampling error to compare.
    recs = survey("recs2015_partial", "^BRRWT", "NWEIGHT", "TOTSQFT_EN", "TOTROOMS", "HEATHOME", "NHSLDMEM > 2")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        complete_data(nhanes, recs)
        imputed_data(nhanes, recs)
        manual()


if __name__ == "__main__" and has_r_package("survey") and has_r_package("mitools"):
    main()
