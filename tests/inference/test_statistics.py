"""Quantiles, ratios, poverty rates and regressions, each beside its formula on the completed rows."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sqlimpute
from tests.inference.surveys import DESIGN, estimate, sample, taylor
from tests.oracles.fefi import jackknife
from tests.support import ROOT, cli, impute, step, weighted

JACKKNIFE = {"design": DESIGN | {"replicates": "jackknife"}}


def amounts(missing=0.0):
    rng = np.random.default_rng(1)
    data = sample(0).assign(x=rng.uniform(1, 3, 120))
    data = data.assign(y=rng.lognormal(data["x"] / 2, 0.6), b=(rng.random(120) < data["x"] / 4) * 1)
    return data.assign(y=data["y"].mask(rng.random(120) < missing))


def quantile(y, w, share):
    return np.quantile(y, share, weights=w, method="inverted_cdf")


def total_variance(data, z):
    return taylor(data, z, 1, is_total=True)[1]


def replicates(data):
    return jackknife(data["h"].to_numpy(), data["p"].to_numpy()) * data["w"].to_numpy()


def fit(data, response, w, is_logistic):
    """The coefficients, and each row's influence on them."""
    x, y, b = (
        np.column_stack([np.ones(len(data)), data["x"], data["g"] == 1]),
        data[response].to_numpy(float),
        np.zeros(3),
    )
    for _ in range(20):
        mean = 1 / (1 + np.exp(-x @ b)) if is_logistic else x @ b
        inverse = np.linalg.inv(x.T * w * (mean * (1 - mean) if is_logistic else 1) @ x)
        b = b + inverse @ (x.T * w) @ (y - mean)
    return b, (x * (y - mean)[:, None]) @ inverse


def test_quantiles_have_woodruffs_intervals():
    data = amounts()
    found = estimate(data, weighted("y"), quantile="y", at=[0.3, 0.6], median="y", by="g")
    assert len(found) == 6
    for line in found.itertuples():
        w = data["w"] * (data["g"] == line.g)
        value = float(quantile(data["y"], w, 0.5 if line.statistic == "median" else float(line.level)))
        share, variance = taylor(data, data["y"] <= value, data["g"] == line.g)
        t = stats.t.ppf(0.975, 9)
        lower, upper = quantile(data["y"], w, [share - t * variance**0.5, share + t * variance**0.5])
        assert (line.estimate, line.lower, line.upper) == pytest.approx((value, lower, upper))
        assert line.se == pytest.approx((upper - lower) / 2 / t)


def test_a_ratio():
    data = amounts()
    bottom = data["w"] @ data["x"]
    value = data["w"] @ data["y"] / bottom
    line = estimate(data, weighted("y"), ratio="y / x").iloc[0]
    assert line["estimate"] == pytest.approx(value)
    assert line["se"] ** 2 == pytest.approx(total_variance(data, (data["y"] - value * data["x"]) / bottom))


def test_a_poverty_rates_variance_includes_its_lines():
    data = amounts()
    y, w = data["y"], data["w"] / data["w"].sum()
    low, median, high = quantile(y, w, [0.25, 0.5, 0.75])
    at_line, at_median = (w @ stats.norm.pdf(y, at, 0.79 * (high - low) * 120**-0.2) for at in (0.7 * median, median))
    poor, lower_half = y < 0.7 * median, y <= median
    z = poor - w @ poor - 0.7 * at_line / at_median * (lower_half - w @ lower_half)
    line = estimate(data, weighted("y"), poverty="y", line=0.7).iloc[0]
    assert (line["estimate"], line["se"] ** 2) == pytest.approx((w @ poor, total_variance(data, z / data["w"].sum())))


