"""The class-based methods on 10 items, each with its own 200 classes and one shared order, and 10% missing."""

import sys

import duckdb

from tests.benchmarks.measuring import earlier_checkout, has_r_package, measure, rscript, run_plan

VIM = """
suppressMessages(library(VIM))
data <- data.table::fread(commandArgs(TRUE)[1])
for (k in 0:9) {
  data <- hotdeck(data, variable = paste0("y", k), ord_var = "place", domain_var = paste0("c", k), imp_var = FALSE)
}
"""

PANDAS = """
import sys
import pandas as pd
data = pd.read_parquet(sys.argv[1]).sort_values(["place", "id"])
for k in range(10):
    data[f"y{k}"] = data.groupby(f"c{k}")[f"y{k}"].ffill()
data.sort_index().to_parquet(sys.argv[2])
"""

SORTS = """
import sys
import duckdb
for k in range(10):
    rows = f"select id, y{k} from read_parquet(?) order by c{k}, place, id"
    duckdb.execute(f"create or replace temp table t as {rows}", [sys.argv[1]])
"""

POINTS = [250, 500, 750]
COPY = "import sys, duckdb; duckdb.read_parquet(sys.argv[1]).write_parquet(sys.argv[2])"


def make(path, rows, items=10, untouched=0, points=()):
    def uniform(name):
        return f"(hash(range || '{name}') >> 11) / 2 ** 53"

    columns = ["range as id", f"cast({uniform('place')} * 1e6 as integer) as place", f"1 + {uniform('w')} as w"]
    for k in range(items):
        value = f"cast(1 + {uniform(f'y{k}')} * 1000 as integer)"
        columns.append(f"cast(floor({uniform(f'c{k}')} * 200) as smallint) as c{k}")
        columns.append(f"if({uniform(f'm{k}')} < 0.1, null, {value}) as y{k}")
        for point in points:
            columns.append(f"cast(if(y{k} is null, if({value} < {point}, 1, 5), 0) as tinyint) as a{k}_{point}")
    columns += [f"cast(hash(range + {k}) % 100 as integer) as other{k}" for k in range(untouched)]
    duckdb.sql(f"select {', '.join(columns)} from range({rows})").write_parquet(str(path))


def plan(method, items=10, **keys):
    keys |= {"order": "place"} if method == "sequential" else {}
    steps = [{"method": method, "impute": f"y{k}", "classes": f"c{k}", **keys} for k in range(items)]
    return {"id": "id", "weight": "w", "step": steps}


def against_peers(folder, show):
    source, output = folder / "in.parquet", folder / "out.parquet"
    make(source, 3_000_000)
    peers = {
        "pandas, depth 1": measure([sys.executable, "-c", PANDAS, source, output]),
        "10 bare sorts": measure([sys.executable, "-c", SORTS, source]),
    }
    if has_r_package("VIM"):
        duckdb.read_parquet(str(source)).write_csv(str(folder / "in.csv"))
        peers["VIM hotdeck"] = measure(rscript(VIM, folder, folder / "in.csv"))
    sequential = run_plan(plan("sequential"), source, output)
    show("sequential, 3M rows, 10 items", sequential, peers)
    for method in ("weighted_sequential", "random", "brackets"):
        show(f"{method}, the same", run_plan(plan(method), source, output), {"sequential": sequential})
    make(source, 3_000_000, points=POINTS)
    bracketed = plan("brackets", points=POINTS)
    for k, step in enumerate(bracketed["step"]):
        step["answers"] = [f"a{k}_{point}" for point in POINTS]
    peers = {"sequential": run_plan(plan("sequential"), source, output)}
    show("brackets, with 3 bracket questions an item", run_plan(bracketed, source, output), peers)


def census_scale(folder, show):
    """With SQLIMPUTE_EARLIER set to the folder of an earlier checkout, that is timed too."""
    source, output, earlier = folder / "in.parquet", folder / "out.parquet", earlier_checkout()
    for millions in (1, 100):
        make(source, millions * 1_000_000, 1)
        for method in ("sequential", "weighted_sequential"):
            job = plan(method, 1), source, output, "--memory-limit", "4GB"
            run = run_plan(*job, traced=True)
            peers = {f"the checkout {earlier.name}": run_plan(*job, checkout=earlier)} if earlier else {}
            show(f"{method}, {millions}M rows, 4 GB limit", run, peers)
            print(f"    Python's own peak: {float(run.stdout):.1f} MB")
