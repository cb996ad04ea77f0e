"""RTI's simulation on RECS 2009: the bias and RMSE of 18 totals, beside mice where R has it.

python -m tests.benchmarks.accuracy [--tune]
"""

import argparse
import tempfile
import time
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

import sqlimpute
from tests.benchmarks.measuring import has_r_package, measure, rscript, run_plan
from tests.support import SURVEYS

ITEMS = ["BEDROOMS", "MONEYPY", "HEATHOME", "EQUIPM", "FUELHEAT"]
SCORED = range(1, 31)
TUNED = range(31, 101)

MICE = """
suppressMessages(library(mice))
args <- commandArgs(TRUE)
data <- read.csv(args[1])
for (name in c("DIVISION", "TYPEHUQ", "HEATHOME", "EQUIPM", "FUELHEAT")) data[[name]] <- factor(data[[name]])
set.seed(as.integer(args[4]))
imputed <- suppressWarnings(mice(data, m = 1, maxit = 7, method = args[3], printFlag = FALSE))
write.csv(complete(imputed), args[2], row.names = FALSE)
"""


def plan(tree, cycles):
    """The five steps of the report's Table 4."""

    def step(name, **keys):
        return {"method": "weighted_sequential", "impute": name, "tree": tree, **keys}

    follow_up = {"type": "category", "universe": "HEATHOME = 1", "outside": -2}
    return {
        "id": "DOEID",
        "weight": "NWEIGHT",
        "cycles": cycles,
        "columns": {name: {"type": "category"} for name in ("DIVISION", "TYPEHUQ", "HEATHOME")}
        | {"EQUIPM": follow_up, "FUELHEAT": follow_up},
        "step": [
            step("BEDROOMS", classes="TYPEHUQ"),
            step("MONEYPY", classes=["TYPEHUQ", "least(BEDROOMS, 5)"]),
            step("HEATHOME", classes="DIVISION"),
            step("EQUIPM", strict_classes="HEATHOME"),
            step("FUELHEAT", strict_classes="HEATHOME", classes="EQUIPM"),
        ],
    }


def survey(replicate=None):
    items = ", ".join(f"if(holes.{name}, null, truth.{name}) as {name}" for name in ITEMS)
    return duckdb.execute(
        f"""
        select DOEID, NWEIGHT, DIVISION, TYPEHUQ, {items}
        from read_parquet($1) as truth
        left join (from read_parquet($2) where replicate = $3) as holes using (DOEID)
        order by DOEID
        """,
        [str(SURVEYS / "recs2009_full.parquet"), str(SURVEYS / "recs2009_holes.parquet"), replicate],
    ).df()


def totals(data):
    """The cells of the report's Table 5, in millions of homes."""
    data = data.astype(float)
    heated = data["HEATHOME"] == 1
    gas = heated & (data["FUELHEAT"] == 1)
    lines = {"heated": heated, "natural gas": gas, "gas furnace": gas & (data["EQUIPM"] == 3)}
    homes = {"all": True} | {f"TYPEHUQ {kind}": data["TYPEHUQ"] == kind for kind in range(1, 6)}
    return pd.Series(
        {(line, home): data["NWEIGHT"][lines[line] & homes[home]].sum() / 1e6 for line in lines for home in homes}
    )


def violations(data):
    data = data.astype(float)
    return sum(int(((data[name] == -2) != (data["HEATHOME"] == 0)).sum()) for name in ("EQUIPM", "FUELHEAT"))


def score(impute, replicates):
    """`impute` takes a survey with holes and a seed, and returns the completed survey and the seconds it took."""
    truth = totals(survey())
    runs = [impute(survey(replicate), replicate) for replicate in replicates]
    errors = pd.DataFrame([totals(done) - truth for done, _ in runs])
    cells = pd.DataFrame({"bias": errors.mean(), "rmse": np.sqrt((errors**2).mean())})
    return cells, {
        "mean RMSE": cells["rmse"].mean(),
        "mean |bias|": cells["bias"].abs().mean(),
        "violations": sum(violations(done) for done, _ in runs),
        "median seconds": np.median([seconds for _, seconds in runs]),
    }


def ours(folder, tree, cycles):
    def impute(data, seed):
        data.to_parquet(folder / "in.parquet", index=False)
        seconds = run_plan(plan(tree, cycles) | {"seed": seed}, folder / "in.parquet", folder / "out.parquet").seconds
        return pd.read_parquet(folder / "out.parquet"), seconds

    return impute


def mice(folder, method):
    def impute(data, seed):
        data[["DIVISION", "TYPEHUQ", *ITEMS]].to_csv(folder / "in.csv", index=False)
        seconds = measure(rscript(MICE, folder, folder / "in.csv", folder / "out.csv", method, seed)).seconds
        return pd.read_csv(folder / "out.csv").assign(NWEIGHT=data["NWEIGHT"]), seconds

    return impute


def tune():
    for min_cut, min_gain in ((10, 0.0005), (10, 0.0001)):

        def impute(data, seed, tree={"min_cut": min_cut, "min_gain": min_gain}):  # noqa: B006
            start = time.perf_counter()
            return sqlimpute.impute(data, plan(tree, 5), seed=seed).to_pandas(), time.perf_counter() - start

        print(f"min_cut {min_cut}, min_gain {min_gain}:", score(impute, TUNED)[1], flush=True)


def main(only=""):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tools = {
            "sqlimpute, defaults, 5 cycles": ours(folder, True, 5),
            "sqlimpute, report's settings": ours(folder, {"min_cut": 50, "min_size": 100, "min_gain": 0.01}, 3),
        }
        if has_r_package("mice"):
            tools |= {"mice cart": mice(folder, "cart"), "mice pmm": mice(folder, "pmm")}
        scores = {name: score(impute, SCORED) for name, impute in tools.items() if only in name}
    print(pd.concat({name: cells for name, (cells, _) in scores.items()}, axis=1).round(3).to_string(), "\n")
    print(pd.DataFrame({name: summary for name, (_, summary) in scores.items()}).T.round(3).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tune", action="store_true", help="score a grid of settings on replicates 31 to 100")
    parser.add_argument("--only", default="", help="run just the tools with this in their name")
    arguments = parser.parse_args()
    tune() if arguments.tune else main(arguments.only)
