"""Addresses of storages that need no server."""

from pathlib import Path

import pytest

import sqlimpute
from tests.parts.census import census, is_verified, run, values, write_plan
from tests.support import columns, deck, edit

fsspec = pytest.importorskip("fsspec")


@pytest.fixture
def memory():
    system = fsspec.filesystem("memory")
    yield system
    system.rm("/office", recursive=True)


def test_any_storage_that_fsspec_knows(tmp_path):
    census().to_parquet("in.parquet")
    write_plan(input=f"file://{tmp_path}/in.parquet", output=f"file://{tmp_path}/out")
    run("--audit", "audit")
    assert len(values()) == 90 and is_verified()


def test_an_address_keeps_its_spelling_in_the_script(memory):
    memory.pipe("/office/it's raw/12:00/in.csv", b"y,z\n1,1\n,1\n")
    sqlimpute.impute("memory://office/it's raw/12:00/in.csv", {"step": [deck("y")]}).write("out.csv", audit="audit")
    assert "'memory://office/it''s raw/12:00/in.csv'" in Path("audit/run.sql").read_text(encoding="utf-8")
    assert is_verified()


def test_files_that_a_disk_takes_for_one_are_both_read(memory):
    for name, y in (("or", 1), ("OR", 2), ("OR.", 3)):
        memory.pipe(f"/office/{name}/in.csv", f"y\n{y}\n".encode())
    assert sorted(columns("memory://office/*/in.csv", edit(z="1"))["y"]) == [1, 2, 3]
