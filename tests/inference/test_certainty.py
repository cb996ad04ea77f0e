"""Standard errors where strata are largely or wholly sampled, beside the errors that the estimates really have."""

import numpy as np
import pandas as pd
import pytest

from tests.inference.surveys import estimate, with_warnings
from tests.support import deck, edit, step, thorough, weighted

RATIO, RANDOM = step("ratio")("y", auxiliary="x"), step("random")("y")
CENSUS = [(30, 30, 1000)]
MIXED = [(20, 20, 1000), (200, 20, 2)]
"""For each stratum: its units, those sampled, and their size."""


def surveys(count, strata, noise):
    """Samples numbered by `s`, each of a population of its own with a fifth missing; and the populations' totals."""
    rng, parts, totals = np.random.default_rng(1), [], np.zeros(count)
    for number in range(count):
        for place, (units, sampled, size) in enumerate(strata):
            x = size * rng.uniform(0.5, 1.5, units)
            y = 2 * x + noise * 2 * np.sqrt(x * size) * rng.normal(size=units)
            totals[number] += y.sum()
            y = np.where(rng.random(units) < 0.2, np.nan, y)
            part = {"s": number, "h": place, "N": units, "w": units / sampled, "x": x[:sampled], "y": y[:sampled]}
            parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True).assign(firm=lambda rows: rows.index), totals


def design(**keys):
    return {"design": {"strata": ["s", "h"], "population": "N", "reimpute": True, "count": 12} | keys}


CERTAIN = design(strata="firm", population=None, single_cluster="certain")
IMPLICATES = design(reimpute=False, count=None) | {"implicates": 5}


@pytest.mark.parametrize(
    ("strata", "keys", "plan"),
    [
        (MIXED, RATIO, design()),
        thorough(CENSUS, RANDOM, design()),
        thorough(CENSUS, RATIO, design()),
        thorough(CENSUS, RATIO, CERTAIN),
        thorough(MIXED, RANDOM, design()),
        thorough([(40, 32, 1000)], RANDOM, design()),
        thorough(CENSUS, deck("y"), design()),
        thorough(CENSUS, step("nearest")("y", match="x"), design()),
        thorough(MIXED, RANDOM, IMPLICATES),
    ],
)
def test_the_standard_error_is_the_true_one(strata, keys, plan):
    """With 100 samples, the true error is itself uncertain by 7%."""
    data, totals = surveys(100, strata, 0.02 if keys is RATIO else 0.2)
    found = estimate(data, keys | {"strict_classes": ["s", "h"]}, plan=plan, total="y", by="s")
    assert np.mean(found["se"] ** 2) ** 0.5 == pytest.approx(np.mean((found["estimate"] - totals) ** 2) ** 0.5, rel=0.2)
    assert np.mean((found["lower"] < totals) & (totals < found["upper"])) > 0.85


@pytest.mark.parametrize("plan", [design(), thorough(CERTAIN)])
def test_an_exact_imputation_in_a_census_has_no_error(plan):
    data, totals = surveys(1, CENSUS, 0)
    found = estimate(data, RATIO, plan=plan, total="y", median="y")
    assert found["estimate"][0] == pytest.approx(totals[0])
    assert found["se"].tolist() == [0, 0]
    assert found["df"].tolist() == [29, 29]


@pytest.mark.thorough
def test_a_group_without_gaps_has_no_error_in_a_census():
    data = surveys(1, CENSUS, 0.1)[0].assign(g=np.arange(30) // 15)
    data["y"] = data["y"].mask(data["g"] == 0, data["x"])
    assert (estimate(data, RATIO, plan=design(), total="y", by="g")["se"] > 0).tolist() == [False, True]


@pytest.mark.thorough
def test_an_imputed_column_that_an_edit_made_has_its_inputs_error():
    data = surveys(1, CENSUS, 0.1)[0]
    direct = estimate(data, RATIO, plan=design(), total="y")["se"][0]
    derived = estimate(data, edit(z="12 * y"), RATIO | {"impute": "z"}, plan=design(), total="z")["se"][0]
    assert derived == pytest.approx(12 * direct)


@pytest.mark.thorough
def test_a_value_of_a_whole_household_is_hidden_in_all_its_members():
    data = surveys(1, CENSUS, 0.1)[0]
    plan, keys = design(cluster="firm", count=100), RATIO | {"per": "firm"}
    once, thrice = (estimate(rows, keys, plan=plan, mean="y")["se"][0] for rows in (data, pd.concat([data] * 3)))
    assert thrice == pytest.approx(once, rel=0.25)


def test_implicates_keep_their_degrees_of_freedom_near_a_census():
    found = estimate(
        surveys(1, [(20, 20, 1000), (40, 20, 1)], 0.2)[0], weighted("y", classes="h"), plan=IMPLICATES, total="y"
    )
    assert found["df"][0] == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "plan"),
    [
        (RANDOM, design(reimpute=False, count=None)),
        (RANDOM, {"design": {"strata": "firm", "single_cluster": "certain"}}),
        thorough(step("fractional")("y", classes="h"), design(reimpute=False, count=None)),
    ],
)
def test_replicates_that_would_miss_the_error_give_none(keys, plan):
    found, warnings = with_warnings(surveys(1, MIXED, 0.2)[0], keys, plan=plan, total="y")
    assert "mostly or wholly sampled" in warnings
    assert found["se"].isna().all()


@pytest.mark.parametrize(
    ("first", "plan"),
    [
        (step("deduce")(), {"rules": {"adds": "z = y + other"}}),
        thorough(step("ratio")("y", auxiliary="twice"), {}),
    ],
)
def test_a_hidden_value_loses_all_that_its_gap_lacks(first, plan):
    y, is_gap = np.random.default_rng(2).normal(100, 50, 100), np.arange(100) < 10
    data = pd.DataFrame({"s": 1, "h": 1, "N": 100, "w": 1, "y": y, "other": 10.0, "twice": 2 * y, "z": y + 10})
    data.loc[is_gap, ["y", "other", "twice"]] = np.nan
    found = estimate(data, first, step("mean")("y"), total="y", plan=design(count=60) | plan)
    assert found["se"][0] == pytest.approx(50 * (10 * (1 + 10 / 90)) ** 0.5, rel=0.3)
