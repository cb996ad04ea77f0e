"""Holds a step to `require` and the plan's rules: works out its requirement, and sets aside the matches that fail it.

The draws and the search for neighbours test the requirement as they go. Any other method gets it from here.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from sqlimpute.compile.scope import Scope
from sqlimpute.database.conditions import any_of
from sqlimpute.database.quoting import fold
from sqlimpute.database.templates import fragment
from sqlimpute.donors.ranges import Loosener
from sqlimpute.donors.requirement import Argument, Requirement, arguments_for
from sqlimpute.donors.roles import Roles
from sqlimpute.frames.step_run import StepRun
from sqlimpute.plan.steps import DonorKeys
from sqlimpute.plan.traits import Traits
from sqlimpute.rules import look_ahead
from sqlimpute.rules.blocks import columns_of
from sqlimpute.rules.book import Rule, Rulebook

_FIRST_TRIES = 8
_MANY_PAIRS = 300_000
"""Of a rejected recipient and a donor of its pool. Fewer are sooner compared than screened."""
_MOST_GROUPS = 256
"""A pool whose donors fall into more isn't screened, since that would itself compare most pairs."""


def bearing(scope: Scope, keys: DonorKeys) -> list[Rule]:
    """Of the rules that a step's keys choose, those that bear on its columns."""
    return look_ahead.bearing_on(Rulebook.of(scope).chosen(keys.rules), scope.found(keys.targets))


def is_lenient(keys: DonorKeys, traits: Traits) -> bool:
    return traits.yields_to_edits and keys.rules is True


def obeyed(run: StepRun) -> list[Rule]:
    mended = run.info.mended_later if is_lenient(run.keys, run.traits) else frozenset()
    return [rule for rule in bearing(run.scope, run.keys) if mended.isdisjoint(rule.columns)]


def constrained(run: StepRun, roles: Roles) -> Roles:
    """The roles with all of their requirement."""
    is_soft = is_lenient(run.keys, run.traits) and run.info.may_break_rules and not run.keys.require
    has_choice = roles.write_back is not None and not roles.write_back.is_computed
    if has_choice or not is_soft:
        roles = _obeying(run, roles, is_soft)
    return _for_each_member(run, roles)


def _obeying(run: StepRun, roles: Roles, is_soft: bool) -> Roles:
    eligibility, prefix, rules = roles.eligibility, run.scope.own.prefix, obeyed(run)
    takes = {target.column: f"{prefix}takes_{number}" for number, target in enumerate(roles.targets, 1)}
    switches = [
        Argument(name, f"rules_{name}", target.is_taken)
        for name, target in zip(takes.values(), roles.targets, strict=True)
    ]
    if roles.takes_all:
        takes, switches = dict.fromkeys(takes, "true"), []
    recipients = any_of([eligibility.lacks_any, eligibility.recipients.sql if eligibility.recipients else None])
    conditions = look_ahead.conditions(run, rules, dict.fromkeys(roles.formulas, "true") | takes, recipients)
    if not conditions:
        return roles
    text, columns = " ".join(sql for _, sql in conditions), columns_of(rules)
    # A rule's own text may spell a name without quotes, and in any case.
    columns = [
        column for column in columns if any(map(text.count, column.stored_names)) or fold(column.name) in fold(text)
    ]
    names = [name for column in columns for name in column.stored_names if name == column.sql or name in text]
    states = {
        target.column.state: f"if({target.is_taken}, 'imputed', {target.column.state})" for target in roles.targets
    }
    found = [replace(one, sql=states.get(one.sql, one.sql)) for one in arguments_for("rules", names, columns)]
    requirement = replace(roles.requirement or Requirement(), of_rules=found + switches, rule_conditions=conditions)
    return replace(roles, requirement=replace(requirement, is_soft=is_soft))


def _for_each_member(run: StepRun, roles: Roles) -> Roles:
    """A group's row is its first member's. The imputed columns are the group's, and any other may differ."""
    members, requirement = run.frame.members, roles.requirement
    if members is None or requirement is None:
        return roles
    others = {name for column in run.scope.columns if column not in run.targets for name in column.stored_names}
    others |= {column.reported for column in run.targets}
    if not (arguments := [argument for argument in requirement.arguments if argument.parameter in others]):
        return roles
    run.sql("frames/groups/arguments", members=members, arguments=arguments)
    if not run.row("frames/groups/any_differ")[0]:
        run.workspace.database.forget_last()
        return roles
    extras = roles.extras | {"members": fragment("frames/groups/macros", "arguments", run)}
    return replace(roles, extras=extras, requirement=replace(requirement, of_members=arguments))


