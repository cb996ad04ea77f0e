"""A run on five rows, which is all start-up, beside a process that only imports DuckDB."""

import os
import sys

from tests.benchmarks.measuring import measure, median_of

DATA = "id,region,rent\n1,north,500\n2,north,\n3,south,700\n4,south,\n5,south,900\n"
PLAN = """
input = "five.csv"
output = "imputed.csv"
id = "id"

[[step]]
method = "sequential"
impute = "rent"
classes = "region"
"""
TURNS = 11


def benchmark(folder, show):
    """The first turn compiles the modules and the templates into a folder of its own, and isn't counted."""
    (folder / "five.csv").write_text(DATA)
    (folder / "plan.toml").write_text(PLAN)
    caches = dict.fromkeys(["PYTHONPYCACHEPREFIX", "XDG_CACHE_HOME"], str(folder / "cache"))
    environment = os.environ | caches | {"PYTHONDONTWRITEBYTECODE": ""}
    commands = [["-m", "sqlimpute", "run", folder / "plan.toml", "--overwrite"], ["-c", "import duckdb"]]
    turns = [[measure([sys.executable, *command], environment) for command in commands] for _ in range(1 + TURNS)]
    ours, bare = (median_of(TURNS, iter(runs).__next__) for runs in zip(*turns[1:], strict=True))
    show("a run on five rows", ours, {"import duckdb": bare})
