"""Rules mustn't make a step compare all pairs of recipients and donors."""

import json

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import sqlimpute
from sqlimpute.donors import constraints
from tests.ruled_survey import PLANS, people
from tests.support import columns, impute, replay, step, thorough

pytestmark = pytest.mark.filterwarnings("ignore::sqlimpute.SqlimputeWarning")


@pytest.fixture
def _always_screened(monkeypatch):
    monkeypatch.setattr(constraints, "_MANY_PAIRS", 1)


def most_rows(operators):
    return max((max(one["intermediate_rows"], most_rows(one.get("children", []))) for one in operators), default=0)


@pytest.mark.usefixtures("_always_screened")
@pytest.mark.parametrize(
    "name", ["sequential", "brackets", *map(thorough, ["random", "weighted_sequential", "ratio", "carry"])]
)
def test_no_operator_of_a_step_with_rules_and_implicates_has_many_more_rows_than_the_data(name, tmp_path):
    data, profile, counts = people(1000), tmp_path / "profile.json", []
    with sqlimpute.impute(data, PLANS[name]) as result, duckdb.connect() as connection:
        connection.register("sqlimpute_data", data)
        connection.execute(f"set enable_profiling = 'json'; set profiling_output = '{profile}'")
        for statement in result.sql.split(";\n\n"):
            connection.execute(statement).fetchall()
            counts.append(most_rows(json.loads(profile.read_text()).get("operator", [])) if profile.exists() else 0)
    assert 5 * len(data) <= max(counts) <= 4 * 5 * len(data)


def marked(result, data):
    """The rows that the first screening of a run finds hopeless, counted from 0."""
    script = result.sql
    with duckdb.connect() as connection:
        connection.register("sqlimpute_data", data)
        connection.execute(script[: script.index(";", script.index("as is_hopeless"))])
        return {
            row for (row,) in connection.execute("select row_id - 1 from step_rejected where is_hopeless").fetchall()
        }


def amounts():
    rng = np.random.default_rng(1)
    return pa.table(
        {
            "y": pa.array(rng.uniform(10, 20, 200).round(2).repeat(2), mask=np.arange(400) < 100),
            "x": rng.uniform(-40, 40, 400).round(2),
            "g": rng.choice(["a", "b"], 400),
            "h": np.arange(400) // 2,
        }
    )


@pytest.mark.usefixtures("_always_screened")
@pytest.mark.parametrize(
    "condition",
    [
        "y <= x",
        "not (x - y < 5) or g = 'a'",
        "y between x and x + 15",
        "abs(y - x) < 6",
        "x * y > 300",
        *map(thorough, ["-y / 2 > x", "(y > x) is not true", "coalesce(round(y + x), 0) >= if(g = 'a', 30, 5)"]),
    ],
)
def test_just_the_recipients_that_no_donor_fits_are_passed_over(condition):
    data = amounts()
    fitted = duckdb.sql(
        f"select bool_or({condition}) from (select x, g, row_number() over () as n from data limit 100), "
        "(select y from data where y is not null) group by n order by n"
    ).fetchall()
    hopeless = {row for row, (is_fitted,) in enumerate(fitted) if not is_fitted}
    result = impute(data, step("random")("y", require=condition), unimputed="keep")
    assert hopeless
    assert marked(result, data) == hopeless
    assert replay(result.sql, data=data) == result.to_arrow().to_pydict()


@pytest.mark.parametrize(
    ("method", "keys", "rule"),
    [
        ("sequential", {}, "y <= x"),
        ("random", {"per": "h"}, "y <= x"),
        ("random", {"require": "sin(y * x) > 0.99 and y::varchar <> g"}, "y >= x"),
        ("residual", {"predictors": "h"}, "2 * y <= x or g = 'a'"),
        ("nearest", {"match": "h", "k": 2}, "y <= x"),
        ("brackets", {}, "y <= x"),
        thorough("nearest", {"match": "h", "per": "h"}, "y <= x"),
        thorough("brackets", {"predictors": "h", "per": "h"}, "y <= x"),
        thorough("sequential", {"cold": -50.0, "max_uses": 1}, "y <= x"),
        thorough("weighted_sequential", {"require": "abs(y - x) > 4 and floor(y) = floor(x) - 5"}, "y <= x"),
        thorough("random", {"require": "x / (y - 15) > 100"}, "y >= x"),
    ],
)
def test_screening_changes_no_value(method, keys, rule, monkeypatch):
    plan = {"rules": {"r": rule}, "unimputed": "keep", "broken_rules": "keep"}
    plain = columns(amounts(), step(method)("y", **keys), **plan)
    monkeypatch.setattr(constraints, "_MANY_PAIRS", 1)
    result = impute(amounts(), step(method)("y", **keys), **plan)
    assert "as is_hopeless" in result.sql
    assert result.to_arrow().to_pydict() == plain
