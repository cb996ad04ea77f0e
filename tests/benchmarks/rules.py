"""locate, deduce, outliers and prorate beside Statistics Canada's Banff, which runs as a program of its own.

Each side is timed from the call on a pandas frame to the answer as a pandas frame, once its imports are done.
Banff needs an older pandas than ours. Install it in another environment, and name that one's Python in BANFF_PYTHON.
"""

import json
import os
import re
import sys

import numpy as np
import pandas as pd

from tests.benchmarks.measuring import measure

RULES = [
    "turnover = products + services",
    "products = domestic + exports",
    "income = turnover + other_income",
    "costs = staff + purchases + other_costs",
    "staff = wages + social",
    "purchases = goods + energy + bought",
    "income = costs + profit",
    "social <= 0.4 * wages",
    "social >= 0.125 * wages",
    "wages >= 10 * employees",
    "wages <= 120 * employees",
    "costs <= 2 * income",
    "energy <= 0.5 * purchases",
    "opening <= turnover",
    "closing <= 3 * opening",
]
AMOUNTS = list(dict.fromkeys(re.findall(r"[a-z_]+", " ".join(RULES))))
SIGNS = [f"{name} >= 0" for name in AMOUNTS if name != "profit"] + ["profit >= -1000000000"]
"""Banff wants a bound on every amount."""

ROWS = 100_000

OURS = """
import json, sys, time, warnings
import pandas as pd
from sqlimpute import impute
source, output, plan = sys.argv[1:]
data, plan = pd.read_parquet(source), json.loads(plan)
warnings.simplefilter("ignore")
start = time.perf_counter()
found = impute(data, plan).to_pandas()
seconds = time.perf_counter() - start
found.to_parquet(output)
print(seconds)
"""

BANFF = """
import json, sys, time
import banff, pandas as pd
procedure, source, output, table, keys = sys.argv[1:]
data, keys = pd.read_parquet(source), json.loads(keys)
data["id"] = data["id"].astype(str)
if procedure == "deterministic":
    gaps = data.melt("id", var_name="FIELDID").query("value.isna()")
    keys["instatus"] = gaps[["id", "FIELDID"]].assign(STATUS="FTI")
start = time.perf_counter()
found = getattr(getattr(banff, procedure)(indata=data, unit_id="id", capture=True, **keys), table).to_pandas()
seconds = time.perf_counter() - start
found.rename(columns=str.lower).astype({"id": int}).to_parquet(output)
print(seconds)
"""


def firms(rows, rng):
    """Synthetic accounts that meet every rule."""

    def share(total, low, high):
        return (total * rng.uniform(low, high, rows)).round()

    employees = rng.lognormal(2.5, 1, rows).round() + 1
    wages = share(employees, 25, 70)
    found = {"employees": employees, "wages": wages, "social": share(wages, 0.2, 0.3)}
    found |= {
        name: share(wages, *ends) for name, ends in {"goods": (1, 3), "energy": (0, 0.3), "bought": (0.1, 1)}.items()
    }
    found |= {
        name: share(wages, *ends) for name, ends in {"domestic": (3, 5), "exports": (0, 2), "services": (1, 2)}.items()
    }
    found |= {name: share(wages, 0.1, 0.5) for name in ("other_income", "other_costs", "opening")}
    table = pd.DataFrame(found | {"closing": share(found["opening"], 0.5, 2)})
    for place in (1, 0, 2, 4, 5, 3):
        table = table.eval(RULES[place])
    return table.eval("profit = income - costs")[AMOUNTS].rename_axis("id").reset_index()


def with_errors(table, rng, share=0.03):
    """A cell in error has a slipped digit, the wrong unit, or another firm's value."""
    values = table[AMOUNTS].to_numpy()
    wrong = np.choose(rng.integers(0, 3, values.shape), [values * 10, values * 1000, rng.permutation(values)])
    return table.assign(**dict(zip(AMOUNTS, np.where(rng.random(values.shape) < share, wrong, values).T, strict=True)))


def both(folder, show, name, data, step, rules, procedure, table, **keys):
    """Our result, and Banff's table if it is installed."""
    source, output, theirs = (folder / f"{file}.parquet" for file in ("in", "out", "banff"))
    data.to_parquet(source)
    named = {f"r{k}": rule for k, rule in enumerate(rules)}
    plan = {"id": "id", "rules": named, "broken_rules": "keep", "step": [step]}
    ours, peers = measure([sys.executable, "-c", OURS, source, output, json.dumps(plan)]).as_timed_inside(), {}
    if python := os.environ.get("BANFF_PYTHON"):
        command = [python, "-c", BANFF, procedure, source, theirs, table, json.dumps(keys | {"accept_negative": True})]
        peers["Banff"] = measure(command).as_timed_inside()
    else:
        print("BANFF_PYTHON isn't set, so Banff is skipped.")
    show(f"{name}, {len(data):,} rows", ours, peers)
    return pd.read_parquet(output).set_index("id"), pd.read_parquet(theirs) if python else None


