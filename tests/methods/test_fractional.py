import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sqlimpute
from sqlimpute.design import hadamard
from sqlimpute.methods.fractional import method as fractional_step
from tests.oracles.fefi import jackknife, literal_em
from tests.support import (
    CASES,
    SURVEYS,
    columns,
    deck,
    edit,
    impute,
    needs_surveys,
    no_donor,
    refusal,
    replay,
    step,
    trying,
)

N = None
fractional = step("fractional")
JACKKNIFE = {"replicates": "jackknife"}
NINE = pd.read_csv(CASES / "fractional-nine-units" / "input.csv")


def weights_of(done):
    return done.filter(regex="^ImpWt|^ImpRepWt").to_numpy()


def replicate_se(done, name, coefficients):
    means = done[name].to_numpy(float) @ weights_of(done) / weights_of(done).sum(axis=0)
    return means[0], np.sqrt(np.sum(coefficients * (means[1:] - means[0]) ** 2))


@trying(8)
@given(seed=st.integers(0, 10**6), width=st.integers(1, 3), is_given=st.booleans())
def test_equals_a_literal_em(seed, width, is_given):
    rng = np.random.default_rng(seed)
    items = rng.integers(0, 3, (60, width)).astype(float)
    classes, strata, clusters = np.arange(60) % 2, np.arange(60) % 3, np.arange(60) // 3 % 4
    weights = np.where(np.arange(60) < 30, 1, rng.integers(0, 2, 60)) * rng.uniform(1, 9, 60)
    items[30:] = np.where(rng.random((30, width)) < 0.5, np.nan, items[:30])
    names = list("abc"[:width])
    data = pd.DataFrame(items, columns=names).assign(g=classes, h=strata, p=clusters, w=weights)
    replicated = jackknife(strata, clusters) * weights
    data[[f"r{k}" for k in range(12)]] = replicated.T
    design = {"replicate_weights": "r*", "coefficient": 0.75} if is_given else {"strata": "h", "cluster": "p"}
    result = impute(data, fractional(names, strict_classes="g"), weight="w", design=design)
    done = result.to_pandas()
    units, values, fractions = literal_em(items, classes, weights, replicated)
    assert np.array_equal(done.index, units)
    assert np.array_equal(done[names], values)
    base = np.vstack([weights, replicated]).T
    assert np.allclose(done["FracWgt"], fractions[:, 0], rtol=0, atol=1e-9)
    assert np.allclose(weights_of(done), base[units] * fractions, rtol=0, atol=1e-9)
    assert np.allclose(pd.DataFrame(weights_of(done)).groupby(units).sum(), base, rtol=1e-12)
    assert result.reports["replicates"]["coefficient"].tolist() == [0.75] * 12


def test_figure_9_and_the_iteration_history():
    result = impute(NINE, fractional(["X", "Y"], max_iterations=0))
    sixths = [6, 4, 2, 6, 6, 2, 4, 6, 6, 6, 2, 1, 1, 2]
    assert result.to_pandas()["FracWgt"].tolist() == pytest.approx([share / 6 for share in sixths])
    assert "the full sample reached max_iterations = 0 without converging" in result.warnings[0]
    reports = impute(NINE, fractional(["X", "Y"]), design=JACKKNIFE).reports
    assert reports["iterations"].groupby("sample")["iteration"].max().to_dict() == {
        "the full sample": 7,
        "replicates": 28,
    }
    assert dict(reports["patterns"][["missing", "units"]].values) == {"(none)": 6, "X": 1, "Y": 1, "X, Y": 1}


@pytest.mark.parametrize("keys", [{"absolute_tolerance": 0.01}, {"relative_tolerance": 0.05}])
def test_either_tolerance_stops_it(keys):
    assert len(impute(NINE, fractional(["X", "Y"], **keys)).reports["iterations"]) < 5


def test_the_two_stage_example():
    result = sqlimpute.impute(None, CASES / "fractional-two-stage" / "plan.toml")
    done, coefficients = result.to_pandas(), result.reports["replicates"]["coefficient"].to_numpy()
    means, errors = zip(*(replicate_se(done, f"y{k}", coefficients) for k in range(1, 5)), strict=True)
    assert means == pytest.approx([0.9049, 1.8669, 1.8188, -0.0319], abs=5e-4)
    assert errors == pytest.approx([0.1276, 0.1207, 0.1370, 0.1296], rel=0.03)


