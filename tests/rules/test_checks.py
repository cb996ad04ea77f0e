"""Rules are checked on the input and on the result."""

import json
from pathlib import Path

import pyarrow as pa
import pytest

import sqlimpute
from tests.support import cli, deck, edit, impute, no_donor, refusal, step

N = None
FIRMS = {"id": [1, 2, 3, 4], "t": [10, 10, 10, 20], "a": [4, 4, 4, 4], "b": [6, 7, 6, N]}
BALANCE = {"balance": "t = a + b"}


def truths(data, rule, **plan):
    """Passes, failures and unknowns."""
    counts = impute(data, rules={"r": rule}, **plan).reports["rules"]
    return counts[["passes_before", "fails_before", "unknown_before"]].values[0].tolist()


def test_a_rule_that_the_run_breaks_is_an_error_and_one_that_reports_break_a_warning():
    message = no_donor(FIRMS, deck("b", rules=False), rules=BALANCE, id="id")
    assert 'Rule "balance" (t = a + b) is broken in 1 row (id 4), where the run changed' in message
    result = impute(FIRMS, deck("b", rules=False), rules=BALANCE, id="id", broken_rules="keep")
    assert result.warnings[1] == 'Rule "balance" (t = a + b) is broken by reported values alone in 1 row (id 2).'
    assert result.reports["rules"].values.tolist() == [["balance", 2, 1, 1, 2, 2, 0]]
    assert result.reports["broken"].values.tolist() == [
        ["balance", "before", 2],
        ["balance", "after", 2],
        ["balance", "after", 4],
    ]


def test_every_implicate_is_checked():
    data = {"t": [10] * 31, "a": [4] * 31, "b": [6] * 27 + [7, 7, 7, N]}
    assert "of implicate" in no_donor(data, step("random")("b", rules=False), rules=BALANCE, implicates=40)


def test_edits_and_imputed_gates_count_as_changes_and_derived_copies_dont():
    assert "(row 1)" in no_donor(FIRMS, edit("id = 1", a=5), rules=BALANCE)
    assert "reported values alone" in impute(FIRMS, edit(c="a + b"), rules={"r": "t = c"}).warnings[0]
    assert "where the run changed" in no_donor(FIRMS, edit(a="a * 1000"), edit(c="a"), rules={"r": "c < 10"})
    data = {"kids": [0, N], "t": [2, 3], "adults": [2, 2], "children": [N, N]}
    plan = {"columns": {"children": {"universe": "kids = 1"}}, "rules": {"r": "t = adults + children"}}
    assert "(row 2), where the run changed" in no_donor(data, deck("kids", rules=False), **plan)


@pytest.mark.parametrize(
    ("data", "rule", "expected"),
    [
        ({"t": [0.3, 0.3000001], "a": [0.1] * 2, "b": [0.2] * 2}, "t = a + b", [1, 1, 0]),
        ({"t": [0.3, 0.31], "a": [0.1] * 2, "b": [3.0] * 2}, "t = a * b", [1, 1, 0]),
        ({"t": [0.3], "a": [0.1], "b": [0.2]}, "a + b <= t and not a + b > t", [1, 0, 0]),
        ({"t": [10**14], "a": [10**14 - 1], "b": [0]}, "t = a + b", [0, 1, 0]),
        ({"t": pa.array([0.3], pa.float32()), "a": [0.3]}, "t = a", [1, 0, 0]),
        ({"a": [float("inf"), float("nan"), 1]}, "a <= 100", [1, 1, 1]),
        ({"a": [1, 2, 5, N]}, "a in (5, 1)", [2, 1, 1]),
        ({"a": [1, 2, 5, N]}, "a not in (5, 1) or a not between 0 and 4", [2, 1, 1]),
        ({"a": [1, N], "b": [N, 1]}, "a = 1 or b = 2", [1, 0, 1]),
        ({"a": [1, 1], "b": [N, 1]}, "a = 1 + coalesce(b, 0)", [1, 1, 0]),
        ({"ok": [True, False, N]}, "ok", [1, 1, 1]),
    ],
)
def test_truth_and_tolerance(data, rule, expected):
    assert truths(data, rule) == expected


def test_a_skipped_value_is_0_in_a_sum_and_voids_a_comparison_of_its_own():
    data = {"rents": [0, 0, 1], "rent": [N, N, 50], "other": [5, 6, 5], "t": [5, 5, 55]}
    plan = {"columns": {"rent": {"universe": "rents = 1"}}}
    assert truths(data, "t = rent + other", **plan) == [2, 1, 0]
    assert truths(data, "t = rent + other", columns={"rent": {"universe": "rents = 1", "outside": -2}}) == [2, 1, 0]
    assert truths(data, "rent >= 100", **plan) == [0, 1, 2]
    assert truths(data, "rent >= 10", columns={"rent": {"universe": "rents = 1", "outside": 0}}) == [1, 2, 0]


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({"p": "a >= 0", "q": "b >= 0", "r": "t = a + b", "s": "t < 0", "u": "t >= 1", "v": "a < 9"}, ["s", "u"]),
        ({"p": "a >= 0", "q": "b >= 0", "r": "t = a + b", "s": "t < 0", "v": "a < 9"}, ["p", "q", "r", "s"]),
        ({"p": "k = 'x' or a > 5", "q": "k <> 'x' or a > 6", "r": "a between 0 and 5", "s": "b > a"}, ["p", "q", "r"]),
        ({"p": "a > 5 and a < 3"}, ["p"]),
    ],
)
def test_contradictory_rules_are_refused_by_a_smallest_set(rules, expected):
    message = refusal(FIRMS | {"k": ["x"] * 4}, rules=rules)
    assert [name for name in rules if f'"{name}"' in message] == expected


def test_rules_that_no_row_happens_to_meet_are_no_contradiction():
    assert truths({"k": ["x"], "a": [1]}, "k <> 'x' and a > 5") == [0, 1, 0]


@pytest.mark.parametrize(
    ("rules", "words"),
    [({"r": "a + b"}, "not true or false"), ({"r": "c > 0"}, 'no column "c"'), ({"r": 5}, "a condition in quotes")],
)
def test_refusals(rules, words):
    assert words in refusal(FIRMS, deck("b"), rules=rules)


def test_check_and_the_page_show_the_counts_for_a_plan_of_rules_alone():
    Path("in.csv").write_text("id,t,a,b\n1,10,4,6\n2,10,4,7\n")
    Path("plan.toml").write_text('input = "in.csv"\noutput = "out.csv"\nid = "id"\n[rules]\n"<b>" = "t = a + b"\n')
    checked = cli("check", "plan.toml", "--format", "json")
    assert json.loads(checked.stdout)[0]["fails_before"] == 1 and "(id 2)" in checked.stderr
    assert "fails after" in cli("run", "plan.toml", "--audit", "audit").stdout
    assert "&lt;b&gt;" in Path("audit/report.html").read_text() and cli("verify", "audit").exit_code == 0
    assert sqlimpute.Plan("plan.toml").to_dict()["rules"] == {"<b>": "t = a + b"}
