"""A tree step beside one iteration of mice's CART, and fractional imputation beside a plain copy of its result."""

import sys
import time

import duckdb
import numpy as np
import pandas as pd

import sqlimpute
from sqlimpute.database.session import Database
from tests.benchmarks.decks import COPY
from tests.benchmarks.measuring import Measurement, has_r_package, measure, rscript, run_plan

MICE = """
suppressMessages(library(mice))
data <- read.csv(commandArgs(TRUE)[1], stringsAsFactors = TRUE)
cat(system.time(mice(data, m = 1, maxit = 1, method = "cart", printFlag = FALSE))[["user.self"]])
"""
TREE = {"step": [{"method": "weighted_sequential", "impute": "y", "tree": True}]}


def predictors(rows):
    """Three continuous predictors, four counts and three categories."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame({f"x{k}": rng.normal(size=rows).round(3) for k in range(3)})
    data = data.assign(**{f"n{k}": rng.integers(0, 10 * (k + 1), rows) for k in range(4)})
    data = data.assign(**{f"c{k}": rng.choice(list("abcdef"), rows) for k in range(3)})
    y = data["x0"] + data["x1"] * data["x2"] + data["n0"] / 5 + (data["c0"] < "c") + rng.normal(size=rows)
    return data.assign(y=y.mask(rng.random(rows) < 0.1))


def trees(folder, show):
    source, output = folder / "in.parquet", folder / "out.parquet"
    data = predictors(1_000_000)
    data.to_parquet(source)
    peers = {}
    if has_r_package("mice"):
        data.to_csv(folder / "in.csv", index=False)
        peers["mice CART"] = measure(rscript(MICE, folder, folder / "in.csv")).as_timed_inside()
    show("tree, 1M rows, 10 predictors", run_plan(TREE, source, output), peers)


FRACTIONAL = {
    "id": "id",
    "weight": "w",
    "design": {"strata": "h", "cluster": "p"},
    "step": [{"method": "fractional", "impute": ["a", "b"], "classes": "g"}],
}


def clustered(path, rows):
    """40 strata of 2 clusters, and two items of 3 and 2 levels that are each 10% missing."""
    duckdb.sql(f"""
        select range as id, range % 40 as h, range // 40 % 2 as p, hash(range || 'g') % 10 as g,
            1 + hash(range || 'w') % 100000 / 1000 as w,
            if(hash(range || 'ma') % 10 = 0, null, hash(range || 'a') % 3) as a,
            if(hash(range || 'mb') % 10 = 0, null, hash(range || 'b') % 2) as b
        from range({rows})
    """).write_parquet(str(path))


def iteration_time(source):
    times, run = [], Database.run

    def timed(self, template, /, **context):
        start = time.perf_counter()
        run(self, template, **context)
        if template == "fractional/iteration" and context["sample"] == "replicates":
            times.append(time.perf_counter() - start)

    Database.run = timed
    step = FRACTIONAL["step"][0] | {"absolute_tolerance": 0, "relative_tolerance": 0, "max_iterations": 7}
    sqlimpute.estimate(source, FRACTIONAL | {"step": [step]}, mean="w")
    Database.run = run
    return Measurement(float(np.median(times)), 0, "")


def fractional(folder, show):
    source, output = folder / "in.parquet", folder / "out.parquet"
    clustered(source, 10_000)
    small = iteration_time(source)
    clustered(source, 1_000_000)
    show("one EM iteration, 1M rows", iteration_time(source), {"10,000 rows": small})
    ours = run_plan(FRACTIONAL, source, output)
    copy = measure([sys.executable, "-c", COPY, output, folder / "copy.parquet"])
    show("fractional, 1M rows, 80 replicates", ours, {"copying the result": copy})
