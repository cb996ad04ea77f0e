"""`donor_input`: donors from a second file."""

import json
import shutil
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sqlimpute
from tests.methods.registry import EVERY_METHOD
from tests.support import cli, deck, edit, step, trying, weighted

N = None
NOW = {"id": [1, 2, 3], "g": ["a", "b", "b"], "y": [N, N, 99]}
LAST = {"id": [7, 8, 9], "g": ["a", "b", "b"], "y": [10, 20, N]}
nearest = step("nearest")


def impute(data, last, *steps, **plan):
    """The steps without donor_input = None take from `last`."""
    steps = [keys if keys["method"] == "edit" else {"donor_input": "last", **keys} for keys in steps]
    tables = [pa.table(table) if isinstance(table, dict) else table for table in (data, last)]
    return sqlimpute.impute(tables[0], {"step": steps, **plan}, tables={"last": tables[1]})


def columns(*given, **plan):
    with impute(*given, **plan) as result:
        return result.to_arrow().to_pydict()


STACKABLE = [
    weighted("y", classes="g", require="y > x - 2"),
    weighted("y", tree={"predictors": ["x", "g"], "min_cut": 4}),
    step("random")("y", classes="g", max_uses=3),
    nearest("y", match=["x", "g"], k=2),
    nearest("y", match="x", distance="regression"),
    step("residual")("y", predictors="x"),
    step("ratio")("y", auxiliary="x", residual=True),
    deck("y", classes="g", order="x"),
]


@trying(5)
@given(st.integers(0, 10**6), st.sampled_from(STACKABLE), st.booleans())
def test_equals_stacking_the_files_by_hand(seed, keys, has_implicates):
    rng = np.random.default_rng(seed)

    def table(size, gaps):
        known = {"g": rng.permutation(np.arange(size) % 3), "x": rng.random(size), "w": 1 + rng.random(size)}
        return pd.DataFrame(known | {"y": np.where(rng.random(size) < gaps, np.nan, rng.normal(size=size))})

    now, last = table(20, 0.5), table(40, 0)
    plan = {"weight": "w", "unimputed": "keep", "implicates": 2 if has_implicates and "max_uses" not in keys else 1}
    both = pd.concat([now.assign(is_last=False), last.assign(is_last=True)], ignore_index=True)
    expected = sqlimpute.impute(both, {"step": [keys | {"donors": "is_last"}], **plan}).to_pandas().query("not is_last")
    assert impute(now, last, keys, **plan).to_pandas()["y"].tolist() == pytest.approx(
        expected["y"].tolist(), nan_ok=True
    )


@pytest.mark.parametrize("name", [name for name in EVERY_METHOD if name not in ("fractional", "brackets")])
def test_every_method_takes_only_from_the_donor_file(name):
    known = {"x": [1] * 3, "total": [40] * 3}
    now, last = NOW | known | {"y": [N, N, 39], "rest": [N, N, 1]}, LAST | known | {"rest": [30, 20, N]}
    result = impute(now, last, EVERY_METHOD[name]("y", classes="g"), id="id")
    assert result.to_arrow()["y"].to_pylist() == [10, 20, 39]
    logged = result.donors.query("column == 'y' and donor.notna()")
    assert logged[["recipient", "donor", "donor_input"]].values.tolist() in ([[1, 7, "last"], [2, 8, "last"]], [])


def test_a_column_that_the_input_lacks_is_added_with_its_codes_cleaned():
    last = LAST | {"kwh": [5.5, -9, 7.5]}
    done = columns(
        NOW, last, deck("KWH", classes="g"), edit(twice="2 * kwh"), columns={"kwh": {"missing": -9}}, cycles=2
    )
    assert (done["kwh"], done["kwh_imp"], done["twice"]) == ([5.5, 7.5, 7.5], [1] * 3, [11, 15, 15])


def test_donors_and_donor_weight_read_the_donor_files_own_columns():
    now, last = {"y": pa.array([N] * 400, pa.int64())}, {"y": [1, 2, 3], "wt": [1, 3, 50], "z": [0, 0, 1]}
    assert columns(now, last, weighted("y", donor_weight="wt", donors="z = 0"))["y"].count(1) == 100


def test_a_deck_without_an_order_spreads_its_recipients_over_the_donors():
    now, last = {"y": pa.array([N] * 50, pa.int64())}, {"y": [*range(100)]}
    assert len(set(columns(now, last, deck("y"))["y"])) >= 45


def test_universes_apply_to_the_donor_file_too():
    now = {"works": [N, 1], "pay": [5, N]}
    last = {"works": [0, 0, 1], "pay": [77, N, 30]}
    done = columns(now, last, deck(["works", "pay"]), columns={"pay": {"universe": "works = 1"}})
    assert (done["works"], done["pay"]) == ([1, 1], [5, 30])