@pytest.mark.parametrize(("response", "is_logistic"), [("y", False), ("b", True)])
def test_regression(response, is_logistic):
    data, request = amounts(), {"regress": f"{response} ~ x + factor(g)", "logistic": is_logistic}
    b, influence = fit(data, response, data["w"].to_numpy(), is_logistic)
    found = estimate(data, weighted("y"), **request)
    assert found["level"].tolist() == ["(intercept)", "x", "g = 1"]
    assert found["estimate"].tolist() == pytest.approx(b)
    assert (found["se"] ** 2).tolist() == pytest.approx([total_variance(data, z) for z in influence.T])
    assert found["df"].tolist() == [7] * 3
    refits = np.array([fit(data, response, w, is_logistic)[0] for w in replicates(data)])
    found = estimate(data, weighted("y"), plan=JACKKNIFE, **request)
    assert (found["se"] ** 2).tolist() == pytest.approx(0.75 * ((refits - b) ** 2).sum(axis=0))


@pytest.mark.parametrize("request_", [{"ratio": "y / x"}, {"regress": "y ~ x + factor(g)"}])
def test_rao_and_shaos_shifts_reach_ratios_and_regressions(request_):
    data, keys = amounts(0.3), step("random")("y", classes="g")
    done = impute(data, keys, weight="w").to_pandas()
    values = []
    for w in [data["w"].to_numpy(), *replicates(data)]:
        y = done["y"].to_numpy().copy()
        for g in (0, 1):
            donors, takers = ((data["g"] == g) & (done["y_imp"] == flag) for flag in (0, 1))
            y[takers] += np.average(y[donors], weights=w[donors]) - np.average(y[donors], weights=data["w"][donors])
        values.append([w @ y / (w @ data["x"])] if "ratio" in request_ else fit(data.assign(y=y), "y", w, False)[0])
    expected = np.sqrt(0.75 * ((np.array(values[1:]) - values[0]) ** 2).sum(axis=0))
    # A regression is linearized before it is replicated.
    assert estimate(data, keys, **request_)["se"].tolist() == pytest.approx(
        expected, rel=1e-9 if "ratio" in request_ else 0.1
    )


ROUTES = {
    "Rao and Shao": (weighted("y", classes="g"), {}),
    "Rubin": (weighted("y", classes="g"), {"implicates": 3}),
    "fractional": (step("fractional")("y", classes="g", bins={"y": 2}), {}),
    "reimpute": (step("sequential")("y", classes="g"), {"design": DESIGN | {"reimpute": True, "count": 20}}),
}


@pytest.mark.parametrize("route", ROUTES)
def test_every_statistic_by_every_route(route):
    keys, plan = ROUTES[route]
    request = {"median": "y", "ratio": "y / x", "poverty": "y", "regress": "y ~ x"}
    found = estimate(amounts(0.25), keys, plan=plan, by="g", **request)
    assert len(found) == 10
    assert found.eval("0 < se < 4 * naive_se and lower <= estimate <= upper and 0 <= fmi < 1").all()


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("y ~ x * c", ["x", "c = b", "c = c", "x:c = b", "x:c = c"]),
        ("b ~ x * c", ["x", "c = b", "c = c", "x:c = b", "x:c = c"]),
        ("y ~ x:c", ["x:c = a", "x:c = b", "x:c = c"]),
        ("y ~ c:x + x", ["x", "c = b:x", "c = c:x"]),
        ("y ~ c + x:c", ["c = b", "c = c", "c = a:x", "c = b:x", "c = c:x"]),
        ("y ~ factor(g):c", ["g = 0:c = a", "g = 1:c = a", "g = 0:c = b", "g = 1:c = b", "g = 0:c = c"]),
        ("y ~ x * w * g", ["x", "w", "g", "x:w", "x:g", "w:g", "x:w:g"]),
        ("y ~ x * x", ["x"]),
    ],
)
def test_interactions(formula, terms):
    """The terms and their order are those of R's lm."""
    data = amounts().assign(c=lambda rows: rows["h"].map(dict(enumerate("abc"))))

    def column(factor):
        name, _, level = factor.partition(" = ")
        return data[name].astype(str) == level if level else data[name]

    x = np.column_stack([np.ones(120), *(np.prod([*map(column, term.split(":"))], axis=0) for term in terms)])
    found = estimate(data, regress=formula, logistic=formula[0] == "b")
    assert found["level"].tolist() == ["(intercept)", *terms]
    fitted = x @ found["estimate"]
    residuals = data[formula[0]] - (1 / (1 + np.exp(-fitted)) if formula[0] == "b" else fitted)
    assert x.T @ (data["w"] * residuals) == pytest.approx(0, abs=1e-7)


