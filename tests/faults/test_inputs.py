"""Each input in inputs/ gives its right result."""

import csv
import datetime
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pyarrow.csv
import pyreadstat
import pytest

import sqlimpute
from tests.support import ROOT, cli, thorough


def unpack(name):
    shutil.copytree(Path(__file__).parent / "inputs" / name, ".", dirs_exist_ok=True)
    return tomllib.loads(Path("plan.toml").read_text()) if Path("plan.toml").exists() else None


def run(name, *options):
    """The command's messages, and the columns of out.csv if it wrote that."""
    unpack(name)
    outcome = cli("run", "plan.toml", *options)
    assert outcome.exit_code == 0, outcome.stderr
    if not Path("out.csv").exists():
        return outcome.stderr, None
    with Path("out.csv").open(newline="", encoding="utf-8") as stream:
        return outcome.stderr, {name: list(cells) for name, *cells in zip(*csv.reader(stream), strict=True)}


def refused(name, command="run"):
    unpack(name)
    outcome = cli(command, "plan.toml")
    assert outcome.exit_code == 2
    assert not list(Path().glob("out.*"))
    return outcome.stderr


def amended(name, **keys):
    """The columns and warnings with more keys in the plan."""
    result = sqlimpute.impute(None, unpack(name) | keys)
    return result.to_arrow().to_pydict(), result.warnings


