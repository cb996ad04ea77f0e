"""Holds the amounts to `require` and the rules. A person whose neighbour doesn't fit passes to the next in the line.

A spouse's amount is judged after the respondent's, and with it. An owner is judged by the amount, in the second stage.
"""

from dataclasses import replace
from functools import partial

from sqlimpute.compile.columns import as_condition
from sqlimpute.database.templates import fragment
from sqlimpute.donors.constraints import constrained, screen, walk_the_line
from sqlimpute.donors.roles import Roles, WriteBack, for_one_column
from sqlimpute.frames.narrowing import reading_only
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.brackets.people import Person

_LINE = "(select *, rowid as position from step_sorted)"


class Fitting:
    def __init__(self, run: StepRun, roles: Roles, people: list[Person]) -> None:
        self._run, self._people = run, people
        self._by_person: dict[int, Roles] = {}
        reading = reading_only(run, run.imputations.numbers)
        for number, target in enumerate(roles.targets, 1):
            others = [column for column in roles.columns if column is not target.column]
            # An amount that is out of range is replaced too, and the other's may be known by the time of the test.
            alone = for_one_column(roles, replace(target, is_overwritten=True), others)
            alone = alone.with_eligibility(recipients=as_condition("true"))
            alone = constrained(reading, replace(alone, write_back=WriteBack(is_computed=True)))
            if alone.requirement:
                run.sql("methods/brackets/outcomes/arguments", number=number, roles=alone)
                self._by_person[number] = alone
        if self.is_needed:
            run.sql("methods/brackets/outcomes/settled")

    @property
    def is_needed(self) -> bool:
        return bool(self._by_person)

    @property
    def constraint(self) -> str:
        return next((roles.constraint for roles in self._by_person.values()), "recipient")

    def _fits(self, roles: Roles, is_ownership: bool, given: str, others: str) -> str:
        """SQL, from that for what the person is given and for the amount of the household's other person."""
        amount = roles.columns[0]
        value = "0" if is_ownership else fragment("methods/averages/macros", "stored", given, amount)
        fits = roles.fits_with({person.amount: others for person in self._people} | {amount: value}, has_donor=False)
        return f"({given} = 1 or {fits})" if is_ownership else fits

    def hold_matches(self, is_ownership: bool, takes_median: bool, is_scored: bool) -> None:
        run = self._run
        for number, roles in self._by_person.items():
            assert roles.requirement
            roles.requirement.define(run)
            context = {"number": number, "fits": self._fits(roles, is_ownership, "candidate.amount", "other.amount")}
            run.sql("methods/brackets/outcomes/reject", **context)
            if takes_median:
                run.sql("donors/constraints/stop_widening")
            else:
                run.sql("methods/brackets/outcomes/asking", number=number)
                screen(
                    run, roles, self._fits(roles, is_ownership, "donor.amount", "recipient.other_amount"), "step_asking"
                )
                walk_the_line(
                    run,
                    _LINE,
                    True,
                    partial(run.sql, "methods/brackets/outcomes/next_donor", is_scored=is_scored, **context),
                )
            run.sql("methods/brackets/outcomes/settle", number=number, is_ownership=is_ownership)
