"""locate, deduce, and donors that look ahead."""

import datetime
import os
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest

from sqlimpute.rules import elimination
from tests.oracles import rules as oracle
from tests.support import columns, impute, no_donor, refusal, replay, step, weighted

N = None
LOCATE, DEDUCE = {"method": "locate"}, {"method": "deduce"}
SCHEMA = pa.schema(dict.fromkeys(oracle.AMOUNTS, "double") | dict.fromkeys(oracle.LEVELS, "string"))
BOOKS = {"balance": "t = a + b", "share": "a <= 0.9 * t", "signs": "a >= 0 and b >= 0"}
SEEDS = range(int(os.environ.get("SQLIMPUTE_EXAMPLES", "4")))


def problem(seed, gaps):
    """Rules, and rows that are a few changes away from one that meets them."""
    rng = np.random.default_rng(seed)
    witness = oracle.random_row(rng)
    rules = oracle.random_rules(rng, witness)
    rows = [
        {
            name: N if rng.random() < gaps else other[name] if rng.random() < 0.4 - gaps else value
            for name, value in witness.items()
        }
        for other in [oracle.random_row(rng) for _ in range(12)]
    ]
    plan = {
        "rules": {f"r{number}": oracle.text(rule) for number, rule in enumerate(rules)},
        "columns": {name: {"levels": levels} for name, levels in oracle.LEVELS.items()},
        "broken_rules": "keep",
    }
    used = [
        name
        for name in oracle.COLUMNS
        if any(name in (part[0] if part[2:] else part[:1]) for rule in rules for part in rule)
    ]
    return rules, rows, plan, {name: int(rng.integers(1, 4)) for name in used}


@pytest.mark.parametrize("seed", SEEDS)
def test_locate_equals_a_brute_force_search(seed):
    rules, rows, plan, weights = problem(seed, 0.05)
    done = impute(pa.Table.from_pylist(rows, SCHEMA), LOCATE | {"weights": weights}, **plan).to_arrow().to_pylist()
    for row, after in zip(rows, done, strict=True):
        blanked = [name for name in weights if row[name] is not N and after[name] is N]
        assert oracle.can_mend(rules, row, blanked)
        assert sum(weights[name] for name in blanked) == oracle.least_weight(rules, row, weights)


@pytest.mark.parametrize("seed", SEEDS)
def test_deduce_equals_a_brute_force_search(seed):
    rules, rows, plan, used = problem(100 + seed, 0.3)
    done = impute(pa.Table.from_pylist(rows, SCHEMA), DEDUCE, **plan).to_arrow().to_pylist()
    for row, after in zip(rows, done, strict=True):
        for name in (name for name in used if row[name] is N and oracle.can_mend(rules, row)):
            found = round(after[name], 7) if isinstance(after[name], float) else after[name]
            assert found == oracle.only_value(rules, row, name), (name, row, plan["rules"])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_donor_is_taken_exactly_if_it_leaves_the_rules_satisfiable(seed):
    rules, rows, plan, used = problem(200 + seed, 0.3)
    name = next(iter(used))
    rows = [row for row in rows if oracle.can_mend(rules, row)]
    given = {row[name] for row in rows} - {N}
    done = columns(pa.Table.from_pylist(rows, SCHEMA), step("random")(name), unimputed="keep", **plan)[name]
    for row, value in zip(rows, done, strict=True):
        fitting = [other for other in given if row[name] is N and oracle.can_mend(rules, row | {name: other})]
        assert value in (fitting or [row[name]])


def test_locate_then_deduce_mends_a_row_and_the_audit_says_why():
    data = {"t": [10, 100, 10], "a": [4, 4, 4], "b": [6, 6, N]}
    with impute(data, LOCATE | {"weights": {"a": 2, "b": 2}}, DEDUCE, rules=BOOKS) as result:
        assert result.to_arrow().to_pydict()["t"] == [10, 10, 10]
        lines = result.donors
        assert lines[["recipient", "column", "original", "value"]].fillna("").values.tolist() == [
            [2, "t", "100", "10"],
            [3, "b", "", "6"],
        ]
        assert (list(lines["blanked_for"][0]), list(lines["deduced_from"][1])) == (["balance"], ["balance"])
        assert replay(result.sql, data=pa.table(data)) == result.to_arrow().to_pydict()
        assert not result.warnings


def test_ties_are_drawn_evenly_and_afresh_in_each_implicate():
    data = {"t": [10] * 300, "a": [4] * 300, "b": [5] * 300}
    done = columns(data, LOCATE, rules=BOOKS, implicates=2)
    assert [done[name].count(N) / 600 for name in data] == pytest.approx([1 / 3] * 3, abs=0.06)
    assert done["t"][:300] != done["t"][300:]


