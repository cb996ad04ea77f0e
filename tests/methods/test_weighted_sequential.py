import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.oracles.draws import draw
from tests.oracles.zones import literal_zones
from tests.support import columns, impute, no_donor, weighted

N = None


@given(
    cells=st.lists(
        st.tuples(st.integers(0, 1), st.integers(0, 3), st.sampled_from([0, 0.01, 1, 2.5, 70]), st.integers(-3, 5)),
        max_size=50,
    ),
    order=st.sampled_from([[], ["x"], ["x", "y"]]),
    seed=st.integers(0, 99),
)
def test_equals_literal_zones(cells, order, seed):
    rows = [
        {"id": id_, "g": g, "x": x, "w": float(w), "y": y if y >= 0 else None}
        for id_, (g, x, w, y) in enumerate([(0, 0, 1, 0), (1, 0, 1, 0), *cells], 1)
    ]
    step = weighted("y", name="y", classes="g", order=order)
    found = impute({name: [row[name] for row in rows] for name in rows[0]}, step, weight="w", seed=seed).donors
    expected = {}
    for g in (0, 1):
        donors = [row for row in rows if row["g"] == g and row["y"] is not None and row["w"]]
        donors.sort(key=lambda row: [row[key] for key in order or ["y"]])
        recipients = [row for row in rows if row["g"] == g and row["y"] is None]
        recipients.sort(key=lambda row: (row["x"] if order else 0, draw(row["id"], seed, "y", "order")))
        expected |= literal_zones(
            [(row["id"], row["w"]) for row in donors],
            [(row["id"], row["w"], draw(row["id"], seed, "y", "point")) for row in recipients],
        )
    assert dict(zip(found["recipient"], found["donor"], strict=True)) == expected


def copies(count, **one_class):
    """Many independent copies of a class, as a cheap stand-in for many seeds."""
    frame = pd.concat([pd.DataFrame(one_class)] * count, keys=range(count), names=["copy", "unit"])
    return frame.reset_index()


def test_the_zones_of_rtis_figure_1():
    data = copies(3000, y=[1, 2, 3, 4, 5, N, N, N], w=[2, 3, 1, 4, 2, 3, 4, 5], x=[0] * 5 + [1, 2, 3])
    result = impute(data, weighted("y", classes="copy", order=["x", "y"]), weight="w").to_pandas()
    shares = result[result["unit"] >= 5].groupby("unit")["y"].value_counts(normalize=True).to_dict()
    overlaps = {
        (5, 1): 2 / 3,
        (5, 2): 1 / 3,
        (6, 2): 2 / 4,
        (6, 3): 1 / 4,
        (6, 4): 1 / 4,
        (7, 4): 3 / 5,
        (7, 5): 2 / 5,
    }
    assert shares.keys() == overlaps.keys()
    assert all(abs(shares[key] - overlaps[key]) < 0.03 for key in overlaps)


@pytest.mark.thorough
def test_the_mean_is_unbiased_over_seeds_where_weights_and_values_are_correlated():
    rng = np.random.default_rng(1)
    y = rng.lognormal(0, 1, 40)
    data = pd.DataFrame({"y": y, "w": y * rng.uniform(0.5, 2, 40)})
    data.loc[:5, "y"] = np.nan
    donors = data.dropna()
    target = np.average(donors["y"], weights=donors["w"])
    means = [
        np.average(columns(data, weighted("y"), weight="w", seed=seed)["y"][:6], weights=data["w"][:6])
        for seed in range(80)
    ]
    error = np.std(means) / np.sqrt(len(means))
    assert abs(np.mean(means) - target) < 3 * error
    assert abs(donors["y"].mean() - target) > 10 * error


def test_weights_of_1_and_99_are_drawn_1_to_99():
    values = columns({"y": [1, 2] + [N] * 1000, "w": [1, 99] + [1] * 1000}, weighted("y"), weight="w")["y"]
    assert values[2:].count(1) == 10


def test_weight_0_takes_from_the_whole_line_and_never_gives():
    data = {"y": [1, 2, 3] + [N] * 2000, "w": [1, 3, 0] + [0] * 2000}
    values = columns(data, weighted("y"), weight="w")["y"][3:]
    assert set(values) == {1, 2}
    assert abs(values.count(1) - 500) < 60


def test_weight_0_doesnt_count_toward_min_donors():
    data = {"g": [1, 1, 2], "y": [1, N, 2], "w": [0, 1, 1]}
    assert columns(data, weighted("y", classes="g"), weight="w")["y"] == [1, 2, 2]
    assert "no donor" in no_donor(data, weighted("y", strict_classes="g"), weight="w")


def test_tiny_weights_keep_their_ratio_beside_a_huge_one_in_another_class():
    data = {
        "g": [1, 1, 2] + [1] * 400,
        "y": [1, 2, 3] + [N] * 400,
        "w": [1e-200, 3e-200, 1e200] + [1.0] * 400,
    }
    assert columns(data, weighted("y", classes="g"), weight="w")["y"][3:].count(1) == 100


def test_reports_how_often_donors_were_used():
    data = {"y": [1, 2, 3, 4] + [N] * 4, "w": [3, 1, 1e-9, 1e-9] + [1] * 4}
    report = impute(data, weighted("y"), weight="w").reports["donor_use"]
    assert dict(zip(report["times_used"], report["donors"], strict=True)) == {0: 2, 1: 1, 3: 1}
