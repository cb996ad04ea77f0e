"""A folder is read as its writer meant it, or refused by name."""

import json
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sqlimpute import FileError
from tests.support import columns, deck, edit, impute, refusal, replay, thorough

N = None
ONE = edit(one=1)


def save(path, *values):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table({"y": list(values)}), path)


def touch(path, text=""):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def link(path, target):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    try:
        Path(path).symlink_to(Path(target).absolute(), Path(target).is_dir())
    except OSError:
        pytest.skip("this user may not make links")


def read(name):
    result = impute(name, ONE)
    return result.to_arrow()["y"].to_pylist(), " ".join(result.warnings)


TABLES = {
    "a Delta table": ("t/_delta_log/00000000000000000000.json", "t/k=a/part-0.parquet"),
    "an Iceberg table": ("t/metadata/00001-a.metadata.json", "t/data/k=a/0.parquet"),
    "a Hudi table": ("t/europe/.hoodie_partition_metadata", "t/europe/0.parquet"),
    "a Paimon table": ("t/snapshot/LATEST", "t/k=a/bucket-0/data-0.parquet"),
    "a Spark stream": ("t/_spark_metadata/0", "t/k=a/part-0.parquet"),
    "table of Hive": ("t/_orc_acid_version", "t/delta_0000001_0000001_0000/000000_0"),
    "a DuckLake table": ("lake.ducklake", "t/k=a/ducklake-0197a8b1-0000-7000-8000-000000000000.parquet"),
    "Databricks": ("t/k=a/_started_7", "t/k=a/part-00000-tid-7-a-1-c000.snappy.parquet"),
}


@pytest.mark.parametrize("words", TABLES)
def test_a_table_with_a_log_is_refused_however_it_is_reached(words):
    mark, file = TABLES[words]
    touch(mark)
    save(file, 1)
    for name in ("t", Path(file).parent, f"t/**/*{Path(file).name[-2:]}", f"{Path(file).parent}/*", "."):
        assert words in refusal(name, ONE, error=FileError), name
    assert words in refusal({"y": [N, 1]}, deck("y", donor_input="t"), error=FileError)
    assert words in refusal("t", ONE, partition="k", error=FileError)
    assert words in read(file)[1]


def test_a_link_into_a_table_with_a_log_is_refused():
    touch("t/_delta_log/00000000000000000000.json")
    save("t/k=a/part-0.parquet", 1)
    link("in/k=a", "t/k=a")
    assert "a Delta table" in refusal("in", ONE, error=FileError)


def test_a_folder_with_metadata_of_the_users_own_is_read():
    touch("t/metadata/survey.metadata.json")
    save("t/k=a/0.parquet", 1)
    assert read("t")[0] == [1]


def test_a_plain_folder_beside_or_like_such_a_table_is_read():
    touch("_delta_log/00000000000000000000.json")
    touch("export/metadata/codebook.json")
    save("export/data/a.parquet", 1)
    assert read("export/data") == ([1], "")


def test_a_folder_of_databricks_is_read_unless_it_holds_replaced_files():
    old, new = "part-00000-tid-1-a-1-c000.parquet", "part-00000-tid-2-a-1-c000.parquet"
    save(f"t/{old}", 1)
    save(f"t/{new}", 2)
    touch("t/_started_2")
    touch("t/_committed_2", json.dumps({"added": [new], "removed": [old]}))
    assert "Databricks" in refusal("t", ONE, error=FileError)
    Path("t", old).unlink()
    assert read("t") == ([2], "")


@pytest.mark.parametrize("name", ["in", "in/**/*.parquet", "in/**/*"])
def test_what_a_writer_keeps_for_itself_isnt_read(name):
    save("in/part-0.parquet", 1)
    for draft in ("_temporary/0/task/part-1.parquet", ".hive-staging/part-2.parquet", ".part-3.parquet", "_metadata"):
        save(f"in/{draft}", 9)
    touch("in/_SUCCESS")
    found, said = read(name)
    assert (found, "may not have finished" in said) == ([1], name == "in")


def test_a_pattern_matches_the_users_own_underscores():
    save("in/_2020.parquet", 1)
    save("in/a/_temporary/b.parquet", 2)
    assert (read("in/*.parquet")[0], read("in/*/_temporary/*.parquet")[0]) == ([1], [2])


