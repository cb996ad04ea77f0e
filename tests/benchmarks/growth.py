"""How each method's time grows with the rows, the steps and the columns that no step touches."""

import json
import sys
from dataclasses import replace

import pyarrow.parquet as pq

from tests.benchmarks.decks import COPY, make, plan
from tests.benchmarks.measuring import measure, run_plan
from tests.ruled_survey import PLANS, people

QUIETLY = """
import json, sys, warnings
import sqlimpute
warnings.simplefilter("ignore")
sqlimpute.impute(sys.argv[2], json.loads(sys.argv[1])).write(f"{sys.argv[2]}.out.parquet", overwrite=True)
"""


def compositional(steps):
    """One edit makes each item a part of a total. A third of the rows that lack the item lack the other part too."""
    made = {f"rest{k}": f"if(id % 3 = 0, null, c{k})" for k in range(steps)}
    made |= {f"total{k}": f"coalesce(y{k}, 500) + c{k}" for k in range(steps)}
    shares = [
        {"method": "compositional", "impute": [f"total{k}", f"y{k}", f"rest{k}"], "total": f"total{k}"}
        for k in range(steps)
    ]
    return {"id": "id", "step": [{"method": "edit", "set": made}, *shares]}


def fractional(steps):
    """Long plans take one donor, or else the rows would multiply with each step."""
    keys = plan("fractional", steps, max_donors=2 if steps == 1 else 1)
    for step in keys["step"]:
        step["bins"] = {step["impute"]: 3}
    return keys


def plans(steps):
    plain = ("sequential", "weighted_sequential", "random", "brackets")
    edits = [{"method": "edit", "set": {f"y{k}": f"coalesce(y{k}, c{k})"}} for k in range(steps)]
    return {
        **{method: plan(method, steps) for method in plain},
        "nearest": plan("nearest", steps, match=["place", "w"]),
        "residual": plan("residual", steps, predictors=["place", "w"]),
        "compositional": compositional(steps),
        "fractional": fractional(steps),
        "tree": plan("weighted_sequential", steps, tree={"predictors": ["place", "w"]}),
        "edit": {"id": "id", "step": edits},
    }


def pairs(folder, steps, **change):
    """Each method's name and its runs before and after a change. A file has one item for each step."""
    output = folder / "out.parquet"
    sources = [folder / "small.parquet", folder / "large.parquet"]
    for side, source in enumerate(sources):
        make(source, items=steps[side], **{key: values[side] for key, values in change.items()})
    for name in plans(1):
        yield (
            name,
            *(run_plan(plans(count)[name], source, output) for count, source in zip(steps, sources, strict=True)),
        )


def rows(folder, show):
    for name, few, many in pairs(folder, (1, 1), rows=(200_000, 2_000_000)):
        show(f"{name}, 2M rows", many, {"200,000 rows": few})


def ruled(folder, show):
    """Every method that takes implicates, with five of them and with rules that some recipients can't meet."""
    sources = [folder / "small.parquet", folder / "large.parquet"]
    for source, size in zip(sources, (4_000, 40_000), strict=True):
        pq.write_table(people(size), source)
    for name, keys in PLANS.items():
        few, many = (measure([sys.executable, "-c", QUIETLY, json.dumps(keys), source]) for source in sources)
        show(f"{name} with rules and 5 implicates, 40,000 rows", many, {"4,000 rows": few})


def steps(folder, show):
    for name, few, many in pairs(folder, (20, 200), rows=(20_000, 20_000)):
        show(f"{name}, 200 steps", many, {"20 steps": few})


def columns(folder, show):
    for name, narrow, wide in pairs(folder, (1, 1), rows=(200_000, 200_000), untouched=(0, 900)):
        copy = measure([sys.executable, "-c", COPY, folder / "large.parquet", folder / "out.parquet"])
        added = replace(wide, seconds=wide.seconds - narrow.seconds)
        show(f"{name}, what 900 untouched columns add", added, {"copying the file": copy})
