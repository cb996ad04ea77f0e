"""A user's column may be named like any word of our SQL."""

import re
import tomllib

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sqlimpute
from sqlimpute.database import session
from tests.support import ROOT, deck, edit, step, weighted

ROWS = 120
random, nearest, brackets, fractional = map(step, ("random", "nearest", "brackets", "fractional"))
DESIGN = {"strata": "u_stratum", "cluster": "u_psu"}
BOTH = ["u_x", "u_text"]
TREE = {"predictors": BOTH, "min_cut": 3}
PLANS = {
    "sequential": {
        "step": [
            deck("u_y", order=BOTH, serpentine=True, cold={"sql": "u_g"}, universe="u_stratum > 0", outside=0),
            deck(["u_gate", "u_follows"], tree=TREE, strict_classes="u_y > 9"),
            edit("imputed(u_y)", u_y="u_y + 1"),
        ],
        "columns": {"u_follows": {"universe": "u_gate = 1", "outside": 0}},
        "cycles": 2,
        "step_order": "missing_rate",
    },
    "weighted": {"step": [weighted("u_y", classes="u_g")], "design": DESIGN | {"replicates": "brr"}},
    "constrained": {
        "step": [
            weighted("u_y", classes="u_g", require="u_y > 20 * u_g + 8"),
            random("u_gate", max_uses=1),
            random("u_follows", selection="abb"),
        ],
        "design": DESIGN,
    },
    "models": {
        "step": [
            nearest("u_y", match=BOTH),
            nearest("u_a", match=BOTH, distance="regression"),
            step("residual")("u_b", predictors=BOTH),
        ]
    },
    "compositional": {
        "step": [step("compositional")(["u_total", "u_a", "u_b"], total="u_total", require="u_a >= 0"), deck("u_y")]
    },
    "brackets": {
        "step": [
            brackets("u_y", control="u_has", points=[20], answers="u_more", predictors=BOTH, universe="u_stratum > 0"),
            brackets("u_a", procedure="median", tree=TREE),
        ]
    },
    "implicates": {"step": [brackets("u_y", control="u_has"), random("u_gate")], "implicates": 2, "design": DESIGN},
    "copies": {
        "step": [
            weighted("u_y", tree=TREE, classes="u_g", require="u_y > 8 * u_g", universe="u_stratum > 0"),
            deck("u_gate", tree={"predictors": ["u_x + 1"]}, cold=1),
            nearest("u_a", match=BOTH),
            edit("imputed(u_y)", u_y="least(u_y, 30)"),
        ],
        "implicates": 2,
    },
    "fractional": {
        "step": [fractional(["u_gate", "u_y"], bins={"u_y": 2}, max_donors=3), fractional("u_follows")],
        "design": DESIGN | {"replicates": "bootstrap", "count": 4},
    },
    "groups": {
        "step": [
            edit(u_sum="sum(u_x) + lag(u_x) + first(u_x)", u_top="max(u_g)") | {"by": "u_psu", "order": "u_x"},
            deck("u_gate", per=["u_stratum", "u_psu"], classes="u_top"),
            step("carry")("u_a", unit="u_g", period="u_x"),
            step("ratio")("u_b", unit="u_g", period="u_id // 3", auxiliary="u_x", universe="u_stratum = 0"),
            step("ratio")("u_y", auxiliary="u_x", residual=True),
            step("median")("u_total"),
            nearest(
                "u_follows", match=["u_x", "u_g"], scale="rank", selection="weighted", k=2, donor_input="last.parquet"
            ),
        ],
        "columns": {"u_follows": {"universe": "u_gate = 1"}},
    },
    "rules": {
        "step": [
            {"method": "outliers", "column": "u_y", "over": "u_x", "classes": "u_g", "blank": 3, "exclude": 2},
            {"method": "locate", "max_changes": 1},
            {"method": "deduce"},
            weighted("u_y"),
            {"method": "prorate", "parts": ["u_a", "u_b"], "total": "u_y"},
        ],
        "rules": {"u_sum": "u_total = u_a + u_b", "u_either": "u_text = 'a' or u_y > 9 * u_a"},
        "broken_rules": "keep",
    },
    "given weights": {"step": [fractional("u_y")], "design": {"replicate_weights": "u_r*", "fay": 0}},
}


def survey():
    rng, row = np.random.default_rng(0), np.arange(ROWS)
    a, b = rng.integers(0, 5, (2, ROWS))
    known = {"id": row[::-1].copy(), "stratum": row % 3, "psu": row // 3 % 2, "g": rng.integers(0, 3, ROWS)}
    known |= {name: 1 + rng.random(ROWS) for name in ("w", "x", "r1", "r2")}
    codes = {"text": list("abc"), "has": [1, 5, 8], "more": [1, 3, 5, 8]}
    known |= {name: rng.choice(values, ROWS) for name, values in codes.items()}
    items = {name: rng.integers(1, top, ROWS) for name, top in (("y", 50), ("gate", 3), ("follows", 4))}
    items |= {"a": a, "b": b, "total": a + b}
    known |= {name: pa.array(values, mask=rng.random(ROWS) < 0.15) for name, values in items.items()}
    return pa.table({f"u_{name}": values for name, values in known.items()})


def outcomes(data, plan, item, names, evaluates):
    """Everything that the plan gives once it uses a constant column of each name."""
    for name in names:
        data = data.append_column(name, pa.array([7] * len(data)))
    quoted = ", ".join(f'"{name}"' for name in names)
    plan = plan | {"step": [edit(u_used=f"coalesce({quoted})") | {"name": "use"}, *plan["step"]]}
    with sqlimpute.impute(data, plan) as result:
        tables = [result.to_pandas().drop(columns=names), result.donors, *result.reports.values()]
    tables.append(sqlimpute.estimate(data, plan, mean=item))
    return [*tables, *([sqlimpute.evaluate(data, plan, columns=item, repeats=2)] if evaluates else [])]


def compare(monkeypatch, data, plan, item, evaluates):
    statements, render = [], session.render

    def recording(template, /, **context):
        statements.append(render(template, **context))
        return statements[-1]

    monkeypatch.setattr(session, "render", recording)
    expected = outcomes(data, plan, item, ["u_one"], evaluates)
    code = re.sub(r"--.*|'[^']*'|\"[^\"]*\"", "", "\n".join(statements)).lower()
    words = set(re.findall(r"\b(?!u_)[a-z]\w*", code)) - {"implicate", *expected[0].columns}
    assert len(words) > 300
    for found, wanted in zip(outcomes(data, plan, item, sorted(words), evaluates), expected, strict=True):
        pd.testing.assert_frame_equal(found, wanted)


@pytest.mark.parametrize("name", PLANS)
@pytest.mark.sampled(4)
def test_no_word_of_our_sql_is_taken_for_a_column(name, monkeypatch):
    plan = PLANS[name] | {"id": "u_id", "weight": "u_w", "unimputed": "keep"}
    pq.write_table(survey(), "last.parquet")
    compare(monkeypatch, survey(), plan, "u_y", evaluates=name in ("weighted", "implicates", "fractional"))


def test_nor_with_spouses(monkeypatch):
    folder = ROOT / "data" / "incomes"
    plan = tomllib.loads((folder / "plan.toml").read_text())
    data = duckdb.read_csv(str(folder / "incomes.csv")).to_arrow_table()
    compare(monkeypatch, data, plan | {"step": plan["step"][:1]}, "earnings", evaluates=False)