@pytest.mark.parametrize("name", ["all/out", "all/out/*/*.parquet", "all"])
def test_an_unfinished_output_is_refused(name):
    save("all/out/k=a/part.parquet", 1)
    touch("all/out/_INCOMPLETE")
    assert "didn't finish" in refusal(name, ONE, error=FileError)


def test_the_files_of_hive_and_trino_have_no_ending():
    save("in/k=a/000000_0", 1)
    save("in/k=b/20240101_120000_00007_abcde_0f3c-11", 2)
    assert (read("in"), columns("in", ONE)["k"]) == (([1, 2], ""), ["a", "b"])
    save("in/k=c/later.parquet", 3)
    assert "give a pattern such as **/*" in read("in")[1]
    assert read("in/**/*") == ([1, 2, 3], "")


@pytest.mark.parametrize("name", ["in", "in/*/*.parquet"])
def test_links_are_followed(name):
    save("in/k=a/0.parquet", 1)
    save("disk/b/0.parquet", 2)
    link("in/k=b", "disk/b")
    link("in/k=c/0.parquet", "disk/b/0.parquet")
    link("in/k=a/up", "in")
    assert read(name) == ([1, 2, 2], "")
    Path("disk").rename("unmounted")
    assert "which isn't there" in refusal(name, ONE, error=FileError)


def test_a_folder_that_a_broken_link_stands_for_isnt_passed_over_by_a_pattern():
    save("in/k=a/0.parquet", 1)
    link("in/k=b", "unmounted")
    assert "which isn't there" in refusal("in/*/*.parquet", ONE, error=FileError)
    Path("in/k=b").unlink()
    assert read("in/*/*.parquet") == ([1], "")


def test_a_file_that_a_link_leads_to_as_well_is_read_once():
    save("in/v1/0.parquet", 1)
    save("in/v0/0.parquet", 0)
    link("in/latest", "in/v1")
    found, said = read("in")
    assert (found, "latest/0.parquet" in said) == ([0, 1], True)


WRITERS = {
    "pandas": lambda frame, key: frame.to_parquet("in", partition_cols=[key]),
    "polars": lambda frame, key: pl.from_pandas(frame).write_parquet("in", partition_by=key),
    "duckdb": lambda frame, key: duckdb.from_df(frame).to_parquet("in", partition_by=[key]),
}


@pytest.mark.parametrize(
    ("writer", "is_partitioned"), [("pandas", False), *(thorough(writer, True) for writer in WRITERS)]
)
def test_a_key_has_the_name_and_the_values_that_were_written(writer, is_partitioned):
    key, texts = "ma région", ["a+b c", "d/é", "e=50%"]
    WRITERS[writer](pd.DataFrame({key: texts, "y": [1, 2, 3]}), key)
    found = columns("in", ONE, **({"partition": key} if is_partitioned else {}))
    assert (found[key], found["y"]) == (texts, [1, 2, 3])


def test_a_text_that_a_folder_spells_null_is_warned_about():
    save("in/k=NULL/0.parquet", 1)
    save("in/k=a/0.parquet", 2)
    assert "write %4EULL" in read("in")[1]
    Path("in/k=NULL").rename("in/k=%4EULL")
    assert columns("in", ONE)["k"] == ["NULL", "a"]


@pytest.mark.parametrize(
    ("empty", "keys"), [("a", {}), ("b", {}), thorough("c", {"partition": "k"}), thorough("a", {"partition": "k"})]
)
def test_a_column_with_no_value_in_one_file_takes_the_others_type(empty, keys):
    big = 2**53 + 1
    for k in "abc":
        Path(f"in/k={k}").mkdir(parents=True)
        frame = pd.DataFrame({"y": [1, N], "note": ["x", N], "big": [big, big]}, index=[0, 1])
        frame = pd.DataFrame({"y": [2, N], "note": [N, N], "big": float("nan")}) if k == empty else frame
        frame.to_parquet(f"in/k={k}/0.parquet", index=k == "b")
    result = impute("in", deck("y"), **keys)
    found = result.to_arrow().to_pydict()
    assert found["k"] == list("aabbcc")
    assert found["note"] == [text for k in "abc" for text in (N if k == empty else "x", N)]
    assert found["big"] == [N if k == empty else big for k in "aabbcc"]
    assert keys or replay(result.sql) == found
