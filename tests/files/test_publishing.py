import os
import sys
from pathlib import Path

import pytest

from sqlimpute import FileError
from sqlimpute.files.staging import Staging
from sqlimpute.files.text.writing import TextWriter
from tests.support import deck, impute, on_posix

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows refuses this")


def result(value):
    return impute({"y": [value]}, deck("y"))


def no_links(*_):
    raise PermissionError


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize(("first", "second"), [(None, None), ("audit", "audit"), (None, "audit")])
def test_of_two_runs_to_one_output_the_later_to_finish_is_refused(first, second, has_links, monkeypatch):
    publish = Staging.publish

    def overtaken(staging):
        monkeypatch.setattr(Staging, "publish", publish)
        result(1).write("out.csv", audit=first)
        publish(staging)

    monkeypatch.setattr(Staging, "publish", overtaken)
    monkeypatch.setattr(os, "link", os.link if has_links else no_links)
    with pytest.raises(FileError, match="exists"):
        result(2).write("out.csv", audit=second)
    assert Path("out.csv").read_text() == "y,y_imp\n1,0\n"
    assert sorted(path.name for path in Path().iterdir()) == [*filter(None, [first]), "out.csv"]


@on_posix
def test_what_is_replaced_keeps_its_permissions():
    result(1).write("out.csv", audit="audit")
    modes = {"out.csv": 0o600, "audit": 0o750, "audit/donors.parquet": 0o640}
    for name, mode in modes.items():
        Path(name).chmod(mode)
    result(2).write("out.csv", audit="audit", overwrite=True)
    assert {name: Path(name).stat().st_mode & 0o777 for name in modes} == modes


@on_posix
def test_a_link_stays_one():
    Path("kept").write_text("old")
    Path("out.csv.gz").symlink_to("kept")
    result(2).write("out.csv.gz", overwrite=True)
    assert (Path("out.csv.gz").is_symlink(), Path("kept").read_bytes()[:2]) == (True, b"\x1f\x8b")


def test_an_output_that_reads_back_short_is_not_published(monkeypatch):
    write = TextWriter.write
    monkeypatch.setattr(TextWriter, "write", lambda *arguments: write(*arguments) - 1)
    with pytest.raises(FileError, match="reads back with 0 rows instead of 1"):
        result(1).write("out.csv")
    assert list(Path().iterdir()) == []


@on_posix
def test_the_longest_name_is_written_and_a_longer_one_refused():
    with result(1) as done:
        with pytest.raises(FileError, match="a name may have 255 bytes"):
            done.write(f"{'a' * 252}.csv")
        done.write(f"{'a' * 251}.csv")
    assert [len(path.name) for path in Path().iterdir()] == [255]


def test_a_whole_disk_is_refused_and_a_folder_in_it_isnt(monkeypatch):
    Path("disk").mkdir()
    monkeypatch.setattr(os.path, "ismount", lambda path: path.name == "disk")
    with result(1) as done:
        with pytest.raises(FileError, match="a whole disk") as refused:
            done.write("out.csv", audit="disk")
        done.write("out.csv", audit=str(refused.value).rpartition("such as ")[2][:-1])
    assert Path("disk/new/manifest.json").exists()


@on_windows
@pytest.mark.parametrize("name", ["out.csv", "audit/reports/steps.csv"])
def test_a_file_that_is_open_or_read_only_is_named(name):
    result(1).write("out.csv", audit="audit")
    with Path(name).open("rb"), pytest.raises(FileError, match=f"{Path(name).name}: a program has it open"):
        result(2).write("out.csv", audit="audit", overwrite=True)
    Path(name).chmod(0o444)
    with pytest.raises(FileError, match=f"{Path(name).name}: it is read-only"):
        result(2).write("out.csv", audit="audit", overwrite=True)
    Path(name).chmod(0o666)
    result(2).write("out.csv", audit="audit", overwrite=True)
    assert Path("out.csv").read_bytes() == b"y,y_imp\n2,0\n"


@on_windows
@pytest.mark.parametrize("name", ["aux.csv", "a?.csv", "a:b.csv", "nul/out.csv"])
def test_a_name_that_windows_doesnt_allow(name):
    with pytest.raises(FileError, match="Windows doesn't allow"):
        result(1).write(Path.cwd() / "new" / f"./{name}")