def test_header_line_break():
    _, found = run("header-line-break", "--audit", "audit")
    assert found["Income\n(USD)"] == ["10", "20", "30"]
    assert cli("verify", "audit").exit_code == 0


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on a file's size")
@pytest.mark.parametrize(
    "ending", ["xpt", "dta", "xlsx", "csv", "parquet", *map(thorough, ["sav", "zsav", "csv.gz", "feather"])]
)
@pytest.mark.sampled(3)
def test_full_disk(ending):
    import resource

    unpack("xpt-full-disk")
    Path(f"out.{ending}").write_text("the old output")
    done = subprocess.run(
        [sys.executable, "-B", "-m", "sqlimpute", "run", "plan.toml", "--overwrite", "--output", f"out.{ending}"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2048, 2048)),
        env={"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "Can't write" in done.stderr, "Traceback" in done.stderr) == (2, True, False), done.stderr
    assert Path(f"out.{ending}").read_text() == "the old output"
    assert sorted(path.name for path in Path().iterdir()) == ["in.csv", f"out.{ending}", "plan.toml"]


def test_xpt_two_members():
    assert "has the members A, B. Set member" in refused("xpt-two-members")
    assert amended("xpt-two-members", read={"member": "a"})[0] == {"id": [1, 2], "x": [1.5, 1.5], "x_imp": [0, 1]}


def test_qualtrics_header_rows():
    messages, found = run("qualtrics-header-rows")
    assert found["x"] == ["Happy"] * 8
    assert "Set skip_rows = 2" in messages
    assert amended("qualtrics-header-rows", read={"skip_rows": 2})[1] == []


def test_surveymonkey_header_rows():
    _, found = run("duplicate-names")
    assert (found["Age"], found["Which apply? - B"], found["x"]) == (["20", "30"], ["B", ""], ["5", "5"])


def test_xlsx_merged_cells():
    _, found = run("xlsx-merged-cells")
    assert (found["x"], found["x_imp"]) == (["North", "North", "South", "South"], ["0"] * 4)


def test_multiselect_as_thousands():
    messages, _ = run("multiselect-as-thousands")
    assert "x ('1 101'), y ('101,102')" in messages
    assert 'type = "text"' in messages
    found, warnings = amended("multiselect-as-thousands", columns={name: {"type": "text"} for name in "xy"})
    assert (found["x"][::2], found["y"][::2], warnings) == (["1 101", "2 888"], ["101,102", "101,103,104"], [])


def test_zero_padded_numbers():
    assert 'Column "age" is text because of the leading zero' in run("zero-padded-numbers")[0]
    found, warnings = amended("zero-padded-numbers", columns={"age": {"type": "number"}})
    assert (found["x"], warnings) == ([1, 1, 9, 5], [])


@pytest.mark.parametrize(
    "keys",
    [
        {"columns": {"x": {"type": "text"}}},
        {"read": {"missing": []}},
        {"columns": {"x": {"levels": ["No", "N/A", "Yes"]}}},
    ],
)
def test_na_answer(keys):
    assert "read as missing in column x ('N/A')" in run("na-answer-overwritten")[0]
    found, warnings = amended("na-answer-overwritten", **keys)
    assert (found["x"], warnings) == (["Yes", "N/A", "No"], [])


def test_text_na_is_shown():
    unpack("text-na-hidden")
    assert "region,,VARCHAR,4,0,0.0,NA,10" in cli("profile", "input.csv", "--format", "csv").stdout
    assert '# region.missing = ["NA"]' in cli("init", "input.csv").stdout
    assert 'impute = "region"' in cli("init", "input.csv", "--read", "missing=NA").stdout


def test_date_format_short_year():
    assert '"%d/%m/%y"' in refused("date-format-short-year")
    found, warnings = amended("date-format-short-year", read={"date_format": "%d/%m/%y"})
    assert found["x"][0] == datetime.date(2055, 4, 3)
    assert warnings == ["The two-digit years of column x were read as 1969 to 2068."]


def test_date_format_digits():
    assert run("date-format-digits")[1]["x"][:2] == ["2020-01-31", "2020-02-01"]


def test_spss_time_over_24h():
    run("spss-time-over-24h")
    found, meta = pyreadstat.read_sav("out.sav", disable_datetime_conversion=True)
    assert (found["hours"].tolist(), meta.original_variable_types["hours"]) == ([108_000, 21_600], "TIME8")


def test_spss_date_user_missing():
    _, found = run("spss-date-user-missing")
    assert found["x_imp"] == ["0", "1", "0"]
    assert set(found["x"]) == {"2014-09-23", "2014-09-24"}
    assert cli("run", "plan.toml", "--output", "out.sav").exit_code == 0
    assert pyreadstat.read_sav("out.sav")[0]["x"].astype(str).tolist() == found["x"]
    sqlimpute.impute("in.sav", {"step": [{"method": "edit", "set": {"one": 1}}]}).write("untouched.sav")
    kept, meta = pyreadstat.read_sav("untouched.sav", user_missing=True, disable_datetime_conversion=True)
    assert (kept["x"][1], list(kept), meta.missing_ranges) == (99, ["x", "one"], {"x": [{"lo": 99, "hi": 99}]})


def test_xlsx_numbers_keep_their_spelling_among_text():
    _, found = run("xlsx-e0-suffix")
    assert (found["q"], list(found)[2]) == (["1.5", "refused", "2.25"], "1.5")


def test_label_cut_spss():
    assert "value labels of column x, which were cut" in run("label-cut-spss")[0]


def test_arrow_metadata():
    plan = unpack("arrow-metadata-lost")
    result = sqlimpute.impute(pyarrow.csv.read_csv("input.csv").replace_schema_metadata({"wave": "1"}), plan)
    assert result.to_arrow().schema.metadata == {b"wave": b"1"}


def test_label_too_long_stata():
    assert "label of column v, which was cut" in run("label-too-long-stata")[0]
    assert pyreadstat.read_dta("out.dta")[1].column_names_to_labels["v"] == "Q" * 80
    assert "label of column v, which was cut" in cli("check", "plan.toml").stderr


def test_name_unfit_stata(monkeypatch):
    monkeypatch.setattr("sqlimpute.engine.run.take_batches", None)
    assert 'the name "Q1.1"' in refused("name-unfit-stata", "check")


def test_date_out_of_range():
    messages, found = run("date-out-of-range")
    assert (found["d"], found["x"]) == (["22000", "9999999"], ["1", "1"])
    assert "column d (days since 1960-01-01)" in messages


def test_xlsx_workbook_part():
    assert run("xlsx-workbook-part")[1]["x"] == ["5", "5"]


def test_unused_mixed_column():
    plan = unpack("unused-mixed-column")
    frame = pd.read_csv("input.csv").assign(note=pd.Series([12, "call back", 7], dtype=object))
    found = sqlimpute.impute(frame, plan).to_pandas()
    assert (found["note"].tolist(), found["y_imp"].tolist()) == ([12, "call back", 7], [0, 1, 0])


def test_date_plus_days():
    assert run("date-plus-days")[1]["stop"] == ["2020-02-01", "2021-02-01"]


def test_missing_weight():
    messages = refused("missing-weight")
    advised = tomllib.loads(messages.partition("weight 0, set ")[2].rstrip(".\n"))
    for weight in (advised["weight"], "coalesce(w, 0)"):
        found, _ = amended("missing-weight", weight=weight, step=[{"method": "random", "impute": "y"}])
        assert found["y"][2] in (5, 8)
        assert found["w"] == [10, None, 10, 10]


def test_verify_column_copy():
    run("verify-column-copy", "--audit", "audit")
    assert cli("verify", "audit").exit_code == 0


def test_ordered_category_compare():
    plan = unpack("ordered-category-compare")
    frame = pd.read_csv("input.csv")
    frame["health"] = pd.Categorical(frame["health"], ["poor", "fair", "good", "excellent"], ordered=True)
    assert sqlimpute.impute(frame, plan).to_pandas().dropna()["id"].tolist() == [3, 4, 5]


def test_edit_typo_makes_column():
    assert 'If you meant "income"' in run("edit-typo-makes-column", "--output", "out.csv")[0]


def test_household_level_item():
    plan = unpack("household-level-item")
    outcome = cli("run", "plan.toml")
    assert outcome.exit_code == 1
    assert "an imputed value is never given again" in outcome.stderr and 'use per = ["hh"]' in outcome.stderr
    copying = {"method": "sequential", "impute": "rent", "per": "hh"}
    for steps in ([plan["step"][0], copying], [copying]):
        rents = sqlimpute.impute("input.csv", plan | {"step": steps}).to_arrow()["rent"].to_pylist()
        assert rents[3] == 900 and len(set(rents[4:7])) == 1 and None not in rents


def test_group_derived_variable():
    plan = unpack("group-derived-variable")
    assert "An edit with by can" in cli("run", "plan.toml").stderr
    plan["step"][1] |= {"by": "hh", "set": {"hh_pay": "sum(pay)"}}
    assert sqlimpute.impute("input.csv", plan).to_arrow()["hh_pay"].to_pylist()[2:] == [70, 70]


def test_compositional_nested_blames_reported():
    plan = unpack("compositional-nested-blames-reported")
    assert "an earlier step imputed" in cli("run", "plan.toml").stderr
    assert "reported" not in cli("check", "plan.toml").stderr
    result = sqlimpute.impute("input.csv", plan | {"rules": {"outer": "t = a + b", "inner": "a = a1 + a2"}})
    assert (result.to_pandas().loc[1, ["a", "b"]].tolist(), result.warnings) == ([8, 2], [])


def test_compositional_imputed_gate_breaks_total():
    plan = unpack("compositional-imputed-gate-breaks-total")
    assert "reported" not in cli("check", "plan.toml").stderr
    result = sqlimpute.impute("input.csv", plan | {"rules": {"people": "t = adults + children"}})
    assert result.to_pandas().loc[4:, ["kids", "children"]].values.tolist() == [[1, 1], [1, 2], [1, 3]]
    assert not result.warnings


def test_compositional_require_no_deduction():
    result = sqlimpute.impute("input.csv", unpack("compositional-require-no-deduction"))
    assert (result.to_pandas().loc[0, ["slab", "slab_imp"]].tolist(), result.warnings) == ([1, 2], [])
