"""How often 95% intervals cover the truth: by each route, where they are known to fail, and after the remedy.

python -m tests.benchmarks.coverage [--only PATTERN] [--samples N]

A line gives the coverage, that of the naive interval, and how many of 10 samples got a warning, with the commonest.
With groups, the coverage is that of the worst.
"""

import argparse
import re
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace

import duckdb
import numpy as np
import pandas as pd
from scipy import stats

import sqlimpute
from tests.benchmarks.coverage_data import Survey

BATCH = 250
WARNED = 10
CLASSES = {"classes": ["g", "h"]}
FITTED = ["g", "h", "x"]
BRACKETS = {"method": "brackets", "points": [11], "answers": "answer"}
# EM stops on the slowest class of a whole batch, so most are far nearer convergence than this.
FRACTIONAL = {"method": "fractional", "absolute_tolerance": 0.01, **CLASSES}
RANDOM = {"method": "random", **CLASSES}
WEIGHTED = {"method": "weighted_sequential", **CLASSES}
NEAREST = {"method": "nearest", "match": "x", "k": 3, **CLASSES}
PMM = {"method": "nearest", "match": FITTED, "distance": "regression", "k": 5}


@dataclass(frozen=True)
class Setup:
    step: dict
    route: str = "Rubin"
    survey: Survey = field(default_factory=Survey)
    statistic: str = "mean"
    by: str = "all"
    samples: int = 2000

    @property
    def is_batched(self):
        """Samples share their clusters' labels, so with `sample` a strict class each is a survey of its own. A step
        that fits a model needs a run for each."""
        return "classes" in self.step

    def estimates(self, numbers):
        step = {"impute": "y", "strict_classes": "sample", **self.step}
        design = {"strata": "h", "cluster": "p"} | (
            {"reimpute": True, "count": 100} if self.route == "reimpute" else {}
        )
        plan = {"weight": "w", "design": design, "implicates": 5 if self.route == "Rubin" else 1, "step": [step]}
        data = pd.concat(map(self.survey.draw, numbers)).drop(columns="true")
        if self.step.get("tree") is True:
            data = data.drop(columns=["whole", "answer"])
        request = {self.statistic: "y ~ x" if self.statistic == "regress" else step["impute"]}
        by = ["sample", *{self.by} - {"all"}]
        with warnings.catch_warnings(record=True) as caught, duckdb.connect(config={"threads": 1}) as connection:
            warnings.simplefilter("always", sqlimpute.SqlimputeWarning)
            found = sqlimpute.estimate(data, plan, connection, seed=numbers[0], by=by, **request)
        texts = [str(warning.message) for warning in caught]
        return found[found["level"] != "(intercept)"].assign(all=0), [t for t in texts if t.startswith(("The ", "A "))]


def remedied(name, setup, **remedies):
    return {name: setup} | {f"{name}; remedy: {key}": replace(setup, **changes) for key, changes in remedies.items()}


