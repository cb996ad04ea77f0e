import numpy as np
import pyarrow as pa
import pytest

import sqlimpute
from tests.support import columns, impute, refusal, replay, step, weighted
from tests.test_arbitrary_input import keys_of

N = None


@pytest.mark.parametrize(
    "method", ["sequential", "weighted_sequential", "random", "nearest", "residual", "compositional", "brackets"]
)
@pytest.mark.sampled(3)
def test_each_method_stacks_different_copies_that_replay_and_trace(method):
    rng = np.random.default_rng(0)
    y = [*rng.permutation(60).tolist(), *[N] * 20]
    data = {"x": [0, 1] * 40, "y": y, "z": [1] * 60 + [N] * 20, "t": [N] * 80, "c": [1] * 79 + [8]}
    keys = keys_of(method, ["x"]) | {"max_uses": N}
    result = impute(data, keys, implicates=2, cycles=2)
    found = result.to_arrow().to_pydict()
    assert (found["implicate"], found["x"]) == ([1] * 80 + [2] * 80, data["x"] * 2)
    assert found["y"][:60] == found["y"][80:140] == y[:60]
    assert found["y"][60:80] != found["y"][140:]
    assert replay(result.sql, data=pa.table(data)) == found
    lines = result.donors.query("column == 'y'")
    assert lines["value"].astype(int).tolist() == found["y"][60:80] + found["y"][140:]
    if method != "residual":
        assert [y[donor - 1] for donor in lines["donor"]] == lines["value"].astype(int).tolist()
    assert result.reports["values"].query("column == 'y'")["weighted"].iloc[0] == 80


def test_donors_are_resampled_within_strict_classes_and_then_drawn_independently():
    data = {"g": np.repeat(range(400), 60), "y": ([0, 1] * 5 + [N] * 50) * 400}
    y = np.reshape(columns(data, weighted("y", strict_classes="g"), implicates=2)["y"], (800, 60))
    assert y[:, 10:].mean(axis=1).var() == pytest.approx(1 / 4 / 50 + 1 / 4 / 10 * 0.98, rel=0.15)


def test_a_regression_is_refitted_on_each_resample():
    result = impute(
        {"x": range(9), "y": [1.0, 5, 2, 8, 3, 9, 4, 7, N]}, step("residual")("y", predictors="x"), implicates=3
    )
    (line,) = (line for line in result.sql.splitlines() if "as fitted_1" in line)
    assert len({*line.split("'[")[1].split("]")[0].split(", ")}) == 3


@pytest.mark.parametrize(
    "keys",
    [
        step("fractional")("y"),
        step("random")("y", max_uses=2),
        weighted("y", order="x"),
    ],
)
def test_refusals(keys):
    assert "can't go with implicates" in refusal({"x": [1], "y": [1]}, keys, implicates=2)


@pytest.mark.parametrize(
    ("strata", "message"),
    [([0, 1, 1], "only one cluster in the stratum s = 0, which"), ([None, 1, 1], r"missing in 1 row \(row 1\)")],
)
def test_a_fault_of_the_design_is_counted_once_not_in_each_implicate(strata, message):
    plan = {"implicates": 3, "design": {"strata": "s"}, "step": [{"method": "random", "impute": "y"}]}
    with pytest.raises(sqlimpute.PlanError, match=message):
        sqlimpute.estimate(pa.table({"s": strata, "y": [1, None, 2]}), plan, mean="y")