def test_bins_spread_a_cell_over_its_donors_by_each_replicates_weights():
    data = {"x": [1, 1, 1, 2, 1], "y": [1.0, 2, 2, 9, N], "w": [1, 1, 2, 1, 1]}
    done = impute(data, fractional(["x", "y"], bins={"y": 2}), weight="w", design=JACKKNIFE).to_pandas()[4:]
    assert (done["y"].tolist(), done["FracWgt"].tolist()) == ([1, 2], [0.25, 0.75])
    assert done["ImpRepWt_3"].tolist() == pytest.approx([0.625, 0.625])


def test_a_known_bin_of_a_missing_value_is_respected():
    data = {"y": [1, 9, N], "z": ["low", "high", "high"]}
    assert columns(data, fractional("y", bins={"y": "z"}))["y"] == [1, 9, 9]
    assert '"z" is missing in 1 row where "y" isn\'t' in refusal(
        data | {"z": [N, "a", N]}, fractional("y", bins={"y": "z"})
    )


def test_max_donors_samples_the_rows_without_bias():
    data = {"y": [*range(20), *[N] * 2000], "w": [*range(1, 21), *[1] * 2000], "p": [k % 5 for k in range(2020)]}
    plan = {"weight": "w", "design": {"cluster": "p"}}
    full = impute(data, fractional("y"), **plan).to_pandas()
    result = impute(data, fractional("y", max_donors=4), **plan)
    done = result.to_pandas()
    assert done["ImpIndex"].max() == 4
    assert np.allclose(weights_of(done).sum(axis=0), weights_of(full).sum(axis=0))
    assert replicate_se(done, "y", 0.8)[0] == pytest.approx(replicate_se(full, "y", 0.8)[0], abs=0.1)
    assert replay(result.sql, data=pa.table(data)) == result.to_arrow().to_pydict()
    assert impute(data, fractional("y", max_donors=20), **plan).to_pandas().equals(full)


def test_steps_multiply_out_from_the_earlier_weights():
    data = {"k": [1, N, 1, 1], "a": [1, 1, 2, N], "b": [5, 6, 7, N]}
    steps = deck("k"), fractional("a"), fractional("b", classes="a"), edit(total="a + b")
    result = impute(data, *steps, design=JACKKNIFE)
    done = result.to_pandas()[3:]
    assert done[["ImpIndex", "a", "b", "total"]].values.tolist() == [[1, 1, 5, 6], [2, 1, 6, 7], [3, 2, 7, 9]]
    assert done["FracWgt"].tolist() == pytest.approx([1 / 3] * 3)
    assert done["ImpRepWt_1"].tolist() == pytest.approx([0, 2 / 3, 2 / 3], abs=2e-3)
    lines = result.donors.query("recipient == 4")
    assert lines[["imp_index", "donor"]].values.tolist() == [[1, 1], [1, 1], [2, 1], [2, 2], [3, 3], [3, 3]]
    assert replay(result.sql, data=pa.table(data)) == result.to_arrow().to_pydict()


def test_a_gate_and_its_follow_up():
    data = {"gate": [1, 2, N, N, 1], "f": [5, N, N, 5, N]}
    done = columns(data, fractional(["gate", "f"]), columns={"f": {"universe": "gate = 1"}})
    assert list(zip(done["gate"], done["f"], done["f_imp"], strict=True))[2:] == [
        (1, 5, 1),
        (2, N, 0),
        (1, 5, 0),
        (1, 5, 1),
    ]


def test_a_unit_with_no_donor_cell_is_widened_or_unimputed():
    data = {"g": [1, 2, 1, 1], "a": [1, 2, 2, 3], "b": [5, 6, N, N]}
    assert "1 row has no donor that agrees on the reported items" in no_donor(data, fractional(["a", "b"], classes="g"))
    result = impute(data, fractional(["a", "b"], classes="g"), unimputed="keep")
    assert result.to_arrow().select(["b", "ImpIndex"]).to_pydict() == {"b": [5, 6, 6, N], "ImpIndex": [0, 0, 1, 0]}
    assert result.donors["widening"].tolist() == [1]


