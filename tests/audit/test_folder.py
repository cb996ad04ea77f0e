import hashlib
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import sqlimpute
from sqlimpute.files.staging import Staging
from tests.parts.census import listing
from tests.support import ROOT, cli, deck, example, impute, on_posix, put

N = None


def test_every_changed_value_traces_to_its_source(tmp_path):
    folder = example("households", tmp_path)
    cli("run", folder / "plan.toml", "--output", "out.parquet", "--audit", "audit")
    before = pd.read_csv(folder / "households.csv", index_col="serial", dtype=str).rename(index=int)
    after = pd.read_parquet("out.parquet", dtype_backend="pyarrow").set_index("serial")
    donors = pd.read_parquet("audit/donors.parquet")
    flags = after.filter(like="_imp").stack()
    changed = {(serial, flag.removesuffix("_imp")) for serial, flag in flags[flags.isin([1, 2])].index}
    assert sorted(zip(donors["recipient"], donors["column"], strict=True)) == sorted(changed)
    for line in donors.query("how == 'donor'").itertuples():
        assert line.value == before.at[line.donor, line.column] == str(after.at[line.recipient, line.column])


def test_the_manifest_holds_a_plan_that_runs_and_fingerprints_as_documented():
    data = {"x": ["é", ""], "y": [5, N]}
    impute(data, deck("y"), seed=3).write("out.parquet", audit="audit")
    manifest = json.loads(Path("audit/manifest.json").read_text())
    assert (manifest["format"], manifest["seed"], manifest["warnings"]) == (2, 3, [])
    assert sqlimpute.Plan(manifest["plan"]).to_dict() == manifest["plan"]
    lines = "1|2:é|1:5", "2|0:|:"
    digest = sum(int.from_bytes(hashlib.md5(line.encode()).digest()[8:], "little") for line in lines)
    assert manifest["input"]["fingerprint"] == {
        "method": "row-md5-sum-1",
        "rows": 2,
        "columns": {"x": "VARCHAR", "y": "BIGINT"},
        "digest": f"{digest:032x}",
    }
    assert manifest["result"]["fingerprint"]["digest"] != f"{digest:032x}"


def test_text_in_a_report_isnt_a_formula():
    impute({"y": ["=1+1", "-2", N]}, deck("y", name="@step")).write("out.parquet", audit="audit")
    assert pd.read_csv("audit/reports/values.csv")["value"].dropna().tolist() == ["-2", "'=1+1"]
    assert pd.read_csv("audit/reports/steps.csv")["step"].tolist() == ["'@step"]


def test_a_number_with_many_values_is_reported_in_ranges():
    lines = impute({"y": [*range(100), N]}, deck("y")).reports["values"].query("line == 'value'")
    assert len(lines) == 10
    assert lines["value"].iloc[0] == "0 to 10"
    assert lines["rows"].sum() == 101


def test_only_an_earlier_audit_is_replaced():
    result = impute({"y": [1, N]}, deck("y"))
    result.write("out.csv", audit="audit")
    with pytest.raises(sqlimpute.FileError, match=r"audit folder .* exists"):
        result.write("other.csv", audit="audit")
    result.write("out.csv", audit="audit", overwrite=True)
    Path("audit/notes.txt").write_text("mine")
    with pytest.raises(sqlimpute.FileError, match=r"notes\.txt"):
        result.write("out.csv", audit="audit", overwrite=True)
    with pytest.raises(sqlimpute.FileError, match="a folder of its own"):
        result.write("new/out.csv", audit="new")
    assert sorted(path.name for path in Path().iterdir()) == ["audit", "out.csv"]


@pytest.fixture(scope="module")
def result():
    with impute({"y": [1, N]}, deck("y")) as done:
        yield done


def stored(name):
    return shutil.copytree(ROOT / "tests" / "stored" / name, "audit")


@pytest.mark.parametrize("name", ["format-1", "format-2"])
def test_a_releases_audit_is_replaced_whole(result, name):
    stored(name)
    result.write("out.csv", audit="audit", overwrite=True)
    assert listing("audit") == sorted(
        [*json.loads(Path("audit/manifest.json").read_bytes())["checksums"], "manifest.json"]
    )
    assert sorted(path.name for path in Path().iterdir()) == ["audit", "out.csv"] and not Path("audit/parts").exists()


@pytest.mark.parametrize(
    "name", ["input.parquet", "reports/mine.csv", "parts/notes.txt", "parts/g=a/reports/mine.csv", "parts/g=c/run.sql"]
)
def test_a_file_that_no_manifest_lists_is_never_removed(result, name):
    stored("format-2")
    put(f"audit/{name}")
    before = listing()
    with pytest.raises(sqlimpute.FileError, match=f"holds {name}, which isn't part of an audit. Move it out"):
        result.write("out.csv", audit="audit", overwrite=True)
    assert listing() == before


@pytest.mark.parametrize("content", ["{}", "[]", "not JSON", '{"format": 2, "name": "another program\'s"}'])
def test_another_programs_manifest_makes_no_audit(result, content):
    put("audit/manifest.json", content)
    with pytest.raises(sqlimpute.FileError, match=r"holds manifest\.json, "):
        result.write("out.csv", audit="audit", overwrite=True)


@on_posix
def test_a_link_in_an_audit_isnt_ours(result):
    stored("format-1")
    Path("audit/reports").rename("elsewhere")
    Path("audit/reports").symlink_to("../elsewhere")
    with pytest.raises(sqlimpute.FileError, match="holds reports, "):
        result.write("out.csv", audit="audit", overwrite=True)
    assert len(listing("elsewhere")) == 6


@pytest.mark.parametrize("address", [str, lambda name: Path(name).absolute().as_uri()], ids=["local", "address"])
def test_a_file_that_comes_during_the_run_stays(result, address, monkeypatch):
    stored("format-2")
    publish = Staging.publish
    monkeypatch.setattr(Staging, "publish", lambda staging: put("audit/reports/mine.csv") and publish(staging))
    result.write("out.csv", audit=address("audit"), overwrite=True)
    assert Path("audit/reports/mine.csv").read_text() == "mine" and Path("audit/run.sql").exists()
    assert sorted(path.name for path in Path().iterdir()) == ["audit", "out.csv"] and not Path("audit/parts").exists()
