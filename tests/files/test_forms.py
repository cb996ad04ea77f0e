"""One small survey gives one result, however it was saved."""

import codecs
import datetime
import gzip
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
import xlsxwriter

from sqlimpute import FileError
from tests.support import impute, read, refusal, replay, step, weighted

N = None
SURVEY = {
    "id": [9007199254740991, 2, 3, 4, 5, 6],
    "zip": ["007", "010", "007", "010", "007", "010"],
    "region": ["Zürich", "NA", "Zürich", "NA", "Zürich", "NA"],
    "day": [datetime.date(2020, month, day) for month, day in ((1, 31), (2, 1), (3, 2), (11, 3), (5, 4), (6, 25))],
    "w": [1.5, 1200.25, 3.0, 4.125, 1.0, 2.0],
    "income": [1200, 2_500_000, N, N, 870, 43],
    "fuel": ["gas", "oil", N, "gas", N, "oil"],
}
STEPS = step("nearest")("income", match="day", classes="zip"), weighted("fuel", strict_classes="region")
PLAN = {"id": "id", "weight": "w", "columns": {"region": {"type": "category"}}}


def cell(value, missing="", date="%Y-%m-%d", number=str):
    if value is None:
        return missing
    return (
        value.strftime(date) if isinstance(value, datetime.date) else value if isinstance(value, str) else number(value)
    )


def text(delimiter=",", end="\n", wrap="{}", header=str, above=(), between=(), **spelling):
    lines = [delimiter.join(wrap.format(header(name)) for name in SURVEY)]
    for row in zip(*SURVEY.values(), strict=True):
        cells = [str(row[0]), *(cell(value, **spelling) for value in row[1:])]
        lines += [delimiter.join(wrap.format(value) for value in cells), *between]
    return end.join([*above, *lines]) + end


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


TEXTS = {
    "plain": text().encode(),
    "byte-order mark": text().encode("utf-8-sig"),
    "UTF-16": text("\t", "\r\n").encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + text().encode("utf-16-be"),
    "UTF-16 unmarked": text().encode("utf-16-le"),
    "Windows-1252": text().encode("cp1252"),
    "semicolons": text(";").encode(),
    "bars": text("|").encode(),
    "sep line": text(";", above=["sep=;"]).encode(),
    "CRLF": text(end="\r\n").encode(),
    "CR": text(end="\r").encode(),
    "mixed line ends": text().replace("\n", "\r\n", 3).encode(),
    "decimal commas": text(";", number=lambda value: str(value).replace(".", ",")).encode(),
    "thousands commas": text(wrap='"{}"', number="{:,}".format).encode(),
    "thousands points": text(";", number=german).encode(),
    "thousands spaces": text(";", number=lambda value: german(value).replace(".", "\u00a0")).encode(),
    "title rows": text(above=["Household survey, 2020", "", "Exported:,today"]).encode(),
    "padded title": text(above=["Household survey,,,,,,"]).encode(),
    "empty rows": text(between=["", ",,,,,,"]).encode(),
    "rows of spaces": text(between=["  "]).encode(),
    "trailing separator": text(end=",\n").encode(),
    "padded cells": text(wrap=" {} ").encode(),
    "capitals": text(header=str.upper).encode(),
    "missing as .": text(missing=".").encode(),
    "missing as N/A": text(missing="N/A").encode(),
    "missing as NA": text().replace(",,", ",NA,").encode(),
} | {
    date: text(wrap='"{}"', date=date).encode()
    for date in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d%b%Y", "%b %d, %Y")
}


def save_excel(path, above=0):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy"}) as book:
        book.add_worksheet("empty")
        sheet = book.add_worksheet("data")
        sheet.write(0, 0, "A title" if above else N)
        for number, (name, values) in enumerate(SURVEY.items()):
            sheet.write_column(above, number, [name, *(map(str, values) if name == "id" else values)])


def frame():
    return pd.DataFrame(SURVEY).astype({"id": float})


FILES = {
    "in.csv.gz": lambda path: Path(path).write_bytes(gzip.compress(TEXTS["plain"])),
    "utf16.csv.gz": lambda path: Path(path).write_bytes(gzip.compress(TEXTS["UTF-16"])),
    "in.xlsx": save_excel,
    "titled.xlsx": lambda path: save_excel(path, above=2),
    "in.dta": lambda path: pyreadstat.write_dta(frame(), path),
    "in.sav": lambda path: pyreadstat.write_sav(frame(), path),
    "in.zsav": lambda path: pyreadstat.write_sav(frame(), path, compress=True),
    "in.xpt": lambda path: pyreadstat.write_xport(frame(), path),
}


@pytest.fixture(scope="module")
def expected():
    return list(impute(SURVEY, *STEPS, **PLAN).to_arrow().to_pydict().values())


@pytest.mark.parametrize("form", [*TEXTS, *FILES])
@pytest.mark.sampled(2)
def test_each_form_gives_the_same_result(form, expected):
    name = form if form in FILES else "in.csv"
    FILES[form](name) if form in FILES else Path(name).write_bytes(TEXTS[form])
    result = impute(name, *STEPS, **PLAN)
    found = list(result.to_arrow().to_pydict().values())
    assert repr(found) == repr(expected)
    assert len(result.warnings) == (form in ("Windows-1252", "title rows", "padded title", "titled.xlsx"))
    if form in ("UTF-16", "in.xlsx", "in.dta", "empty rows"):
        result.write("out.parquet", audit="audit")
        assert replay(Path("audit/run.sql").read_text()) == read("out.parquet")


