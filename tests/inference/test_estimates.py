import io
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sqlimpute
from sqlimpute.inference.estimates import FIGURES
from sqlimpute.inference.pooling import pool
from tests.inference.surveys import DESIGN, estimate, estimate_warnings, sample, taylor
from tests.oracles.fefi import jackknife
from tests.support import SURVEYS, cli, deck, edit, example, impute, needs_surveys, step, thorough, weighted

random, fractional = step("random"), step("fractional")


def test_complete_data_by_taylor_linearization():
    data = sample(0)
    found = estimate(data, weighted("y"), mean="y", total="y", share="y", by="g")
    assert list(found) == ["statistic", "column", "level", "g", *FIGURES]
    assert len(found) == 12
    for line in found.itertuples():
        y = data["y"] == int(line.level) if line.statistic == "share" else data["y"]
        value, variance = taylor(data, y, data["g"] == line.g, line.statistic == "total")
        assert (line.estimate, line.se**2, line.naive_se**2) == pytest.approx((value, variance, variance))
        assert line.upper - line.estimate == pytest.approx(stats.t.ppf(0.975, 9) * line.se)


def test_rubins_rules():
    plan = {"implicates": 4}
    done = impute(sample(), weighted("y", classes="g"), weight="w", **plan).to_pandas()
    values, variances = zip(*(taylor(copy, copy["y"], 1) for _, copy in done.groupby("implicate")), strict=True)
    value, variance, freedom = pool(values, variances, 9)
    line = estimate(sample(), weighted("y", classes="g"), plan=plan, mean="y", confidence=0.9).iloc[0]
    assert line[["estimate", "se", "naive_se"]].tolist() == pytest.approx(
        [value, variance**0.5, np.mean(variances) ** 0.5]
    )
    assert line["upper"] == pytest.approx(value + stats.t.ppf(0.95, freedom) * variance**0.5)


@pytest.mark.filterwarnings("error::sqlimpute.SqlimputeWarning")
def test_rubins_rules_warn_when_donors_cross_clusters():
    with pytest.warns(sqlimpute.SqlimputeWarning, match="donors come from any cluster"):
        estimate(sample(), weighted("y"), plan={"implicates": 2}, mean="y")
    estimate(sample(), weighted("y", classes=["h", "p"]), plan={"implicates": 2}, mean="y")
    estimate(sample(), weighted("y"), plan={"implicates": 2, "design": {"strata": "h"}}, mean="y")


def test_a_group_in_one_cluster_is_warned_about():
    with pytest.warns(sqlimpute.SqlimputeWarning, match="lies in one cluster"):
        estimate(sample(0), weighted("y"), mean="y", by=["h", "p"])


@pytest.mark.parametrize("statistic", ["mean", "total"])
def test_a_group_in_one_cluster_has_no_interval(statistic):
    data = pd.DataFrame({"c": [1, 1, 2, 3], "g": [*"aabb"], "y": [3, 9, 4, 7]})
    with pytest.warns(sqlimpute.SqlimputeWarning, match="has no interval"):
        found = sqlimpute.estimate(data, {"design": {"cluster": "c"}}, by="g", **{statistic: "y"})
    assert found["df"].tolist() == [0, 1]
    assert found["lower"].isna().tolist() == found["upper"].isna().tolist() == [True, False]


def test_nor_has_its_median_or_its_pooled_mean():
    found = estimate(sample(), weighted("y"), plan={"implicates": 2}, mean="y", median="y", by=["h", "p"])
    assert found["estimate"].notna().all()
    assert found["lower"].isna().all()


def test_a_plan_without_steps_serves_for_estimates_alone(tmp_path):
    """The figures are those of R's svymean."""
    (tmp_path / "input.csv").write_text("w,y\n10,1\n10,2\n20,6\n")
    plan = tmp_path / "plan.toml"
    plan.write_text('input = "input.csv"\noutput = "out.csv"\nweight = "w"\n')
    found = sqlimpute.estimate(None, sqlimpute.Plan(plan), mean="y")
    assert found[["estimate", "se"]].iloc[0].tolist() == pytest.approx([3.75, 1.7013], abs=1e-4)
    assert "3.75" in cli("estimate", plan, "--mean", "y").stdout
    assert cli("check", plan).exit_code == 0
    assert "needs at least one step" in cli("run", plan).stderr
    with pytest.raises(sqlimpute.PlanError, match="needs at least one step"):
        sqlimpute.impute(None, plan)


