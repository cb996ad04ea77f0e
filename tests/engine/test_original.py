"""Implicate 0 holds no value that was imputed or follows from one, even where all implicates agree."""

import pyarrow as pa
import pytest

from tests.support import edit, impute, replay, step

N = None
random = step("random")
WORKERS = {"hh": [1, 2, 3, 3], "works": [0, 1, 0, N], "old": [0, 0, 0, 0], "pay": [N, 50, N, N]}
NO_WORK = random("works", donors="works = 0")


def original(data, *steps, **plan):
    with impute(data, *steps, implicates=2, original=True, **plan) as result:
        table = result.to_arrow()
        assert replay(result.sql, data=pa.table(data)) == table.to_pydict()
    return table.slice(0, len(table) // 3).to_pydict()


@pytest.mark.parametrize("outside", [N, 0])
@pytest.mark.parametrize("universe", ["works = 1", "(works = 1 and old = 0) is true"])
@pytest.mark.parametrize("is_the_steps", [False, True])
def test_a_skip_that_an_imputed_gate_decided(is_the_steps, universe, outside):
    keys = {"universe": universe, "outside": outside}
    plan = {} if is_the_steps else {"columns": {"pay": keys}}
    done = original(WORKERS, NO_WORK, random("pay", **keys if is_the_steps else {}), **plan)
    assert done["pay"] == [outside, 50, outside, N]
    assert done["pay_imp"][2:] == [0 if outside is N else 2, 3]


def test_a_skip_that_reports_alone_decided_stays():
    plan = {"columns": {"pay": {"universe": "works = 1 and hh < 3", "outside": 0}}}
    done = original(WORKERS, NO_WORK, random("pay"), **plan)
    assert (done["pay"][3], done["pay_imp"][3]) == (0, 2)


def test_what_rules_made_of_such_a_skip_or_under_an_imputed_condition():
    steps = [
        edit(early="coalesce(pay, 0)"),
        NO_WORK,
        edit(plus="coalesce(pay, 0) + 1"),
        edit(total="sum(pay)") | {"by": "hh"},
        edit(old=9, where="works = 0"),
    ]
    done = original(WORKERS, *steps, columns={"pay": {"universe": "works = 1", "outside": 0}})
    assert (done["early"], done["plus"], done["total"]) == ([0, 50, 0, 0], [1, 51, 1, N], [0, 50, N, N])
    assert (done["old"], done["old_imp"]) == ([9, 0, 9, N], [2, 0, 2, 3])


def test_a_value_deduced_from_imputed_ones_is_flagged_as_missing():
    data = {"a": [10, N, 1], "b": [10, N, 2], "total": [20, N, N]}
    done = original(data, random(["a", "b"]), step("deduce")(), rules={"adds": "a + b = total"})
    assert (done["total"], done["total_imp"]) == ([20, N, 3], [0, 3, 2])


def test_a_value_copied_from_a_member_who_joined_by_an_imputed_key():
    done = original({"hh": [1, N], "rent": [5, N]}, random("hh"), random("rent", per="hh"))
    assert (done["rent"], done["rent_imp"]) == ([5, N], [0, 3])


def test_brackets_keep_the_summaries_of_what_was_reported():
    done = original({"y": [5, 500, N], "over": [N, N, 5]}, step("brackets")("y", points=[100], answers=["over"]))
    assert (done["y"], done["y_d"], done["y_t"]) == ([5, 500, N], [5, 500, 100], [2, 2, 5])


def test_only_the_branch_that_an_edit_took_and_the_row_that_it_looked_back_to_count():
    data = {"p": [1, 1, 1, 2], "t": [1, 2, 3, 1], "works": [0, N, 0, 1], "pay": [N, N, N, 5], "other": [N, 7, N, N]}
    last = edit(last="lag(pay)") | {"by": "p", "order": "t"}
    plan = {"columns": {"pay": {"universe": "works = 1", "outside": 0}}, "cycles": 2}
    done = original(data, last, NO_WORK, edit(either="coalesce(other, pay)"), **plan)
    assert (done["last"], done["either"]) == ([N, 0, N, N], [0, 7, 0, 5])


def test_the_summaries_of_an_imputed_bracket_go_too():
    data = {"y": [5, 500, N, N], "over": [N, 5, 5, N]}
    done = original(data, random("over"), step("brackets")("y", points=[100], answers=["over"]))
    assert done["y_d"] == [5, 500, 100, N]