def test_text_to_text_with_given_weights(tmp_path):
    (tmp_path / "in.csv").write_text("y,r1,r2\n1,2.0,0\n2,0,2.0\n,1,1\n")
    impute("in.csv", fractional("y"), design={"replicate_weights": ["r1", "r2"], "fay": 0}).write("out.csv")
    assert pd.read_csv("out.csv")["ImpRepWt_1"].tolist() == pytest.approx([2, 0, 1, 0], abs=1e-4)


@pytest.mark.parametrize("order", [4, 12, 20, 28, 36, 40, 48, 80])
def test_hadamard_matrices(order):
    matrix = np.array(hadamard.of_order(order))
    assert np.array_equal(matrix.T @ matrix, order * np.eye(order))


@pytest.mark.parametrize(
    ("design", "tolerance"),
    [
        ({}, 1e-9),
        ({"replicates": "brr"}, 1e-9),
        ({"replicates": "brr", "fay": 0.3, "count": 20}, 1e-9),
        ({"replicates": "bootstrap", "count": 600}, 0.15),
    ],
)
def test_replicates_give_the_textbook_variance_of_a_total(design, tolerance):
    y = np.random.default_rng(0).integers(0, 50, 22)
    data = {"h": np.arange(22) // 2, "p": np.arange(22) % 2, "y": y}
    result = impute(data, fractional("y"), design={"strata": "h", "cluster": "p", **design})
    totals = y @ weights_of(result.to_pandas())
    variance = result.reports["replicates"]["coefficient"] @ (totals[1:] - totals[0]) ** 2
    assert variance == pytest.approx(np.sum((y[::2] - y[1::2]) ** 2), rel=tolerance)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"strata": "h", "cluster": "p"}, "only one cluster in the stratum h = 2"),
        (
            {"strata": "h", "replicates": "brr"},
            "BRR needs exactly two clusters in each stratum, unlike the stratum h = 1",
        ),
        ({"cluster": "gappy"}, "cluster is missing in 1 row (row 1)"),
        ({"cluster": "h", "replicates": "brr", "count": 6}, "Take 8"),
        ({"fay": 0.5}, "fay is for"),
        ({"count": 10}, "count is for"),
        ({"replicate_weights": "p"}, "need either fay"),
        ({"replicate_weights": "zz*", "fay": 0}, "no column but the weight matches"),
        ({"replicate_weights": "gappy", "fay": 0}, '"gappy" is missing or infinite'),
        ({"strata": "y"}, "part of the design"),
    ],
)
def test_bad_designs(design, message):
    data = {"h": [1, 1, 1, 2, 2], "p": [1, 2, 3, 1, 1], "gappy": [N, 1, 1, 1, 1], "y": [1, 2, 3, 4, N]}
    assert message in refusal(data, fractional("y"), design=design)


def test_what_would_be_too_large_is_refused_at_once(monkeypatch):
    data = {"y": [*range(6000), *[N] * 6000]}
    assert "12,000 replicates of 12,000 clusters (one for each row" in refusal(data, fractional("y"), design=JACKKNIFE)
    assert "6,000 donor cells" in refusal(data, fractional("y"))
    monkeypatch.setattr(fractional_step, "MAX_ROWS", 10**7)
    assert "36,006,000 rows" in refusal(data, fractional("y", bins={"y": 4}))
    assert len(columns(data, fractional("y", bins={"y": 4}, max_donors=2))["y"]) == 18_000


@pytest.mark.parametrize(
    ("steps", "plan", "message"),
    [
        ([fractional("y"), deck("x")], {}, "Put it before"),
        ([fractional("y")], {"cycles": 2}, "can't go with cycles"),
        ([edit(impwt=1), fractional("y")], {}, "exists already"),
        ([fractional("y", bins={"x": 2})], {}, "isn't in impute"),
    ],
)
def test_refusals(steps, plan, message):
    assert message in refusal({"x": [1], "y": [1]}, *steps, **plan)


