import hashlib
import json
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from tests.support import ROOT, cli, deck, edit, impute, step, weighted

N = None


def told(data, *steps, ids, options=(), **plan):
    impute(data, *steps, **plan).write("out.parquet", audit="audit", overwrite=True)
    return cli("explain", "audit", *(part for id_ in ids for part in ("--id", id_)), *options)


def test_explains_class_widening_distance_and_chain():
    data = {"id": ["a", "b"], "g": [1, 2], "x": [0, 4], "y": [N, 99]}
    steps = edit(y="x + 1", where="g = 2"), step("nearest")("y", name="near", match="x", classes="g", ranges={"x": 1})
    assert told(data, *steps, ids=["b"], id="id").stdout.startswith("1 change for id b.\n\ny: 99 -> 5\n")
    assert told(data, *steps, ids=["a"], id="id").stdout.splitlines()[2:] == [
        "y: missing -> 5",
        '  Step "near" (nearest).',
        "  It is the value of id b.",
        "  The distance between them is 4.",
        "  Its class is g = 1.",
        "  That had no fitting donor, or too few, and was widened 1 time, to all rows.",
        "  The value of id b isn't as it came in, either:",
        '    Step "edit(y)" (edit).',
        "    The edit set it to x + 1, where g = 2.",
    ]


def test_explains_a_tree_a_universe_and_a_composite_id():
    data = {"h": [1, 1, 2, 2], "p": [1, 2, 1, 2], "x": [1, 9, 9, 0], "y": [1, 5, N, 7]}
    keys = weighted("y", universe="x > 0", tree={"predictors": "x", "min_cut": 1})
    assert "id 1, 2.\n  Its class is node 3 (x >= 5)." in told(data, keys, ids=[2, 1], id=["h", "p"]).stdout
    assert "outside the universe, x > 0." in cli("explain", "audit", "--id", 2, "--id", 2).stdout
    assert "No value was changed" in cli("explain", "audit", "--id", 1, "--id", 1).stdout
    assert json.loads(cli("explain", "audit", "--id", 2, "--id", 1, "--format", "json").stdout)[0]["value"] == "5"
    assert cli("explain", "audit", "--id", 2).exit_code == 2
    assert 'Did you mean "y_imp"' in cli("explain", "audit", "--id", 2, "--id", 1, "--column", "yimp").stderr
    assert cli("explain", "nowhere", "--id", 2).exit_code == 2


@pytest.fixture
def audited():
    Path("in.csv").write_text("copy,y\n1,5\n2,\n")
    impute("in.csv", deck("y", classes="copy is null")).write("out.csv", audit="audit")


def differing(*options, folder="audit"):
    outcome = cli("verify", folder, *options, "--format", "json")
    found = [check["what"] for check in json.loads(outcome.stdout) if check["finding"] == "differs"]
    assert outcome.exit_code == bool(found)
    return found


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("in.csv", "5", "5", []),
        ("in.csv", "5", "6", ["input", "result"]),
        ("in.csv", "5", "x", ["input", "result"]),
        ("out.csv", "5", "6", ["output"]),
        ("audit/run.sql", "% 4", "% 3", ["run.sql"]),
        ("audit/reports/deck.csv", "5", "6", ["audit files"]),
    ],
)
def test_verify_names_what_changed(audited, file, old, new, expected):
    Path(file).write_text(Path(file).read_text().replace(old, new))
    assert differing() == expected


def test_a_moved_audit_can_be_pointed_at_its_input(audited):
    Path("elsewhere").mkdir()
    for name in ("in.csv", "out.csv", "audit"):
        shutil.move(name, "elsewhere")
    assert "--input" in cli("verify", "elsewhere/audit").stderr
    assert differing("--input", "elsewhere/in.csv", "--output", "elsewhere/out.csv", folder="elsewhere/audit") == []


def test_a_saved_input_moves_with_the_folder_and_its_original_is_checked():
    impute({"y": [1, N]}, edit(k=1)).write("in.dta")
    impute("in.dta", deck("y")).write("out.csv", audit="first")
    shutil.move("first", "audit")
    assert differing() == []
    impute({"y": [2, N]}, edit(k=1)).write("in.dta", overwrite=True)
    assert differing() == ["input file in.dta"]


def test_tables():
    duckdb.connect("a.duckdb").execute("create table t as select unnest([1, null]) as y").close()
    Path("plan.toml").write_text('[[step]]\nmethod = "random"\nimpute = "y"')
    cli("run", "plan.toml", "--database", "a.duckdb", "--input", "t", "--output", "done", "--audit", "audit")
    shutil.move("a.duckdb", "b.duckdb")
    assert differing("--database", "b.duckdb") == []
    duckdb.connect("b.duckdb").execute("update done set y = 3").close()
    assert differing("--database", "b.duckdb") == ["output"]


@pytest.mark.parametrize(
    "statement",
    [
        "copy (select 1) to '{here}/in.csv' (use_tmp_file false)",
        "create temp table t as from read_text('{here}/out.csv')",
        "create temp table t as from query('select 1')",
        "attach '{here}/new.duckdb'",
        "set enable_external_access = true",
    ],
)
def test_replay_reads_only_the_input_and_writes_nothing(audited, statement):
    script = Path("audit/run.sql")
    script.write_text(f"{statement.format(here=Path.cwd())};\n{script.read_text()}")
    manifest = json.loads(Path("audit/manifest.json").read_text())
    manifest["checksums"]["run.sql"] = hashlib.sha256(script.read_bytes()).hexdigest()
    Path("audit/manifest.json").write_text(json.dumps(manifest))
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    assert "result" in differing()
    assert {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()} == before


def test_an_audit_of_format_2_still_opens():
    folder = ROOT / "tests" / "stored" / "format-2"
    for one in (folder, folder / "parts" / "g=a"):
        assert differing(folder=one) == []
        assert "It is the value of id 2." in cli("explain", one, "--id", 3).stdout
        assert cli("explain", one, "--id", 6).exit_code == 2
        assert "deal from its deck" in cli("sql", one, "--column", "y").stdout


def test_an_audit_of_format_1_still_opens():
    folder = ROOT / "tests" / "stored" / "format-1"
    assert differing(folder=folder) == []
    assert "It is the value of id 2." in cli("explain", folder, "--id", 3).stdout
    assert len(pd.read_parquet(folder / "donors.parquet")) == 1
