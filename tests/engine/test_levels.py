"""An ordered category follows its order, from every format that stores one."""

from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sqlimpute
from tests.support import cli, columns, deck, edit, impute, refusal, weighted

N = None
LEVELS = ["poor", "fair", "good", "excellent"]
KEYS = {"columns": {"h": {"levels": LEVELS}}}


def frame(**others):
    return pd.DataFrame({"h": pd.Categorical(["good", "poor", "excellent", "fair"], LEVELS, ordered=True), **others})


def saved(method, name, **options):
    def save(data):
        getattr(data, method)(name, **options)
        return name, {}

    return save


def as_polars(data):
    return pl.from_pandas(data).with_columns(pl.col("h").cast(pl.String).cast(pl.Enum(LEVELS)))


SOURCES = {
    "pandas": lambda data: (data, {}),
    "arrow": lambda data: (pa.table(data), {}),
    "polars": lambda data: (as_polars(data), {}),
    "parquet": saved("to_parquet", "in.parquet", row_group_size=2),
    "polars parquet": lambda data: saved("write_parquet", "in.parquet")(as_polars(data)),
    "feather": saved("to_feather", "in.feather"),
    "enum": lambda data: (duckdb.connect().from_df(data), {}),
    "csv": lambda data: (saved("to_csv", "in.csv", index=False)(data)[0], KEYS),
    "text": lambda data: (data.astype({"h": str}), KEYS),
}


@pytest.mark.parametrize("source", SOURCES)
def test_comparisons_and_sorts(source):
    data, keys = SOURCES[source](frame(y=[3.0, 1.0, N, N]))
    found = columns(data, deck("y", order="h", depth=1), edit(well="h >= 'good'"), **keys)
    assert (found["y"], found["well"]) == ([3, 1, 3, 1], [True, False, True, False])


@pytest.mark.parametrize("source", ["pandas", "text"])
@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("'fair' < h", [True, False, True, False]),
        ("h between 'fair' and 'good'", [True, False, False, True]),
        ("h not between 'fair' and 'good'", [False, True, True, False]),
        ("reported(h) <= 'fair' -- why", [False, True, False, True]),
        ("coalesce(nullif(h, 'good'), 'poor') < 'fair'", [True, True, False, False]),
        ("least(h, 'good')", ["good", "poor", "good", "fair"]),
        ("greatest(h, 'fair') > 'fair'", [True, False, True, False]),
        ("h > case when h = 'fair' then 'poor' else 'good' end", [False, False, True, True]),
    ],
)
def test_expressions(source, expression, expected):
    data, keys = SOURCES[source](frame())
    result = impute(data, edit(x=expression), **keys)
    assert (result.to_arrow()["x"].to_pylist(), result.warnings) == (expected, [])


def test_numbers_may_have_an_order_of_their_own():
    found = columns({"h": [1, 2, 3, 9]}, edit(x="h > 1"), columns={"h": {"levels": [3, 1, 2], "missing": 9}})
    assert found["x"] == [False, True, False, N]


def test_a_new_column_may_have_levels():
    steps = edit(h="if(k = 1, 'poor', 'good')"), edit(x="h > 'fair'")
    assert columns({"k": [1, 2]}, *steps, **KEYS)["x"] == [False, True]


@pytest.mark.parametrize("source", ["pandas", "text"])
def test_a_tree_cuts_between_levels(source):
    # No donor is "excellent", and the most are "poor", which is where an unordered level that no donor has would go.
    health = pd.Categorical(["poor"] * 30 + ["good"] * 20 + ["excellent"] * 5, LEVELS, ordered=True)
    data, keys = SOURCES[source](pd.DataFrame({"h": health, "y": [1] * 30 + [9] * 20 + [N] * 5}))
    result = impute(data, weighted("y", tree=True), **keys)
    assert result.to_arrow()["y"].to_pylist()[-5:] == [9] * 5
    assert result.reports["tree"]["rule"].tolist()[1:] == ["h < 'fair'", "h >= 'fair'"]


def test_reports_and_estimates_list_levels_in_order():
    Path("in.csv").write_text("h,y\ngood,1\npoor,1\nexcellent,1\nfair,1\n,1\n")
    values = impute("in.csv", deck("h"), **KEYS).reports["values"]
    assert values["value"].dropna().tolist() == LEVELS
    plan = {"step": [deck("h")], **KEYS}
    assert sqlimpute.estimate("in.csv", plan, share="h")["level"].tolist() == LEVELS
    assert sqlimpute.estimate("in.csv", plan, mean="y", by="h")["h"].tolist() == LEVELS


def test_what_is_no_level():
    assert "'godo', which is no level" in refusal(frame(), edit(x="h > 'godo'"), **KEYS)
    assert "ignores their order" in impute(frame(), edit(x="h > 'godo'")).warnings[0]
    assert "1 value is none of its levels, such as 'Good' (row 2)" in refusal(
        {"h": ["good", "Good"]}, deck("h"), **KEYS
    )
    assert "such as 'bad'" in refusal({"h": ["good"]}, edit(h="'bad'"), **KEYS)
    assert columns({"h": ["Good"]}, edit(h="lower(h)"), **KEYS)["h"] == ["good"]
    assert "name each level once" in refusal({"h": ["a"]}, deck("h"), columns={"h": {"levels": ["a", "a"]}})
    assert "in quotes" in refusal({"h": ["a"]}, deck("h"), columns={"h": {"levels": [1]}})


@pytest.mark.parametrize("source", ["pandas", "parquet", "enum", "csv"])
def test_parquet_output_keeps_the_order_and_the_audit_verifies(source):
    data, keys = SOURCES[source](frame(y=[3.0, 1.0, N, N]))
    impute(data, deck("y", universe="h > 'poor'"), **keys).write("out.parquet", audit="audit")
    assert pd.read_parquet("out.parquet")["h"].equals(frame()["h"])
    assert cli("verify", "audit").exit_code == 0


def test_files_that_disagree_on_the_order_give_none():
    for name, levels in (("a", ["x", "y"]), ("b", ["y", "x"])):
        pq.write_table(pa.table({"h": pa.DictionaryArray.from_arrays([0], levels, ordered=True)}), f"{name}.parquet")
    assert "doesn't give one order" in impute("*.parquet", deck("h")).warnings[0]


def test_an_order_that_is_lost_in_an_expression_is_warned_about():
    assert "by the alphabet" in impute(frame(), edit(x="trim(h) >= 'good'")).warnings[0]
    assert "by the alphabet" in impute(frame(y=[1, N, 2, 3]), deck("y", order="coalesce(h, 'none')")).warnings[0]


def test_a_recoded_parquet_category_counts_as_unordered():
    health = pd.Categorical(["poor", "poor", "good", "good", "poor", "good"], LEVELS, ordered=True)
    pd.DataFrame({"h": health, "y": [1, 1, 9, 9, N, N]}).to_parquet("in.parquet")
    result = impute("in.parquet", edit(h="upper(h)"), weighted("y", tree={"predictors": "h", "min_cut": 1}))
    assert (result.to_arrow()["y"].to_pylist()[4:], "counts as unordered" in result.warnings[0]) == ([1, 9], True)
    assert impute("in.parquet", edit(h="if(h = 'poor', 'fair', h)"), edit("y = 1", h="null")).warnings == []
