"""A synthetic census of 50 states, run by part."""

import shutil

import duckdb

from tests.benchmarks.measuring import run_plan

STATES = 50
PLAN = {
    "id": "n",
    "weight": "w",
    "partition": "state",
    "step": [
        {"method": "sequential", "impute": "tenure", "classes": ["age"], "order": ["tract"]},
        {"method": "sequential", "impute": "rooms", "classes": ["tenure", "age"], "order": ["tract"]},
        {"method": "weighted_sequential", "impute": "income", "classes": ["tenure", "age"]},
    ],
}


def census(folder, rows, states=STATES):
    """Each item lacks a tenth of its values."""
    shutil.rmtree(folder, ignore_errors=True)
    levels = {"tenure": 3, "rooms": 9, "income": 100_000}
    items = ", ".join(
        f"if(hash(n || '{name}') % 10 = 0, null, hash('{name}' || n) % {count})::integer as {name}"
        for name, count in levels.items()
    )
    size = rows // states
    for state in range(states):
        (folder / f"state={state}").mkdir(parents=True)
        duckdb.sql(
            f"""select n, (n // 4000)::integer as tract, (hash(n) % 20)::integer as age, 1 + n % 7 as w, {items}
            from range({state * size}, {(state + 1) * size}) as people (n)"""
        ).write_parquet(str(folder / f"state={state}" / "data.parquet"))
    return folder


def scale(folder, show):
    for rows in (33_000_000, 330_000_000):
        ours = run_plan(PLAN, census(folder / "in", rows), folder / "out", "--memory-limit", "3GB")
        show(f"{rows:,} rows in {STATES} parts", ours, {})


def workers(folder, show):
    source = census(folder / "in", 33_000_000)
    one, two = (run_plan(PLAN, source, folder / "out", "--threads", 1, "--workers", count) for count in (1, 2))
    show("33 million rows, two workers on a thread each", two, {"one worker": one})
    duckdb.read_parquet(f"{source}/*/*.parquet", hive_partitioning=True).write_parquet(str(folder / "in.parquet"))
    show("the same from one file", run_plan(PLAN, folder / "in.parquet", folder / "out", "--memory-limit", "3GB"), {})
    for flags in ([], ["--audit", folder / "audit"]):
        few, many = (run_plan(PLAN, census(folder / "in", 500 * n, n), folder / "out", *flags) for n in (1, STATES + 1))
        show(f"{STATES + 1} parts of 500 rows{', audited' if flags else ''}", many, {"one part": few})
