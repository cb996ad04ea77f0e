"""Whatever the input, the outcome is a result or one of our errors."""

import csv
import io
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sqlimpute
from sqlimpute.methods import METHODS
from sqlimpute.plan.keys import ColumnKeys, DesignKeys, ReadKeys, Settings
from tests.methods.registry import EVERY_METHOD
from tests.support import cli, edit, impute, refusal, replay, step, trying

N = None
pieces = st.sampled_from([*',,,;\t"\n\n\r .-0123x\0é', "NA", "1,5", "01/02/2020", "\ufeff", "sep="])


def outcome(run):
    with suppress(sqlimpute.PlanError, sqlimpute.FileError, sqlimpute.ImputationError):
        return run()


@trying(30)
@given(st.one_of(st.binary(max_size=40), st.lists(pieces, max_size=30).map(lambda parts: "".join(parts).encode())))
def test_any_bytes_as_csv(content):
    Path("in.csv").write_bytes(content)
    result = outcome(lambda: impute("in.csv", edit(added=1)))
    assert result is None or set(result.to_arrow()["added"].to_pylist()) <= {1}


@given(st.lists(st.lists(st.lists(pieces, max_size=3).map("".join), min_size=3, max_size=3), max_size=6))
def test_any_cells_go_from_csv_to_csv_unchanged(rows):
    rows = [["id", "a", "b", "c"], *([str(number), *row] for number, row in enumerate(rows))]
    with Path("in.csv").open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream).writerows(rows)
    impute("in.csv", edit(added=1), read={"delimiter": ","}).write("out.csv", overwrite=True)
    assert [row[:4] for row in csv.reader(io.StringIO(Path("out.csv").read_bytes().decode(), newline=""))] == rows


words = st.sampled_from(["x", "y", "s", "x > 1", "later", "1", "", "y +", "mean", "category", "jackknife", "é\n"])
values = st.recursive(
    st.one_of(words, words, st.booleans(), st.integers(-2, 3), st.floats(), st.dates(), st.just(2**70)),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(words | st.sampled_from(["sql", "min_cut"]), inner, max_size=2)
    ),
    max_leaves=3,
)


def table(*models, size=2):
    names = sorted({name for model in models for name in model.model_fields} - {"input", "database", "method"})
    return st.dictionaries(st.sampled_from(names), values, max_size=size)


@trying(30)
@given(st.data())
def test_any_plan(data):
    method = data.draw(st.sampled_from(list(METHODS)))
    first = {"method": method, **({"set": {"y": 1}} if method == "edit" else {"impute": "y"})}
    plan = {"step": [first | data.draw(table(METHODS[method]))]}
    others = [
        {},
        {},
        table(Settings),
        *({"design": table(DesignKeys)}, {"read": table(ReadKeys)}),
        {"columns": table(ColumnKeys)},
    ]
    other = data.draw(st.sampled_from(others))
    if isinstance(other, dict):
        other = {key: {"y": data.draw(inner)} if key == "columns" else data.draw(inner) for key, inner in other.items()}
    plan |= other if isinstance(other, dict) else data.draw(other)
    result = outcome(lambda: sqlimpute.impute(pa.table({"x": [1, 2, 3], "y": [5, N, 7], "s": ["a", "b", N]}), plan))
    assert result is None or len(result.to_arrow()) >= 3


@given(st.one_of(st.binary(max_size=60), st.text("[]\"'=.\n step1", max_size=40).map(str.encode)))
def test_any_bytes_as_a_plan(content):
    Path("plan.toml").write_bytes(content)
    assert cli("check", "plan.toml").exit_code == 2


ODD = ['a"b', "c\n-- d", "{{ e }}", "人口'", "f;*/"]


@pytest.mark.parametrize(
    "keys",
    [
        step("nearest")(ODD[0], match=[ODD[1], ODD[2]], distance="regression", k=2),
        step("residual")(ODD[0], predictors=[ODD[1], ODD[2]], match=ODD[2]),
        step("random")(ODD[0], tree={"predictors": [ODD[1], ODD[2]], "min_cut": 1}, require='"a""b" > 0', max_uses=2),
        step("compositional")([ODD[0], ODD[1], ODD[3]], total=ODD[3], classes=ODD[2]),
        step("brackets")(ODD[0], control=ODD[4], predictors=[ODD[1], ODD[2]], upper=ODD[3]),
        step("fractional")([ODD[0], ODD[2]], bins={ODD[0]: 2}),
    ],
    ids=lambda keys: keys["method"],
)
def test_odd_names_and_values_pass_through_every_method(keys):
    data = dict(
        zip(
            ODD,
            ([1, 2, 3, 4, N], [1, 3, 2, 5, 2], [*ODD[:2], *ODD[1:3], ODD[1]], [2, 5, 5, 9, 6], [1] * 5),
            strict=True,
        )
    )
    result = impute(data, {**keys, "name": ODD[1]})
    found = result.to_arrow().to_pydict()
    assert N not in found[ODD[0]]
    assert replay(result.sql, data=pa.table(data)) == found
    result.write("out.csv", audit="audit")
    assert set(result.donors["step"]) == {ODD[1]}


@pytest.mark.parametrize(
    ("steps", "plan", "message"),
    [
        ([edit(y=1)] * 2001, {}, "The limits are 2,000 and 200,000"),
        ([edit(y=1)] * 201, {"cycles": 1000}, "would run 201,000 times"),
        ([edit(y=1)], {"cycles": 1001}, "less than or equal to 1000"),
        ([step("random")("y", classes=["y"] * 5001)], {}, "at most 5,000 entries"),
    ],
    ids=range(4),
)
def test_limits(steps, plan, message):
    assert message in refusal({"y": [1]}, *steps, **plan)


def test_too_many_columns():
    Path("in.csv").write_text(",".join(f"c{number}" for number in range(20_001)))
    assert "more than 20,000 columns" in refusal("in.csv", edit(y=1), error=sqlimpute.FileError)


def keys_of(method, x):
    """A step that reads the columns `x`."""
    own = {
        "sequential": {"order": x},
        "nearest": {"match": x, "distance": "regression", "max_uses": 9},
        "residual": {"predictors": x, "require": "y > -1e9"},
        "compositional": {"impute": ["y", "z", "t"], "total": "t"},
        "ratio": {"auxiliary": x[0], "residual": True},
        "brackets": {"predictors": x[0], "control": "c"},
    }
    return {
        "method": method,
        "name": "y",
        "impute": "y",
        "classes": x,
        "tree": {"predictors": x},
        **own.get(method, {}),
    }


@pytest.mark.parametrize("method", EVERY_METHOD)
def test_a_step_that_no_row_takes_part_in(method):
    data = {"x": [1], "y": [N], "z": [N], "t": [N], "c": [1]}
    assert impute(data, keys_of(method, ["x"]) | {"universe": "x > 5"}).donors.empty
