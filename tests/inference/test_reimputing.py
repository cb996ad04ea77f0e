"""`reimpute`, and the warnings of intervals that fail."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from tests.inference.surveys import DESIGN, estimate, estimate_warnings, sample
from tests.oracles.draws import draw_for
from tests.support import deck, edit, impute, refusal, step, thorough, weighted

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
@pytest.mark.sampled(2)
def test_with_other_features(steps, plan):
    tables = {"donors": sample(0)} if "donor_input" in steps[0] else None
    found = estimate(sample(), *steps, plan=plan | again(6), tables=tables, mean="y").iloc[0]
    assert 0.3 < found["se"] / found["naive_se"] < 4


def over(by, **values):
    return edit(**values) | {"by": by}


@pytest.mark.parametrize(
    ("steps", "design"),
    [
        ([over([], z="v * 1000 / sum(w * v)")], {}),
        thorough([over([], z="v * 1000 / sum(w * v)")], {"population": "N"}),
        thorough([over("g", z="v * 500 / sum(w * v)")], {}),
        ([edit(wv="w * v"), over("h", t="sum(wv)"), edit(z="v * 1000 / t")], {}),
        thorough([over([], z="1000 * v / (w * avg(v) * count(*))")], {}),
        thorough([over([], z="1000 * v / (avg(w * v) * count_if(v > 0))")], {}),
        thorough([deck("y"), over([], z="y * 1000 / sum(w * y)")], {}),
        thorough([deck("y"), over([], z="y * 1000 / sum(w * y)")], {"population": "N"}),
        thorough(
            [
                over([], t="v * 1000 / sum(w * v)", z="v * 1e0"),
                {"method": "prorate", "parts": ["z"], "total": "t", "decimals": 9},
            ],
            {},
        ),
    ],
)
def test_a_total_that_an_edit_fixes_has_no_error(steps, design):
    data = sample().assign(v=np.arange(120) % 7 + 1, N=lambda rows: 4 + 3 * rows["h"])
    found = estimate(data, *steps, plan=again(4, **design), total="z").iloc[0]
    assert found["se"] == pytest.approx(0, abs=1e-6)
    assert found["naive_se"] > 1


@pytest.mark.thorough
def test_a_calibrated_total_varies_as_a_ratio():
    data, calibrate = sample(0).assign(v=np.arange(120) % 7 + 1), over([], z="y * 1000 / sum(w * v)")
    ratio = estimate(data, ratio="y / v")["se"][0]
    assert estimate(data, calibrate, plan=again(200), total="z")["se"][0] == pytest.approx(1000 * ratio, rel=0.15)


def test_a_households_total_is_not_expanded():
    """Each cluster has ten rows."""
    steps = deck("y"), over(["h", "p"], z="sum(w * y) / w / 10")
    of_members, of_sums = estimate(sample(), *steps, plan=again(4), total=["y", "z"])["se"]
    assert of_sums == pytest.approx(of_members)


def test_outliers_are_found_again_in_each_half():
    data = sample(0).assign(y=np.random.default_rng(2).lognormal(0, 1, 120))
    outliers = {"method": "outliers", "column": "y", "blank": 2}
    found = estimate(data, outliers, plan=again(), mean="y").iloc[0]
    assert found["se"] > 1.1 * found["naive_se"]
    assert "takes them as fixed" in warned(data, outliers)


def test_refusals():
    assert "reimpute" in refusal(sample(), step("fractional")("y"), **again())
    design = {"replicate_weights": ["w", "x"], "coefficient": 1, "reimpute": True}
    assert "reimpute" in refusal(sample(), deck("y"), weight="w", design=design)


def warned(data, *steps, **request):
    return estimate_warnings(data, *steps, **{"mean": "y", **request})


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
