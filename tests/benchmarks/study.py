"""The accuracy of the plan that `init` writes, unedited, beside mice's defaults and mice CART.

python -m tests.benchmarks.study [--tune] [--only NAME]

Settings were chosen on replicates from 101 up, as --tune has.
mice is told which columns are categories; `init` has to guess.
"""

import argparse
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from pathlib import Path

import pandas as pd

from tests.benchmarks.measuring import has_r_package, rscript
from tests.benchmarks.study_data import SCORES, STUDIED
from tests.support import cli

SCORED = range(1, 31)
TUNED = range(101, 121)

MICE = """
suppressMessages(library(mice))
given <- commandArgs(TRUE)
samples <- read.csv(given[1])
done <- lapply(split(samples[-1], samples$replicate), function(data) {
    for (name in given[-(1:3)]) data[[name]] <- factor(data[[name]])
    method <- if (given[3] == "cart") "cart"
    complete(suppressWarnings(mice(data, m = 1, method = method, printFlag = FALSE, seed = sum(is.na(data)))))
})
write.csv(do.call(rbind, done), given[2], row.names = FALSE)
"""


def first_plan(samples, survey, tool):
    for holed in samples.values():
        holed.to_parquet("in.parquet")
        Path("plan.toml").write_text(cli("init", "in.parquet").stdout)
        outcome = cli("run", "plan.toml", "--overwrite", "--threads", 1)
        assert outcome.exit_code == 0, outcome.stderr
        yield pd.read_parquet("in_imputed.parquet")


def mice(samples, survey, tool):
    stacked = pd.concat(samples, names=["replicate", "row"])
    stacked.droplevel("row").to_csv("in.csv")
    script = rscript(MICE, Path.cwd(), "in.csv", "out.csv", tool.split()[-1].lower(), *survey.categories.split())
    subprocess.run(script, check=True)
    done = pd.read_csv("out.csv").set_index(stacked.index)
    return [done.loc[replicate] for replicate in samples]


def scored(name, tool, replicates):
    survey = STUDIED[name]
    truths, samples = ({replicate: survey.draw(replicate)[part] for replicate in replicates} for part in (0, 1))
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        completed = (first_plan if tool == "init" else mice)(samples, survey, tool)
        lines = [survey.scores(truth, done) for truth, done in zip(truths.values(), completed, strict=True)]
    return pd.DataFrame(lines, index=replicates)


def compare(scores):
    """Each mean score, and ours less the better peer's with that difference's standard error."""
    lines = {}
    for name in dict.fromkeys(name for name, _ in scores):
        for score in SCORES:
            tools = {tool: found[score] for (survey, tool), found in scores.items() if survey == name}
            line = lines[name, score] = {tool: found.mean() for tool, found in tools.items()}
            if peers := [found for tool, found in tools.items() if tool != "init"]:
                better = min(peers, key=pd.Series.mean)
                difference = tools["init"] - better
                line |= {"difference": difference.mean(), "se": difference.sem(), "ratio": line["init"] / better.mean()}
    table = pd.DataFrame(lines).T
    print(table.round(2).to_string())
    if "ratio" in table:
        print(f"Over all, our error is {table['ratio'].mean():.3f} of the better peer's.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tune", action="store_true", help="use replicates 101 to 120 instead of 1 to 30")
    parser.add_argument("--only", default="", help="run just the surveys with this in their name")
    arguments = parser.parse_args()
    tools = ["init", *(["mice defaults", "mice CART"] if has_r_package("mice") else [])]
    jobs = [(name, tool) for name in STUDIED if arguments.only in name for tool in tools]
    with ProcessPoolExecutor() as pool:
        futures = {job: pool.submit(scored, *job, TUNED if arguments.tune else SCORED) for job in jobs}
    compare({job: future.result() for job, future in futures.items()})


if __name__ == "__main__":
    main()
