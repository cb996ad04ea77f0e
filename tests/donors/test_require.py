import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from tests.methods.registry import DONOR_METHODS, EVERY_METHOD
from tests.support import columns, impute, no_donor, refusal, replay

N = None


@pytest.fixture(params=DONOR_METHODS)
def method(request):
    return DONOR_METHODS[request.param]


def test_bounds_per_row_filter_donors_and_clamp_nothing(method):
    rng = np.random.default_rng(0)
    low = rng.uniform(0, 95, 6000)
    data = pd.DataFrame({"y": rng.uniform(0, 100, 6000), "low": low, "high": low + rng.choice([0.5, 5, 50], 6000)})
    data.loc[:999, "y"] = np.nan
    result = impute(data, method("y", require="y between low and high"))
    done = result.to_pandas()[:1000]
    assert done["y"].between(done["low"], done["high"], inclusive="neither").all()
    assert done["y"].isin(data["y"]).all()
    assert abs(((done["y"] - done["low"]) / (done["high"].clip(upper=100) - done["low"])).mean() - 0.5) < 0.05
    assert replay(result.sql, data=pa.table(data)) == result.to_arrow().to_pydict()


@pytest.mark.parametrize("others", [3, 3000])
@pytest.mark.parametrize("name", ["weighted_sequential", "random", "nearest"])
def test_the_donors_that_qualify_are_drawn_by_weight(name, others):
    data = {"y": [1, 2] + [9] * others + [N] * 2000, "w": [1, 3] + [1] * others + [1] * 2000}
    step = DONOR_METHODS[name]("y", require="y < 5")
    share = columns(data, step, weight="w")["y"][-2000:].count(1) / 2000
    assert share == pytest.approx(0.5 if step["method"] == "nearest" else 0.25, abs=0.04)


def test_kept_values_count_in_the_completed_row(method):
    data = {"a": [1, 5, 4, N], "b": [2, 6, N, 3]}
    result = columns(data, method(["a", "b"], require="a < b and reported(a) is distinct from 0"))
    assert (result["a"][2:], result["b"][2:]) == ([4, 1], [6, 3])


def test_a_class_is_widened_for_the_recipients_that_no_donor_fits(method):
    data = {"g": [1, 1, 2, 1, 1, 1], "h": [1, 2, 1, 1, 1, 1], "y": [1, 5, 9, N, N, N], "low": [0, 0, 0, 0, 3, 7]}
    result = impute(data, method("y", classes=["g", "h"], require="y > low"))
    assert result.donors[["value", "widening"]].values.tolist() == [["1", 0], ["5", 1], ["9", 2]]
    assert result.reports["steps"][["recipients", "widened", "no_donor"]].values.tolist() == [[3, 2, 0]]
    assert replay(result.sql, data=pa.table(data)) == result.to_arrow().to_pydict()


def test_the_error_names_the_constraint(method):
    data = {"g": [1, 1, 2], "y": [1, N, N]}
    message = no_donor(data, method("y", name="y", strict_classes="g", require="y > 5"))
    assert "1 row has no donor that meets require in class g = 1 (row 2)" in message
    assert "1 row has no donor in class g = 2 (row 3)" in message


def test_refusals(method):
    assert "reads no column that this step imputes" in refusal({"x": [1], "y": [1]}, method("y", require="x > 0"))
    assert "isn't settled yet" in refusal({"y": [1]}, method("y", require="imputed(y) or y > 0"))


@pytest.mark.parametrize("name", ["brackets", "fractional"])
@pytest.mark.parametrize("keys", [{"rules": ["cap"]}, {"require": "y > 0"}], ids=["named", "require"])
def test_a_step_can_be_held_to_a_rule_in_a_plan_that_keeps_broken_ones(name, keys):
    data, rules = {"y": [5, *[50] * 9, N], "cap": [*[99] * 10, 10]}, {"cap": "y <= cap"}
    assert columns(data, EVERY_METHOD[name]("y", **keys), rules=rules, broken_rules="keep")["y"][10:] == [5]
