import numpy as np
import pandas as pd
import pytest

from tests.support import columns, deck, edit, impute, refusal, weighted

N = None


def order(result):
    return result.reports["steps"]["step"].tolist()


def test_later_cycles_use_what_later_steps_imputed():
    rng = np.random.default_rng(0)
    truth = rng.integers(0, 4, 600)
    holes = rng.integers(0, 6, 600)
    data = pd.DataFrame({"a": np.where(holes == 0, np.nan, truth), "b": np.where(holes == 1, np.nan, truth)})
    steps = weighted("a", tree=True), weighted("b", tree=True)
    assert np.mean(columns(data, *steps)["a"] == truth) < 0.95
    result = impute(data, *steps, cycles=4)
    assert (result.to_pandas()["a"] == truth).all()
    assert set(result.donors["cycle"]) == {4}
    assert data.loc[result.donors.query("column == 'a'")["donor"] - 1, "a"].notna().all()
    settling = result.reports["cycles"].query("column == 'a'")
    assert settling["share_changed"].iloc[1] > 0.5
    assert settling["share_changed"].iloc[3] == 0
    assert settling["mean"].iloc[3] == pytest.approx(truth.mean())
    assert result.warnings == []


def test_edits_start_from_the_reported_values_in_each_cycle():
    assert columns({"x": [1]}, edit(x="x + 1"), edit(twice="2 * x"), cycles=3) == {"x": [2], "twice": [4], "x_imp": [2]}


def test_overrides_by_cycle():
    data = {"k": [1, 2, 3], "y": [10, 20, N]}
    step = deck(
        "y", donors="k = 1", cycle={"later": {"donors": "k = 2"}, "3": {"donors": "k = 1"}, "5": {"enabled": False}}
    )
    result = impute(data, step, cycles=5)
    assert result.reports["cycles"]["imputed_mean"].tolist() == [10, 20, 10, 20, 20]
    assert result.donors[["cycle", "donor"]].values.tolist() == [[4, 2]]


def test_a_later_cycle_may_use_a_column_that_a_later_step_derives():
    steps = deck("y", cycle={"later": {"classes": "odd"}}), edit(odd="k % 2")
    assert columns({"k": [1, 2, 3], "y": [10, 20, N]}, *steps, cycles=2)["y"] == [10, 20, 10]


@pytest.mark.parametrize("in_column", [False, True])
def test_a_gate_that_flips_back_restores_what_it_had_blanked(in_column):
    gate = {**edit(gate=2), "cycle": {"later": {"set": {"gate": 1}}}}
    follow = deck("f") if in_column else deck("f", universe="gate = 1")
    keys = {"f": {"universe": "gate = 1"}} if in_column else {}
    result = impute({"gate": [N, N], "f": [5, N]}, gate, follow, cycles=2, columns=keys)
    assert result.to_arrow().select(["f", "f_imp"]).to_pydict() == {"f": [5, 5], "f_imp": [0, 1]}
    assert result.warnings == []


@pytest.mark.parametrize("in_column", [False, True])
def test_a_gate_isnt_locked_by_its_follow_up(in_column):
    gate = np.tile([1.0, 2.0], 200)
    data = pd.DataFrame({"gate": gate, "f": np.where(gate == 1, 7.0, -2.0)})
    data.iloc[:100] = np.nan
    skip = {"universe": "gate = 1", "outside": -2}
    steps = weighted("gate", tree=True), weighted("f", **({} if in_column else skip)), edit(has_f="f > 0")
    result = impute(data, *steps, cycles=3, columns={"f": skip} if in_column else {})
    assert (result.reports["cycles"].query("column == 'gate'")["share_changed"].iloc[1:] > 0.3).all()
    done = result.to_pandas()
    assert (done["f"] == 7).equals(done["gate"] == 1)


def test_a_missing_gate_keeps_its_reported_follow_up_through_all_cycles():
    data = {"gate": [1] + [2] * 30 + [N] * 10, "f": [5] + [N] * 30 + [6] * 10}
    result = columns(
        data, weighted("gate", tree=True), weighted("f"), cycles=3, columns={"f": {"universe": "gate = 1"}}
    )
    assert (result["gate"][31:], result["f"][31:]) == ([1] * 10, [6] * 10)


def test_naming_a_follow_up_as_predictor_is_warned_about():
    steps = weighted("gate", tree={"predictors": "f"}), weighted("f", universe="gate = 1")
    assert "may hold the first" in impute({"gate": [1, N], "f": [5, N]}, *steps, cycles=2).warnings[0]


def test_missing_rate_order():
    data = {"a": [1, N, N, N], "b": [1, 1, N, N], "c": [1, 1, 1, N], "d": [1, 1, 1, 1]}
    a, b, c = (deck(name, name=name) for name in "abc")
    by_rate = {"step_order": "missing_rate"}
    assert order(impute(data, a, b, c)) == ["a", "b", "c"]
    assert order(impute(data, a, b, c, **by_rate)) == ["c", "b", "a"]
    assert order(impute(data, c | {"universe": "a = 1"}, a, b, **by_rate)) == ["b", "a", "c"]
    assert order(impute(data, c, b, a, columns={"c": {"universe": "a = 1"}}, **by_rate)) == ["b", "a", "c"]
    steps = a, edit(k="a"), b, c | {"classes": "k"}
    assert order(impute(data, *steps, **by_rate)) == ["b", "a", "edit(k)", "c"]


@pytest.mark.parametrize(
    ("cycle", "cycles", "message"),
    [
        ({"later": {"depth": 1}}, 1, "cycle.later never applies"),
        ({"3": {"depth": 1}}, 2, "cycle.3 never applies"),
        ({"later": {"dept": 1}}, 2, 'cycle.later: unknown key "dept"'),
        ({"later": {"method": "edit"}}, 2, "method can't change"),
        ({"2": {"classes": "nope"}}, 2, 'no column "nope"'),
        ({"1": {"enabled": False}}, 1, "no step is enabled"),
    ],
)
def test_refusals(cycle, cycles, message):
    assert message in refusal({"y": [1]}, deck("y", cycle=cycle), cycles=cycles)


def test_an_edit_that_a_later_cycle_undoes_is_warned_about():
    once = {**edit(y="null", where="y > 100"), "cycle": {"later": {"enabled": False}}}
    assert "undoes the edit" in impute({"y": [10, 999]}, once, deck("y"), cycles=2).warnings[0]
