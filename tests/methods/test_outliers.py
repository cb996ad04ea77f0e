import numpy as np
import pytest

from tests.support import columns, impute, refusal, step, weighted

N = None


def outliers(**keys):
    return {"method": "outliers", "column": "y", **keys}


def distances(y, over, exponent):
    """Hidiroglou and Berthelot's, with quartiles at place (n + 1) p."""
    effects = y
    if over is not None:
        ratios = y / over
        usual = np.median(ratios)
        effects = np.where(ratios < usual, 1 - usual / ratios, ratios / usual - 1) * np.maximum(y, over) ** exponent
    low, middle, high = np.quantile(effects, [0.25, 0.5, 0.75], method="weibull")
    return abs(effects - middle) / np.maximum(
        np.where(effects < middle, middle - low, high - middle), abs(0.05 * middle)
    )


@pytest.mark.parametrize(("over", "exponent"), [(N, 0), ("x", 0), ("x", 0.5)])
def test_equals_the_oracle(over, exponent):
    rng = np.random.default_rng(0)
    kinds = np.repeat(range(12), range(3, 39, 3))
    x = rng.lognormal(3, 1, len(kinds))
    y = np.where(kinds == 11, 1000 + x, x * rng.lognormal(0, 0.5, len(kinds)))
    result = impute(
        {"c": kinds, "x": x, "y": y}, outliers(over=over, exponent=exponent, classes="c", blank=4, exclude=2)
    )
    away = np.concatenate([distances(y[kinds == c], x[kinds == c] if over else N, exponent) for c in range(12)])
    assert (result.to_pandas()["y"].isna() == (away > 4)).all() and (away > 4).any()
    listed = result.reports["outliers"]
    assert listed["id"].tolist() == (np.flatnonzero(away > 2) + 1).tolist()
    assert listed["distance"].abs().tolist() == pytest.approx(away[away > 2].tolist())


DATA = {"x": [1.0] * 29, "y": [9.0, 10, 11, 9, 10, 11, 10, 17, 500] + [N] * 20}


@pytest.mark.parametrize(
    "keys",
    [
        weighted("y"),
        step("mean")("y"),
        step("residual")("y", predictors="x"),
        step("brackets")("y"),
        weighted("y", per="h"),
    ],
    ids=lambda keys: keys["method"],
)
def test_an_excluded_value_stays_but_neither_gives_nor_enters_a_fit(keys):
    done = columns(DATA | {"h": [*range(29)]}, outliers(blank=50, exclude=1.5), keys, cycles=2)
    assert (done["y"][7], done["y_imp"][7:9]) == (17, [0, 1])
    assert max(done["y"][8:]) < 11.01


def test_an_excluded_auxiliary_is_left_out_of_a_ratio():
    data = {"x": [9.0, 10, 11, 9, 10, 11, 10, 99, 20], "y": [9.0, 10, 11, 9, 10, 11, 10, 10, N]}
    assert columns(data, outliers(column="x", exclude=5), step("ratio")("y", auxiliary="x"))["y"][8] == 20


def test_the_audit_keeps_a_blanked_value():
    lines = impute(DATA, outliers(blank=50), weighted("y")).donors
    assert lines.loc[0, ["original", "how", "blanked_by"]].tolist() == ["500.0", "donor", "outliers(y)"]


def test_values_that_cant_be_tested_are_reported():
    data = {"c": [1, 1, 1, 1, 1, 2], "x": [1, 1, 1, 0, N, 1], "y": [1, 2, 3, 4, 5, 6]}
    result = impute(data, outliers(over="x", classes="c", blank=9))
    assert result.reports["unsettled"]["reason"].tolist() == ["no ratio", "no ratio", "small class"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (outliers(), "blank, exclude or both"),
        (outliers(blank=2, exclude=3), "less than blank"),
        (outliers(blank=2, exponent=1), "needs over"),
    ],
)
def test_refusals(keys, words):
    assert words in refusal(DATA, keys)


def test_an_outlier_that_the_rules_give_back_doesnt_give_but_a_corrected_one_does():
    data = {"y": [9.0, 10, 11, 10, 10, 10, 10, 10, 900, 1900, N], "t": [9, 10, 11, 10, 10, 10, 10, 10, 900, 19, N]}
    steps = outliers(blank=2, min_distance=0.5, where="t <> 19"), outliers(blank=2, min_distance=0.5, where="t <> 900")
    result = impute(data, *steps, {"method": "deduce"}, step("mean")("y"), rules={"r": "y = t"})
    assert result.to_arrow()["y"].to_pylist()[8:] == [900, 19, 11]
    assert "gave an outlier back in 1 row (row 9)" in result.warnings[0]


def test_a_class_of_mostly_zeros_isnt_blanked():
    result = impute({"y": [0] * 10 + [1, 900]}, outliers(blank=4))
    assert result.to_arrow()["y"].null_count == 0 and "isn't tested in 2 rows" in result.warnings[0]
