"""One process, two workers and a Dask cluster on loopback."""

import json
import subprocess
import sys
import time
from pathlib import Path

import pytest

import sqlimpute
from tests.parts.census import STEPS, census, is_verified, run, values, write_plan

PLAN = f"{STEPS}tree = true\n"


@pytest.fixture
def scheduler(tmp_path):
    """Started as the manual says. Its worker has two threads, so parts run side by side in one process."""
    dask, quiet = (
        [sys.executable, "-m", "dask"],
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    file = ["--scheduler-file", str(tmp_path / "scheduler.json")]
    (elsewhere := tmp_path / "elsewhere").mkdir()
    commands = (["scheduler", "--port", "0"], ["worker", "--nthreads", "2", "--no-nanny", "--memory-limit", "2GB"])
    processes = [
        subprocess.Popen([*dask, *command, *quiet, *file], cwd=elsewhere, stderr=subprocess.DEVNULL)
        for command in commands
    ]
    try:
        while not Path(file[1]).exists() or not Path(file[1]).read_text().endswith("}"):
            assert processes[0].poll() is None
            time.sleep(0.05)
        yield json.loads(Path(file[1]).read_text())["address"]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_all_executors_give_the_same_values(scheduler):
    from distributed import Client

    census().to_csv("in.csv", index=False)
    census(seed=2).to_csv("last.csv", index=False)
    write_plan(f"{PLAN}donor_input = 'last.csv'", input="in.csv")
    run()
    run("--workers", 2, "--output", "two.parquet")
    run("--cluster", scheduler, "--output", "many", "--audit", "audit")
    with Client(scheduler, set_as_default=False) as client:
        sqlimpute.impute(None, "plan.toml", executor=client).write("python")
    assert values() == values("two.parquet") == values("many") == values("python")
    assert is_verified()


def test_a_plain_run_imports_no_extra():
    census().to_parquet("in.parquet")
    write_plan()
    program = (
        "import sys, sqlimpute; sys.modules.update(dict.fromkeys(['distributed', 'dask', 'fsspec', 's3fs', 'polars']));"
        "from sqlimpute.cli.app import main; main()"
    )

    def said(*flags):
        command = [sys.executable, "-c", program, "run", "plan.toml", *flags]
        return subprocess.run(command, capture_output=True, text=True, check=False).stderr

    assert "Wrote 90 rows" in said()
    assert 'pip install "sqlimpute[cluster]"' in said("--cluster", "tcp://127.0.0.1:1")
    assert 'pip install "sqlimpute[remote]"' in said("--input", "s3://bucket/in.csv", "--overwrite")
