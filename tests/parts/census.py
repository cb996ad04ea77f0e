"""A small synthetic census, and ways to run a plan on it by state."""

import json
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from tests.support import cli

STATES = ["OR", "WA", "New York"]
STEPS = """
[[step]]
method = "weighted_sequential"
impute = "pay"
strict_classes = "kind"
"""


def census(rows=90, seed=1):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "n": rng.permutation(rows) + 1,
            "state": np.resize(STATES, rows),
            "kind": np.arange(rows) // 3 % 2,
            "w": rng.integers(1, 9, rows),
            "pay": np.where(np.arange(rows) % 7 < 2, np.nan, rng.integers(10, 10_000, rows)),
        }
    )


def write_plan(steps=STEPS, **keys):
    keys = {"input": "in.parquet", "output": "out", "id": "n", "weight": "w", "partition": "state", **keys}
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items() if value is not None]
    Path("plan.toml").write_text("\n".join([*lines, steps]))


def write_folders(frame, folder="in", keeps_key=False):
    with duckdb.connect() as connection:
        options = f"format parquet, partition_by state, overwrite, write_partition_columns {keeps_key}"
        connection.from_df(frame).create_view("rows")
        connection.execute(f"copy rows to '{folder}' ({options})")


def run(*flags, status=0):
    outcome = cli("run", "plan.toml", *flags)
    assert outcome.exit_code == status, outcome.stderr
    return outcome.stderr


def values(path="out"):
    """By id, the state, the pay and its flag."""
    files = f"{path}/**/*.parquet" if Path(path).is_dir() else str(path)
    with duckdb.connect() as connection:
        rows = connection.execute("select n, state, pay, pay_imp from query_table(?)", [files]).fetchall()
    assert len({row[0] for row in rows}) == len(rows)
    return {row[0]: row[1:] for row in rows}


def listing(folder="."):
    return sorted(file.relative_to(folder).as_posix() for file in Path(folder).rglob("*") if file.is_file())


def findings(*flags, audit="audit"):
    outcome = cli("verify", audit, "--format", "json", *flags)
    assert outcome.stdout, outcome.stderr
    return {check["what"]: check["finding"] for check in json.loads(outcome.stdout)}


def is_verified(*flags, audit="audit"):
    return set(findings(*flags, audit=audit).values()) == {"same"}