AGAIN = {"route": "reimpute", "samples": 1000}
ROUTES = {
    "fractional": Setup({**FRACTIONAL, "impute": "whole"}, "replicates"),
    "fractional, bins": Setup({**FRACTIONAL, "bins": {"y": 3}}, "replicates"),
    "fractional, max_donors": Setup({**FRACTIONAL, "bins": {"y": 3}, "max_donors": 5}, "replicates"),
    "random": Setup(RANDOM, "Rao-Shao"),
    "weighted_sequential": Setup(WEIGHTED, "Rao-Shao"),
    "weighted_sequential, implicates": Setup(WEIGHTED),
    "random, abb": Setup({**RANDOM, "selection": "abb"}),
    "nearest": Setup(NEAREST),
    "brackets, hotdeck": Setup({**BRACKETS, **CLASSES}),
    "ratio with residuals": Setup({"method": "ratio", "auxiliary": "20 + x", "residual": True, **CLASSES}),
    "residual": Setup({"method": "residual", "predictors": FITTED}, samples=200),
    "nearest, regression": Setup(PMM, samples=200),
    "brackets, mixed": Setup({**BRACKETS, "predictors": FITTED}, samples=200),
    "a tree": Setup({"method": "weighted_sequential", "tree": {"predictors": FITTED}}, samples=200),
    "sequential": Setup({"method": "sequential", **CLASSES}, **AGAIN),
    "two clusters a stratum": Setup({**RANDOM, "classes": "g"}, survey=Survey(strata=20, clusters=2), **AGAIN),
}
STATISTICS = {
    "median, fractional": Setup({**FRACTIONAL, "bins": {"y": 3}}, "replicates", statistic="median", samples=1000),
    "median, random": Setup(RANDOM, "Rao-Shao", statistic="median", samples=1000),
    "median, implicates": Setup(WEIGHTED, statistic="median", samples=1000),
    "median, sequential": Setup({"method": "sequential", **CLASSES}, statistic="median", **AGAIN),
    **remedied(
        "coefficient of an unmatched x",
        Setup(WEIGHTED, statistic="regress", samples=1000),
        matching={"step": {**NEAREST, "classes": "g"}},
    ),
    "coefficient, nearest": Setup({**NEAREST, "classes": "g"}, statistic="regress", **AGAIN),
}
FAULTS = {
    **remedied(
        "by an unmatched column",
        Setup(WEIGHTED, survey=Survey(z_effect=2), by="z"),
        matching={"step": {**WEIGHTED, "classes": ["z", "g"]}},
    ),
    "tree = true, by the strata": Setup({"method": "weighted_sequential", "tree": True}, by="h", samples=400),
    **remedied(
        "informative weights",
        Setup({**NEAREST, "classes": "g"}, survey=Survey(weight_effect=3)),
        matching={"step": {**NEAREST, "classes": "g", "match": ["x", "w"]}},
        both={"step": {**NEAREST, "classes": "g", "match": ["x", "w"]}, **AGAIN},
    ),
    **remedied("k = 1, 60% missing", Setup({**NEAREST, "k": 1}, survey=Survey(missing=0.6)), reimpute=AGAIN),
    **remedied(
        "widening drops the cluster",
        Setup({**WEIGHTED, "classes": ["g", "p"], "min_donors": 5}, survey=Survey(0.2)),
        reimpute=AGAIN,
    ),
    **remedied(
        "tiny classes",
        Setup({**RANDOM, "classes": ["g", "p"]}, "Rao-Shao"),
        reimpute=AGAIN,
        fewer={"step": {**RANDOM, "classes": "g"}},
    ),
    **remedied("clusters share a fifth", Setup(WEIGHTED, survey=Survey(0.2)), reimpute=AGAIN),
    **remedied("clusters share a half", Setup(WEIGHTED, survey=Survey(0.5)), reimpute=AGAIN),
    "clusters share a half, one draw": Setup(RANDOM, "Rao-Shao", Survey(0.5)),
}


def report(name, setup):
    size = BATCH if setup.is_batched else 1
    batches = (range(start, min(start + size, setup.samples)) for start in range(0, setup.samples, size))
    found = pd.concat(setup.estimates(numbers)[0] for numbers in batches)
    truth = found[setup.by].map(setup.survey.truth(setup.statistic, setup.by))
    covers = (found["lower"] <= truth) & (truth <= found["upper"])
    naive = (found["estimate"] - truth).abs() <= stats.t.ppf(0.975, 36) * found["naive_se"]
    real, naive = (share.groupby(found[setup.by].to_numpy()).mean().min() for share in (covers, naive))
    warned = [setup.estimates([number])[1] for number in range(WARNED)]
    commonest = [text for text, _ in Counter(text for texts in warned for text in texts).most_common()]
    margin = 1.96 * np.sqrt(0.95 * 0.05 / setup.samples)
    line = f"{name:48} {setup.route:10} {setup.samples:5} samples (±{margin:.1%})  {real:.1%}, naive {naive:.1%}"
    return "\n    ".join([f"{line}, {sum(map(bool, warned))} warned", *commonest[:2]])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run just the lines whose name has this regular expression")
    parser.add_argument("--samples", type=int, help="in place of each line's own number")
    arguments = parser.parse_args()
    setups = {
        name: replace(setup, samples=arguments.samples or setup.samples)
        for name, setup in (FAULTS | STATISTICS | ROUTES).items()
        if re.search(arguments.only, name)
    }
    with ProcessPoolExecutor() as pool:
        for line in pool.map(report, setups, setups.values()):
            print(line, flush=True)


if __name__ == "__main__":
    main()
