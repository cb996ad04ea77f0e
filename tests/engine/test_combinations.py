"""Plans that combine methods and features keep the promises that hold for any plan.

SQLIMPUTE_EXAMPLES sets how many plans are tried.
"""

import operator
import os
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import duckdb
import pytest

import sqlimpute
from tests.engine.combined import CODE, HOUSEHOLD, RULED, generate
from tests.engine.generated import Dice
from tests.support import cli

EXAMPLES = int(os.environ.get("SQLIMPUTE_EXAMPLES", "3"))
FIRST_SEED = 10_000
GATES = {"rent": ("tenure", "rent"), "pay": ("works", 1)}
HOLDS = {
    "beds": lambda bedrooms, rooms: bedrooms <= rooms,
    "net": lambda net, gross: net <= gross,
    "adds": lambda total, p, q: total == p + q,
    "signs": lambda p, q: p >= 0 and q >= 0,
    "earns": lambda works, pay: works == 2 or pay > 0,
}
BY_RULE = ("edit", "universe", "deduction", "prorated", "located", "outlier", "member", "control", "about")


def with_later_keys(dice, plan):
    """Those that the release of the stored digests didn't have."""

    def later(step):
        by_row = {"weights": dict.fromkeys(step.get("weights", ()), "1 + line % 2")}
        keys = {"carry": [{"each": True}, {"max_gap": 1}], "prorate": [{"missing_parts": "zero"}], "locate": [by_row]}
        return step | dice.one([{}, *keys.get(step["method"], ())])

    design = {"design": plan["design"] | {"single_cluster": "certain"}} if "design" in plan else {}
    return plan | design | {"step": [*map(later, plan["step"])]}


def targets(step):
    if step["method"] in ("locate", "deduce"):
        return {*(name for names in RULED.values() for name in names), "tenure"}
    return {*step.get("impute", ()), *step.get("set", ()), *step.get("parts", ()), step.get("column")}


def obeys_rules(step):
    chooses = step["method"] in ("weighted_sequential", "random", "nearest", "residual") or step.get("residual")
    return step["method"] in ("locate", "deduce") or (chooses and "rules" not in step)


@dataclass
class Outcome:
    plan: dict
    given: dict
    """The input's rows, by id."""
    of_file: dict
    """The donor file's."""
    rows: list
    changes: list
    warnings: list

    def id_of(self, row):
        names = self.plan["id"]
        return row[names] if isinstance(names, str) else tuple(row[name] for name in names)

    def reported(self, row, name):
        value = self.given[self.id_of(row)][name]
        return None if value == CODE and name in ("works", "gross") else value

    def changing(self, *names):
        return [step for step in self.plan["step"] if targets(step).intersection(names)]

    def step(self, name):
        return next((step for step in self.plan["step"] if step["name"] == name), {})

    @cached_property
    def imputed_rows(self):
        return [row for row in self.rows if row.get("implicate") != 0]

    @cached_property
    def _lines(self):
        return {
            (key_of(line["recipient"]), line["implicate"], line["imp_index"], line["column"]): line
            for line in self.changes
        }

    def line(self, row, name):
        """That of the audit which explains the value."""
        return self._lines.get((self.id_of(row), row.get("implicate", 1), row.get("ImpIndex"), name))


def key_of(listed_id):
    return tuple(listed_id.values()) if isinstance(listed_id, dict) else listed_id


def check_reported_values_stay(outcome):
    for row in outcome.imputed_rows:
        for name, given in outcome.given[outcome.id_of(row)].items():
            if f"{name}_imp" not in row:
                assert row[name] == given, (name, row)
            elif outcome.reported(row, name) not in (None, row[name]):
                line, steps = outcome.line(row, name), outcome.changing(name)
                is_replaced = line.get("blanked_by") or outcome.step(line["step"]).get("overwrite")
                is_edited = any(step["method"] == "edit" or step.get("overwrite") for step in steps)
                is_refilled = any(f'"{name}"' in text and "the later step" in text for text in outcome.warnings)
                has_reason = line["how"] in ("edit", "universe", "prorated") or is_replaced or is_edited or is_refilled
                assert has_reason, (name, row, line)


def check_flags_tell_the_truth(outcome):
    for row in outcome.imputed_rows:
        for name, given in outcome.given[outcome.id_of(row)].items():
            flag, line = row.get(f"{name}_imp"), outcome.line(row, name)
            assert flag != 0 or row[name] == given, (name, row)
            assert flag != 1 or (row[name] is not None and line["how"] not in BY_RULE), (name, row, line)
            assert flag != 2 or (row[name] != given and line is not None), (name, row)
            assert flag != 3 or row[name] is None, (name, row)
            if flag == 1 and line["how"] in ("donor", "carried", "last resort"):
                check_donor(outcome, row, name, line)


def check_donor(outcome, row, name, line):
    """The value is one that the donor reported, unless a rule or the donor's household could have given it another."""
    step = outcome.step(line["step"])
    donor = (outcome.of_file if "donor_input" in step else outcome.given)[key_of(line["donor"])]
    is_settled = any(
        other["method"] in ("edit", "deduce", "compositional", "prorate") for other in outcome.changing(name)
    )
    is_shared = any("per" in other for other in outcome.changing(name))
    assert donor[name] == row[name] or is_settled or is_shared, (name, row, line)
    assert step["method"] != "carry" or donor["person"] == row["person"]
    assert "partition" not in outcome.plan or "donor_input" in step or donor["state"] == row["state"]


