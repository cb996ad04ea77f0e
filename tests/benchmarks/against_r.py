"""Our estimates and standard errors beside those of R's survey package, on NHANES and RECS 2015.

python -m tests.benchmarks.against_r
"""

import re
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import sqlimpute
from tests.benchmarks.measuring import has_r_package, measure, rscript
from tests.support import ROOT, SURVEYS

REPORT = """
show <- function(x) cat(format(rbind(as.vector(coef(x)), as.vector(unlist(SE(x)))), digits = 17), "")
show(svymean(~y, design)); show(svytotal(~y, design)); show(svymean(~factor(c), design))
show(svyby(~y, ~c, design, svymean))
"""
NHANES = 'design <- svydesign(~SDMVPSU, strata = ~SDMVSTRA, weights = ~w, nest = TRUE, data = read.csv("in.csv"))'
JACKKNIFE = NHANES + '; design <- as.svrepdesign(design, type = "JKn", mse = TRUE)'
FAY = """design <- svrepdesign(
  data = read.csv("in.csv"), weights = ~w, repweights = "BRRWT[0-9]+", type = "Fay", rho = 0.5, mse = TRUE)"""


def compare(name, folder, data, design, method, r_design):
    plan = {"weight": "w", "design": design, "step": [{"method": method, "impute": "c"}]}
    data.to_csv(folder / "in.csv", index=False)
    sqlimpute.impute(data, plan).write(folder / "imputed.csv", audit=folder / "audit", overwrite=True)
    requests = {"mean": "y", "total": "y", "share": "c"}, {"mean": "y", "by": "c"}
    ours = pd.concat([sqlimpute.estimate(data, plan, **request) for request in requests])[["estimate", "se"]]
    script = f"suppressMessages(library(survey)); setwd({str(folder)!r})\n{r_design}\n{REPORT}"
    theirs = np.array(measure(rscript(script, folder)).stdout.split(), float).reshape(-1, 2)
    print(
        f"{name}: {len(ours)} estimates, largest relative difference {np.abs(ours.to_numpy() / theirs - 1).max():.1e}"
    )
    return theirs


def main():
    warnings.simplefilter("ignore", sqlimpute.SqlimputeWarning)
    recipe = re.search(r"```r\n(.*?)```", (ROOT / "docs/methods/fractional.md").read_text(), re.DOTALL)[1]
    nhanes = pd.read_parquet(SURVEYS / "nhanes2017_2018.parquet")
    nhanes = nhanes[["SDMVSTRA", "SDMVPSU"]].assign(w=nhanes["WTINT2YR"], y=nhanes["RIDAGEYR"], c=nhanes["RIDRETH3"])
    recs = pd.read_parquet(SURVEYS / "recs2015_partial.parquet")
    # The weights are calibrated to tenure and the type of home, whose shares have no sampling error to compare.
    recs = recs.filter(like="BRRWT").assign(w=recs["NWEIGHT"], y=recs["TOTSQFT_EN"], c=recs["HEATHOME"])
    clusters, fay = {"strata": "SDMVSTRA", "cluster": "SDMVPSU"}, {"replicate_weights": "BRRWT*", "fay": 0.5}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        first = compare("NHANES, Taylor", folder, nhanes, clusters, "random", NHANES)[0]
        print("  mean age and its standard error:", *first)
        compare("NHANES, jackknife", folder, nhanes, clusters, "fractional", JACKKNIFE)
        compare("RECS 2015, Fay", folder, recs, fay, "random", FAY)
        for survey, data, design in (("NHANES", nhanes, clusters), ("RECS 2015", recs, fay)):
            holed = data.assign(c=data["c"].mask(data.index % 9 == 0))
            compare(f"{survey}, fractional, by the manual's recipe", folder, holed, design, "fractional", recipe)


if __name__ == "__main__" and has_r_package("survey"):
    main()
