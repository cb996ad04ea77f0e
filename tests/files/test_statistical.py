from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from sqlimpute import FileError, SqlimputeWarning
from sqlimpute.files import holding
from tests.support import SURVEYS, deck, edit, impute, needs_surveys, weighted

N = None
FORMATS = SURVEYS / "formats"
READERS = {
    ".sav": "read_sav",
    ".zsav": "read_sav",
    ".dta": "read_dta",
    ".sas7bdat": "read_sas7bdat",
    ".xpt": "read_xport",
}
CATALOGS = {"hadley": "formats", "tagged-na": "tagged-na", "missing_test": "missing_formats"}


def test_spss_missing_values_and_labels():
    pyreadstat.write_sav(
        pd.DataFrame({"y": [1, 8, 9, 1], "other": [5, 97, 5, 5]}),
        "in.sav",
        column_labels=["Owns a car", "Other"],
        variable_value_labels={"y": {1: "Yes", 9: "Refused"}},
        missing_ranges={"y": [{"lo": 8, "hi": 9}], "other": [97]},
    )
    result = impute("in.sav", deck("y", universe="reported(y) <> 8"), columns={"other": {"labels": {5: "Five"}}})
    assert result.to_arrow().to_pydict() == {"y": [1, N, 1, 1], "other": [5, 97, 5, 5], "y_imp": [0, 2, 1, 0]}
    assert result.reports["columns"]["label"].tolist() == ["Owns a car"]
    assert result.reports["values"]["label"].dropna().tolist() == ["Yes"]
    result.write("out.sav")
    meta = pyreadstat.read_sav("out.sav", user_missing=True)[1]
    assert meta.missing_ranges["other"] == [{"lo": 97, "hi": 97}]
    assert meta.column_names_to_labels["y"] == "Owns a car"
    assert [meta.variable_value_labels[name][code] for name, code in (("y", 9), ("other", 5), ("y_imp", 1))] == [
        "Refused",
        "Five",
        "Imputed",
    ]
    with pytest.warns(SqlimputeWarning, match="those of column other are ordinary codes"):
        result.write("out.dta")
    assert pyreadstat.read_dta("out.dta")[1].variable_value_labels["y"] == {1: "Yes", 9: "Refused"}


def test_tagged_missing_values_in_chunks(monkeypatch):
    monkeypatch.setattr(holding, "CHUNK_CELLS", 4)
    data = pd.DataFrame({"y": [1, 1, "a", "b", 1], "other": [1.0, 2.0, 3.0, 4.5, "z"]})
    tags = {"y": ["a", "b"], "other": ["z"]}
    pyreadstat.write_dta(data, "in.dta", missing_user_values=tags, variable_value_labels={"other": {"z": "Lost"}})
    result = impute("in.dta", deck("y", universe="y_tag is distinct from '.b'"))
    assert result.to_arrow().to_pydict() == {
        "y": [1, 1, 1, N, 1],
        "other": [1, 2, 3, 4.5, N],
        "y_tag": [N, N, ".a", ".b", N],
        "other_tag": [N, N, N, N, ".z"],
        "y_imp": [0, 0, 1, 0, 0],
    }
    result.write("out.dta")
    written, meta = pyreadstat.read_dta("out.dta", user_missing=True, output_format="dict")
    assert written == {"y": [1, 1, 1, "b", 1], "other": [1, 2, 3, 4.5, "z"], "y_imp": [0, 0, 1, 0, 0]}
    assert meta.variable_value_labels["other"] == {"z": "Lost"}


@pytest.mark.parametrize(
    ("data", "name", "message"),
    [
        ({"id": [2**53 + 1]}, "out.sav", "too long for the format"),
        ({"a b": [1]}, "out.dta", "a b"),
        ({"list": [[1]]}, "out.xpt", "no type for"),
        ({"text": ["x" * 40_000]}, "out.xlsx", "longer than a cell"),
        ({}, "out.sas7bdat", "Write .xpt"),
    ],
)
def test_what_a_format_cant_hold_is_refused(data, name, message):
    with pytest.raises(FileError, match=message):
        impute(data | {"y": [1]}, deck("y")).write(name)
    assert list(Path().iterdir()) == []


@needs_surveys
@pytest.mark.parametrize(
    "file", [path for path in sorted(FORMATS.rglob("*")) if path.suffix in READERS], ids=lambda path: path.name
)
def test_files_open_with_what_pyreadstat_shows(file):
    options = {} if file.suffix == ".xpt" else {"user_missing": True}
    shown, meta = getattr(pyreadstat, READERS[file.suffix])(file, output_format="dict", **options)
    labels, read = meta.variable_value_labels, {}
    if file.suffix == ".sas7bdat" and file.stem in CATALOGS:
        read = {"catalog": file.with_name(f"{CATALOGS[file.stem]}.sas7bcat")}
        formats = pyreadstat.read_sas7bcat(read["catalog"])[1].value_labels
        labels = {name: formats[key] for name, key in meta.variable_to_label.items() if key in formats}
        assert labels
    result = impute(file, edit(one=1), read=read)
    found, facts = result.to_arrow().to_pydict(), result._run.source.facts
    for name, values in shown.items():
        tags = found.get(f"{name}_tag", [N] * len(values))
        expected = [value.lower() if tag else value for value, tag in zip(values, tags, strict=True)]
        assert [tag[1] if tag else value for value, tag in zip(found[name], tags, strict=True)] == expected
        assert (facts[name].label, facts[name].value_labels) == (
            meta.column_names_to_labels[name],
            labels.get(name, {}),
        )


@needs_surveys
def test_xport_and_parquet_give_the_same_imputations():
    steps = weighted("INDFMPIR", classes=["RIDRETH3", "DMDHHSIZ"]), deck("DMDHREDZ", order="RIDAGEYR")
    xport, parquet = (
        impute(path, *steps, id="SEQN", weight="WTINT2YR").donors
        for path in (FORMATS / "DEMO_J.xpt", SURVEYS / "nhanes2017_2018.parquet")
    )
    assert len(xport) > 1600
    pd.testing.assert_frame_equal(xport, parquet, check_dtype=False)


def test_display_formats_survive_in_the_same_kind_of_file():
    data = pd.DataFrame({"y": [1, N], "m": [720, 721]})
    pyreadstat.write_dta(data, "in.dta", variable_format={"m": "%tm"})
    pyreadstat.write_sav(data, "in.sav", variable_format={"m": "DOLLAR10.2"}, variable_measure={"y": "nominal"})
    for source, output in (("in.dta", "out.dta"), ("in.sav", "out.sav"), ("in.dta", "other.sav")):
        impute(source, deck("y")).write(output)
    assert pyreadstat.read_dta("out.dta")[1].original_variable_types["m"] == "%tm"
    meta = pyreadstat.read_sav("out.sav")[1]
    assert (meta.original_variable_types["m"], meta.variable_measure["y"]) == ("DOLLAR10.2", "nominal")
    assert pyreadstat.read_sav("other.sav")[0]["m"].tolist() == [720, 721]
