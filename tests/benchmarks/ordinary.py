"""The typical job: a few thousand rows with many items or implicates. mice gets the same items and predictors."""

import sys
import tomllib
from dataclasses import replace

import pandas as pd

from tests.benchmarks.measuring import has_r_package, measure, rscript, run_plan
from tests.benchmarks.models import predictors
from tests.support import SURVEYS, example

JOBS = SURVEYS.parent / "benchmarks"
PROGRAM = [sys.executable, "-m", "sqlimpute"]

MICE = """
suppressMessages(library(mice))
given <- commandArgs(TRUE)
data <- read.csv(given[1], stringsAsFactors = TRUE, na.strings = "", check.names = FALSE)
pairs <- read.csv(given[2])
for (name in readLines(given[3])) data[[name]] <- factor(data[[name]])
uses <- matrix(0, ncol(data), ncol(data), dimnames = list(names(data), names(data)))
uses[as.matrix(pairs)] <- 1
items <- unique(pairs$item)
method <- if (given[4] != "defaults") setNames(ifelse(names(data) %in% items, given[4], ""), names(data))
invisible(suppressWarnings(mice(
    data, m = as.integer(given[5]), maxit = as.integer(given[6]), method = method, predictorMatrix = uses,
    visitSequence = items, printFlag = FALSE, remove.collinear = FALSE, remove.constant = FALSE, seed = 1
)))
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
    return measure(rscript(MICE, folder, *files, method, plan.get("implicates", 1), plan["cycles"]))


def _fixed_plan(name):
    if not JOBS.is_dir():
        print(f"The {name} job's files aren't here, so it is skipped.")
        return None
    return tomllib.loads((JOBS / f"{name}.toml").read_text())


def _running(folder, plan_file):
    return [*PROGRAM, "run", plan_file, "--output", folder / "out.parquet", "--overwrite", "--quiet"]


def _first_plan(folder, plan):
    """`init`, and then its plan with the fixed plan's number of implicates."""
    writing = measure([*PROGRAM, "init", JOBS / plan["input"]])
    (folder / "first.toml").write_text(f"implicates = {plan.get('implicates', 1)}\n{writing.stdout}")
    running = measure(_running(folder, folder / "first.toml"))
    return replace(running, seconds=writing.seconds + running.seconds), writing


def _matching(folder, plan):
    """Predictive mean matching on the same predictors. The levels of educ, c1 to c5, are regressed as 1 to 5."""
    keys = {"method": "nearest", "distance": "regression", "k": 5}
    steps = [keys | {"impute": step["impute"], "match": step["tree"]["predictors"]} for step in plan["step"]]
    steps[0]["response"] = "cast(educ[2] as integer)"
    return run_plan(plan | {"step": steps}, JOBS / plan["input"], folder / "matched.csv")


def job(name):
    def section(folder, show):
        if plan := _fixed_plan(name):
            has_mice = has_r_package("mice")
            ours, (first, writing) = measure(_running(folder, JOBS / f"{name}.toml")), _first_plan(folder, plan)
            peers = {"mice CART": mice(folder, plan, "cart")} if has_mice else {}
            show(name, ours, peers)
            show(f"{name}, init and its plan", first, peers | {"init alone": writing})
            if name == "narrow":
                peers = {f"mice {method}": mice(folder, plan, method) for method in ("defaults", "pmm") if has_mice}
                show("narrow by predictive mean matching", _matching(folder, plan), peers)

    return section


def auditing(folder, show):
    for name in filter(_fixed_plan, ("narrow", "wide")):
        run = _running(folder, JOBS / f"{name}.toml")
        ours, audited = measure(run), measure([*run, "--audit", folder / name])
        show(f"{name} with --audit", audited, {"without": ours})
        show(f"{name}, verify", measure([*PROGRAM, "verify", folder / name]), {"the run": ours})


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


def reimputing(folder, show):
    path = example("households", folder) / "plan.toml"
    path.write_text(f'design = {{ strata = "region", cluster = "county", reimpute = true }}\n{path.read_text()}')
    once = measure([*PROGRAM, "run", path, "--quiet"])
    show("200 replicates", measure([*PROGRAM, "estimate", path, "--mean", "income"]), {"one run": once})