def test_a_product_in_parentheses_is_arithmetic():
    found = estimate(amounts(), regress=["y ~ (x * x)", "y ~ I(x * x)"])["estimate"].tolist()
    slope, intercept = np.polyfit(amounts()["x"] ** 2, amounts()["y"], 1, w=amounts()["w"] ** 0.5)
    assert found == pytest.approx([intercept, slope] * 2)


def test_a_term_that_the_data_do_not_determine_is_empty():
    with pytest.warns(sqlimpute.SqlimputeWarning, match="constant or collinear"):
        found = estimate(amounts(), weighted("y"), regress="y ~ x + g + (2 * g)")
    assert found["estimate"].notna().tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"quantile": "y"}, "quantile needs at"),
        ({"mean": "y", "at": 0.5}, "at is for quantile"),
        ({"quantile": "y", "at": 50}, "between 0 and 1"),
        ({"mean": "y", "logistic": True}, "logistic is for regress"),
        ({"ratio": "y + 1 / x"}, "in parentheses"),
        ({"regress": "y ~ x - g"}, "is no term"),
        ({"regress": "y ~ x * 2"}, "is no term"),
        ({"regress": "y ~ x::int"}, "is no term"),
        ({"regress": "y ~ x * g * h * p * w * b * y"}, "more than 100 terms"),
        ({"regress": "y ~ x", "logistic": True}, "is 0 or 1"),
    ],
)
def test_refusals(request_, message):
    with pytest.raises(sqlimpute.PlanError, match=message):
        estimate(amounts(), weighted("y"), **request_)


def test_a_finite_population_and_single_clusters():
    data = amounts().assign(N=10)
    whole = estimate(data, weighted("y"), total="y")["se"][0]
    finite = estimate(data, weighted("y"), plan={"design": DESIGN | {"population": "N"}}, total="y")["se"][0]
    assert finite == pytest.approx(whole * 0.6**0.5)
    lonely = data.assign(p=data["p"].where(data["h"] > 0, 0))
    certain, centred = (
        estimate(lonely, weighted("y"), plan={"design": DESIGN | {"single_cluster": how}}, total="y")["se"][0] ** 2
        for how in ("certain", "centre")
    )
    totals = (lonely["w"] * lonely["y"]).groupby([lonely["h"], lonely["p"]]).sum()
    assert certain == pytest.approx(total_variance(data.query("h > 0"), data.query("h > 0")["y"]))
    assert centred - certain == pytest.approx((totals[0, 0] - totals.mean()) ** 2)


def fault(name, plan=None):
    plan = plan or ROOT / "tests" / "faults" / "inputs" / name / "plan.toml"
    outcome = cli("estimate", plan, "--total", "x", "--format", "csv")
    return outcome, outcome.stdout and pd.read_csv(io.StringIO(outcome.stdout)).iloc[0][["estimate", "se"]].tolist()


def test_a_flag_among_the_replicates_is_warned_about():
    assert "REPWTP" in fault("replicate-pattern-takes-flag")[0].stderr


def test_negative_replicate_weights():
    assert fault("negative-replicate-weight")[1] == pytest.approx([640, 305.13], abs=0.005)


def test_a_lonely_cluster(tmp_path):
    assert "single_cluster" in fault("lonely-psu")[0].stderr
    folder = ROOT / "tests" / "faults" / "inputs" / "lonely-psu"
    (tmp_path / "input.csv").write_bytes((folder / "input.csv").read_bytes())
    text = (folder / "plan.toml").read_text().replace("[design]", '[design]\nsingle_cluster = "certain"')
    (tmp_path / "plan.toml").write_text(text)
    assert fault("", tmp_path / "plan.toml")[1] == pytest.approx([360, 40])
