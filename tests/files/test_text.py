import datetime
import gzip
from pathlib import Path

import pytest

from sqlimpute import FileError
from tests.support import columns, deck, edit, impute, refusal

N = None


def saved(text, name="in.csv"):
    Path(name).write_bytes(text.encode() if isinstance(text, str) else text)
    return name


@pytest.mark.parametrize(
    ("early", "late", "expected"),
    [
        ("1", "1.7", [1.0, 1.7]),
        ("1", "007", ["1", "007"]),
        ("F", "F", ["F", "F"]),
        ("1", "#2", ["1", "#2"]),
        ("1", "NA", [1, N]),
        ("1.5", ".", [1.5, N]),
        ("US", "NA", ["US", "NA"]),
        ("1", " 2 ", [1, 2]),
        ("1", "9007199254740993", [1, 9007199254740993]),
        ("1.5", "9007199254740993", ["1.5", "9007199254740993"]),
        ("1", "12345678901234567890123", ["1", "12345678901234567890123"]),
        ("1", "1_000", ["1", "1_000"]),
        ("2020-01-31", "2020-02-30", ["2020-01-31", "2020-02-30"]),
        ("2020-01-31", "", [datetime.date(2020, 1, 31), N]),
        ("TRUE", "false", [True, False]),
    ],
)
def test_types_are_decided_on_all_rows(early, late, expected):
    values = columns(saved("x,y\n" + f"{early},1\n" * 25_000 + f"{late},\n"), deck("y"))["x"]
    assert len(values) == 25_001
    assert [(value, type(value)) for value in (values[0], values[-1])] == [(value, type(value)) for value in expected]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("\ufeffx,y\r\na,1\r\nb,\r\n", "in.csv"),
        ("x;y\na;1\nb;\n", "in.csv"),
        ("x\ty\na\t1\nb\t\n", "in.tsv"),
        ('"x"|"y"\n"a"|"1"\n"b"|""', "in.txt"),
        (gzip.compress(b"x,y\na,1\nb,\n"), "in.csv.gz"),
        ("x,y\na,1\nb,\n", "in[1].csv"),
    ],
    ids=range(6),
)
def test_dialects(text, name):
    assert columns(saved(text, name), deck("y")) == {"x": ["a", "b"], "y": [1, 1], "y_imp": [0, 1]}


def test_an_ambiguous_delimiter_asks_for_the_key():
    name = saved("x;y,z\n1;2,3\n")
    assert "Set delimiter under [read]" in refusal(name, edit(k=1), error=FileError)
    assert list(columns(name, edit(k=1), read={"delimiter": ";"})) == ["x", "y,z", "k"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n3\n4,5\n", "line 3: it has fewer cells"),
        ("x,y\n1,2\n3,4,5\n", "line 3: it has more cells"),
        ('x,y\n1,"2\n3,4\n', "a quote is left open"),
        ("y,Y\n1,2\n", "can't tell apart"),
        ("", "no column names"),
        (b"x,y\n\xc3\xa9,1\n\xe9,1\n", "line 3: it isn't UTF-8"),
    ],
)
def test_broken_files(text, message):
    assert message in refusal(saved(text), deck("y"), error=FileError)


def test_untouched_columns_keep_their_text_from_csv_to_csv():
    impute(saved('a;b;y\n1.50;NA;1\n2e3;"x;""y";\n'), deck("y")).write("out.csv")
    assert Path("out.csv").read_text() == 'a;b;y;y_imp\n1.50;NA;1;0\n2e3;"x;""y";1;1\n'


def test_text_among_numbers_is_warned_about_and_can_be_declared_missing():
    name = saved("y\n1\n2\nDK\n")
    assert "because of values such as 'DK'" in impute(name, deck("y")).warnings[0]
    result = impute(name, deck("y"), columns={"y": {"missing": ["DK"], "type": "number"}})
    assert (result.to_arrow()["y"].to_pylist(), result.warnings) == ([1, 2, 2], [])


@pytest.mark.parametrize("cold", [2, 2.5, "no", True])
def test_an_empty_column_takes_the_type_of_its_cold_value(cold):
    [value] = columns(saved("x,y\n1,\n"), deck("y", cold=cold))["y"]
    assert (value, type(value)) == (cold, type(cold))


def test_a_header_alone_gives_an_empty_result():
    assert columns(saved("x,y\n"), deck("y")) == {"x": [], "y": [], "y_imp": []}


@pytest.mark.parametrize(
    ("cells", "expected"),
    [("1.1 1.10 NA", ["1.1", "1.10", None]), ("1E5 2E3", ["1E5", "2E3"]), ("1 1.0 2.5", [1, 1, 2.5])],
)
def test_a_categorys_codes_are_not_spoiled_as_numbers(cells, expected, tmp_path):
    (tmp_path / "in.csv").write_text("code,y\n" + "".join(f"{cell},1\n" for cell in cells.split()))
    assert columns("in.csv", deck("y"), columns={"code": {"type": "category"}})["code"] == expected