def test_groups_take_from_the_donor_files_groups():
    now = {"hh": [1, 1, 2, 2], "y": [N, N, 4, N]}
    last = {"hh": [1, 1, 2, 2], "y": [N, 10, 20, 30]}
    result = impute(now, last, weighted("y", per="hh"), implicates=2)
    assert result.to_arrow()["y"].to_pylist() == [10, 10, 4, 4] * 2
    assert result.donors["donor_input"].notna().tolist() == [True, True, False] * 2
    assert "(hh 2 of the donor file) disagree" in result.warnings[0]


def test_a_donor_file_without_the_groups_columns_has_a_row_for_each_group():
    now = {"hh": [1, 1, 2, 2], "wave": [1] * 4}
    assert sorted(columns(now, {"y": [10, 20]}, weighted("y", per=["hh", "wave"]))["y"]) == [10, 10, 20, 20]
    with pytest.raises(sqlimpute.PlanError, match='per needs "hh"'):
        impute(now, {"y": [10], "wave": [1]}, weighted("y", per=["hh", "wave"]))
    with pytest.raises(sqlimpute.PlanError, match=r"missing in 1 row \(row 2 of the donor file\)"):
        impute(now, {"y": [10, 20], "hh": [1, N]}, weighted("y", per="hh"))


def test_an_amount_that_is_only_matched_on_may_have_fractions_and_an_unused_weight_may_be_absent():
    last = {"id": [1.4, 1.6, 2.9], "y": [1, 2, 3]}
    now = {"id": [1, 2, 3], "w": [1, 1, 1]}
    assert columns(now, last, nearest("y", match="id"), weight="w")["y"] == [1, 2, 3]


def test_default_predictors_are_those_that_line_up():
    rows = range(60)
    last = {
        "a": [row % 2 for row in rows],
        "b": [str(row % 3) for row in rows],
        "y": [row % 2 + row % 3 * 10 for row in rows],
    }
    now = {"a": [0, 1], "b": [1, 2], "only_here": [1, 2]}
    result = impute(now, last, weighted("y", tree={"min_cut": 2}))
    assert [value % 10 for value in result.to_arrow()["y"].to_pylist()] == [0, 1]


def test_ids_of_another_form_are_listed_as_text_and_later_steps_keep_them():
    last = LAST | {"serial": ["x", "y", "z"]}
    steps = nearest("y", match="g", donor_id="serial"), step("fractional")("z", donor_input=N)
    result = impute(NOW | {"z": [N, 1, 2]}, last, *steps, id="id")
    assert result.donors["donor"].tolist() == ["x", "2", "x", "3", "y"]
    assert result.reports["pairs"]["donor"].tolist() == ["x", "y"]


def test_an_earlier_outputs_flags_and_unshared_codes_are_warned_of():
    assert 'set donors = "y_imp = 0"' in impute(NOW, LAST | {"y_imp": [0, 1, 0]}, deck("y")).warnings[0]
    warnings = impute(NOW, LAST | {"g": ["a", "c", "c"]}, deck("y", classes="g")).warnings
    assert '"g" has the value b in the input, and not in the donor file' in warnings[0]


@pytest.mark.parametrize(
    ("last", "steps", "plan", "words"),
    [
        ({"y": [1]}, [deck("y", classes="g")], {}, 'classes needs "g", which the donor file "last" lacks'),
        ({"g": ["a"]}, [deck("y")], {}, 'impute needs "y"'),
        (LAST, [edit(h="g"), deck("y", classes="h")], {}, "Edits don't reach that file"),
        (LAST | {"g": [1, 2, 2]}, [deck("y", classes="g")], {}, '"g" doesn\'t line up'),
        (LAST | {"y": [1.5, 2, 3]}, [deck("y")], {}, "it has 1.5 there, which BIGINT can't hold"),
        (LAST | {"g": ["A", "B", "B"]}, [deck("y", classes="g")], {}, "They share none"),
        (
            LAST | {"g": ["a", "b", "c"]},
            [deck("y", classes="g")],
            {"columns": {"g": {"levels": ["a", "b"]}}},
            "none of its levels",
        ),
        (LAST | {"id": [1, 1, 2]}, [deck("y")], {"id": "id"}, "Add a column to donor_id"),
        ({"y": [1]}, [weighted("y")], {"weight": "id"}, "Give donor_weight"),
        (LAST, [weighted("y", donor_weight="y")], {}, "donor_weight = "),
        (LAST, [deck("y", donor_weight="id")], {}, "would have no effect"),
        (LAST, [deck("y", donors="z = 1")], {}, 'in the donor file "last": donors'),
        (LAST, [deck("y"), deck("y", donor_input=N, donor_id="id")], {}, "donor_id needs donor_input"),
        (LAST, [deck("y", donor_input=N)], {}, "no step names"),
    ],
)
def test_what_doesnt_line_up_is_refused_by_name(last, steps, plan, words):
    with pytest.raises(sqlimpute.PlanError) as raised:
        impute(NOW, last, *steps, **plan)
    assert words in str(raised.value)


