from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sqlimpute import FileError
from tests.support import columns, deck, impute, refusal, replay

N = None


def save(path, **data):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table({name: pa.array(values, from_pandas=True) for name, values in data.items()}), path)


def test_a_glob_is_read_in_name_order():
    save("b.parquet", y=[2, N])
    save("a.parquet", y=[1])
    assert columns("*.parquet", deck("y"))["y"] == [1, 2, 2]


@pytest.mark.parametrize("name", ["wave=9/survey", "wave=9/survey/*/*/*.parquet"])
def test_partitions_below_the_folder_become_columns(name):
    save("wave=9/survey/year=2020/state=01/part.parquet", y=[1, N])
    save("wave=9/survey/year=2021/state=a%2Fb/part.parquet", y=[2])
    save("wave=9/survey/year=__HIVE_DEFAULT_PARTITION__/state=02/part.parquet", y=[3])
    Path("wave=9/survey/_SUCCESS").touch()
    result = impute(name, deck("y", classes="year"))
    expected = {"y": [1, 1, 2, 3], "year": [2020, 2020, 2021, N], "state": ["01", "01", "a/b", "02"]}
    assert result.to_arrow().to_pydict() == replay(result.sql) == {**expected, "y_imp": [0, 1, 0, 0]}


def test_a_folders_name_never_overwrites_a_column():
    save("survey/year=2020/part.parquet", year=[1999], y=[1])
    assert columns("survey", deck("y"))["year"] == [1999]


def test_a_name_with_brackets_is_that_file():
    save("g[1].parquet", y=[1])
    save("g1.parquet", y=[2])
    assert columns("g[1].parquet", deck("y"))["y"] == [1]


def test_files_that_disagree_are_refused():
    save("a.parquet", y=[1])
    save("b.parquet", y=[1.7])
    assert '"y" is BIGINT in' in refusal("*.parquet", deck("y"), error=FileError)


def test_names_that_differ_in_case_are_refused():
    save("a.parquet", Age=[1], age=[2])
    assert "letter case" in refusal("a.parquet", deck("age"), error=FileError)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("none.parquet", "doesn't exist"),
        ("none*.parquet", "No file matches"),
        ("bad.parquet", "as Parquet"),
        ("bad.doc", "should end in"),
    ],
)
def test_bad_paths(name, message):
    Path("bad.parquet").write_text("x")
    Path("bad.doc").write_text("x")
    assert message in refusal(name, deck("y"), error=FileError)


def test_of_a_wide_file_only_the_columns_that_the_plan_uses_are_copied():
    save("a.parquet", **{f"unused{k}": [1, 2] for k in range(3)}, g=[1, 1], y=[1, N])
    assert "unused" not in impute("a.parquet", deck("y", classes="g")).sql


def test_a_result_outlives_its_input_but_an_audit_of_it_doesnt():
    save("a.parquet", y=[1, N])
    result = impute("a.parquet", deck("y"))
    save("a.parquet", y=[5, 6, 7])
    assert result.to_arrow()["y"].to_pylist() == [1, 1]
    with pytest.raises(FileError, match="has changed"):
        result.write("out.parquet", audit="audit")