@pytest.mark.parametrize("size", [1, 1e-9, 1e20])
def test_each_row_loses_its_least_trusted_value(size):
    data = {"a": [10, 10, N], "b": [10, 10, 30], "t": [25] * 3, "p": [size, 5 * size, N], "q": [5 * size, size, size]}
    keys = LOCATE | {"columns": ["a", "b"], "weights": {"a": "p", "b": "q"}}
    with impute(data, keys, rules=BOOKS, implicates=2) as result:
        done = result.to_arrow().to_pydict()
        assert (done["a"], done["b"]) == ([N, 10, N] * 2, [10, N, N] * 2)
        assert replay(result.sql, data=pa.table(data)) == done


def test_a_weight_draws_alike_as_a_number_and_as_an_expression():
    data, rules = {name: [1] * 40 for name in "abc"}, {"r": "a = 0 and b = 0 or c = 0"}
    fixed, by_row = (
        columns(data, LOCATE | {"weights": {"a": a, "b": 0.2, "c": 0.3}}, rules=rules) for a in (0.1, "a / 10")
    )
    assert fixed == by_row and 5 < fixed["c"].count(N) < 35


@pytest.mark.parametrize("bad", [N, 0, -1, float("inf"), float("nan")])
def test_a_row_without_a_positive_weight_is_refused_with_a_remedy(bad):
    data = {"a": [4, 4], "b": [5, 5], "t": [10, 10], "trust": [9.0, bad]}
    message = refusal(data, LOCATE | {"weights": {"a": "trust"}}, rules=BOOKS)
    assert 'weights.a "trust" is missing, infinite or not above 0 in 1 row (row 2)' in message
    done = columns(data, LOCATE | {"weights": {"a": message.split('"')[-2], "b": 2, "t": 3}}, rules=BOOKS)
    assert (done["a"], done["b"]) == ([4, N], [N, 5])


def test_a_row_that_needs_too_many_changes_is_left_and_reported():
    data = {"x": [-1, -1, 1], "y": [-1, 1, 1], "z": [1, 1, -1]}
    rules = {name: f"{name} >= 0" for name in data}
    result = impute(data, LOCATE | {"max_changes": 1, "columns": ["x", "y"], "rules": ["x", "y"]}, rules=rules)
    assert result.to_arrow()["x"].to_pylist() == [-1, N, 1]
    assert result.reports["unsettled"]["id"].tolist() == [1]
    assert any("at most 1 value can't meet the rules in 1 row (row 1)" in warning for warning in result.warnings)
    assert any('stay missing in the column "x" (1)' in warning for warning in result.warnings)


def test_deduce_gives_short_decimals_dates_levels_and_whole_numbers():
    day = datetime.date(2020, 3, 1)
    data = {"t": [0.3, 1], "a": [0.1, 0], "b": [N, 1.0], "start": [day] * 2, "finish": [N, day + datetime.timedelta(7)]}
    data |= {"sex": [N, "f"], "pregnant": [True, N], "other": ["m", "f"], "n": pa.array([N, 1], pa.int64())}
    rules = {
        "sum": "t = a + b",
        "week": "finish - start = 7 and start > '2020-01-01'",
        "sexes": "sex <> 'm' or not pregnant",
        "one": "n > 0 and n < 2",
    }
    done = columns(data, DEDUCE, rules=rules)
    assert [done[name][0] for name in ("b", "finish", "sex", "n")] == [0.2, data["finish"][1], "f", 1]
    assert (done["pregnant"][1], done["b_imp"]) == (N, [2, 0])


def test_deduce_reports_the_rows_that_it_cant_settle():
    data = {"t": [5, 4, 4], "half": [N, N, N], "other": [0, -1, 0]}
    result = impute(
        data | {"half": pa.array(data["half"], pa.int64())}, DEDUCE, rules={"r": "t = 2 * half and other >= 0"}
    )
    assert result.to_arrow()["half"].to_pylist() == [N, N, 2]
    assert 'no values could meet the rule "r"' in result.warnings[1] and "give a fraction" in result.warnings[2]


def test_deduce_names_what_it_left_and_the_rules_that_conflict():
    data = {"a": [N, 1], "b": [10, 2], "t": [8, 3], "p": [N, 5], "q": [4, 5]}
    result = impute(data, DEDUCE, rules={"sign": "a >= 0", "adds": "a + b = t", "same": "p = q", "cap": "b < 99"})
    assert result.to_arrow()["p"].to_pylist() == [4, 5]
    words = 'the column "a" stays missing in 1 row (row 1), where no values could meet the rules "sign", "adds".'
    assert words in result.warnings[-1]


