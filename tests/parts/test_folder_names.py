"""No disk takes two parts' folders for one."""

import sys
import unicodedata
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sqlimpute
from sqlimpute.files.parts import parts_with
from tests.parts.census import is_verified, listing, run, write_plan
from tests.support import cli, columns, deck, edit, impute

THAI = "ภาคตะวันออกเฉียงเหนือตอนกลางสอง"
LETTERS = "aAßsS\u0131İiI\u03c3ςΣéÉe\u0301\u0323K\u212ak가\u1100\u1161. %"
NULL = "__HIVE_DEFAULT_PARTITION__"


def folders(*keys, column="k"):
    return [part.folder for part in parts_with([{column: key} for key in keys])]


def assert_apart(keys):
    names = folders(*keys)
    assert all(len(name.encode()) <= 255 and name[-1] not in ". " for name in names)
    for disk in (str.upper, lambda name: unicodedata.normalize("NFD", name).casefold()):
        assert len(set(map(disk, names))) == len(keys)


def test_ordinary_names_are_those_of_the_first_release():
    assert folders("New York", "é", "or", "OR", "a.b", None, "NULL") == [
        *("k=New%20York", "k=%C3%A9", "k=or", "k=%4F%52", "k=a.b", f"k={NULL}", "k=%4E%55%4C%4C")
    ]


def test_awkward_keys_stay_apart():
    assert folders("Acme Inc", "Acme Inc.", "Acme Inc ") == ["k=Acme%20Inc", "k=Acme%20Inc%2E", "k=Acme%20Inc%20"]
    assert_apart([None, NULL, NULL.lower(), NULL.title(), "", ".", "..", "con", "CON", "x" * 300, "x" * 299 + "X"])


@given(st.sets(st.text(LETTERS, max_size=2), min_size=2, max_size=200))
def test_any_keys_stay_apart(endings):
    for start in ("", THAI, THAI * 3):
        assert_apart([start + ending for ending in endings])


def test_a_column_that_windows_takes_for_a_device(monkeypatch):
    assert folders("1", column="aux") == ["aux=1"]
    monkeypatch.setattr(sys, "platform", "win32")
    assert folders("1", column="aux.region") == ["aux%2Eregion=1"]


def test_long_keys_and_final_dots_read_back():
    keys = [f"{THAI} é", f"{THAI} É", "D.C", "D.C."]
    impute({"k": keys * 2, "y": [1, 2, 3, 4, *[None] * 4]}, deck("y"), partition="k").write("out")
    assert len(listing("out")) == 5
    for back in (columns("out", edit(z="1")), pd.read_parquet("out")):
        assert sorted(zip(back["y"], back["k"], strict=True)) == sorted([*enumerate(keys, 1)] * 2)


def test_a_key_that_no_name_can_hold_is_refused_before_any_part_and_fits_one_file():
    pd.DataFrame({"state": [THAI * 3] * 2, "y": [1, None]}).to_parquet("in.parquet")
    write_plan('[[step]]\nmethod = "sequential"\nimpute = "y"', id=None, weight=None)
    for said in (run(status=2), cli("check", "plan.toml").stderr):
        assert f"part state={THAI * 3}. Write one file" in said and "is done" not in said
    with pytest.raises(sqlimpute.FileError, match=THAI):
        sqlimpute.impute(None, "plan.toml").write("out")
    assert listing() == ["in.parquet", "plan.toml"]
    run("--output", "out.csv", "--audit", "audit")
    assert Path("out.csv").read_text(encoding="utf-8").endswith(",1.0,1\n") and is_verified("--part", THAI * 3)
