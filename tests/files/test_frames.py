import datetime
import decimal
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import sqlimpute
from tests.support import columns, deck, edit, impute, read, refusal, replay

N = None
LEVELS = pd.CategoricalDtype(["low", "mid", "high"], ordered=True)


@pytest.mark.parametrize(
    ("value", "dtype"),
    [
        ("mid", LEVELS),
        ("b", pd.CategoricalDtype(["c", "b", "a"])),
        (3, pd.CategoricalDtype([3, 1])),
        ("text", "str"),
        ("text", object),
        (2**62 + 1, "Int64"),
        (3, "UInt8"),
        (1.1, "float32"),
        (True, "boolean"),
        (pd.Timestamp("2020-01-01 01:02:03.123456789"), "datetime64[ns]"),
        (pd.Timestamp("2020-01-01", tz="Asia/Tokyo"), "datetime64[us, Asia/Tokyo]"),
        (datetime.date(2020, 2, 29), object),
        (decimal.Decimal("1.10"), object),
        (7, "int16[pyarrow]"),
    ],
    ids=str,
)
def test_pandas_types_levels_and_index_come_back(value, dtype):
    def frame(values):
        return pd.DataFrame({"y": pd.Series(values, dtype=dtype), 5: pd.Series([value, N], dtype=dtype)}).set_axis(
            ["b", "a"]
        )

    data = frame([value, N])
    result = impute(data, deck("y")).to_pandas()
    pd.testing.assert_frame_equal(result.drop(columns="y_imp"), frame([value, value]))
    pd.testing.assert_frame_equal(data, frame([value, N]))


def test_ordered_levels_sort_by_their_order_and_replay_from_the_audit():
    data = pd.DataFrame({"x": pd.Series(["high", "low", "mid"], dtype=LEVELS), "y": [3, 1, N], "none": [N] * 3})
    result = impute(data, deck("y", order="x", depth=1))
    assert result.to_pandas()["y"].tolist() == [3, 1, 1]
    result.write("out.parquet", audit="audit")
    assert replay(Path("audit/run.sql").read_text()) == read("out.parquet")


def test_a_cold_value_adds_a_level_to_unordered_categories():
    data = pd.DataFrame({"y": pd.Series([N, "a"], dtype="category")})
    assert impute(data, deck("y", cold="z", warm=False)).to_pandas()["y"].tolist() == ["z", "a"]


def test_later_changes_to_the_frame_dont_reach_the_result():
    data = pd.DataFrame({"x": [1, 2], "y": [1, N]})
    result = impute(data, deck("y"))
    data.loc[0, "x"] = 99
    assert result.to_pandas()["x"].tolist() == result.to_arrow()["x"].to_pylist() == [1, 2]


@pytest.mark.parametrize("lazy", [False, True])
def test_polars(lazy):
    data = pl.DataFrame({"e": ["b", N], "s": ["x", N]}, schema={"e": pl.Enum(["b", "a"]), "s": pl.String})
    result = pl.from_arrow(impute(data.lazy() if lazy else data, deck(["e", "s"])).to_arrow())
    assert result.select("e", "s").equals(data.fill_null(strategy="forward"))
    assert result.schema["e"] == data.schema["e"]


def test_an_arrow_stream_is_read_once():
    assert columns(pa.table({"y": [1, N]}).to_reader(), deck("y"))["y"] == [1, 1]


def test_the_rows_script_and_audit_are_those_of_the_frame_as_it_was():
    data = pd.DataFrame({"x": [1.0, 2.0], "y": [5.0, N]})
    given, result = pa.table(data.copy()), impute(data, deck("y"), rules={"r": "y <= x + 3"})
    data.loc[0] = [7.0, 8.0]
    expected = {"x": [1, 2], "y": [5, 5], "y_imp": [0, 1]}
    assert result.to_arrow().to_pydict() == replay(result.sql, data=given) == expected
    assert result.reports["broken"].to_numpy().tolist() == [["r", "before", 1], ["r", "after", 1]]
    result.write("out.parquet", audit="audit")
    assert replay(Path("audit/run.sql").read_text()) == expected


def test_a_relation_keeps_its_types_and_replays():
    big = 2**100 + 1
    relation = duckdb.connect().sql(f"select {big} as big, 'b'::enum('b', 'a') as e, unnest([1, null]) as y")
    result = impute(relation, deck("y"))
    result.write("out.csv", audit="audit")
    assert Path("out.csv").read_text() == f"big,e,y,y_imp\n{big},b,1,0\n{big},b,1,1\n"
    with duckdb.connect() as plain:
        plain.execute(Path("audit/run.sql").read_text())
        assert plain.execute("from sqlimpute_result").fetchall() == [(big, "b", 1, 0), (big, "b", 1, 1)]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.DataFrame({"y": [1, "a"]}), "column y"),
        (pd.DataFrame({"y": [1], "Y": [1]}), "can't tell apart"),
        ([1, 2], "not list"),
    ],
)
def test_unreadable_data(data, message):
    assert message in refusal(data, deck("y"), error=sqlimpute.FileError)


def test_a_composite_id_is_a_struct_among_the_donors():
    donors = impute({"h": [1, 1], "p": ["a", "b"], "y": [5, N]}, deck("y"), id=["h", "p"]).donors
    assert donors.loc[0, ["recipient", "donor"]].tolist() == [{"h": 1, "p": "b"}, {"h": 1, "p": "a"}]


def test_warnings_reach_python():
    with pytest.warns(sqlimpute.SqlimputeWarning, match="was blanked"):
        impute({"x": [1], "y": [1]}, deck("y", universe="x = 2"))


def test_a_closed_result_says_so():
    with impute({"y": [1]}, deck("y")) as result:
        pass
    with pytest.raises(sqlimpute.SqlimputeError, match="closed"):
        result.to_arrow()


def test_a_nested_target_keeps_the_rows_in_order():
    result = columns({"k": [1, 2, 3], "y": [N, [1], [2, 3]]}, deck("y"))
    assert result == {"k": [1, 2, 3], "y": [[1], [1], [2, 3]], "y_imp": [1, 0, 0]}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("is_nested", [False, True])
def test_many_added_columns_keep_the_frames_axes_and_attributes(is_nested):
    labels = pd.MultiIndex.from_tuples([("a", "x"), ("a", "y")], names=["p", "q"])
    labels = labels if is_nested else pd.Index([0, "y"], name="item")
    frame = pd.DataFrame([[1, 5.0], [2, None]], index=["same", "same"], columns=labels)
    frame.attrs["wave"] = 3
    added = {f"new{k}": k for k in range(150)}
    found = impute(frame, deck(str(labels[1])), edit(**added)).to_pandas()
    assert found.iloc[:, :4].to_numpy().tolist() == [[1, 5, 0, 1], [2, 5, 0, 1]]
    assert found.shape == (2, 153)
    assert (list(found.index), found.columns.names, found.attrs) == (["same", "same"], labels.names, {"wave": 3})
    assert found["new7"].tolist() == [7, 7]
    found[("more", "") if is_nested else "more"] = 1  # pandas would warn if the frame were fragmented.


def test_a_step_that_only_pairs_gives_the_frame_back():
    frame = pd.DataFrame({"y": [1, 2]}, index=[7, 8])
    pd.testing.assert_frame_equal(impute(frame, deck(recipients="y = 2")).to_pandas(), frame)
