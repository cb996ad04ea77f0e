"""nearest and residual give each imputation of a batch what it would get alone, by whichever search."""

import numpy as np
import pyarrow as pa
import pytest

import sqlimpute
from sqlimpute.database.session import Database
from sqlimpute.donors.nearest import search
from sqlimpute.frames import imputations
from tests.support import impute, replay, step, thorough

nearest, residual, random = step("nearest"), step("residual"), step("random")
MATCH = ["a", "b", "kind"]


def survey(seed, rows=60):
    """One donor has a rare level, and one a skip, so some bootstrap samples lack those."""
    rng = np.random.default_rng(seed)

    def holed(values, share):
        return pa.array(values, mask=rng.random(rows) < share)

    a, asked = rng.normal(size=rows).round(1), np.arange(rows) > 1
    return pa.table(
        {
            "a": holed(a, 0.2),
            "b": holed(np.where(asked, rng.integers(0, 5, rows), 0), 0.15 * asked + ~asked),
            "asked": asked,
            "kind": [*rng.choice([*"pq"], rows - 1), "r"],
            "w": rng.uniform(1, 5, rows),
            "y": holed(a + rng.normal(size=rows), np.r_[0, 1, np.full(rows - 2, 0.3)]),
        }
    )


def outcome(data, keys):
    steps = residual("a", predictors="w"), keys, random("b")
    plan = {"implicates": 3, "weight": "w", "unimputed": "keep", "columns": {"b": {"universe": "asked"}}}
    with impute(data, *steps, **plan) as result:
        values = result.to_arrow().to_pydict()
        assert replay(result.sql, data=data) == values
        reports = {name: report.to_csv() for name, report in result.reports.items()}
        return values, result.donors.to_csv(), reports, sorted(result.warnings)


@pytest.mark.parametrize(
    ("keys", "few_pairs"),
    [
        (nearest("y", match=MATCH, distance="regression", k=3), None),
        (nearest("y", match=MATCH, selection="weighted", k=2, require="y > -1"), None),
        thorough(nearest("y", match=["a", "b"], distance="mahalanobis"), None),
        (nearest("y", match=["a", "kind"], k=2), 0),
        thorough(nearest("y", match=MATCH, scale="rank", distance="mean", within=0.1), None),
        thorough(nearest("y", match=MATCH, distance="regression", tree={"predictors": "w", "min_cut": 8}), 0),
        thorough(residual("y", predictors=["a", "b"], match="w", radius=0.1), None),
    ],
)
def test_together_equals_one_by_one(keys, few_pairs, monkeypatch):
    if few_pairs is not None:
        monkeypatch.setattr(search, "FEW_PAIRS", few_pairs)
    together = outcome(survey(1), keys)
    monkeypatch.setattr(imputations, "MOST_ROWS", 1)
    assert outcome(survey(1), keys) == together


@pytest.mark.parametrize("k", [1, 4])
@pytest.mark.parametrize("spacing", [1, 1e-12, 0])
def test_the_line_draws_the_donor_that_comparing_all_pairs_draws(k, spacing):
    """With a `require` all pairs are compared. Many predictions tie, exactly or but for their last digits."""
    rng = np.random.default_rng(k)
    x = rng.integers(0, 4, 200) * 10 + rng.integers(0, 30, 200) * spacing
    is_gap = rng.random(200) < 0.3
    data = {"x": x + 5 * is_gap, "c": rng.integers(0, 12, 200) // 5, "y": pa.array(x + rng.random(200), mask=is_gap)}
    keys = nearest("y", match="x", distance="regression", k=k, classes="c")
    line, pairs = (impute(data, keys | more, implicates=2) for more in ({}, {"require": "y is not null"}))
    assert "line of predictions" in line.sql and "line of predictions" not in pairs.sql
    assert line.donors.equals(pairs.donors) and len(line.donors) == 2 * is_gap.sum()


def test_more_repeats_take_no_more_statements(monkeypatch):
    executed, original = [], Database._execute
    monkeypatch.setattr(Database, "_execute", lambda *given, **keys: executed.append(1) or original(*given, **keys))
    data, counts = survey(2).slice(2).drop_null().drop_columns("asked"), []
    plan = {"step": [nearest("y", match=["w", "b"], distance="regression"), residual("a", predictors="w", match="b")]}
    for repeats in (2, 9):
        executed.clear()
        sqlimpute.evaluate(data, plan, repeats=repeats)
        counts.append(len(executed))
    assert counts[0] == counts[1]
