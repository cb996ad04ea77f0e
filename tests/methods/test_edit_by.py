"""Edits that look at a group."""

import math
import statistics

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import columns, deck, edit, impute, refusal, replay, trying, weighted

N = None
HOMES = {"hh": [1, 1, 2, 2], "p": [1, 2, 1, 2], "pay": [10, N, 30, 40]}


def by(groups, order=N, where=N, **values):
    return edit(where, **values) | {"by": groups, "order": order}


def known(values):
    return [value for value in values if value is not None]


def if_any(function, least=1):
    return lambda ys, place: function(known(ys)) if len(known(ys)) >= least else N


ORACLES = {
    "sum(y)": if_any(math.fsum),
    "avg(y)": if_any(lambda ys: math.fsum(ys) / len(ys)),
    "min(y)": if_any(min),
    "median(y)": if_any(statistics.median),
    "stddev(y)": if_any(statistics.stdev, 2),
    "any_value(y)": if_any(lambda ys: ys[0]),
    "count(distinct y)": lambda ys, place: len(set(known(ys))),
    "count(*) filter (y > min(y))": lambda ys, place: sum(y > min(known(ys)) for y in known(ys)),
    "first(y)": lambda ys, place: ys[0],
    "last(y)": lambda ys, place: ys[-1],
    "list(y)[2]": lambda ys, place: ys[1] if ys[1:] else N,
    "arg_max(row_number(), y)": lambda ys, place: ys.index(max(known(ys))) + 1 if known(ys) else N,
    "lag(y)": lambda ys, place: ys[place - 1] if place else N,
    "lead(y, 2, 7)": lambda ys, place: ys[place + 2] if ys[place + 2 :] else 7,
    "row_number()": lambda ys, place: place + 1,
}


@trying(5)
@given(st.integers(0, 10**6))
def test_equals_the_oracle(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(3, 60))
    amounts = [N, 0.1, 0.1, 1e9, -1e9, *rng.normal(size=5).tolist()]
    rows = [
        {"id": int(id), "g": int(rng.integers(0, 8)), "t": int(rng.integers(0, 3)), "y": rng.choice(amounts)}
        for id in rng.permutation(size)
    ]
    rows[0]["y"] = 0.5
    names = {f"v{number}": text for number, text in enumerate(ORACLES)}
    done = columns(pa.Table.from_pylist(rows), by("g", "t desc", **names), id="id")
    for name, text in names.items():
        for row, value in zip(rows, done[name], strict=True):
            group = sorted((other for other in rows if other["g"] == row["g"]), key=lambda r: (-r["t"], r["id"]))
            expected = ORACLES[text]([other["y"] for other in group], group.index(row))
            assert value == (
                pytest.approx(expected, rel=1e-9) if expected and text in ("stddev(y)", "median(y)") else expected
            ), text


def test_where_limits_the_rows_that_change_and_not_those_that_are_seen():
    done = columns(HOMES, by("hh", "p", "row_number() = 2", head="first(pay)"), by([], everyone="count(*)"))
    assert (done["head"], done["everyone"]) == ([N, 10, N, 30], [4] * 4)


def test_a_sum_of_whole_numbers_is_a_bigint_and_replays():
    with impute(HOMES, deck("pay"), by("hh", total="sum(pay)")) as result:
        assert result.to_arrow()["total"].type == pa.int64()
        assert replay(result.sql, data=pa.table(HOMES)) == result.to_arrow().to_pydict()


def test_each_implicate_has_its_own_totals():
    done = columns(HOMES, weighted("pay"), by("hh", total="sum(pay)"), implicates=8)
    assert done["total"][::4] == [10 + pay for pay in done["pay"][1::4]]
    assert len(set(done["total"][::4])) > 1


def test_what_follows_from_another_rows_imputed_value_counts_as_imputed():
    values = {"total": "sum(pay)", "head": "max(pay) filter (p = 1)", "following": "lead(pay)"}
    done = columns(
        HOMES, deck("pay"), by("hh", "p", **values), edit(**{f"is_{name}": f"imputed({name})" for name in values})
    )
    assert done["is_total"] == [True, True, False, False]
    assert done["is_head"] == [False] * 4
    assert done["is_following"] == [True, False, False, False]


def test_last_waves_value_is_recomputed_in_each_cycle_and_may_predict():
    data = {"u": [1] * 3 + [2] * 3 + [3] * 3, "t": [1, 2, 3] * 3, "y": [1, 2, 3, 5, 6, 7, 5, N, N]}
    steps = by("u", "t", last="lag(y)"), deck("y", classes="last", tree={"predictors": "last"})
    result = impute(data, *steps, cycles=2)
    assert result.to_pandas()[["y", "last"]].values.tolist()[-2:] == [[6, 5], [7, 6]]
    assert len(result.warnings) == 1 and 'the result\'s "last" is out of date' in result.warnings[0]
    assert not impute(data, *steps, steps[0], cycles=2).warnings


