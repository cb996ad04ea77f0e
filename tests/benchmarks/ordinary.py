"""The typical job: a few thousand rows with many items or implicates. mice gets the same items and predictors."""

import shutil
import sys
import tomllib

import pandas as pd

from tests.benchmarks.measuring import has_r_package, measure, rscript, run_plan
from tests.benchmarks.models import predictors
from tests.support import SURVEYS, example

JOBS = SURVEYS.parent / "benchmarks"

MICE = """
suppressMessages(library(mice))
given <- commandArgs(TRUE)
data <- read.csv(given[1], stringsAsFactors = TRUE, na.strings = "", check.names = FALSE)
pairs <- read.csv(given[2])
for (name in readLines(given[3])) data[[name]] <- factor(data[[name]])
uses <- matrix(0, ncol(data), ncol(data), dimnames = list(names(data), names(data)))
uses[as.matrix(pairs)] <- 1
items <- unique(pairs$item)
method <- setNames(ifelse(names(data) %in% items, given[4], ""), names(data))
cat(system.time(suppressWarnings(mice(
    data, m = as.integer(given[5]), maxit = as.integer(given[6]), method = method, predictorMatrix = uses,
    visitSequence = items, printFlag = FALSE, remove.collinear = FALSE, remove.constant = FALSE, seed = 1
)))[["elapsed"]])
"""


def mice(folder, plan, method):
    source = JOBS / plan["input"]
    data = pd.read_csv(source) if source.suffix == ".csv" else pd.read_parquet(source)
    pairs = [(step["impute"], name) for step in plan["step"] for name in step["tree"]["predictors"]]
    used = list(dict.fromkeys(name for pair in pairs for name in pair))
    data[used].to_csv(folder / "data.csv", index=False)
    pd.DataFrame(pairs, columns=["item", "predictor"]).to_csv(folder / "pairs.csv", index=False)
    factors = [name for name, keys in plan["columns"].items() if keys.get("type") == "category" and name in used]
    (folder / "factors.txt").write_text("".join(f"{name}\n" for name in factors))
    files = [folder / name for name in ("data.csv", "pairs.csv", "factors.txt")]
    return measure(rscript(MICE, folder, *files, method, plan.get("implicates", 1), plan["cycles"])).as_timed_inside()


def job(name, methods):
    def section(folder, show):
        if not JOBS.is_dir():
            print(f"The {name} job's files aren't here, so it is skipped.")
            return
        plan = tomllib.loads((JOBS / f"{name}.toml").read_text())
        for file in (f"{name}.toml", plan["input"]):
            shutil.copy(JOBS / file, folder)
        program = [sys.executable, "-m", "sqlimpute"]
        run = [*program, "run", folder / f"{name}.toml", "--overwrite", "--quiet"]
        ours = measure(run)
        peers = {"one thread": measure([*run, "--threads", 1])}
        if has_r_package("mice"):
            peers |= {f"mice {method}": mice(folder, plan, method) for method in methods}
        show(name, ours, peers)
        show(f"{name} with --audit", measure([*run, "--audit", folder / "audit"]), {"without": ours})
        show(f"{name}, verify", measure([*program, "verify", folder / "audit"]), {"the run": ours})

    return section


def threads(folder, show):
    source, output = folder / "in.parquet", folder / "out.parquet"
    for rows, items in ((1000, 20), (10_000, 20), (100_000, 10), (1_000_000, 2)):
        data = predictors(rows)
        data.assign(
            **{f"y{k}": data["y"].sample(frac=1, random_state=k).to_numpy() + data["x0"] for k in range(items)}
        ).to_parquet(source)
        for name, keys in (
            ("sequential", {"method": "sequential", "classes": ["c0", "n0"], "order": "x0"}),
            ("nearest", {"method": "nearest", "match": ["x0", "x1"]}),
            ("a tree", {"method": "weighted_sequential", "tree": {"predictors": ["x0", "x1", "n0", "c0"]}}),
        ):
            plan = {"step": [{**keys, "impute": f"y{k}"} for k in range(items)]}
            one = run_plan(plan, source, output, "--threads", 1)
            show(f"{name}, {items} items of {rows:,} rows", run_plan(plan, source, output), {"one thread": one})


def first_plans(folder, show):
    """With the fixed plan's number of implicates."""
    program = [sys.executable, "-m", "sqlimpute"]
    for name in ("narrow", "wide") if JOBS.is_dir() else ():
        plan = tomllib.loads((JOBS / f"{name}.toml").read_text())
        writing = measure([*program, "init", JOBS / plan["input"]])
        (folder / "first.toml").write_text(f"implicates = {plan.get('implicates', 1)}\n{writing.stdout}")
        run = [*program, "run", "--output", folder / "out.parquet", "--overwrite", "--quiet"]
        fixed = measure([*run, JOBS / f"{name}.toml"])
        show(f"{name}, init's plan", measure([*run, folder / "first.toml"]), {"the fixed plan": fixed, "init": writing})


def reimputing(folder, show):
    path = example("households", folder) / "plan.toml"
    path.write_text(f'design = {{ strata = "region", cluster = "county", reimpute = true }}\n{path.read_text()}')
    program = [sys.executable, "-m", "sqlimpute"]
    once = measure([*program, "run", path, "--quiet"])
    show("200 replicates", measure([*program, "estimate", path, "--mean", "income"]), {"one run": once})
