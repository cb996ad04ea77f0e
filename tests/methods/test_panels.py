"""carry, and ratio with links between periods."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sqlimpute
from tests.oracles.panel import carried_from, linked, nearest_in_time
from tests.support import SURVEYS, columns, edit, impute, needs_surveys, no_donor, refusal, replay, step, trying

N = None
PANEL = {"unit": "u", "period": "t"}
carry, ratio = step("carry"), step("ratio")
TYPES = pa.schema({"u": "int64", "t": "int64", "c": "string", "w": "double", "x": "double", "y": "double"})


def panel(seed):
    """Units enter, leave, come back and change class. Periods are unevenly spaced, and rows come in no order."""
    rng, rows = np.random.default_rng(seed), []
    for unit in range(rng.integers(2, 14)):
        kind = rng.choice(["a", "b", N])
        for period in (1, 2, 4, 5, 9, 10):
            kind = kind if rng.random() < 0.85 else rng.choice(["a", "b"]).item()
            x, y = (N if rng.random() < gaps else float(rng.integers(-1, 9)) for gaps in (0.1, 0.45))
            if rng.random() < 0.8 or not rows:
                rows.append({"u": unit, "t": period, "c": kind, "w": float(rng.integers(0, 4)), "x": x, "y": y})
    return [rows[place] for place in rng.permutation(len(rows))]


@trying(12)
@given(st.integers(0, 10**6), st.sampled_from(["forward", "backward", "both"]), st.sampled_from([N, 1, 2]))
def test_carry_equals_the_oracle(seed, direction, limit):
    rows = panel(seed)
    keys = carry("y", direction=direction, limit=limit, **PANEL)
    done = columns(pa.Table.from_pylist(rows, TYPES), keys, unimputed="keep")
    sources = [row if row["y"] is not None else carried_from(rows, row, direction, limit) for row in rows]
    assert done["y"] == [source and source["y"] for source in sources]
    assert done["y_imp"] == [
        3 if source is N else int(source is not row) for row, source in zip(rows, sources, strict=True)
    ]


@trying(10)
@given(
    st.integers(0, 10**6), st.sampled_from(["forward", "backward", "both"]), st.sampled_from([N, 2]), st.integers(1, 6)
)
def test_each_column_within_a_gap_equals_the_oracle(seed, direction, limit, max_gap):
    rows = panel(seed)
    keys = carry(["x", "y"], direction=direction, limit=limit, max_gap=max_gap, each=True, **PANEL)
    done = columns(pa.Table.from_pylist(rows, TYPES), keys, unimputed="keep", cycles=2)
    for name in ("x", "y"):
        assert done[name] == [nearest_in_time(rows, row, name, direction, limit, max_gap) for row in rows]


def test_a_nearer_value_that_is_passed_over_is_warned_of_and_each_takes_it():
    data = {"u": [1, 1, 1, 2, 2], "t": [1, 2, 3, 1, 2], "kg": [80, 90, N, 60, N], "pulse": [70, N, 75, N, 66]}
    together = impute(data, carry(["kg", "pulse"], **PANEL), unimputed="keep")
    assert together.to_arrow()["kg"].to_pylist() == [80, 90, 80, 60, N]
    assert "passed over in 2 rows (rows 3, 5)" in together.warnings[1] and "each = true" in together.warnings[1]
    done = columns(data, carry(["kg", "pulse"], each=True, **PANEL), unimputed="keep")
    assert (done["kg"], done["pulse"]) == ([80, 90, 90, 60, 60], [70, 70, 75, N, 66])
    whole = {"u": [1, 1, 1], "t": [1, 2, 3], "kg": [80, N, N], "pulse": [70, N, N]}
    assert not impute(whole, carry(["kg", "pulse"], **PANEL), implicates=2).warnings


def test_each_carries_a_gate_before_its_follow_up():
    data = {"u": [1, 1, 1, 2, 2], "t": [1, 2, 3, 1, 2], "works": [1, 1, N, 0, N], "pay": [7, N, N, N, N]}
    done = columns(data, carry(["pay", "works"], each=True, **PANEL), columns={"pay": {"universe": "works = 1"}})
    assert (done["works"], done["pay"]) == ([1, 1, 1, 0, 0], [7, 7, 7, N, N])


def test_units_with_their_own_dates_are_warned_of_and_max_gap_counts_days():
    days = pd.to_datetime(["2021-01-04", "2021-02-01", "2021-01-06", "2021-02-03", "2021-03-01", "2029-03-01"])
    data = {"u": [1, 1, 2, 2, 3, 3], "t": days.date, "y": [1.0, N, 2, N, 3, N]}
    for keys in (carry("y", limit=1, **PANEL), carry("y", direction="both", **PANEL), ratio("y", **PANEL)):
        assert any(
            'few values of period "t" in common' in text for text in impute(data, keys, unimputed="keep").warnings
        )
    result = impute(data, carry("y", max_gap=60, **PANEL), unimputed="keep")
    assert result.to_arrow()["y"].to_pylist() == [1, 1, 2, 2, 3, N]
    assert (result.donors["distance"].tolist(), len(result.warnings)) == ([28, 28], 1)


@trying(15)
@given(st.integers(0, 10**6))
def test_links_equal_the_oracle(seed):
    rows = panel(seed)
    keys = ratio("y", auxiliary="x", classes="c", **PANEL)
    done = columns(pa.Table.from_pylist(rows, TYPES), keys, weight="w", unimputed="keep")
    expected = linked(rows)
    found, wanted = (np.array(ys, float) for ys in (done["y"], [expected[row["u"], row["t"]] for row in rows]))
    np.testing.assert_allclose(found, wanted, rtol=1e-12)


@needs_surveys
def test_the_published_scenarios():
    scenarios = pd.read_csv(SURVEYS.parent / "cases" / "ratio-links" / "scenarios.csv").groupby("scenario")
    assert len(scenarios) == 26
    for number, data in scenarios:
        keys = ratio("turnover", auxiliary="size", classes="industry", unit="firm", period="month")
        assert columns(data, keys)["turnover"] == pytest.approx(data["expected"].tolist(), rel=1e-8, abs=1e-6), number


FIRMS = {
    "u": [1, 1, 1, 2, 2, 2, 3, 3, 3],
    "t": [1, 2, 3] * 3,
    "x": [1, 1, 1, 4, 4, 4, 10, 10, 10],
    "y": [10.0, 20.0, 30.0, N, 50.0, N, N, N, N],
}


def test_each_kind_of_link_is_logged_and_replays():
    with impute(FIRMS, ratio("y", auxiliary="x", **PANEL)) as result:
        assert result.to_arrow()["y"].to_pylist() == [10, 20, 30, 25, 50, 75, 100, 200, 300]
        assert result.donors["how"].tolist() == ["backward link", "forward link", *["ratio link"] * 3]
        assert result.donors["donor"].tolist()[:2] == [5, 5]
        links = result.reports["links"][["kind", "period", "link", "donors", "recipients"]].values.tolist()
        assert links == [
            ["auxiliary", "1", 10, 1, 1],
            ["backward", "1", 0.5, 1, 1],
            ["forward", "2", 2, 1, 1],
            ["forward", "3", 1.5, 1, 2],
        ]
        assert replay(result.sql, data=pa.table(FIRMS)) == result.to_arrow().to_pydict()
        assert len(result.warnings) == 1 and "fewer than 3 units" in result.warnings[0]


def test_an_undefined_link_is_1_with_a_warning():
    result = impute({"u": [1, 1], "t": [1, 2], "y": [5.0, N]}, ratio("y", **PANEL))
    assert result.to_arrow()["y"].to_pylist() == [5, 5]
    assert "1 link" in result.warnings[0] and "1 to 2" in result.warnings[0]


def test_a_unit_that_donors_leaves_out_enters_no_link_and_keeps_its_own_chain():
    data = {"u": [1, 1, 1, 2, 2, 2, 3, 3], "t": [1, 2, 3, 1, 2, 3, 1, 2], "y": [1.0, 2, 4, 1, 100, N, 3, N]}
    assert columns(data, ratio("y", donors="u <> 2", **PANEL))["y"] == [1, 2, 4, 1, 100, 200, 3, 6]


def test_a_recipients_own_reported_periods_still_start_its_chain():
    data = {"u": [1, 1, 2, 2], "t": [1, 2] * 2, "y": [10, 20, N, 50]}
    assert columns(data, ratio("y", recipients="u = 2", **PANEL))["y"][2] == 25


def test_a_chain_passes_over_imputed_values_and_ends_outside_the_universe():
    data = {"u": [1, 1, 1, 2, 2, 2], "t": [1, 2, 3] * 2, "y": [1.0, 2, 4, 10, N, N]}
    assert columns(data, carry("y", limit=1, **PANEL), ratio("y", **PANEL))["y"][3:] == [10, 10, 40]
    assert "no auxiliary in its first (row 6)" in no_donor(data, ratio("y", universe="(u, t) <> (2, 2)", **PANEL))


def test_carry_keeps_an_answered_follow_up_and_is_the_same_in_each_implicate():
    data = {"u": [1, 1, 1], "t": [1, 2, 3], "works": [1, 0, N], "pay": [7, N, 9]}
    plan = {"columns": {"pay": {"universe": "works = 1"}}, "implicates": 3, "cycles": 2}
    done = columns(data, carry(["works", "pay"], **PANEL), **plan)
    assert (done["works"], done["pay"]) == ([1, 0, 1] * 3, [7, N, 9] * 3)


def test_periods_follow_their_levels_and_plain_text_is_warned_of():
    data = {"u": [1, 1, 1], "t": ["Jan", "Feb", "Mar"], "y": [1, 2, N]}
    ordered = impute(data, carry("y", **PANEL), columns={"t": {"levels": data["t"]}})
    assert (ordered.to_arrow()["y"].to_pylist(), ordered.warnings) == ([1, 2, 2], [])
    assert "by the alphabet: Feb, Jan, Mar" in impute(data, carry("y", **PANEL)).warnings[0]
    assert not impute(data | {"t": ["2020-09", "2020-10", "2021-01"]}, carry("y", **PANEL)).warnings


@pytest.mark.parametrize(
    ("steps", "plan", "words"),
    [
        ([carry("y", unit="u")], {}, "give both unit and period"),
        ([carry("y", unit="u", period="t // 2")], {}, "6 rows share their unit and period"),
        ([carry("y", unit="u", period="nullif(t, 2)")], {}, "is missing in 3 rows"),
        ([carry("y", unit="u", period="t::text", max_gap=1)], {}, "max_gap needs a period that is a number"),
        ([step("fractional")("y"), edit(z="sum(y)") | {"by": "u"}], {}, "would count each"),
    ],
)
def test_refusals(steps, plan, words):
    assert words in refusal(FIRMS, *steps, **plan)


@pytest.mark.parametrize("keys", [carry("y", direction="both", **PANEL), ratio("y", **PANEL)])
def test_evaluate_takes_them_and_estimate_gives_no_standard_error(keys):
    rows = range(60)
    data = pa.table(
        {
            "u": [row // 6 for row in rows],
            "t": [row % 6 for row in rows],
            "y": [row // 6 + 1.0 if row != 3 else N for row in rows],
        }
    )
    scores = sqlimpute.evaluate(data, {"step": [keys]}, repeats=3)
    assert scores[["unscored", "mean_error"]].values.tolist() == [[0, 0]]
    assert sqlimpute.estimate(data, {"step": [keys]}, mean="y")["se"].isna().all()


@trying(8)
@given(st.integers(0, 10**6), st.sampled_from(["forward", "backward", "both"]), st.sampled_from([N, 2]))
def test_carry_takes_the_nearest_period_that_fits(seed, direction, limit):
    rows = panel(seed)
    keys = carry("y", direction=direction, limit=limit, require="y <= w + 3", **PANEL)
    done = columns(pa.Table.from_pylist(rows, TYPES), keys, unimputed="keep")
    for row, value in zip(rows, done["y"], strict=True):
        fitting = [other | {"y": N} if (other["y"] or 0) > row["w"] + 3 else other for other in rows]
        assert value == (row if row["y"] is not None else carried_from(fitting, row, direction, limit) or row)["y"]


def test_carry_per_household_is_by_period():
    data = {"home": [1, 1, 1, 1, 1, 1], "t": [1, 1, 2, 2, 3, 3], "y": [N, 500, 600, N, N, N]}
    assert columns(data, carry("y", unit="home", period="t", per="home"))["y"] == [500, 500, 600, 600, 600, 600]


def with_last_period(data, last, keys, **plan):
    plan = {"id": ["u", "t"], "step": [keys | {"donor_input": "last"}], **plan}
    return sqlimpute.impute(pa.table(data), plan, tables={"last": pa.table(last)})


def test_carry_and_links_continue_from_last_periods_file():
    data, last = {"u": [1, 2, 3], "t": [2] * 3, "y": [N, 30, 90]}, {"u": [3, 2, 1], "t": [1] * 3, "y": [30, 10, 7]}
    for keys, value in ((carry("y", **PANEL), 7), (ratio("y", **PANEL), 21)):
        result = with_last_period(data, last, keys)
        assert result.to_arrow()["y"].to_pylist() == [value, 30, 90]
        assert result.donors[["donor", "donor_input"]].values.tolist() == [[{"u": 1, "t": 1}, "last"]]
    twice = {"u": [1, 1], "t": [1, 1], "y": [1, 2], "n": [1, 2]}
    with pytest.raises(sqlimpute.PlanError, match="1 of the donor file"):
        with_last_period(data, twice, carry("y", donor_id="n", **PANEL))


def test_a_file_of_the_same_periods_gives_only_its_growth():
    data, other = {"u": [1, 1, 2, 2], "t": [1, 2, 1, 2], "y": [7, N, 1, 9]}, {"u": [1, 1], "t": [1, 2], "y": [50, 100]}
    assert with_last_period(data, other, ratio("y", **PANEL)).to_arrow()["y"].to_pylist() == [7, 14, 1, 9]


@trying(8)
@given(st.integers(0, 10**6), st.integers(1, 3))
def test_links_with_min_donors_equal_the_oracle(seed, min_donors):
    rows = panel(seed)
    keys = ratio("y", auxiliary="x", classes="c", min_donors=min_donors, **PANEL)
    done, expected = (
        columns(pa.Table.from_pylist(rows, TYPES), keys, weight="w", unimputed="keep"),
        linked(rows, min_donors),
    )
    assert done["y"] == pytest.approx([expected[row["u"], row["t"]] for row in rows])


ONE_PAIR = {"u": [1, 2, 3] * 2, "t": [1, 1, 1, 2, 2, 2], "y": [100, 100, 100, 500, N, N]}


def test_a_link_from_one_pair_is_warned_of_and_min_donors_leaves_it_for_the_next_step():
    assert (
        '1 link of "y" rests on fewer than 3 units (link 1 to 2)' in impute(ONE_PAIR, ratio("y", **PANEL)).warnings[0]
    )
    careful = ratio("y", min_donors=2, **PANEL)
    assert "a link with fewer than min_donors units" in no_donor(ONE_PAIR, careful)
    result = impute(ONE_PAIR, careful, carry("y", **PANEL))
    assert result.to_arrow()["y"].to_pylist()[4:] == [100, 100] and not result.warnings


def test_a_links_residual_is_one_of_its_units_scaled_and_centred():
    data = {"u": [*range(42)] * 2, "t": [1] * 42 + [2] * 42, "y": [4.0, 16] + [9] * 40 + [12, 28] + [N] * 40}
    result = impute(data, ratio("y", residual=True, **PANEL))
    scaled = np.array([(12 - 2 * 4) / 2, (28 - 2 * 16) / 4])
    assert set(result.to_arrow()["y"].to_pylist()[44:]) == set(18 + 3 * (scaled - scaled.mean()))
    assert set(result.reports["link_residuals"]["donor"]) == {43, 44}
    implicates = columns(data, ratio("y", residual=True, **PANEL), implicates=3)["y"]
    assert len({round(value, 9) for value in implicates}) == 5 + 3 * 2