def test_extremes_of_an_ordered_category_follow_its_levels():
    data = {"hh": [1, 1], "health": ["poor", "good"]}
    steps = by("hh", best="max(health)"), edit(is_well="best > 'poor'")
    done = columns(data, *steps, columns={"health": {"levels": ["poor", "good"]}})
    assert (done["best"], done["is_well"]) == (["good"] * 2, [True] * 2)


def test_a_sum_that_passes_over_a_missing_value_is_warned_of_but_not_over_a_skip():
    assert "sum(pay) passes over a missing value in 1 row (row 2)" in impute(HOMES, by("hh", t="sum(pay)")).warnings[0]
    assert not impute(HOMES, by("hh", t="sum(pay) filter (pay is not null)")).warnings
    assert not impute(HOMES, by("hh", t="sum(pay)"), columns={"pay": {"universe": "p = 1"}}).warnings
    assert 'by "pay" is missing in 1 row' in impute(HOMES, by("pay", n="count(*)")).warnings[0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (edit(t="sum(pay)"), "An edit with by can"),
        (edit(t="lag(pay)"), "An edit with by and order can"),
        (by("hh", t="sum(pay) over (partition by hh)"), "Leave out over"),
        (by("hh", t="lag(pay)"), "needs the edit's order"),
        (by(N, "p", t="pay"), "order needs by"),
        (by("hh", t="pay + 1"), "by has no effect"),
        (by("hh", t="mode(pay)"), "isn't offered over a group"),
        (by("hh", t="first(pay order by p)"), "give the edit an order"),
        (by("hh", t="sum(distinct pay)"), "count() only"),
        (by("hh", t="sum(random())"), "can change from run to run"),
        (by("hh", t="sum(wage)"), 'no column "wage"'),
        (by("hh", t="avg('a')"), "takes a number"),
        (by("hh", where="count(*)", t="1"), "not true or false"),
    ],
)
def test_refusals(keys, words):
    assert words in refusal(HOMES, keys)


def test_a_default_keeps_its_fraction_and_the_order_of_levels():
    data = {"p": [1, 2], "n": [40, N], "e": ["hi", "mid"]}
    keys = by([], "p", half="lag(n, 1, 0.5)", rose="lag(e, 1, 'lo') > 'lo'", none="count_if(n > 50 and p = 2)")
    done = columns(data, keys, columns={"e": {"levels": ["lo", "mid", "hi"]}})
    assert (done["half"], done["rose"], done["none"]) == ([0.5, 40], [False, True], [0, 0])
    listed = impute(data, by([], first="list(e)[1]"), columns={"e": {"levels": ["lo", "mid", "hi"]}})
    assert "without the order of their levels" in listed.warnings[0]


def test_a_row_that_joined_the_group_by_an_imputed_key_makes_what_reads_it_imputed():
    data = {"hh": [1, 1, N, 1, 1, 2], "p": [1, 2, 3, 4, 5, 1]}
    values = {"size": "count(*)", "head": "max(p) filter (p = 1)", "before": "lag(p)", "place": "row_number()"}
    done = columns(
        data, deck("hh"), by("hh", "p", **values), edit(**{name: f"imputed({name})::int" for name in values})
    )
    assert done["size"] == [1, 1, 1, 1, 1, 0]
    assert done["head"] == [0, 0, 1, 0, 0, 0]
    assert done["before"] == [0, 0, 1, 1, 0, 0]
    assert done["place"] == [0, 0, 1, 1, 1, 0]


def test_an_imputed_order_makes_imputed_only_what_depends_on_the_order():
    data, values = {"hh": [1, 1], "age": [30, N], "p": [1, 2]}, {"oldest": "last(p)", "size": "count(*)"}
    done = columns(data, deck("age"), by("hh", "age", **values), edit(a="imputed(oldest)", b="imputed(size)"))
    assert (done["a"][0], done["b"][0]) == (True, False)


def test_a_partner_is_found_by_line_and_a_place_that_is_no_line_is_warned_of():
    data = {"hh": [1, 1, 2, 2, 2], "line": [1, 2, 1, 3, 4], "partner": [2, 1, 3, 1, N], "age": [40, 38, 60, 66, 20]}
    found = impute(data, by("hh", "line", other="list(age)[list_position(list(line), partner)]"))
    assert (found.to_arrow()["other"].to_pylist(), found.warnings) == ([38, 40, 66, 60, N], [])
    by_place = by("hh", "line", other="list(age)[partner]")
    assert "isn't its line in 2 rows (rows 4, 5)" in impute(data, by_place).warnings[0]
    assert not impute(pa.table(data).slice(0, 2), by_place).warnings
