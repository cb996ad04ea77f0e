import numpy as np
import pandas as pd
import pytest

from tests.methods.registry import DONOR_METHODS
from tests.support import columns, deck, edit, impute, no_donor, refusal, step

N = None
FOLLOW = {"f": {"universe": "gate = 1"}}


def test_outside_a_steps_universe():
    data = {"gate": [1, 1, 2, 2, 2, 2], "f": [5, N, 6, N, -2, 99]}
    result = impute(data, deck("f", universe="gate = 1", outside=-2), columns={"f": {"missing": [99]}})
    assert result.to_arrow()["f"].to_pylist() == [5, 5, -2, -2, -2, -2]
    assert result.to_arrow()["f_imp"].to_pylist() == [0, 1, 2, 2, 0, 2]
    assert result.donors["how"].tolist() == ["donor", "universe", "universe", "universe"]
    assert result.warnings == ['Column "f": 1 reported value outside the universe was blanked.']


@pytest.mark.parametrize("plan", [{"columns": FOLLOW}, {"defaults": {"sequential": {"universe": "gate = 1"}}}])
def test_a_null_universe_leaves_the_row_alone(plan):
    data = {"gate": [1, N, N, 1], "f": [5, 6, N, N]}
    assert "the universe is NULL, neither true nor false, in 1 row" in no_donor(data, deck("f"), **plan)
    result = columns(data, deck("f"), unimputed="keep", **plan)
    assert (result["f"], result["f_imp"]) == ([5, 6, N, 5], [0, 0, 3, 1])


def test_a_follow_up_obeys_the_imputed_gate():
    data = {"gate": [1, N, 2, N], "f": [5, N, N, N]}
    result = columns(data, deck("gate"), deck("f", universe="gate = 1"))
    assert (result["gate"], result["f"]) == ([1, 1, 2, 2], [5, 5, N, N])


def test_a_gate_changed_after_its_follow_up_is_warned_about():
    steps = deck("f", universe="gate = 1"), edit(gate=2, where="f = 6")
    assert '"f" is at odds with it in 1 row (row 2)' in impute({"gate": [1, 1], "f": [5, 6]}, *steps).warnings[0]


def test_skipped_values_dont_donate_to_a_row_that_was_asked():
    data = {"gate": [1, 2, 1], "f": [5, N, N], "x": [1, 2, N]}
    alone = impute(data, deck("f"), columns=FOLLOW)
    assert (alone.to_arrow()["f"].to_pylist(), alone.reports["steps"]["donors"][0]) == ([5, N, 5], 1)
    assert columns(data, deck(["f", "x"]), columns=FOLLOW)["f"] == [5, N, 5]


def test_a_universe_of_a_column_that_no_step_names_changes_only_what_expressions_see():
    result = columns({"gate": [1, 2], "f": [5, 6]}, edit(seen="f"), columns=FOLLOW)
    assert (result["f"], result["seen"]) == ([5, 6], [5, N])


def test_a_reopened_gate_restores_the_answer_but_not_one_that_an_edit_rejected():
    steps = edit(f="null", where="f > 100"), edit(gate=1), deck("f")
    result = columns({"gate": [2, 2], "f": [6, 999]}, *steps, columns=FOLLOW)
    assert (result["f"], result["f_imp"]) == ([6, 6], [0, 1])


def test_overwriting_a_gate_takes_the_follow_up_with_it():
    step = deck(["gate", "f"], recipients="reported(gate) = 2", overwrite=["gate"])
    assert columns({"gate": [1, 2], "f": [5, N]}, step, columns=FOLLOW)["f"] == [5, 5]


def test_universes_in_a_circle_are_refused():
    circle = {"a": {"universe": "b = 1"}, "b": {"universe": "a = 1"}}
    assert "depends on itself" in refusal({"a": [1], "b": [1]}, deck("a"), columns=circle)


