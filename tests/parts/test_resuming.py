"""Parts that fail, processes that are killed, and --resume."""

import os
import subprocess
import sys
import time
from contextlib import chdir
from pathlib import Path

import psutil
import pyarrow.parquet as pq
import pytest

from sqlimpute.scratch import lock
from tests.parts.census import census, is_verified, listing, run, values, write_folders, write_plan
from tests.support import cli


def without_donors(state):
    data = census()
    data.loc[data["state"] == state, "pay"] = None
    return data


def stamps():
    return {file.parent.name: file.stat().st_mtime_ns for file in Path("out").rglob("*.parquet")}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("whole")):
        census().to_parquet("in.parquet")
        write_plan()
        run()
        return values()


@pytest.fixture
def uninterrupted(whole):
    census().to_parquet("in.parquet")
    write_plan()
    return whole


def test_a_failed_part_is_named_and_the_others_are_kept(uninterrupted):
    without_donors("OR").to_parquet("in.parquet")
    said = run("--audit", "audit", status=1)
    assert "1 of 3 parts failed.\nPart state=OR: " in said and "no donor" in said
    assert listing("out") == ["_INCOMPLETE", "state=New%20York/part.parquet", "state=WA/part.parquet"]
    assert not Path("audit").exists()
    assert "didn't finish" in cli("profile", "out").stderr
    assert "pass --resume" in run(status=2)
    before = stamps()
    census().to_parquet("in.parquet")
    assert "3 parts, 2 kept from before" in run("--resume", "--audit", "audit")
    assert before.items() < stamps().items()
    assert values() == uninterrupted and "_SUCCESS" in listing("out") and "_INCOMPLETE" not in listing("out")
    assert is_verified()


def test_one_file_is_resumed_too_though_rows_have_moved(uninterrupted):
    without_donors("OR").iloc[:-3].query("state != 'WA'").to_parquet("in.parquet", index=False)
    write_plan(output="out.parquet")
    run(status=1)
    assert not Path("out.parquet").exists()
    assert "Pass --resume" in run(status=2)
    data = census().drop(index=89)
    data.to_parquet("in.parquet", index=False)
    assert "1 kept from before" in run("--resume")
    assert list(values("out.parquet")) == data["n"].tolist()


@pytest.mark.parametrize("in_folders", [False, True])
@pytest.mark.sampled(2)
def test_only_what_changed_is_done_again(in_folders):
    def save(data, state=None):
        if not in_folders:
            data.to_parquet("in.parquet", index=False)
        elif state:
            data.query("state == @state").drop(columns="state").to_parquet(
                next(Path(f"in/state={state}").iterdir()), index=False
            )
        else:
            write_folders(data)

    save(data := census())
    write_plan(input="in" if in_folders else "in.parquet")
    run("--audit", "audit")
    before = stamps()
    data.loc[data["state"] == "WA", "pay"] += 1
    save(data, "WA")
    Path("out/state=OR/part.parquet").unlink()
    assert "1 kept from before" in run("--resume", "--audit", "audit")
    assert [name for name in before if before[name] == stamps()[name]] == ["state=New%20York"]
    run("--output", "fresh")
    assert values() == values("fresh") and is_verified()


def test_a_part_that_left_the_input_leaves_the_output(uninterrupted):
    run()
    census().query("state != 'WA'").to_parquet("in.parquet", index=False)
    said = run("--resume")
    assert "2 kept" in said and "no longer has the part state=WA" in said
    assert {row[0] for row in values().values()} == {"OR", "New York"}


def test_another_plans_parts_are_never_kept(uninterrupted):
    run()
    assert "another plan, seed or release" in run("--resume", "--seed", 5, status=2)
    assert "0 kept" in run("--resume", "--seed", 5, "--overwrite")
    assert values() != uninterrupted


def test_a_complete_output_outlives_an_update_that_fails(uninterrupted):
    run()
    without_donors("OR").assign(pay=lambda rows: rows["pay"] * 10).to_parquet("in.parquet")
    assert "the earlier output is in" in run("--resume", status=1)
    assert values("_out.parts/earlier") == uninterrupted


def test_a_complete_output_outlives_a_run_that_fails(uninterrupted):
    run()
    census().assign(pay=float("nan")).to_parquet("in.parquet")
    assert "3 of 3 parts failed" in run("--overwrite", status=1)
    assert values() == uninterrupted and Path("out/_SUCCESS").exists()
    without_donors("OR").to_parquet("in.parquet")
    assert "the earlier output is in" in run("--overwrite", status=1)
    assert values("_out.parts/earlier") == uninterrupted
    assert {row[0] for row in values().values()} == {"WA", "New York"}


def test_two_runs_dont_share_an_output(uninterrupted):
    run("--output", "whole")
    descriptor = lock(Path("_whole.parts"))
    assert "Another run is writing" in run("--output", "whole", "--resume", status=2)
    os.close(descriptor)


@pytest.mark.parametrize("victim", ["worker", "driver"])
@pytest.mark.sampled(2)
def test_a_killed_process_loses_nothing(victim):
    census(240).assign(state=lambda rows: rows.index // 30).to_parquet("in.parquet")
    write_plan()
    command = [sys.executable, "-m", "sqlimpute", "run", "plan.toml", "--workers", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert "is done" in process.stderr.readline()
        driver = psutil.Process(process.pid)
        workers = [child for child in driver.children() if "spawn_main" in " ".join(child.cmdline())]
        (workers[0] if victim == "worker" else driver).kill()
        said = process.stderr.read()
    assert len(workers) == 2
    while any(worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE for worker in workers):
        time.sleep(0.05)
    assert Path("out/_INCOMPLETE").exists() and not Path("out/_SUCCESS").exists()
    assert victim == "driver" or ("1 of 8 parts failed" in said and "Its worker died" in said)
    assert " 0 kept" not in run("--resume")
    run("--output", "whole")
    assert values() == values("whole") and listing("out") == listing("whole")


def test_a_column_is_whole_again_once_the_part_that_needed_fractions_has_changed():
    Path("plan.toml").write_text(
        'input = "in.csv"\noutput = "out"\npartition = "k"\n[[step]]\nmethod = "edit"\nset = { a = "a / 2" }\n'
    )
    Path("in.csv").write_text("k,a\n1,4\n2,5\n")
    run()
    Path("in.csv").write_text("k,a\n1,4\n2,6\n")
    run("--resume")
    assert {str(pq.read_schema(file).field("a").type) for file in Path("out").rglob("*.parquet")} == {"int64"}
