import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import columns, impute, no_donor, refusal, replay, step, trying

N = None
residual = step("residual")


@trying(8)
@given(seed=st.integers(0, 10**6), offset=st.sampled_from([0, 1e9]), scale=st.sampled_from([1e-6, 1, 1e8]))
def test_equals_a_fitted_value_plus_a_residual_from_numpy(seed, offset, scale):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"a": rng.integers(0, 99, 80) + offset, "b": rng.normal(size=80) * scale})
    data["c"], data["d"] = np.resize(["p", "q", "r"], 80), rng.random(80) < 0.5
    terms = np.column_stack(
        [np.ones(80), data["a"] - offset, data["b"] / scale, data["c"] == "q", data["c"] == "r", data["d"]]
    )
    y = terms @ rng.normal(size=6) + rng.normal(size=80)
    data["y"] = np.where(np.arange(80) < 20, np.nan, y)
    coefficients, (squares,), *_ = np.linalg.lstsq(terms[20:], y[20:])
    errors = np.sqrt(np.diag(np.linalg.inv(terms[20:].T @ terms[20:])) * squares / 54)
    fitted = terms @ coefficients
    result = impute(data, residual("y", predictors=list("abcd")))
    donors = result.donors["donor"].to_numpy() - 1
    assert np.allclose(result.to_pandas()["y"][:20], fitted[:20] + (y - fitted)[donors], atol=1e-6, rtol=0)
    report = result.reports["regression"]
    assert report["term"].tolist() == ["(intercept)", "a", "b", "c = q", "c = r", "d = true"]
    assert np.allclose(report["coefficient"][1:] * [1, scale, 1, 1, 1], coefficients[1:], rtol=1e-9)
    assert np.allclose(report["se"][1:] * [1, scale, 1, 1, 1], errors[1:], rtol=1e-9)
    assert report["coefficient"][0] == pytest.approx(coefficients[0] - offset * coefficients[1])
    shuffled = impute(data.sample(frac=1, random_state=0), residual("y", predictors=list("abcd")))
    assert shuffled.reports["regression"].equals(report)


def test_collinear_terms_are_dropped_and_reported():
    data = {"x": [0.1, 0.2, 0.3, 0.7], "y": [1.0, 2, 3, N]}
    result = impute(data, residual("y", predictors=["x", "3 * x + 1", "5"]))
    assert result.to_arrow()["y"][3].as_py() == pytest.approx(7)
    assert result.reports["regression"]["dropped"].tolist() == [False, False, True, True]
    assert "collinear: (3 * x + 1), (5)" in result.warnings[0]
    assert replay(result.sql, data=pa.table(data)) == result.to_arrow().to_pydict()


def test_an_integer_column_is_rounded_and_never_overflows():
    assert columns({"x": [0, 3, 2], "y": [0, 1, N]}, residual("y", predictors="x"))["y"] == [0, 1, 1]
    data = {"x": [0, 1, 9], "y": pa.array([0, 100, N], pa.int8())}
    assert "can't hold, such as 900" in refusal(data, residual("y", predictors="x"))


def test_the_residual_of_a_matched_donor():
    data = {"x": [0, 0, 1, 1, 5, 5], "g": [1, 2, 1, 2, 1, 2], "y": [-1.0, 1, 9, 11, N, N]}
    assert columns(data, residual("y", predictors="x", match="g"))["y"][4:] == pytest.approx([49, 51])


def test_a_missing_predictor_or_unseen_level_counts_as_average():
    data = {"x": [0, 2, 0, 2, N, 2], "c": ["a", "a", "b", "b", "b", "new"], "y": [0.0, 2, 10, 12, N, N]}
    result = impute(data, residual("y", predictors=["x", "c"]))
    assert result.to_arrow()["y"].to_pylist()[4:] == pytest.approx([11, 7])
    assert 'recipients that lack it: "x" in 1 row' in result.warnings[0]


def test_require_sees_the_computed_value():
    data = {"x": [0, 0, 1, 1] + [0] * 20, "y": [-1.0, 1, 9, 11] + [N] * 20}
    assert columns(data, residual("y", predictors="x", require="y > 0"))["y"][4:] == pytest.approx([1] * 20)


def test_no_donor():
    assert "no donor" in no_donor({"x": [1], "y": [N]}, residual("y", predictors="x"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"predictors": N}, "needs impute and predictors"),
        ({"impute": "s"}, "imputes numbers"),
        ({"k": 2}, "k needs match"),
    ],
)
def test_refusals(keys, message):
    assert message in refusal({"x": [1], "s": ["a"], "y": [1]}, {**residual("y", predictors="x"), **keys})