def _locate(folder, show, name, rules, weights):
    rng = np.random.default_rng(0)
    data, step = with_errors(firms(ROWS, rng), rng), {"method": "locate", "weights": weights, "max_changes": 9}
    keys = {"edits": ";".join(rules) + ";", "weights": "".join(f"{k}={v};" for k, v in weights.items()), "seed": 1}
    # Banff gives a row up after 20 s by default, which a few in a thousand would take.
    keys["time_per_obs"] = 0.1
    ours, found = both(folder, show, f"locate, {name}", data, step, rules, "errorloc", "outstatus", **keys)
    if found is not None:
        mine = ours[list(weights)].isna() @ pd.Series(weights)
        other = found["fieldid"].map(weights).groupby(found["id"]).sum().reindex(mine.index, fill_value=0)
        given_up, differing = ((mine > 0) & (other == 0)).sum(), ((mine != other) & (other > 0)).sum()
        print(f"    {(mine > 0).sum():,} rows fail; Banff gives up on {given_up:,}; weights differ in {differing:,}")


def locate_in_all_amounts(folder, show):
    """Banff takes about two minutes."""
    _locate(folder, show, "20 amounts", RULES + SIGNS, dict.fromkeys(AMOUNTS, 1))


def locate(folder, show):
    pay = ["costs", "staff", "purchases", "other_costs", "wages", "social", "employees"]
    rules = [rule for rule in RULES + SIGNS if {*re.findall(r"[a-z_]+", rule)} <= {*pay}]
    _locate(folder, show, "7 amounts with weights", rules, {name: 1 + place % 3 for place, name in enumerate(pay)})


def deduce(folder, show):
    rng, rules = np.random.default_rng(0), RULES + SIGNS
    data = firms(ROWS, rng)
    data[AMOUNTS] = data[AMOUNTS].mask(rng.random((ROWS, len(AMOUNTS))) < 0.15)
    step, edits = {"method": "deduce"}, ";".join(rules) + ";"
    ours, found = both(folder, show, "deduce", data, step, rules, "deterministic", "outstatus", edits=edits)
    if found is not None:
        mine = ours[AMOUNTS].where(data.set_index("id")[AMOUNTS].isna()).stack().dropna()
        other = found.assign(name=found["fieldid"].str.lower()).set_index(["id", "name"])["value"]
        same = np.isclose(mine, other.reindex(mine.index), atol=1e-6).sum()
        print(f"    we deduce {len(mine):,} values and Banff {len(other):,}; {same:,} are the same")


def outliers(folder, show):
    rng = np.random.default_rng(0)
    data = with_errors(firms(ROWS, rng), rng).assign(c=np.arange(ROWS) // 50)
    for name, own, keys in (
        ("values", {}, {}),
        (
            "ratios",
            {"over": "employees", "exponent": 0.5},
            {"with_var": "employees", "exponent": 0.5, "accept_zero": False},
        ),
    ):
        step = {"method": "outliers", "column": "wages", "classes": "c", "blank": 6, **own}
        limits = {"method": "RATIO" if own else "CURRENT", "var": "wages", "by": "c", "mii": 6, **keys}
        ours, found = both(folder, show, f"outliers in {name}", data, step, [], "outlier", "outstatus", **limits)
        if found is not None:
            mine, other = set(ours.index[ours["wages"].isna()]), set(found["id"])
            print(f"    we blank {len(mine):,} and Banff {len(other):,}; {len(mine ^ other):,} differ")


def prorate(folder, show):
    parts = ["goods", "energy", "bought"]
    data = firms(ROWS, np.random.default_rng(0)).eval("purchases = purchases + id % 50")
    step = {"method": "prorate", "parts": parts, "total": "purchases"}
    keys = {"edits": f"{'+'.join(parts)}=purchases;", "decimal": 0, "method": "basic"}
    ours, found = both(folder, show, "prorate", data, step, [], "prorate", "outdata", **keys)
    if found is not None:
        gaps = (found.set_index("id")[parts] - ours[parts]).abs().max(axis=1)
        print(f"    of {len(found):,} rows, {(gaps > 0).sum():,} differ, by at most {gaps.max():g}")


def benchmark(folder, show):
    for job in (locate, deduce, outliers, prorate):
        job(folder, show)
