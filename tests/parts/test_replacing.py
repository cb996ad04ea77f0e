"""A run removes only the files that a run wrote, in the output folder and in its ledger."""

import shutil
from contextlib import chdir
from pathlib import Path

import pytest

import sqlimpute
from sqlimpute.parts import driver
from tests.parts.census import census, listing, run, values, write_plan
from tests.support import on_posix, put

PARTS = ["_SUCCESS", "state=OR/part.parquet", "state=WA/part.parquet"]


def two_states():
    return census().query("state != 'New York'")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("finished")):
        two_states().to_parquet("in.parquet", index=False)
        write_plan()
        run()
    return folder


@pytest.fixture(autouse=True)
def earlier_output(finished, in_empty_folder):
    shutil.copytree(finished, ".", dirs_exist_ok=True)


def only_oregon():
    census().query("state == 'OR'").to_parquet("in.parquet", index=False)


@pytest.mark.parametrize(
    "name", ["state=OR/notes.txt", "backup/part.parquet", "state=ID/part.parquet", "state=OR/old=1/part.parquet"]
)
def test_a_users_file_stops_the_run_before_any_part(name):
    put(f"out/{name}")
    for flag in ("--overwrite", "--resume"):
        said = run(flag, status=2)
        assert f"holds {name}, which isn't part of an earlier output" in said and "is done" not in said
    assert listing("out") == sorted([*PARTS, name])


def test_python_knows_its_own_parts_too():
    with sqlimpute.impute(two_states(), "plan.toml") as result:
        result.write("python")
        mine = put("python/state=ID/part.parquet")
        with pytest.raises(sqlimpute.FileError, match="state=ID"):
            result.write("python", overwrite=True)
        mine.unlink()
        result.write("python", overwrite=True)
    assert listing("python") == PARTS


def test_an_output_without_a_manifest_is_known_by_its_names():
    Path("_out.parts/output.json").unlink()
    Path("_out.parts/plan").write_text("of the release 0.1.0")
    only_oregon()
    mine = put("out/backup/part.parquet")
    assert "holds backup/part.parquet" in run("--overwrite", status=2)
    mine.unlink()
    assert "Start again with --overwrite" in run("--resume", status=2)
    run("--overwrite")
    assert listing("out") == PARTS[:2] and not Path("out/state=WA").exists()


def test_a_manifest_doesnt_speak_for_another_folder_of_that_name():
    shutil.rmtree("out")
    put("out/state=ID/part.parquet")
    Path("out/_SUCCESS").touch()
    only_oregon()
    run("--overwrite")
    assert listing("out") == PARTS[:2]


@on_posix
@pytest.mark.parametrize("link", ["out/state=OR", "_out.parts/done", "_out.parts/earlier"])
def test_nothing_behind_a_link_is_removed(link):
    shutil.copytree("out", "_out.parts/earlier")
    Path(link).rename("elsewhere")
    Path(link).symlink_to(Path("elsewhere").absolute())
    before = listing("elsewhere")
    assert f"holds {Path(link).name}, " in run("--overwrite", status=2)
    assert listing("elsewhere") == before


@pytest.mark.parametrize("output", ["out", "out.csv"])
def test_a_users_files_in_the_ledger_stay(output):
    mine = ["done/notes.json", "notes.txt", "rows/mine.duckdb", "run-0123456789abcdef/notes", "run-log/alive"]
    for name in [*mine, "run-0123456789abcdef/part-1.duckdb", "run-0123456789abcdef/.sqlimpute-a1/audit/run.sql"]:
        put(f"_{output}.parts/{name}")
    only_oregon()
    run("--overwrite", "--output", output)
    left = [name for name in listing(f"_{output}.parts") if output != "out" or name in mine or "run-" in name]
    assert left == mine


@pytest.mark.parametrize("fails", [False, True])
def test_a_file_that_comes_during_the_run_stays(fails, monkeypatch):
    take, before = driver.take_part, values()
    monkeypatch.setattr(driver, "take_part", lambda *given: put("out/state=OR/notes.txt") and take(*given))
    if fails:
        two_states().assign(pay=float("nan")).to_parquet("in.parquet", index=False)
    run("--overwrite", status=int(fails))
    assert listing("out") == sorted([*PARTS, "state=OR/notes.txt"]) and values() == before
    assert not Path("_out.parts/earlier").exists()


@on_posix
def test_an_output_that_comes_back_keeps_its_permissions_and_its_manifest():
    Path("out/state=OR").chmod(0o700)
    census().query("state == 'OR'").assign(pay=float("nan")).to_parquet("in.parquet", index=False)
    run("--overwrite", status=1)
    assert Path("out/state=OR").stat().st_mode & 0o777 == 0o700
    put("out/state=ID/part.parquet")
    assert "holds state=ID" in run("--overwrite", status=2)


def test_an_input_isnt_cleared_with_the_ledger():
    shutil.copytree("out", "_out.parts/earlier")
    assert "Copy it elsewhere" in run("--input", "_out.parts/earlier", "--overwrite", status=2)
    assert listing("_out.parts/earlier") == PARTS


def unfinished():
    Path("out/_SUCCESS").rename("out/_INCOMPLETE")


def unfinished_without_a_ledger():
    unfinished()
    shutil.rmtree("_out.parts")


def stranger_in_the_earlier_output():
    shutil.copytree("out", "_out.parts/earlier")
    put("_out.parts/earlier/notes.txt")


@pytest.mark.parametrize(
    ("cause", "flags", "advice", "remedy"),
    [
        (unfinished, [], "pass --resume.", ["--resume"]),
        (unfinished_without_a_ledger, [], "overwrite=True).", ["--overwrite"]),
        (unfinished, ["--seed", 3], "overwrite=True).", ["--overwrite"]),
        (lambda: put("out/notes.txt"), ["--resume"], "choose a new or empty folder.", "out/notes.txt"),
        (stranger_in_the_earlier_output, ["--resume"], "a new or empty folder.", "_out.parts/earlier/notes.txt"),
    ],
)
def test_advice_works(cause, flags, advice, remedy):
    """A remedy is more flags, or a file to move out."""
    cause()
    assert run(*flags, status=2).endswith(f"{advice}\n")
    if isinstance(remedy, str):
        Path(remedy).rename("moved")
    run(*flags, *([] if isinstance(remedy, str) else remedy))
    assert listing("out") == PARTS