def check_follow_ups(outcome):
    for name, (gate, opens) in GATES.items():
        keys = outcome.plan["columns"].get(name)
        for row in outcome.rows if keys and f"{name}_imp" in outcome.rows[0] else ():
            if row[gate] not in (None, CODE, opens):
                assert row[name] == keys.get("outside"), (name, row)


def check_groups_agree(outcome):
    for name in {name for step in outcome.plan["step"] if "per" in step for name in step["impute"]}:
        steps = outcome.changing(name, *GATES.get(name, ())[:1])
        if all("per" in step or step["method"] in ("locate", "deduce") for step in steps):
            values = defaultdict(set)
            for row in outcome.imputed_rows:
                # A member whose gate nothing fills isn't known to be asked.
                if name not in GATES or row[GATES[name][0]] is not None:
                    values[row.get("implicate"), *(row[key] for key in HOUSEHOLD)].add(row[name])
            assert all(len(found) == 1 for found in values.values()), (name, values)


def check_rules_hold(outcome):
    """A rule may end broken only by a step that can't obey it or by reports that nothing mends, and never silently."""
    for rule in outcome.plan.get("rules", ()):
        names = RULED[rule]
        steps = outcome.changing(*names)
        is_obeyed = all(map(obeys_rules, steps))
        is_located = bool(steps) and steps[0]["method"] == "locate"
        for row in outcome.imputed_rows:
            values = [row[name] for name in names]
            if None not in values and CODE not in values and not HOLDS[rule](*values):
                assert any(f'Rule "{rule}"' in text for text in outcome.warnings), (rule, row)
                is_copied = any((outcome.line(row, name) or {}).get("how") == "member" for name in names)
                is_as_reported = values == [outcome.reported(row, name) for name in names]
                assert not is_obeyed or is_copied or (is_as_reported and not is_located), (rule, row)


def check_original(outcome, reseeded):
    """Implicate 0 holds nothing that a draw decided, so no other seed's implicates contradict it."""
    original = {outcome.id_of(row): row for row in outcome.rows if row["implicate"] == 0}
    for row in [*outcome.imputed_rows, *reseeded]:
        kept, given = original[outcome.id_of(row)], outcome.given[outcome.id_of(row)]
        for name in (name for name in given if f"{name}_imp" in row):
            flag = kept[f"{name}_imp"]
            assert flag != 1 and (flag != 3 or kept[name] is None), (name, kept)
            is_located = kept[name] is None and any(step["method"] == "locate" for step in outcome.changing(name))
            assert flag != 2 or kept[name] == row[name] or is_located, (name, kept, row)
            assert flag == 3 or row[f"{name}_imp"] != 1 or kept[name] is not None, (name, kept, row)


def by_id(outcome, rows):
    return sorted(rows, key=lambda row: (outcome.id_of(row), row.get("implicate"), row.get("ImpIndex")))


def check_replay(result, plan, data, tables):
    if "partition" in plan:
        result.write("out.parquet", audit="audit")
        assert cli("verify", "audit").exit_code == 0
        return
    with duckdb.connect() as connection:
        connection.register("sqlimpute_data", data)
        for table in tables.values():
            connection.register("sqlimpute_donors_1", table)
        connection.execute(result.sql)
        assert connection.sql("from sqlimpute_result").to_arrow_table().to_pylist() == result.to_arrow().to_pylist()


def check_estimate(outcome, data, tables):
    """`estimate` runs a partition's parts in one database, and must get the same values."""
    names = [name for name in ("gross", "net", "rent", "rooms", "p") if f"{name}_imp" in outcome.rows[0]]
    totals = sqlimpute.estimate(data, outcome.plan, total=names, tables=tables) if names else None
    for line in totals.itertuples() if names else ():
        weights = [row.get("ImpWt", row["w"] if "weight" in outcome.plan else 1) for row in outcome.imputed_rows]
        values = [0 if row[line.column] in (None, CODE) else row[line.column] for row in outcome.imputed_rows]
        total = sum(map(operator.mul, weights, values)) / outcome.plan.get("implicates", 1)
        assert line.estimate == pytest.approx(total, rel=1e-9), line


def rows_of(data, plan, tables, seed=None):
    with sqlimpute.impute(data, plan, seed=seed, tables=tables) as result:
        return result.to_arrow().to_pylist()


@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + EXAMPLES))
def test_a_plan_keeps_its_promises(seed):
    data, plan, tables = generate(seed)
    dice = Dice(seed)
    plan = with_later_keys(dice, plan)
    with sqlimpute.impute(data, plan, tables=tables) as result:
        lines = result.donors.astype(object)
        changes = lines.where(lines.notna(), None).to_dict("records")
        outcome = Outcome(plan, {}, {}, result.to_arrow().to_pylist(), changes, result.warnings)
        check_replay(result, plan, data, tables)
    outcome.given = {outcome.id_of(row): row for row in data.to_pylist()}
    outcome.of_file = {outcome.id_of(row): row for table in tables.values() for row in table.to_pylist()}
    check_reported_values_stay(outcome)
    check_flags_tell_the_truth(outcome)
    check_follow_ups(outcome)
    check_groups_agree(outcome)
    check_rules_hold(outcome)
    if "partition" in plan:
        check_estimate(outcome, data, tables)

    def shuffled(table):
        return table.take(dice.some(range(len(table)), len(table), len(table)))

    again = rows_of(shuffled(data), plan, {name: shuffled(table) for name, table in tables.items()})
    assert by_id(outcome, again) == by_id(outcome, outcome.rows)
    if plan.get("original"):
        is_drawn = plan["step"][0]["method"] == "locate"
        reseeded = [] if is_drawn else rows_of(data, plan | {"original": False}, tables, seed)
        check_original(outcome, reseeded)