@needs_surveys
def test_nhanes_and_recs():
    nhanes = impute(
        SURVEYS / "nhanes2017_2018.parquet",
        fractional(["DMDEDUC2", "HIQ011"], universe="RIDAGEYR >= 20", classes="RIDRETH3"),
        id="SEQN",
        weight="WTINT2YR",
        design={"strata": "SDMVSTRA", "cluster": "SDMVPSU"},
        columns={"DMDEDUC2": {"missing": [7, 9]}, "HIQ011": {"missing": [7, 9]}},
    ).to_pandas()
    assert weights_of(nhanes).shape[1] == 31
    assert nhanes["ImpWt"].sum() == pytest.approx(320_842_721)
    recs = pd.read_parquet(SURVEYS / "recs2015_partial.parquet")
    recs["MONEYPY"] = recs["MONEYPY"].mask(recs["DOEID"] % 7 == 0)
    design = {"replicate_weights": "BRRWT*", "fay": 0.5}
    done = impute(recs, fractional(["MONEYPY", "KOWNRENT"]), weight="NWEIGHT", design=design).to_pandas()
    assert np.allclose(weights_of(done).sum(axis=0), recs.filter(regex="NWEIGHT|BRRWT").sum())


def test_one_units_rows_count_as_one_donor():
    data = {"r": [1, 2, 2, 2, 1], "a": [N, 1, 2, 3, 1], "b": [10, 20, 30, 40, N]}
    assert columns(data, fractional("a"), fractional("b", classes="r", min_donors=3))["b"][-4:] == [10, 20, 30, 40]


@pytest.mark.parametrize("replicates", ["jackknife", "brr", "bootstrap"])
def test_an_input_without_rows_gives_none(replicates):
    data = pa.table({name: pa.array([], pa.int64()) for name in ("s", "y")})
    assert columns(data, fractional("y"), design={"strata": "s", "replicates": replicates})["ImpWt"] == []


def test_values_that_a_collation_would_merge_are_two_cells():
    with duckdb.connect() as connection:
        rows = "values (1, 'x'), (2, 'x'), (null, 'X'), (2, null)"
        connection.execute(f"create table t as select a, b collate nocase as b from ({rows}) as v(a, b)")
        with sqlimpute.impute("t", {"step": [fractional("a"), fractional("b", classes="a")]}, connection) as result:
            assert result.to_arrow()["b"].to_pylist() == list("xxXXXx")


def test_later_steps_renumber_a_units_rows():
    data = {"a": [1, 2, 2, N], "b": [5, 6, 7, N], "c": [8, 8, 8, N]}
    steps = (
        fractional("a"),
        fractional("b", classes="a", recipients="b is null and a = 2"),
        fractional("c", max_donors=1),
    )
    done = columns(data, *steps, unimputed="keep")
    assert done["ImpIndex"] == [0, 0, 0, 1, 2, 3]
    assert (done["a"][3:], done["b"][3:], done["c"][3:]) == ([1, 2, 2], [N, 6, 7], [8, 8, 8])
    assert done["FracWgt"][3:] == pytest.approx([1 / 3] * 3)


def shares(result, name="y"):
    """By the input's row, each value's fraction."""
    rows = result.to_pandas().query("ImpIndex > 0")
    return {row: dict(zip(own[name], own["FracWgt"].round(9), strict=True)) for row, own in rows.groupby("id")}


def test_per_equals_a_file_of_households_with_their_mean_weights():
    homes = {
        "id": [*range(8)],
        "w": [2.0, 4, 6, 2, 4, 6, 2, 4],
        "a": [1, 1, 2, 2, N, 1, N, 2],
        "y": [1, 2, 1, 2, 2, N, N, 2],
    }
    people = {name: values + values[2:7] for name, values in homes.items()} | {"n": [*range(13)]}
    people["w"] = [w - (2 <= home < 7) for home, w in enumerate(homes["w"])] + [w + 1 for w in homes["w"][2:7]]
    steps = [step("fractional")(["a", "y"])]
    alone = impute(homes, *steps, weight="w", design={"cluster": "id"}).to_pandas()
    done = impute(people, steps[0] | {"per": "id"}, id="n", weight="w", design={"cluster": "id"}).to_pandas()
    paired = done.merge(alone, on=["id", "ImpIndex"], validate="m:1")
    assert (
        len(paired) == len(done) and (paired["y_x"] == paired["y_y"]).all() and (paired["a_x"] == paired["a_y"]).all()
    )
    for name in ("ImpWt", "ImpRepWt_1", "ImpRepWt_4"):
        assert np.allclose(paired[f"{name}_x"] / paired["w_x"], paired[f"{name}_y"] / paired["w_y"])


