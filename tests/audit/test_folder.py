import hashlib
import json
from pathlib import Path

import pandas as pd
import pytest

import sqlimpute
from tests.support import cli, deck, example, impute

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
