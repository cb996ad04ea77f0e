"""A partition that cuts through a group is warned of, and names it."""

import pandas as pd
import pytest

from tests.parts.census import write_folders
from tests.support import edit, impute, step

N = None
HOMES = pd.DataFrame({"home": [1, 1, 2, 3], "state": ["a", "b", "a", "b"], "t": [1, 2, 1, 1], "rent": [N, N, 50, 7]})
RENT = step("random")("rent", per="home")


def warnings(data, *steps):
    with impute(data, *steps, partition="state", unimputed="keep") as result:
        return [text for text in result.warnings if "no donor" not in text]


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        (RENT, "per"),
        (edit(size="count(*)") | {"by": "home"}, "by"),
        (step("carry")("rent", unit="home", period="t"), "unit"),
    ],
)
def test_a_group_in_two_parts_is_named_until_the_step_says_that_each_part_has_its_own(keys, key):
    (warning,) = warnings(HOMES, keys)
    assert "1 group (home 1) lies in more than one part, such as state=a and state=b" in warning
    assert warning.endswith(f'write {key} = ["state", "home"].')
    assert warnings(HOMES, keys | {key: ["state", "home"]}) == []


def test_parts_that_are_read_from_their_folders_are_compared_too():
    write_folders(HOMES)
    assert "1 group (home 1)" in warnings("in", RENT)[0]
    write_folders(HOMES.assign(home=[1, 4, 2, 3]))
    assert warnings("in", RENT) == []


def test_parts_in_a_bucket_are_compared_one_by_one():
    memory = pytest.importorskip("fsspec").filesystem("memory")
    write_folders(HOMES)
    memory.put("in", "/crossing", recursive=True)
    assert "1 group (home 1)" in warnings("memory://crossing", RENT)[0]
    memory.rm("/crossing", recursive=True)


def test_a_group_that_a_step_makes_is_said_to_be_unchecked():
    assert "nothing has checked" in warnings(HOMES, edit(key="state || home"), RENT | {"per": "key"})[0]
    assert warnings(HOMES, edit(key="state || home"), RENT | {"per": ["state", "key"]}) == []


def test_a_group_that_is_computed_from_the_partition_is_checked():
    assert "1 group (length(state) 1)" in warnings(HOMES, edit(size="count(*)") | {"by": "length(state)"})[0]


def test_keys_that_differ_only_in_case():
    data = HOMES.assign(state=["a", "A", "a", "A"])
    assert "'state=A' and 'state=a' look alike" in warnings(data, step("random")("rent"))[0]
