import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sqlimpute
from tests.support import cli, deck, example, step, weighted


def evaluate(data, *steps, plan=None, **options):
    plans = [{"step": [keys], **(plan or {})} for keys in steps]
    return sqlimpute.evaluate(pd.DataFrame(data), plans, **{"repeats": 2, **options})


def test_scores_on_rows_that_can_be_checked_by_eye():
    data = {"k": [1, 2, 3, 4], "y": [10, 14, 30, 20], "c": ["a", "a", "b", "c"], "w": [1, 1, 1, 3]}
    found = evaluate(data, deck(["y", "c"]), plan={"weight": "w"}, where="k % 2 = 0").set_index("column")
    expected = {
        "hidden": 2,
        "unscored": 0,
        "correlation": 1,
        "mean_error": 7,
        "distance": 0.75,
        "bias": 26 / 6,
        "rmse": 26 / 6,
    }
    assert found.loc["y"].drop("plan").dropna().to_dict() == pytest.approx(expected)
    assert found.loc["c", ["agreement", "distance", "bias", "rmse"]].tolist() == pytest.approx([0.5, 0.75, 0.5, 0.5])


def test_plans_are_compared_on_the_same_holes():
    x = np.random.default_rng(0).normal(size=300)
    near = step("nearest")("y", match="x")
    found = evaluate({"x": x, "y": 3 * x}, near, weighted("y"), {**near, "name": "again"}, mask=0.2)
    assert found["hidden"].tolist() == [60] * 3
    assert found["correlation"][0] > 0.98 > 0.4 > found["correlation"][1]
    assert found.iloc[0, 1:].equals(found.iloc[2, 1:])


def test_only_reported_values_in_the_universe_are_hidden_and_none_leaks():
    data = {"gate": [1] * 6 + [2] * 4, "y": [1, 2, 3, 4, 99, None, -2, -2, -2, -2]}
    keys = deck("y", universe="gate = 1", outside=-2, cold={"sql": "coalesce(reported(y), 0)"})
    found = evaluate(data, keys, plan={"columns": {"y": {"missing": 99}}, "cycles": 2}, mask=50)
    assert found[["hidden", "mean_error"]].values.tolist() == [[4, 2.5]]


@pytest.mark.parametrize(("keys", "plan"), [(step("fractional")("y"), {}), (weighted("y"), {"implicates": 3})])
def test_several_rows_of_a_unit_count_as_one(keys, plan):
    assert evaluate({"y": [1, 2] * 10}, keys, plan=plan, mask=4, repeats=1)["hidden"].tolist() == [4]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mask": 1.5}, "mask should"),
        ({"where": "y > 9"}, "no reported value"),
        ({"columns": "x"}, 'no step imputes "x"'),
    ],
)
def test_refusals(options, message):
    with pytest.raises(sqlimpute.PlanError, match=message):
        evaluate({"x": [1, 2], "y": [1, 2]}, deck("y"), **options)


def test_the_command_draws_a_plot(tmp_path):
    plan = example("households", tmp_path) / "plan.toml"
    arguments = "evaluate", plan, "--repeats", 1, "--column", "income", "--column", "fuel", "--plot", "check.png"
    assert [line["column"] for line in json.loads(cli(*arguments, "--format", "json").stdout)] == ["income", "fuel"]
    assert Path("check.png").read_bytes().startswith(b"\x89PNG")
    assert cli(*arguments).exit_code == 2


def test_amounts_that_spouses_share_are_evaluated(tmp_path):
    outcome = cli("evaluate", example("incomes", tmp_path) / "plan.toml", "--repeats", 1)
    assert outcome.exit_code == 0 and "spouse_pension" in outcome.stdout