@pytest.mark.parametrize("name", ["out.xlsx", "out.dta", "out.sav", "out.zsav", "out.xpt", "out.tsv.gz"])
def test_each_format_that_is_written_reads_back(name, expected):
    impute(SURVEY, *STEPS, **PLAN).write(name)
    found = impute(name, {"method": "edit", "set": {"one": 1}}).to_arrow().to_pydict()
    assert list(found.values())[:-1] == expected


@pytest.mark.parametrize(
    ("content", "key", "value", "expected"),
    [
        (b"x;y\n1.200;1\n", "decimal", ",", 1200),
        (b"x;y\n1.200;1\n", "decimal", ".", 1.2),
        (b'x,y\n"1,200",1\n', "decimal", ".", 1200),
        (b'x,y\n"1,5",1\n', "decimal", ",", 1.5),
        (b"x,y\n01/02/2020,1\n", "date_format", "%d/%m/%Y", datetime.date(2020, 2, 1)),
        (b"x,y\n31/01/20,1\n", "date_format", "%d/%m/%y", datetime.date(2020, 1, 31)),
        ("x,y\nИщи,1\n".encode("cp1251"), "encoding", "cp1251", "Ищи"),
        (b"a,b,c\nx,y\n5,1\n", "header_row", 2, 5),
    ],
)
def test_what_is_ambiguous_names_the_key_that_settles_it(content, key, value, expected):
    Path("in.csv").write_bytes(content)
    with pytest.raises(Exception, match=key):
        impute("in.csv", weighted("y", classes="x"))
    assert impute("in.csv", weighted("y", classes="x"), read={key: value}).to_arrow()["x"].to_pylist() == [expected]


def test_an_ambiguous_column_that_the_plan_doesnt_use_stays_text():
    Path("in.csv").write_text("x,y\n01/02/2020,1\n")
    assert impute("in.csv", weighted("y")).to_arrow()["x"].to_pylist() == ["01/02/2020"]


def test_a_text_na_is_a_code_but_is_warned_about():
    Path("in.csv").write_text("x,y\ngas,1\nNA,1\n")
    assert "'NA' is read as a value" in impute("in.csv", weighted("x")).warnings[0]
    declared = impute("in.csv", weighted("x"), columns={"x": {"missing": "NA"}})
    assert (declared.to_arrow()["x"].to_pylist(), declared.warnings) == (["gas", "gas"], [])


def test_an_empty_row_is_a_unit_unless_units_have_ids():
    Path("in.csv").write_text("x,y\n1,2\n,\n")
    result = impute("in.csv", weighted("y"))
    assert (len(result.to_arrow()), "kept as units" in result.warnings[0]) == (2, True)


def test_decimal_commas_stay_commas():
    Path("in.csv").write_text("a;y\n1,50;2,5\n x ;\n")
    impute("in.csv", weighted("y")).write("out.csv")
    assert Path("out.csv").read_text() == "a;y;y_imp\n1,50;2,5;0\n x ;2,5;1\n"


def test_sheets():
    with xlsxwriter.Workbook("in.xlsx") as book:
        for name, value in (("one", 1.234), ("two", 2)):
            book.add_worksheet(name).write_column(0, 0, ["y", value])
    assert "Set sheet under [read]" in refusal("in.xlsx", weighted("y"), error=FileError)
    assert 'Did you mean "two"?' in refusal("in.xlsx", weighted("y"), read={"sheet": "twoo"}, error=FileError)
    assert impute("in.xlsx", weighted("y"), read={"sheet": "one", "decimal": ","}).to_arrow()["y"].to_pylist() == [
        1.234
    ]


def test_formulas_without_a_value_are_never_silently_missing():
    def save(value):
        with xlsxwriter.Workbook("in.xlsx") as book:
            book.add_worksheet("empty")
            sheet = book.add_worksheet("data")
            sheet.write_column(0, 0, ["y", 5, 5, 5])
            sheet.write_formula(2, 0, "=1+2", None, value)

    save(3)
    assert impute("in.xlsx", weighted("y")).to_arrow()["y"].to_pylist() == [5, 3, 5]
    save("")
    assert "the formula in cell A3 has no stored value" in refusal("in.xlsx", weighted("y"), error=FileError)
    save("#DIV/0!")
    with pytest.warns(UserWarning, match="1 error, such as #DIV/0! in A3"):
        assert impute("in.xlsx", weighted("y")).to_arrow()["y_imp"].to_pylist() == [0, 1, 0]


def test_text_stays_text_in_a_workbook():
    import zipfile

    impute({"=x": ["=1+1", "http://a.example"], "y": [1, N]}, weighted("y")).write("out.xlsx")
    sheet = zipfile.ZipFile("out.xlsx").read("xl/worksheets/sheet1.xml").decode()
    assert "<f>" not in sheet
    assert "hyperlink" not in sheet
    assert impute("out.xlsx", weighted("y"), flag_suffix="_2").to_arrow()["=x"][0].as_py() == "=1+1"


@pytest.mark.parametrize("name", [*FILES, "in.parquet"])
@pytest.mark.parametrize("share", [0, 0.97])
def test_an_empty_or_truncated_file_is_refused(name, share):
    FILES[name](name) if name in FILES else frame().to_parquet(name)
    content = Path(name).read_bytes()
    # Stata's file ends in a long trailer, and the cut has to reach the rows.
    Path(name).write_bytes(content[: int(len(content) * share * (0.95 if name == "in.dta" else 1))])
    assert len(refusal(name, *STEPS, error=FileError).splitlines()) == 1
