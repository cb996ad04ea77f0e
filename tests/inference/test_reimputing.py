"""`reimpute`, and the warnings of intervals that fail."""

import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from tests.inference.surveys import DESIGN, estimate, sample
from tests.oracles.draws import draw_for
from tests.support import deck, edit, impute, refusal, step, weighted

random, nearest = step("random"), step("nearest")


def again(count=20, **keys):
    return {"design": DESIGN | {"reimpute": True, "count": count} | keys}


def test_each_replicate_is_the_plan_on_half_of_the_clusters():
    data, steps = sample().assign(n=range(120)), [deck("y", classes="g"), edit(z="y * y + x")]
    cluster, values = data["h"] * 4 + data["p"] + 1, []
    for replicate in range(1, 7):
        order = pd.Series({psu: draw_for(psu, 0, "half-sample", replicate, "order") for psu in range(1, 13)})
        kept = order.groupby((order.index - 1) // 4).rank() <= 2
        done = impute(data[cluster.map(kept)], *steps, id="n").to_pandas()
        values.append(2 * done["w"] @ done["z"])
    found = estimate(data, *steps, plan=again(6), total="z").iloc[0]
    done = impute(data, *steps).to_pandas()
    assert (found["estimate"], found["se"]) == pytest.approx((done["w"] @ done["z"], np.std(values, ddof=1)))


def test_it_changes_no_value():
    plain, other = (impute(sample(), weighted("y"), **plan).to_arrow() for plan in ({}, again()))
    assert plain == other


@pytest.mark.parametrize("clusters", [2, 3, 4])
def test_with_one_gap_it_is_about_the_designs_variance(clusters):
    data = sample(0).assign(p=np.arange(120) // 3 % clusters)
    found = estimate(data.assign(y=data["y"].mask(data.index == 0)), deck("y"), plan=again(600), total="y").iloc[0]
    assert found["se"] == pytest.approx(found["naive_se"], rel=0.15)


@pytest.mark.parametrize(
    ("steps", "plan"),
    [
        ([weighted("y", tree=True)], {"cycles": 2}),
        ([nearest("y", match="w")], {}),
        ([weighted("y")], {"implicates": 3}),
        ([random("y", max_uses=3)], {"rules": {"small": "y <= 3"}}),
        ([weighted("y", donor_input="donors")], {}),
    ],
)
def test_with_other_features(steps, plan):
    tables = {"donors": sample(0)} if "donor_input" in steps[0] else None
    found = estimate(sample(), *steps, plan=plan | again(6), tables=tables, mean="y").iloc[0]
    assert 0.3 < found["se"] / found["naive_se"] < 4


def test_refusals():
    assert "reimpute" in refusal(sample(), step("fractional")("y"), **again())
    design = {"replicate_weights": ["w", "x"], "coefficient": 1, "reimpute": True}
    assert "reimpute" in refusal(sample(), deck("y"), weight="w", design=design)


def warned(data, *steps, **request):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        estimate(data, *steps, **{"mean": "y", **request})
    return " ".join(str(warning.message) for warning in caught)


UNCLUSTERED = {"implicates": 2, "design": {"strata": "h"}}
INFORMED = sample().assign(y=lambda rows: rows["y"] + 3 * rows["w"], v=np.arange(120) * 7 % 120)


@pytest.mark.parametrize(
    ("data", "faulty", "mended", "request_", "words"),
    [
        (sample(), weighted("y"), weighted("y", classes="x"), {"by": "x"}, "weren't matched on x"),
        (sample(), weighted("y"), weighted("y", tree=True), {"by": "h", "plan": UNCLUSTERED}, "weren't matched on h"),
        (
            sample(),
            weighted("y", classes=["g", "x"], min_donors=25),
            weighted("y", classes=["x", "g"], min_donors=25),
            {"by": "x"},
            "widening gave up x",
        ),
        (
            INFORMED,
            nearest("y", match="v", k=3),
            nearest("y", match="w", k=3),
            {"plan": UNCLUSTERED},
            "with the weight",
        ),
        (sample(0.6), nearest("y", match="w"), nearest("y", match="w", k=5), {"plan": UNCLUSTERED}, "very nearest"),
        (
            sample(),
            weighted("y", classes=["h", "p"], min_donors=9),
            weighted("y", classes=["h", "p"]),
            {"plan": {"implicates": 2}},
            "since widening gave that class up",
        ),
        (sample(), random("y", classes=["h", "p", "g"]), random("y", classes="g"), {}, "fewer than 8 donors"),
        (sample(), step("mean")("y"), random("y"), {"median": "y"}, "vary less than reported"),
    ],
)
def test_a_warning_follows_what_the_run_did(data, faulty, mended, request_, words):
    assert words in warned(data, faulty, **request_)
    assert words not in warned(data, mended, **request_)


@pytest.mark.parametrize("keys", [weighted("y", order="x"), random("y", max_uses=2), deck("y")])
def test_advice_is_not_refused(keys):
    advice = warned(sample(), keys)
    assert "reimpute = true" in advice
    assert "implicates" not in advice
    assert estimate(sample(), keys, plan=again(4), mean="y")["se"][0] > 0


def test_a_stream_is_read_once():
    stream = pa.Table.from_pandas(sample()).to_reader()
    assert estimate(stream, deck("y"), plan=again(), mean="y").equals(
        estimate(sample(), deck("y"), plan=again(), mean="y")
    )