def test_a_second_step_per_household_is_conditional_on_the_first():
    homes = {"id": [1, 2, 3, 4], "a": [1, 2, 2, N], "y": [10, 20, 30, N]}
    steps = [step("fractional")("a"), step("fractional")("y", classes="a")]
    alone = impute(homes, *steps).to_pandas()
    done = impute({name: values * 2 for name, values in homes.items()}, *(keys | {"per": "id"} for keys in steps))
    assert done.to_pandas().equals(pd.concat([alone, alone], ignore_index=True))


def test_a_donor_files_weights_alone_give_the_fractions():
    data, other = (
        pa.table({"id": [1, 2, 3], "a": [1, N, 1], "y": [N, 5, 99]}),
        pa.table({"a": [1, 2], "y": [5, 5], "v": [1, 3]}),
    )
    steps = [step("fractional")(name, donor_input="other", donor_weight="v") for name in "ay"]
    result = sqlimpute.impute(data, {"step": steps, "design": {}}, tables={"other": other})
    assert shares(result, "a") == {1: {1: 1}, 2: {1: 0.25, 2: 0.75}} and shares(result)[1] == {5: 1}
    assert result.to_pandas().query("id == 2")["ImpRepWt_1"].tolist() == [0.375, 1.125]
    assert sorted(result.donors["donor"]) == [1, 1, 2] and set(result.donors["donor_input"]) == {"other"}
    with pytest.warns(sqlimpute.SqlimputeWarning, match="without donor_input"):
        assert (
            sqlimpute.estimate(data, {"step": steps, "design": {}}, mean="a", tables={"other": other})["se"]
            .isna()
            .all()
        )


@pytest.mark.parametrize("bins", [{}, {"y": 1}])
def test_the_values_that_fail_a_rule_are_dropped_and_the_rest_share_the_weight(bins):
    data = {"id": [*range(1, 8)], "w": [1, 2, 5, 1, 1, 1, 1], "y": [1, 2, 3, N, N, N, N], "cap": [9, 9, 9, 9, 2, 1, 0]}
    keys = step("fractional")("y", bins=bins, max_iterations=0)
    result = impute(data, keys, weight="w", rules={"cap": "y <= cap"}, unimputed="keep")
    assert shares(result) == {4: {1: 0.125, 2: 0.25, 3: 0.625}, 5: {1: 0.333333333, 2: 0.666666667}, 6: {1: 1}}
    assert "no donor that leaves the rules satisfiable" in result.warnings[0]


def test_deduce_and_prorate_work_on_each_of_a_units_rows():
    data = {"a": [1, 3, N], "b": [9, 7, N], "total": [10, 10, 20]}
    deduced = columns(data, step("fractional")("a"), {"method": "deduce"}, rules={"sum": "a + b = total"})
    assert (deduced["a"][2:], deduced["b"][2:]) == ([1, 3], [19, 17])
    scaled = columns(data, step("fractional")(["a", "b"]), {"method": "prorate", "parts": ["a", "b"], "total": "total"})
    assert (scaled["a"][2:], scaled["b"][2:], scaled["FracWgt"][2:]) == ([2, 6], [18, 14], [0.5, 0.5])


def test_step_order_keeps_other_steps_on_their_side_of_the_fractional_ones():
    data = {"a": [1, 2, N, N], "b": [1, N, 2, 2], "c": [N, N, N, 1]}
    steps = [step("random")("c"), step("fractional")("a"), step("fractional")("b")]
    assert impute(data, *steps, step_order="missing_rate").reports["steps"]["step"].str[-2].tolist() == ["c", "b", "a"]
