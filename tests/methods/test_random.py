from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.oracles.draws import draw
from tests.oracles.zones import literal_zones
from tests.support import columns, impute, no_donor, refusal, replay, step, trying

N = None
random = step("random")


@trying(15)
@given(
    weights=st.lists(st.sampled_from([0.0, 0.5, 3.0]), max_size=20), is_weighted=st.booleans(), seed=st.integers(0, 99)
)
def test_equals_a_literal_draw(weights, is_weighted, seed):
    weights = [1.0, *weights]
    data = {"y": [*range(1, len(weights) + 1), *[N] * 20], "w": weights + [1.0] * 20}
    keys = random("y", name="y", selection="weighted" if is_weighted else "with_replacement")
    line = [(donor, weight if is_weighted else 1) for donor, weight in enumerate(weights, 1)]
    recipients = [(row, 0, draw(row, seed, "y", "point")) for row in range(len(weights) + 1, len(weights) + 21)]
    assert columns(data, keys, weight="w", seed=seed)["y"][-20:] == list(literal_zones(line, recipients).values())


def test_weights_of_1_and_99_are_drawn_about_1_to_99():
    data = {"y": [1, 2] + [N] * 20_000, "w": [1, 99] + [1] * 20_000}
    assert 160 < columns(data, random("y"), weight="w")["y"].count(1) < 240


def test_draws_of_neighbouring_rows_and_of_two_steps_are_uncorrelated():
    values = [*range(1000), *[N] * 40_000]
    result = columns({"a": values, "b": values}, random("a"), random("b"))
    a, b = np.array(result["a"][1000:]), np.array(result["b"][1000:])
    assert max(abs(np.corrcoef(a, other)[0, 1]) for other in (b, np.roll(a, 1), np.roll(a, 2), np.roll(b, 1))) < 0.015
    assert np.var(np.bincount(a)) == pytest.approx(40, rel=0.15)


def test_without_replacement_uses_each_donor_once():
    data = {"y": [*range(200), *[N] * 200]}
    result = impute(data, random("y", selection="without_replacement"))
    assert sorted(result.to_arrow()["y"].to_pylist()[200:]) == list(range(200))
    assert replay(result.sql, data=pa.table(data)) == result.to_arrow().to_pydict()
    assert "1 row has no unused donor left" in no_donor({"y": [1, N, N]}, random("y", selection="without_replacement"))


def test_max_uses_holds_across_widened_classes():
    data = {"g": [1, 2, 2] + [1] * 5 + [2], "w": [100, 1, 1] + [1] * 6, "y": [1, 2, 3] + [N] * 6}
    result = impute(data, random("y", classes="g", max_uses=2), weight="w")
    assert Counter(result.donors["donor"]) == {1: 2, 2: 2, 3: 2}
    assert result.donors["widening"].sum() == 3
    assert replay(result.sql, data=pa.table(data)) == result.to_arrow().to_pydict()


@pytest.mark.parametrize(
    ("selection", "variance"), [("with_replacement", 1 / 4 / 50), ("abb", 1 / 4 / 50 + 1 / 4 / 10 * 0.98)]
)
def test_the_bootstrap_adds_the_donors_own_sampling_variance(selection, variance):
    data = {"g": np.repeat(range(600), 60), "y": ([0, 1] * 5 + [N] * 50) * 600}
    means = np.reshape(columns(data, random("y", classes="g", selection=selection))["y"], (600, 60))[:, 10:].mean(
        axis=1
    )
    assert means.mean() == pytest.approx(0.5, abs=0.02)
    assert means.var() == pytest.approx(variance, rel=0.15)


def test_max_uses_doesnt_go_with_without_replacement():
    assert "used once" in refusal({"y": [1]}, random("y", selection="without_replacement", max_uses=2))