def reject(run: StepRun, roles: Roles) -> None:
    """Moves the matches that fail the requirement from step_matches to step_rejected."""
    proposed = {}
    if roles.write_back and roles.write_back.has_values and not roles.formulas:
        proposed = {column: f"step_matches.value_{number}" for number, column in enumerate(roles.columns, 1)}
    run.sql("donors/constraints/reject", fits=roles.fits_with(proposed))
    if not (roles.write_back and roles.write_back.is_computed):
        screen(run, roles)


def _may_have_many_pairs(run: StepRun) -> bool:
    rows = run.frame.last_row + (run.frame.donor_rows or 0)
    return rows * rows / 4 * len(run.imputations.members) >= _MANY_PAIRS


def _has_many_pairs(run: StepRun) -> bool:
    return _may_have_many_pairs(run) and run.row("donors/constraints/rejected_pairs")[0] >= _MANY_PAIRS


def screen(run: StepRun, roles: Roles, fits: str | None = None, recipients: str = "step_members") -> None:
    """Marks the rows of step_rejected that no donor can fit. Each would otherwise be compared with its whole pool.

    A method may have its own `fits`, over a row `recipient` of its own table and a row `donor` of step_members.
    """
    assert roles.requirement
    if not _has_many_pairs(run):
        return
    database = run.workspace.database
    loosener = Loosener(
        database,
        roles.requirement.definitions,
        lambda value: database.columns("donors/constraints/measure", value=value, recipients=recipients)["measure"],
    )
    context = {"may_fit": loosener.loosened(fits or roles.fits), "recipients": recipients}
    run.sql("donors/constraints/screen", measures=loosener.measures, most=_MOST_GROUPS, **context)


def screen_all(run: StepRun, roles: Roles) -> bool:
    """For a method that tests the requirement as it searches. Returns whether step_rejected marks the hopeless."""
    if roles.requirement is None or not _may_have_many_pairs(run):
        return False
    run.sql("donors/constraints/doubt_all")
    screen(run, roles)
    return is_screened(run)


def is_screened(run: StepRun) -> bool:
    """Whether step_rejected says which of its recipients are hopeless."""
    return "is_hopeless" in run.workspace.database.columns("database/select", table="step_rejected")


def leave_for_next_step(run: StepRun, roles: Roles) -> None:
    """For computed values. Another class's would be no better, so a recipient whose value fails isn't widened."""
    assert roles.requirement
    reject(run, roles)
    run.sql("donors/constraints/stop_widening")
    run.execute("donors/constraints/refuse_rejected", reason=f"value against {roles.requirement.name}")


def walk_the_line(run: StepRun, line: str, may_look_ahead: bool, take: Callable[[], None]) -> None:
    """For a method that puts each pool's rows in a line: offers each rejected recipient the next donors along it.

    `line` has pool_id, row_id, is_recipient and position. The offers go back from the recipient, and then on ahead of
    it. Each time that `take` is called, step_offered has some more.
    """
    first, last, context = 1, _FIRST_TRIES, {"is_screened": is_screened(run), "may_look_ahead": may_look_ahead}
    while run.row("donors/constraints/longest_line", **context)[0] >= first:
        run.sql("donors/constraints/offer", line=line, first=first, last=last, **context)
        take()
        first, last = last + 1, last * _FIRST_TRIES


@dataclass(frozen=True)
class Ranked:
    """A matcher for a method that only ranks donors. Each recipient gets the first that meets the requirement.

    `candidates` is the template of a query over step_members. It gives row_id, donor_id and distance.
    """

    candidates: str | Path
    how: str = "donor"
    ties: str | None = None
    """The query's column that breaks ties. By default they are drawn."""

    def __call__(self, run: StepRun, roles: Roles, **context: object) -> None:
        run.sql("donors/constraints/candidates", query=run.render(self.candidates, **context))
        run.sql("donors/constraints/first_that_fits", roles=roles, ranked=self)
        if roles.is_constrained:
            run.execute("donors/draws/refusals", constraint=roles.constraint)