def test_a_list_of_clusters_is_one_key():
    """R's svydesign(~district + school) gives 6.455 and 3."""
    data = pd.DataFrame({"district": np.arange(12) // 3, "school": np.arange(12) % 3})
    data["y"] = 10 * data["district"] + data["school"] + 9
    with pytest.warns(sqlimpute.SqlimputeWarning, match='set cluster = "district"'):
        keyed = sqlimpute.estimate(data, {"design": {"cluster": ["district", "school"]}}, mean="y")
    staged = sqlimpute.estimate(data, {"design": {"cluster": "district"}}, mean="y")
    assert [*keyed.loc[0, ["se", "df"]], *staged.loc[0, ["se", "df"]]] == pytest.approx([3.38, 11, 6.455, 3], abs=1e-3)
    assert not estimate_warnings(sample(0), plan={"design": {"strata": "h", "cluster": ["h", "p"]}}, mean="y")


@pytest.mark.parametrize(("cycles", "last"), [(1, [{"method": "deduce"}]), thorough(1, []), thorough(2, [])])
def test_warnings_are_only_of_the_steps_that_an_estimate_depends_on(cycles, last):
    data = sample(0).assign(vat=np.arange(120.0) * 7 % 120 + 100, wages=lambda rows: (10 * rows["w"]).round())
    data = data.assign(turnover=2 * data["vat"], profit=2 * data["vat"] - data["wages"], other=np.nan)
    data.loc[::3, ["wages", "profit"]] = data.loc[::6, "turnover"] = np.nan
    ratio = step("ratio")("turnover", auxiliary="vat")
    steps = [{"method": "deduce"}, ratio, step("nearest")("wages", match="vat"), edit(z="least(other, 1)"), *last]
    plan = {"rules": {"sum": "turnover = wages + profit"}, "cycles": cycles}
    assert re.findall('"(.*?)"', estimate_warnings(data, *steps, plan=plan, total="turnover")) in (
        [],
        ["ratio(turnover)"],
    )
    assert '"wages" varies with the weight' in estimate_warnings(data, *steps, plan=plan, total="wages")
    assert "least()" in estimate_warnings(data, *steps, plan=plan, total="z")


def test_a_value_that_was_derived_before_the_imputation_does_not_depend_on_it():
    found = estimate(sample(), edit(z="coalesce(y, 0)"), deck("y"), mean="z").iloc[0]
    assert found["se"] ** 2 == pytest.approx(taylor(sample(), sample()["y"].fillna(0), 1)[1])


def test_a_group_that_an_implicate_lacks_is_warned_about():
    data = sample().assign(alone=lambda rows: rows.index == rows["y"].isna().idxmax())
    with pytest.warns(sqlimpute.SqlimputeWarning, match="is empty: its group has no weight"):
        estimate(data, weighted("y"), plan={"implicates": 8}, mean="x", by=["alone", "y"])


def test_pooling_equals_mices():
    """From mice 3.15: pool.scalar(c(1.2, 1.5, 0.9, 1.4), c(0.11, 0.09, 0.13, 0.1), n = 31, k = 1)."""
    assert pool([1.2, 1.5, 0.9, 1.4], [0.11, 0.09, 0.13, 0.1], 30) == pytest.approx(
        (1.25000000000, 0.19500000000, 7.60560241925), rel=1e-9
    )


@pytest.mark.parametrize("statistic", ["mean", "total", "share"])
def test_rao_and_shaos_adjusted_replicates(statistic):
    data, keys = sample(), random("y", classes="g")
    done = impute(data, keys, weight="w").to_pandas()
    y = (done["y"] == 1).to_numpy(float) if statistic == "share" else done["y"].to_numpy(float)
    estimates = []
    for w in [data["w"].to_numpy(), *jackknife(data["h"].to_numpy(), data["p"].to_numpy()) * data["w"].to_numpy()]:
        shifted = y.copy()
        for g in (0, 1):
            donors, takers = ((data["g"] == g) & (done["y_imp"] == flag) for flag in (0, 1))
            shifted[takers] += np.average(y[donors], weights=w[donors]) - np.average(
                y[donors], weights=data["w"][donors]
            )
        inside = w * (data["x"] == 1)
        estimates.append(inside @ shifted / (1 if statistic == "total" else inside.sum()))
    with pytest.warns(sqlimpute.SqlimputeWarning, match="weren't matched on x"):
        found = estimate(data, keys, by="x", **{statistic: "y"}).query("x == 1")
    line = found.iloc[1 if statistic == "share" else 0]
    assert line["se"] ** 2 == pytest.approx(0.75 * np.sum((np.array(estimates[1:]) - estimates[0]) ** 2))


def test_replicate_weights_after_fractional_imputation():
    keys = fractional(["y", "x"], classes="g")
    done = impute(sample(), keys, weight="w", design=DESIGN).to_pandas()
    weights = done.filter(regex="^ImpWt|^ImpRepWt").to_numpy()
    means = done["y"].to_numpy(float) @ weights / weights.sum(axis=0)
    line = estimate(sample(), keys, mean="y").iloc[0]
    assert (line["estimate"], line["se"] ** 2) == pytest.approx((means[0], 0.75 * np.sum((means[1:] - means[0]) ** 2)))
    assert line["naive_se"] != pytest.approx(line["se"])


@pytest.mark.parametrize(
    ("steps", "plan", "request_", "message"),
    [
        ([deck("y")], {}, {}, "isn't a plain weighted draw"),
        ([deck("y")], {"implicates": 2}, {}, "sequential has no valid one"),
        ([weighted("y", tree=True)], {}, {}, "has a tree.*set implicates = 20"),
        ([weighted("y")], {"cycles": 2}, {}, "has cycles"),
        ([weighted("y", require="y > 0")], {}, {}, "has require"),
        ([weighted("y", order="x")], {}, {}, "isn't a plain weighted draw"),
        ([weighted("y")], {"design": None}, {}, r"add a \[design\]"),
        ([fractional("y")], {"design": None}, {}, r"add a \[design\]"),
        ([weighted("y"), edit(z="2 * y")], {}, {"mean": "z"}, "through an edit"),
        ([weighted("y")], {}, {"mean": "x", "by": "y"}, "groups depend on imputed values"),
        ([weighted("y")], {}, {"by": "y > 1"}, "groups depend on imputed values"),
        ([weighted("y"), edit(z="y > 1")], {}, {"by": "z"}, "groups depend on imputed values"),
        ([weighted("y")], {}, {"mean": "y / 10"}, "an expression of imputed values"),
        ([edit(x="null", where="p = 0"), weighted("x"), weighted("y", classes="x")], {}, {}, "were imputed"),
    ],
)
def test_without_a_valid_method_there_is_no_standard_error(steps, plan, request_, message):
    with pytest.warns(sqlimpute.SqlimputeWarning, match=f"has no standard error: .*{message}"):
        found = estimate(sample(), *steps, plan=plan, **{"mean": "y", **request_})
    assert found[["se", "lower", "upper"]].isna().all(axis=None)
    assert found[["estimate", "naive_se"]].notna().all(axis=None)


def test_rows_outside_the_universe_and_missing_values_are_left_out():
    data = {"gate": [1, 1, 2, 1], "y": [2, 4, -2, None], "x": [1, None, 3, 5]}
    plan = {"step": [deck("y", universe="gate = 1", outside=-2)]}
    with pytest.warns(sqlimpute.SqlimputeWarning, match="leaves out 1 row"):
        assert sqlimpute.estimate(pd.DataFrame(data), plan, mean=["y", "x"])["estimate"].tolist() == pytest.approx(
            [10 / 3, 3]
        )


def test_the_command(tmp_path):
    plan = example("households", tmp_path) / "fractional.toml"
    outcome = cli("estimate", plan, "--share", "tenure", "--by", "region", "--format", "csv")
    found = pd.read_csv(io.StringIO(outcome.stdout))
    assert found.groupby("region")["estimate"].sum().tolist() == pytest.approx([1] * 4)
    assert cli("estimate", plan).exit_code == cli("estimate", plan, "--mean", "region").exit_code == 2


@needs_surveys
def test_equals_rs_survey_package():
    """The figures are from survey 4.1: svymean and svytotal, as tests/benchmarks/against_r.py runs them."""
    plan = {
        "weight": "WTINT2YR",
        "design": {"strata": "SDMVSTRA", "cluster": "SDMVPSU"},
        "step": [weighted("RIDAGEYR")],
    }
    found = sqlimpute.estimate(SURVEYS / "nhanes2017_2018.parquet", plan, mean="RIDAGEYR")
    assert found[["estimate", "se"]].iloc[0].tolist() == pytest.approx(
        [38.423973223327174, 0.5244056979331626], rel=1e-9
    )


def test_an_input_that_is_a_result_is_not_taken_for_reports():
    data = pd.DataFrame({"y": [10, 20, None, 30]})

    def result(method, **plan):
        return sqlimpute.impute(data, {"step": [{"method": method, "impute": "y"}], **plan}).to_pandas()

    with pytest.raises(sqlimpute.PlanError, match="seems to stack implicates"):
        sqlimpute.estimate(result("random", implicates=2), {}, total="y")
    with pytest.raises(sqlimpute.PlanError, match='Set weight = "ImpWt"'):
        sqlimpute.estimate(result("fractional"), {}, total="y")
    assert sqlimpute.estimate(result("fractional"), {"weight": "ImpWt"}, total="y")["estimate"][0] == pytest.approx(80)
    with pytest.warns(sqlimpute.SqlimputeWarning, match='"y_imp" marks 1 value as imputed'):
        sqlimpute.estimate(result("random"), {}, total="y")
