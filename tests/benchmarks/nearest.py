"""The nearest-donor search beside VIM's kNN and SciPy's k-d tree."""

import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tests.benchmarks.measuring import has_r_package, measure, median_of, rscript, run_plan

VIM = """
suppressMessages(library(VIM))
data <- read.csv(commandArgs(TRUE)[1])
cat(system.time(kNN(data, variable = "y", dist_var = c("x1", "x2", "x3"), k = 1))[["elapsed"]])
"""

SCIPY = """
import sys
import numpy as np, pandas as pd
from scipy.spatial import cKDTree
data = pd.read_parquet(sys.argv[1])
x = data.filter(like="x").to_numpy()
x = x / np.ptp(x, axis=0)
missing = data["y"].isna().to_numpy()
_, nearest = cKDTree(x[~missing]).query(x[missing], p=np.inf, workers=-1)
data.loc[missing, "y"] = data["y"].to_numpy()[~missing][nearest]
data["y_imp"] = missing.astype("int8")
data.to_parquet(sys.argv[2])
"""


def make(path, rows, columns=3, shape="normal"):
    rng = np.random.default_rng(0)
    size = (rows, columns)
    x = {
        "uniform": lambda: rng.random(size),
        "tied": lambda: rng.integers(0, 5, size).astype(float),
        "clustered": lambda: rng.random((20, columns))[rng.integers(0, 20, rows)] + rng.normal(0, 1e-3, size),
        "skewed": lambda: rng.lognormal(0, 2, size),
    }.get(shape, lambda: rng.normal(size=size))()
    is_missing = x[:, 0] > 1.2816 if shape == "missing in one tail" else rng.random(rows) < 0.1
    table = {"id": np.arange(rows), **{f"x{k + 1}": x[:, k] for k in range(columns)}}
    pq.write_table(
        pa.table(table | {"y": pa.array(rng.normal(size=rows), mask=is_missing)}), path, row_group_size=125_000
    )
    return {"id": "id", "step": [{"method": "nearest", "impute": "y", "match": list(table)[1:]}]}


def benchmark(folder, show):
    source, output = folder / "in.parquet", folder / "out.parquet"

    def ours(plan, repeats=3):
        return median_of(repeats, lambda: run_plan(plan, source, output, "--memory-limit", "2GB"))

    def scipy(repeats=3):
        return median_of(repeats, lambda: measure([sys.executable, "-c", SCIPY, source, output]))

    plan = make(source, 30_000)
    pq.read_table(source).to_pandas().to_csv(folder / "in.csv", index=False)
    peers = (
        {"VIM kNN": measure(rscript(VIM, folder, folder / "in.csv")).as_timed_inside()} if has_r_package("VIM") else {}
    )
    show("nearest, 30,000 rows", ours(plan), peers)
    for shape in ("normal", "uniform", "tied", "clustered", "skewed", "missing in one tail"):
        repeats = 5 if shape in ("normal", "uniform") else 1
        plan = make(source, 1_000_000, shape=shape)
        show(f"nearest, 1M rows, {shape}", ours(plan, repeats), {"cKDTree": scipy(repeats)})
    plan = make(source, 1_000_000)
    for radius in (0.02, 0.3):
        plan["step"][0]["radius"] = radius
        show(f"nearest, 1M rows, radius {radius}", ours(plan | {"unimputed": "keep"}, 1), {})
    for columns in (1, 2, 4, 6, 8, 10):
        plan = make(source, 200_000, columns)
        show(f"nearest, 200,000 rows, {columns} columns", ours(plan, 1), {"cKDTree": scipy(1)})