@pytest.mark.parametrize(
    ("rule", "value"),
    [
        ("age < 18 or x = 'yes'", "yes"),
        ("age < 18 or x in ('yes', 'no') and x not like 'n%'", "yes"),
        ("age < 18 or x = 'yes' and lower(x) <> 'no'", "yes"),
        ("age < 18 or not x", False),
        ("age < 18 or x = true", True),
        ("age < 18 or x = date '2020-03-01'", datetime.date(2020, 3, 1)),
        ("age < 18 or x = 4", 4),
    ],
)
def test_a_rule_tells_the_type_of_a_column_without_values(rule, value, tmp_path):
    (tmp_path / "in.csv").write_text("age,x\n12,\n35,\n")
    assert columns(tmp_path / "in.csv", DEDUCE, rules={"r": rule})["x"] == [N, value]


def test_a_value_deduced_from_an_imputed_one_counts_as_imputed():
    data = {"t": [10, 10, 10], "a": [4, N, 3], "b": [6, N, N]}
    steps = DEDUCE, weighted("a", donors="a = 4"), DEDUCE, {"method": "edit", "set": {"is_imputed": "imputed(b)"}}
    done = columns(data, *steps, rules=BOOKS, cycles=2)
    assert (done["b"], done["is_imputed"]) == ([6, 6, 7], [False, True, False])


FAMILIES = {"kids": [0, 1, N, N, 0], "t": [2, 3, 4, 2, 4], "adults": [2, 2, 2, 2, 2], "children": [N, 1, N, N, N]}
GATED = {
    "columns": {"children": {"universe": "kids = 1"}, "kids": {"levels": [0, 1]}},
    "rules": {"people": "t = adults + children", "some": "children >= 1"},
}


def test_a_total_deduces_a_gate_and_then_its_follow_up():
    done = columns(FAMILIES, DEDUCE, **GATED)
    assert (done["kids"], done["children"]) == ([0, 1, 1, 0, 0], [N, 1, 2, N, N])


def test_locate_may_reopen_a_gate():
    steps = LOCATE | {"columns": ["kids", "children"]}, DEDUCE | {"columns": ["kids", "children"]}
    done = columns(FAMILIES, *steps, **GATED)
    assert (done["kids"][4], done["children"][4]) == (1, 2)


@pytest.mark.parametrize("method", [weighted, step("random"), lambda name: step("nearest")(name, match="adults")])
def test_a_gate_is_imputed_as_its_total_needs(method):
    assert columns(FAMILIES, method("kids"), implicates=3, **GATED)["kids"] == [0, 1, 1, 0, 0] * 3


def test_a_part_isnt_drawn_so_large_that_the_rest_cant_fit():
    data = {"t": [100, 100, *[10] * 40], "a": [80, 5, *[N] * 40], "b": [20, 95, *[N] * 40]}
    assert Counter(columns(data, weighted("a"), DEDUCE, rules=BOOKS)["b"][2:]) == {5: 40}
    assert 'Rule "signs"' not in no_donor(data, weighted("a", rules=False), rules=BOOKS)
    assert set(columns(data, weighted("a", rules=["share"]), rules=BOOKS)["a"][2:]) == {5}
    message = no_donor(data | {"t": [100, 100, *[1] * 40]}, weighted("a", require="a > 0"), rules=BOOKS)
    assert "no donor that leaves the rules satisfiable and meets require" in message


def test_a_later_cycle_isnt_held_by_what_the_last_one_deduced():
    data = {"t": [10] * 44, "a": [1, 2, 3, 4] + [N] * 40, "b": [9, 8, 7, 6] + [N] * 40}
    first, second = (columns(data, weighted("a"), DEDUCE | {"columns": "b"}, rules=BOOKS, cycles=n) for n in (1, 2))
    assert first["a"] != second["a"]
    assert {a + b for a, b in zip(second["a"], second["b"], strict=True)} == {10}


def test_a_donor_obeys_a_rule_that_cant_be_reasoned_about_and_ignores_one_that_is_broken_already():
    data = {"x": [2, 3, N, N], "y": [2, 3, 3, -1], "z": [1, 1, 1, N]}
    rules = {"product": "x * abs(y) <= 7 or y = x", "positive": "y > 0"}
    result = impute(data, weighted(["x", "y"], donors="x = 2 or x = 3", require="x <> y"), rules=rules)
    assert result.to_arrow()["x"][2].as_py() == 2 and result.to_arrow()["x"][3].as_py() in (2, 3)


