"""`per`: the group gives and takes."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sqlimpute
from tests.methods.registry import EVERY_METHOD
from tests.support import columns, deck, edit, impute, no_donor, refusal, replay, step, trying, weighted

N = None
RENTS = {"hh": [1, 1, 2, 2, 3, 3, 3], "p": [1, 2, 1, 2, 1, 2, 3], "rent": [500, 500, N, 900, N, N, N]}
BY_ORDER = {
    "sequential": deck("y", classes="c", order="x"),
    "nearest": step("nearest")("y", classes="c", match="x"),
    "mean": step("mean")("y", classes="c"),
    "ratio": step("ratio")("y", classes="c", auxiliary="x", min_donors=3),
}
"""No draw decides their values here, so they can be compared with a run on one row for each group."""


@trying(8)
@given(st.integers(0, 10**6), st.sampled_from(list(BY_ORDER)))
def test_equals_the_plain_step_on_a_table_of_groups(seed, method):
    rng, rows, homes = np.random.default_rng(seed), [], []
    for home in range(rng.integers(6, 25)):
        shared, amount = {"hh": home, "c": int(rng.integers(0, 2)), "x": rng.random()}, rng.normal()
        members = [
            shared | {"w": float(rng.integers(1, 5)), "y": amount if home < 3 or rng.random() < 0.4 else N}
            for _ in range(rng.integers(1, 5))
        ]
        reported = [member["y"] for member in members if member["y"] is not None]
        homes.append(shared | {"w": np.mean([member["w"] for member in members]), "y": next(iter(reported), N)})
        rows += members
    rows = [rows[place] for place in rng.permutation(len(rows))]
    expected = columns(pa.Table.from_pylist(homes), BY_ORDER[method], weight="w")["y"]
    done = columns(pa.Table.from_pylist(rows), BY_ORDER[method] | {"per": "hh"}, weight="w")
    assert done["y"] == pytest.approx([expected[row["hh"]] for row in rows], rel=1e-12)
    assert done["y_imp"] == [0 if row["y"] is not N else 1 if homes[row["hh"]]["y"] is N else 2 for row in rows]


@pytest.mark.parametrize("name", [name for name in EVERY_METHOD if name != "fractional"])
def test_every_method_gives_a_group_one_value_and_logs_each_member(name):
    homes = [home for home in range(12) for _ in range(3)]
    amounts = [N if home % 4 == 0 or (row % 3 == 0 and home % 2) else 10 + home for row, home in enumerate(homes)]
    data = pa.table(
        {
            "hh": homes,
            "x": [1 + home for home in homes],
            "total": [40] * 36,
            "y": amounts,
            "rest": [y and 40 - y for y in amounts],
        }
    )
    with impute(data, EVERY_METHOD[name]("y", per="hh")) as result:
        done = result.to_pandas()
        assert (done.groupby("hh")["y"].nunique(dropna=False) == 1).all() and done["y"].notna().all()
        logged = result.donors.query("column == 'y'")
        assert logged["recipient"].tolist() == [row + 1 for row, amount in enumerate(amounts) if amount is N]
        assert (logged["how"] == "member").sum() == 6
        assert result.reports["steps"]["recipients"].tolist() == [3]
        assert replay(result.sql, data=data) == result.to_arrow().to_pydict()


def test_a_group_weighs_its_members_mean_and_not_their_number():
    data = {"hh": [0, 0, 0, 1, *range(2, 2002)], "w": [1, 1, 4, 6] + [1] * 2000, "y": [1, 1, 1, 2] + [N] * 2000}
    assert columns(data, weighted("y", per="hh"), weight="w")["y"][4:].count(1) == 500


def test_members_that_disagree_keep_their_values_and_dont_give():
    data = {"hh": [1, 1, 1, 2, *range(3, 23)], "y": [5, 6, N, 7] + [N] * 20}
    result = impute(data, weighted("y", per="hh"))
    assert result.to_arrow()["y"].to_pylist() == [5, 6, 5] + [7] * 21
    assert 'the members of 1 group (hh 1) disagree on "y"' in result.warnings[0]


def test_an_imputed_value_reaches_the_other_members_and_still_doesnt_give():
    head = deck("rent", recipients="hh = 3 and p = 1", donors="rent = 900")
    done = columns(RENTS, head, deck("rent", per="hh"), edit(is_imputed="imputed(rent)"))
    assert (done["rent"][4:], done["rent_imp"][4:]) == ([900] * 3, [1, 2, 2])
    assert done["is_imputed"] == [False] * 4 + [True] * 3


def test_nested_levels_with_cycles_and_implicates():
    rows = range(120)
    data = {
        "school": [row // 12 for row in rows],
        "hh": [row // 3 % 4 for row in rows],
        "age": [row % 3 for row in rows],
    }
    data["size"] = [N if row // 12 % 3 == 0 or row % 2 else row // 12 for row in rows]
    data["rent"] = [N if row // 3 % 5 == 0 else row // 3 for row in rows]
    steps = weighted("size", per="school", tree=True), weighted("rent", per=["school", "hh"], tree={"min_cut": 3})
    with impute(data, *steps, cycles=2, implicates=3) as result:
        done = result.to_pandas()
        assert (done.groupby(["implicate", "school"])["size"].nunique() == 1).all()
        assert (done.groupby(["implicate", "school", "hh"])["rent"].nunique() == 1).all()
        assert done.groupby("implicate")["rent"].sum().nunique() == 3
        rules = " ".join(result.reports["tree"]["rule"])
        assert "size" in rules and "age" not in rules and "hh" not in rules
        assert len(result.donors) == 3 * (data["size"].count(N) + data["rent"].count(N))
        assert replay(result.sql, data=pa.table(data)) == result.to_arrow().to_pydict()


def test_rows_that_arent_asked_are_no_members():
    for keys, plan in (({"universe": "p > 1"}, {}), ({}, {"columns": {"rent": {"universe": "p > 1"}}})):
        done = columns(RENTS, deck("rent", per="hh", donors="rent > 600", **keys), **plan)
        assert done["rent"] == [N, 500, N, 900, N, 900, 900]


def test_any_members_answer_keeps_the_groups_gate_open():
    data = {"hh": [1, 2, 3, 4, 5, 5], "heats": [1, 0, 0, 0, N, N], "fuel": ["gas", N, N, N, N, "oil"]}
    steps = deck("heats", per="hh"), deck("fuel", per="hh")
    done = columns(data, *steps, columns={"fuel": {"universe": "heats = 1"}})
    assert (done["heats"][4:], done["fuel"][4:]) == ([1, 1], ["oil", "oil"])


def test_overwrite_and_pairs():
    done = columns(RENTS, deck("rent", per="hh", recipients="hh > 1", overwrite=True))
    assert (done["rent"], done["rent_imp"]) == ([500] * 7, [0, 0] + [1] * 5)
    paired = impute(RENTS, deck(per="hh", recipients="hh = 3", donors="hh = 1"))
    assert paired.reports["pairs"][["recipient", "donor"]].values.tolist() == [[5, 1]]


def test_all_members_of_a_group_without_a_donor_are_named():
    assert "3 rows have no donor in class hh = 3" in no_donor(RENTS, deck("rent", per="hh", strict_classes="hh"))


def test_evaluate_hides_whole_groups():
    data = pa.table({"hh": [row // 2 for row in range(40)], "y": [float(row // 2) for row in range(40)]})
    plans = [{"step": [weighted("y", per="hh")]}, {"step": [weighted("y")]}]
    scores = sqlimpute.evaluate(data, plans, mask=3, repeats=4)
    assert scores["hidden"].tolist() == [6, 6] and (scores["mean_error"] >= 1).all()
    with pytest.raises(sqlimpute.PlanError, match="Put this one first"):
        sqlimpute.evaluate(data, plans[::-1], repeats=1)


def test_replicates_arent_adjusted_as_if_rows_were_drawn():
    plan = {"step": [weighted("rent", per="hh")], "design": {"cluster": "hh"}}
    assert sqlimpute.estimate(pa.table(RENTS), plan, mean="rent")["se"].isna().all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            deck("rent", per="hh", classes="p"),
            'classes reads "p", which differs between the members of 3 groups (hh 1, 2, 3)',
        ),
        (deck("rent", per="hh", donors="p = 1"), 'donors reads "p = 1"'),
        (weighted("rent", per="hh", tree={"predictors": "p"}), 'tree.predictors reads "p"'),
        (deck("rent", per="rent"), "which this step imputes"),
        (deck("rent", per="home"), 'no column "home"'),
        (deck("p", per="rent"), 'per "rent" is missing in 4 rows'),
    ],
)
def test_refusals(keys, words):
    assert words in refusal(RENTS, keys)


@pytest.mark.parametrize(
    ("keys", "plan"),
    [
        (weighted(["t", "a"], require="a < t"), {}),
        (step("compositional")(["t", "a", "b"], total="t"), {}),
        (weighted(["t", "a"]), {"columns": {"a": {"universe": "t = 10"}}}),
    ],
)
def test_bound_columns_arent_filled_where_members_disagree(keys, plan):
    data = {"hh": [1, 1, 2], "t": [20, 10, 10], "a": [N, N, 4], "b": [N, N, 6]}
    assert "(hh 1) disagree on one of its columns and lack another" in refusal(data, keys | {"per": "hh"}, **plan)


HOMES = {"hh": [1, 1, 2, 3, 3, 3, 3, 4], "rooms": [3, 3, 4, 2, 2, 2, 2, 7], "beds": [2, 2, 1, 5, 5, 5, 5, 5]}
PER_HOME = [step("random")(name, per="hh") for name in ("rooms", "beds")]


def test_locate_blanks_one_value_for_the_whole_group_that_a_later_step_imputes():
    plan = {"rules": {"fits": "beds <= rooms"}, "implicates": 12, "unimputed": "keep"}
    done = columns(HOMES, step("locate")(), *PER_HOME, **plan)
    flags = list(zip(done["rooms_imp"], done["beds_imp"], strict=True))
    homes = [set(flags[start + 3 : start + 7]) for start in range(0, len(flags), 8)]
    assert all(len(home) == 1 for home in homes)
    assert {tuple(map(bool, home.pop())) for home in homes} == {(True, False), (False, True)}
    assert all(N in (beds, rooms) or beds <= rooms for beds, rooms in zip(done["beds"], done["rooms"], strict=True))


def test_a_groups_value_that_one_members_rule_blanks_is_not_copied_back():
    data = {"hh": [1, 1, 2, 3, 3], "rent": [90, 90, 5, 70, 8], "cap": [10, 99, 99, 10, 10]}
    steps = [{"method": "locate", "columns": "rent"}, step("random")("rent", per="hh", donors="hh = 2")]
    done = columns(data, *steps, rules={"cap": "rent <= cap"})
    assert (done["rent"], done["rent_imp"]) == ([5, 5, 5, 8, 8], [1, 1, 0, 2, 0])


def test_a_group_that_is_made_after_locate_stops_the_run_if_it_gives_the_value_back():
    data, plan = {"hh": [1, 1, 2], "rent": [90, 90, 5], "cap": [10, 99, 99]}, {"rules": {"cap": "rent <= cap"}}
    locate, home, rent = {"method": "locate", "columns": "rent"}, edit(home="hh"), step("random")("rent", per="home")
    assert "make its group's columns before locate" in no_donor(data, locate, home, rent, **plan)
    assert columns(data, home, locate, rent, **plan)["rent"] == [5, 5, 5]


@pytest.mark.parametrize("keys", [{"per": "hh"}, {}])
def test_each_column_of_a_mean_has_all_its_own_donors(keys):
    data = {"hh": [1, 2, 3], "a": [N, 2.0, 4], "b": [10, 20.0, N]}
    assert columns(data, step("mean")(["a", "b"], **keys), cycles=2)["b"] == [10, 20, 15]


@pytest.mark.parametrize(
    "name", [name for name in EVERY_METHOD if name not in ("mean", "median", "ratio", "compositional")]
)
@pytest.mark.parametrize("by_rule", [True, False])
@pytest.mark.sampled(3)
def test_a_rule_holds_for_every_member(name, by_rule):
    data = {"home": [1, 1, 2, 3, 4], "x": [1] * 5, "rent": [N, N, 50, 5, 60], "cap": [99, 10, 99, 99, 99]}
    keys = EVERY_METHOD[name]("rent", per="home", require=N if by_rule else "rent <= cap")
    done = columns(
        data,
        keys,
        rules={"cap": "rent <= cap"} if by_rule else {},
        implicates=1 if name == "fractional" else 4,
        unimputed="keep",
    )
    found = {rent for home, rent in zip(done["home"], done["rent"], strict=True) if home == 1}
    assert 5 in found and found <= {5, N}


def test_it_looks_ahead_with_each_members_own_gaps():
    data = {"home": [1, 1, 2, 3], "rent": [N, N, 50, 5], "pay": [99, N, 99, 99], "cap": [99, 10, 99, 99]}
    for seed in range(4):
        done = columns(data, weighted("rent", per="home"), rules={"a": "rent <= pay", "b": "pay <= cap"}, seed=seed)
        assert done["rent"][:2] == [5, 5]
