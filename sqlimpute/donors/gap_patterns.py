"""Tells apart the imputations in which the rules would ask different things of a donor.

What they ask follows from the patterns of gaps in all the rows that a step looks at. A pattern from another imputation
could add a condition, and so turn a donor away from a row that breaks a rule already.
"""

from collections import defaultdict

from sqlimpute.database.conditions import any_of
from sqlimpute.donors.constraints import obeyed
from sqlimpute.donors.roles import Roles
from sqlimpute.frames.narrowing import reading_only
from sqlimpute.frames.step_run import StepRun
from sqlimpute.rules.blocks import Block, linked
from sqlimpute.rules.book import Rulebook
from sqlimpute.rules.cases import current


def _digests(run: StepRun, where: str) -> dict[int, str | None]:
    """By imputation, a digest of the patterns in the rows that meet a condition."""
    digests: dict[int, str | None] = dict.fromkeys(run.imputations.numbers)
    reasoned = [rule for rule in obeyed(run) if rule.obstacle is None] if run.imputations.are_several else []
    if reasoned:
        blocks = [Block(Rulebook.of(run.scope), rules, run.title()) for rules in linked(reasoned)]
        values = [current(run, variable) for block in blocks for variable in block.variables]
        members = reading_only(run, run.imputations.numbers).frame.members
        of_rows = run.on(members.frame) if members else run
        digests.update(of_rows.rows("donors/gap_patterns/digests", values=values, where=where))
    return digests


def _looked_at(roles: Roles) -> str:
    recipients = roles.eligibility.recipients
    return any_of([roles.eligibility.lacks_any, recipients.sql if recipients else None])


def agree_on_gaps(run: StepRun, roles: Roles | None = None) -> None:
    """For a method that has proposed nothing yet. Without roles, all rows count."""
    run.agreed(_digests(run, _looked_at(roles) if roles else "true"))


def alike_in_gaps(run: StepRun, among: list[int], roles: Roles) -> list[list[int]]:
    """For a method that has changed the gaps already."""
    digests, alike = _digests(run, _looked_at(roles)), defaultdict(list)
    for imputation in among:
        alike[digests[imputation]].append(imputation)
    return [*alike.values()]
