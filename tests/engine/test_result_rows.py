"""The result comes from the work table alone if that holds the whole input, and else from a join. Both must agree."""

import math

import duckdb
import pyarrow as pa
import pytest

from tests.support import cli, deck, edit, impute, read, replay, step, weighted

N = None
DATA = {
    "id": [1, 2, 3, 4, 5, 6],
    "w": [1, 2, 3, 1, 2, 3],
    "psu": [1, 1, 2, 2, 3, 3],
    "rw_1": [2, 0, 3, 1, 2, 3],
    "rw_2": [0, 4, 3, 1, 2, 3],
    "coded": [1, -9, 1, 2, 2, -9],
    "real": [0.5, math.inf, N, 1.5, 1.5, 2.5],
    "asked": [7, 7, 7, 8, 8, 8],
    "unused": ["a", N, "", "b", "c", "d"],
    "edited": [1, -9, 3, 4, 5, 6],
    "y": [1, -9, 2, N, 3, 4],
}
COLUMNS = {name: {"missing": [-9]} for name in ("coded", "edited", "y")} | {"asked": {"universe": "psu < 3"}}
EDIT = edit("id = 1", edited=0, derived="coalesce(coded, asked)")
FRACTIONAL = step("fractional")("y")
PLANS = {
    "plain": ([EDIT, deck("y", order=["coded", "real"])], {}),
    "implicates": ([EDIT, weighted("y", classes="real > 1")], {"implicates": 3}),
    "fractional": ([EDIT, FRACTIONAL], {}),
    "jackknife": ([EDIT, FRACTIONAL], {"design": {"cluster": "psu"}}),
    "given weights": ([EDIT, FRACTIONAL], {"design": {"replicate_weights": "rw_*", "fay": 0}}),
}


@pytest.mark.parametrize("order", [range(6), [3, 0, 5, 1, 4, 2]], ids=["sorted", "shuffled"])
@pytest.mark.parametrize(("steps", "keys"), PLANS.values(), ids=PLANS)
@pytest.mark.sampled(3)
def test_the_join_changes_nothing(steps, keys, order):
    narrow = pa.table(DATA).take(list(order))
    wide = narrow.append_column("nested", pa.array([[1]] * 6))
    found = []
    for data in (narrow, wide):
        result = impute(data, *steps, id="id", weight="w", columns=COLUMNS, **keys)
        assert ("outcome" in result.sql) == (data is wide)
        found.append(replay(result.sql, data=data))
    held, joined = found
    del joined["nested"]
    assert list(held.items()) == list(joined.items())
    assert list(dict.fromkeys(held["id"])) == narrow["id"].to_pylist()
    for name in ("coded", "real", "asked", "unused"):
        assert held[name] == [DATA[name][number - 1] for number in held["id"]]


def test_an_untouched_nan_stays_nan(tmp_path):
    duckdb.sql("from (values ('nan'::double, 1), (2, null)) as rows (x, y)").write_parquet("in.parquet")
    (tmp_path / "plan.toml").write_text('step = [{ method = "sequential", impute = "y", classes = "x" }]')
    assert cli("run", "plan.toml", "--input", "in.parquet", "--output", "out.parquet").exit_code == 0
    found = read("out.parquet")
    assert math.isnan(found["x"][0])
    assert found["y"] == [1, 1]
