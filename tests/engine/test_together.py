"""Compositions, brackets and limits on uses give each imputation of a batch what it would get alone."""

import pandas as pd
import pyarrow as pa
import pytest

import sqlimpute
from sqlimpute.frames import imputations
from tests.engine.diverging import generate
from tests.engine.test_sharing import statements  # noqa: F401
from tests.support import columns, edit, impute, replay, step, thorough

N = None
brackets, compositional, random = step("brackets"), step("compositional"), step("random")


def outcome(data, plan, tables):
    with sqlimpute.impute(data, plan, tables=tables) as result:
        reports = {name: report.to_csv() for name, report in result.reports.items()}
        return result.to_arrow().to_pydict(), result.donors.to_csv(), reports, sorted(result.warnings), result.sql


def assert_same_one_by_one(monkeypatch, data, plan, tables=None):
    together = outcome(data, plan, tables)
    monkeypatch.setattr(imputations, "MOST_ROWS", 1)
    assert outcome(data, plan, tables)[:-1] == together[:-1]
    assert replay(together[-1], data=data) == together[0]
    return together[0]


COINS = {
    "coin": [0, 1] * 4 + [0, N],
    "p": [*range(1, 9), N, 4],
    "q": [*range(9, 1, -1), N, N],
    "total": [10] * 9 + [12],
    "owns": [1] * 7 + [5, 1, 1],
    "money": [*range(1, 8), N, N, N],
}
"""The last row's coin is imputed, and an edit then changes that row in only some implicates."""


@pytest.mark.parametrize(
    ("changes", "last"),
    [
        ({"total": "null"}, compositional(["p", "q", "total"], total="total")),
        thorough({"p": "-4"}, compositional(["p", "q", "total"], total="total")),
        ({"owns": "8"}, brackets("money", control="owns")),
    ],
)
def test_a_pass_or_stage_that_only_some_implicates_need_changes_no_other(changes, last, monkeypatch):
    plan = {"implicates": 3, "step": [random("coin"), edit("coin = 1 and q is null", **changes), last]}
    assert set(assert_same_one_by_one(monkeypatch, pa.table(COINS), plan)["coin"][9::10]) == {0, 1}


@pytest.mark.parametrize(
    ("method", "seed"),
    [
        *(thorough("compositional", seed) for seed in (24, 27, 48, 163, 225)),
        *(thorough("brackets", seed) for seed in (11, 118, 156, 158, 186, 189)),
    ],
)
def test_implicates_get_together_what_they_get_one_by_one(method, seed, monkeypatch):
    assert_same_one_by_one(monkeypatch, *generate(method, seed))


@pytest.mark.parametrize(
    ("method", "seed"),
    [
        ("limit", 0),
        *(thorough("limit", seed) for seed in range(1, 7)),
        *(thorough(method, seed) for method in ("compositional", "brackets") for seed in range(30, 34)),
    ],
)
def test_repeats_score_the_same_together_and_one_by_one(method, seed, monkeypatch):
    data, plan, tables = generate(method, seed)
    keys = {"repeats": 3, "mask": 0.25, "columns": plan["step"][-1]["impute"], "tables": tables}
    together = sqlimpute.evaluate(data, plan | {"implicates": 1}, **keys)
    monkeypatch.setattr(imputations, "MOST_ROWS", 1)
    pd.testing.assert_frame_equal(sqlimpute.evaluate(data, plan | {"implicates": 1}, **keys), together)


def test_implicates_take_no_more_statements(statements):  # noqa: F811
    data = {
        "p": [*range(30), N, N],
        "q": [*range(1, 31), N, N],
        "total": [*range(1, 61, 2), 100, N],
        "owns": [1] * 31 + [8],
        "money": [*range(1, 31), N, N],
    }
    steps = [compositional(["p", "q", "total"], total="total"), brackets("money", control="owns", predictors="p")]
    counts = []
    for implicates in (2, 9):
        statements.clear()
        impute(data, *steps, implicates=implicates)
        counts.append(len(statements))
    assert counts[0] == counts[1]


def test_the_gaps_of_another_implicate_turn_no_donor_away():
    """Where b is blank in the last row, the rules imply a <= c. The row before it breaks a <= b, so it needn't."""
    data = {"a": [1] * 8 + [50, 1], "b": [2] * 10, "c": [*range(3, 11), N, N], "coin": [0, 1] * 4 + [0, N]}
    steps = [random("coin"), edit("coin = 1 and c is null", b="null"), brackets("c", rules=["low", "high"])]
    plan = {"rules": {"low": "a <= b", "high": "b <= c"}, "implicates": 4, "unimputed": "keep", "broken_rules": "keep"}
    found = columns(data, *steps, **plan)
    assert {b is None for b in found["b"][9::10]} == {True, False}
    assert [c is None for c in found["c"][8::10]] == [b is None for b in found["b"][9::10]]


RETRIED = {
    "g": [1, 1, 1, 1, 2, 1],
    "h": [1, 1, 1, 2, 1, 1],
    "x": [1, 2, N, 3, 4, 5],
    "least": [0, 0, 0, 0, 0, 25],
    "money": [10, 11, N, 20, 30, N],
}
WIDENING = {"classes": ["g", "h"], "require": "money >= least"}


def test_a_bracket_may_be_widened_twice_for_its_requirement():
    assert columns(RETRIED, brackets("money", **WIDENING))["money"][5] == 30


def test_a_missing_score_is_warned_of_though_another_person_needs_a_wider_class():
    warnings = impute(pa.table(RETRIED), brackets("money", score="x", **WIDENING)).warnings
    assert any('"x" is missing for 1 person (row 3)' in warning for warning in warnings)