@pytest.mark.parametrize(
    ("keys", "rules", "words"),
    [
        (LOCATE, {}, "locate needs rules"),
        (LOCATE, {"r": "a / t <= 0.9"}, 'can\'t reason about the rule "r": ((a / t) <= 0.9) is neither linear'),
        (DEDUCE, {"r": "a is not null"}, 'can\'t reason about the rule "r"'),
        (DEDUCE, {"r": " or ".join(f"a = {k}" for k in range(12))}, "more than 2,000 cases"),
        (DEDUCE | {"rules": ["balanse"]}, BOOKS, 'Did you mean "balance"'),
        (DEDUCE | {"columns": "other"}, BOOKS, "none of its rules reads"),
        (LOCATE | {"weights": {"other": 1}}, BOOKS, 'weights names "other"'),
        (LOCATE | {"weights": {"a": 0}}, BOOKS, "a number from 0.001 to 1000000, or an expression"),
        (LOCATE | {"weights": {"a": "b > 0"}}, BOOKS, 'weights.a "b > 0" is BOOLEAN, not a number'),
        (LOCATE | {"max_changes": 13}, BOOKS, "less than or equal to 12"),
        (weighted("other", rules=["share"]), BOOKS, "has no bearing"),
    ],
)
def test_refusals(keys, rules, words):
    assert words in refusal({"t": [1], "a": [0], "b": [1], "other": [1]}, keys, rules=rules)


@pytest.mark.thorough
def test_a_block_of_120_columns_is_worked_out_and_a_larger_one_is_refused():
    def chain(count):
        data = {f"x{k}": [k, k if k % 40 else N, 999 if k == 100 else k] for k in range(count)}
        return data, {f"r{k}": f"x{k} = x{k - 1} + 1" for k in range(1, count)}

    data, rules = chain(120)
    done = columns(data, LOCATE, DEDUCE, rules=rules)
    assert all(done[name] == [values[0]] * 3 for name, values in data.items())
    data, rules = chain(121)
    assert "link 121 columns, and the limit is 120" in refusal(data, LOCATE, rules=rules)


def test_too_many_implied_conditions_are_refused(monkeypatch):
    monkeypatch.setattr(elimination, "MAX_IMPLIED", 8)
    data = {name: [0] for name in "abcdef"} | {"x": pa.array([N], pa.float64())}
    rules = {name: f"x {'<=' if name < 'd' else '>='} {name}" for name in "abcdef"}
    assert "conditions for some row" in refusal(data, DEDUCE, rules=rules)


@pytest.mark.parametrize("rule", ["A * b < 50", "a / b <= 2", "a % 2 = 1 or imputed(b)"])
@pytest.mark.parametrize("others", [{}, {"sign": "a >= 0"}])
def test_a_nonlinear_rule_binds_donors_however_it_spells_its_columns(rule, others):
    data = {"a": [1, 200, 300, 400, N], "b": [2] * 5}
    assert columns(data, step("random")("a", require="a > 0"), rules={"r": rule} | others)["a"][4] == 1


def test_a_level_isnt_deduced_just_for_being_the_only_one_seen():
    data = {"tenure": ["rents", N], "rent": [500, 5]}
    assert columns(data, DEDUCE, rules={"r": "tenure <> 'rents' or rent > 0"})["tenure"][1] is N
    assert columns(data, DEDUCE, rules={"r": "tenure = 'rents' or rent = 0"})["tenure"][1] == "rents"


def test_locate_leaves_a_value_that_a_steps_universe_put_outside():
    data = {"g": [0, 1], "a": [N, 5], "b": [5, 5], "t": [10, 10]}
    steps = weighted("a", universe="g = 1", outside=-2), LOCATE | {"weights": {"b": 3, "t": 2}}, DEDUCE
    done = columns(data, *steps, rules={"r": "t = a + b"})
    assert (done["a"][0], done["t"][0]) == (-2, 5)


def test_locate_per_household_blanks_the_same_column_in_all_members():
    data = {"home": [1, 1, 1, 1, 2], "rooms": [2, 2, 2, 2, 6], "bedrooms": [5, 5, 5, 5, 1]}
    done = columns(data, {"method": "locate", "per": "home"}, rules={"fit": "bedrooms <= rooms"}, implicates=12)
    blanked = {(tuple(done["rooms"][at : at + 4]), tuple(done["bedrooms"][at : at + 4])) for at in range(0, 60, 5)}
    assert blanked == {((2,) * 4, (None,) * 4), ((None,) * 4, (5,) * 4)}


def test_locate_per_household_warns_of_a_members_own_column():
    data, rules = {"home": [1, 1], "age": [40, 7], "rooms": [2, 2]}, {"both": "age >= 0 and rooms > 0"}
    assert 'differ in "age"' in impute(data, {"method": "locate", "per": "home"}, rules=rules).warnings[0]
