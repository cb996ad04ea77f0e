import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import sqlimpute
from sqlimpute.files.writers import FileOutput
from tests.support import cli

STEP = '[[step]]\nname = "y"\nmethod = "weighted_sequential"\nimpute = "y"\n'


def files():
    return {str(path): path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.fixture(autouse=True)
def job(in_empty_folder):
    Path("job").mkdir()
    Path("job/in.csv").write_text("g,y\n" + "".join(f"1,{n}\n2,\n" for n in range(20)))
    Path("job/plan.toml").write_text(f'input = "in.csv"\noutput = "out.csv"\n{STEP}')


def add(text):
    with Path("job/plan.toml").open("a") as plan:
        plan.write(text)


def test_version():
    assert cli("--version").stdout == f"sqlimpute {sqlimpute.__version__}\n"


def test_paths_are_relative_to_the_plan_and_overrides_to_the_current_folder():
    outcome = cli("run", "job/plan.toml")
    assert "weighted_sequential" in outcome.stdout
    assert "Wrote 40 rows" in outcome.stderr
    quiet = cli("run", "job/plan.toml", "--input", "job/in.csv", "--output", "new/out.csv", "--seed", 1, "--quiet")
    assert quiet.stdout == quiet.stderr == ""
    assert Path("new/out.csv").read_text() != Path("job/out.csv").read_text()


def test_an_output_is_replaced_only_with_overwrite():
    Path("job/out.csv").write_text("earlier")
    outcome = cli("run", "job/plan.toml")
    assert (outcome.exit_code, Path("job/out.csv").read_text()) == (2, "earlier")
    assert "--overwrite" in outcome.stderr
    assert cli("run", "job/plan.toml", "--overwrite").exit_code == 0


def test_check_and_sql_write_nothing():
    before = files()
    [line] = json.loads(cli("check", "job/plan.toml", "--format", "json").stdout)
    assert (line["step"], line["recipients"], line["donors"]) == ("y", 20, 20)
    assert cli("check", "job/plan.toml", "--format", "csv").stdout.startswith("step,method,recipients,donors")
    assert "sqlimpute_result" in cli("sql", "job/plan.toml").stdout
    assert files() == before


@pytest.mark.parametrize(
    ("addition", "status", "message"),
    [
        ('strict_classes = "g"', 1, "no donor in class g = 2"),
        ("nope = 1", 2, "unknown key"),
        ("[[", 2, "valid TOML"),
    ],
)
def test_a_failed_run_writes_nothing(addition, status, message):
    add(addition)
    before = files()
    outcome = cli("run", "job/plan.toml", "--audit", "a/b")
    assert (outcome.exit_code, outcome.stdout) == (status, "")
    assert message in outcome.stderr
    assert files() == before


def test_a_failed_write_leaves_the_earlier_output_and_audit(monkeypatch):
    cli("run", "job/plan.toml", "--audit", "audit")
    before = files()

    def vanish(self, outgoing, staging, rows):
        staging.draft(self.path)

    monkeypatch.setattr(FileOutput, "write", vanish)
    assert cli("run", "job/plan.toml", "--audit", "audit", "--seed", 1, "--overwrite").exit_code == 2
    assert files() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--output", "out.doc"], "should end in"),
        (["--output", "job/in.csv/out.csv"], "isn't a folder"),
        (["--output", "job/in.csv"], "also the input"),
        (["--memory-limit", "lots"], "memory_limit"),
    ],
)
def test_bad_arguments(arguments, message):
    outcome = cli("run", "job/plan.toml", *arguments)
    assert (outcome.exit_code, message in outcome.stderr) == (2, True)


def test_a_pattern_isnt_expanded_and_a_pipe_gets_utf8_whatever_the_code_page():
    for name in ("wave1.csv", "wave2.csv"):
        Path(name).write_bytes("âge,Łódź\n1,1\n,\n".encode())
    command = [sys.executable, "-m", "sqlimpute", "profile", "wave*.csv", "--format", "csv"]
    settings = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, env=settings, stdin=subprocess.DEVNULL, capture_output=True, check=True)
    assert [line.split(",")[0] for line in done.stdout.decode().split("\n")[1:]] == ["âge", "Łódź", ""]
    assert b"\r" not in done.stdout and b"4 rows" in done.stderr