def test_ordered_levels_must_agree():
    def frame(columns, levels):
        return pd.DataFrame(columns).astype({"g": pd.CategoricalDtype(levels, ordered=True)})

    with pytest.raises(sqlimpute.PlanError, match="has the levels 'a', 'b' in the input, and 'b', 'a' there"):
        impute(frame(NOW, ["a", "b"]), frame(LAST, ["b", "a"]), deck("y", classes="g"))


def write(table, name):
    frame = pd.DataFrame(table).convert_dtypes()
    {"csv": frame.to_csv, "parquet": frame.to_parquet, "xlsx": frame.to_excel}[name.split(".")[1]](name, index=False)


@pytest.mark.parametrize(
    ("now", "last"), [("now.csv", "last.csv"), ("now.xlsx", "last.parquet"), ("now.parquet", "last.xlsx")]
)
def test_explain_and_verify_cover_the_second_file(now, last):
    write(NOW, now)
    write(LAST | {"id": [2, 1, 3]}, last)
    Path("plan.toml").write_text(
        f'input = "{now}"\noutput = "out.csv"\nid = "id"\n'
        f'[[step]]\nmethod = "random"\nimpute = "y"\nclasses = "g"\ndonor_input = "{last}"\n'
    )
    for _ in range(2):
        assert cli("run", "plan.toml", "--audit", "audit", "--overwrite").exit_code == 0
    assert json.loads(Path("audit/manifest.json").read_text())["donor_inputs"][last]["fingerprint"]["rows"] == 3
    told = cli("explain", "audit", "--id", 1).stdout
    assert f"It is the value of id 2 of {last}." in told and "either" not in told
    assert cli("verify", "audit").exit_code == 0
    Path("moved").mkdir()
    shutil.move(last, "moved")
    assert cli("verify", "audit", "--donor-input", f"{last}=moved/{last}").exit_code == 0
    write(LAST | {"id": [2, 1, 4]}, last)
    changed = cli("verify", "audit")
    assert changed.exit_code == 1 and "Changed: donor input" in changed.stderr


def test_a_table_of_the_database_and_a_frame_are_audited():
    with duckdb.connect("survey.duckdb") as connection:
        connection.register("given", pa.table(LAST))
        connection.execute("create table last as from given")
        pq.write_table(pa.table(NOW), "now.parquet")
        steps = [deck("y", donor_input=name, recipients=f"id = {id}") for id, name in enumerate(["last", "frame"], 1)]
        with sqlimpute.impute(
            "now.parquet", {"step": steps}, connection, tables={"frame": pa.table({"y": [5]})}
        ) as result:
            result.write("out.parquet", audit="audit")
            assert result.to_arrow()["y"][1].as_py() == 5
    assert "Name its file with --database" in cli("verify", "audit").stderr
    assert cli("verify", "audit", "--database", "survey.duckdb").exit_code == 0
    assert "row 1 of frame" in cli("explain", "audit", "--id", 2).stdout


@pytest.mark.parametrize("keys", [{}, {"owns": {"type": "category"}}])
@pytest.mark.parametrize(
    ("here", "there"), [([1, 0], [True, False]), ([True, False], [1, 0]), ([1.0, 0.0], [True, False])]
)
def test_true_and_false_line_up_with_1_and_0(here, there, keys):
    donors = pa.table({"owns": there, "food": [70, 40], "car": there})
    steps = [{"method": "random", "impute": ["food", "car"], "strict_classes": "owns", "donor_input": "d"}]
    data = pa.table({"owns": here, "car": pa.nulls(2, pa.array(here).type)})
    done = sqlimpute.impute(data, {"step": steps, "columns": keys}, tables={"d": donors}).to_arrow().to_pydict()
    assert (done["food"], done["car"]) == ([70, 40], here)


def test_a_donors_2_is_neither_true_nor_false():
    steps = [{"method": "random", "impute": "food", "strict_classes": "owns", "donor_input": "d"}]
    with pytest.raises(sqlimpute.PlanError, match="it has 2 there, which BOOLEAN can't hold"):
        sqlimpute.impute(
            pa.table({"owns": [True]}), {"step": steps}, tables={"d": pa.table({"owns": [2], "food": [1]})}
        )