@pytest.mark.parametrize("method", DONOR_METHODS.values(), ids=DONOR_METHODS)
@pytest.mark.parametrize("outside", [None, -2])
@pytest.mark.parametrize("groups", [[["a", "b", "c"]], [["a"], ["b"], ["c"]], [["a", "b"], ["c"]]], ids=str)
@pytest.mark.sampled(3)
def test_a_chain_of_gates_ends_consistent_and_keeps_every_answer(method, outside, groups):
    rng = np.random.default_rng(3)
    skip = np.nan if outside is None else outside
    a = rng.integers(1, 3, 300)
    b = np.where(a == 1, rng.integers(1, 3, 300), skip)
    c = np.where(b == 1, rng.integers(1, 9, 300), skip)
    data = pd.DataFrame({"a": a, "b": b, "c": c}).mask(rng.random((300, 3)) < 0.3)
    if outside is not None:
        # A reported skip after a gate that is missing leaves two histories open; it isn't an answer to keep.
        data.loc[data["b"].isna() & (data["c"] == outside), "c"] = np.nan
    chain = {
        "b": {"universe": "a = 1", "outside": outside},
        "c": {"universe": "a = 1 and b = 1", "outside": outside},
    }
    result = impute(data, *map(method, groups), columns=chain)
    done = result.to_pandas()
    assert result.warnings == []
    assert (done["b"] > 0).equals(done["a"] == 1)
    assert (done["c"] > 0).equals(done["b"] == 1)
    assert done[["a", "b", "c"]].where(data.notna()).equals(data)
    assert set(done["a"][data.isna().all(axis=1)]) == {1, 2}


@pytest.mark.parametrize("names", [["g"], ["g", "f"]], ids=str)
def test_a_donor_who_was_asked_for_another_reason_doesnt_close_the_gate(names):
    data = {"g": [2, 2, 2, 1, N, N, N], "h": [1, 1, 1, 2, 2, 2, 2], "f": [5, 6, 6, 7, 9, 9, 9]}
    result = columns(data, deck(names), columns={"f": {"universe": "g = 1 or h = 1"}})
    assert (result["g"][4:], result["f"][4:]) == ([1] * 3, [9] * 3)


@pytest.mark.parametrize("plan", [{}, {"implicates": 2, "cycles": 2}])
@pytest.mark.parametrize("later", [step("random")("pay"), edit(pay="coalesce(pay, 10)")])
def test_a_reported_value_that_a_universe_blanks_and_a_later_step_fills_is_warned_of(later, plan):
    data = {"works": [1, 0], "pay": [10, 99]}
    result = impute(data, deck("pay", universe="works = 1"), later | {"name": "fallback"}, **plan)
    assert result.to_arrow()["pay"].to_pylist()[:2] == [10, 10]
    (warning,) = result.warnings
    assert '1 reported value outside the universe of step "sequential(pay)" was blanked' in warning
    assert 'the later step "fallback" filled it (row 2)' in warning


def test_a_skip_that_a_later_step_imputes_is_warned_of_unless_that_step_has_the_universe_too():
    data, first = {"works": [1, 0], "pay": [10, N]}, deck("pay", universe="works = 1")
    assert (
        '1 value outside the universe of step "sequential(pay)" was left blank'
        in impute(data, first, deck("pay")).warnings[0]
    )
    assert not impute(data, first, first).warnings
    assert not impute(data, first, edit(pay="coalesce(pay, 0)")).warnings


def test_a_fractional_step_that_fills_a_blanked_answer_counts_it_once():
    data = {"works": [1, 1, 1, 0], "pay": [N, 10, 20, 99]}
    (warning,) = impute(data, deck("pay", universe="works = 1"), step("fractional")("pay")).warnings
    assert "1 reported value" in warning and "(row 4)" in warning


def test_two_universes_that_were_meant_as_subgroups_are_warned_of():
    data = {"owns": [1, 1, 0, 0], "cost": [10, N, 20, N]}
    warnings = impute(data, deck("cost", universe="owns = 1"), deck("cost", universe="owns = 0")).warnings
    assert "whose universe has it, left it so (row 3)" in warnings[0] and "use recipients and donors" in warnings[0]
    apart = [deck("cost", recipients=f"cost is null and owns = {owns}", donors=f"owns = {owns}") for owns in (1, 0)]
    result = impute(data, *apart)
    assert (result.to_arrow()["cost"].to_pylist(), result.warnings) == ([10, 10, 20, 20], [])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (step("compositional")(["t", "a", "b"], total="t", where="k = 1"), [3, 3, N, 3, N]),
        (step("mean")(["a", "b"], where="a is null and k = 1"), [3, 3, N, 3, N]),
    ],
    ids=["compositional", "mean"],
)
def test_rows_that_where_chose_beforehand_may_have_follow_ups(keys, expected):
    data = {
        "g": [1, 1, 2, 1, 1],
        "t": [5, 5, 2, 5, 5],
        "a": [2, 2, 2, N, N],
        "b": [3, 3, N, N, N],
        "k": [1, 1, 1, 1, 0],
    }
    assert columns(data, keys, columns={"b": {"universe": "g = 1"}}, unimputed="keep")["b"] == expected
