"""Draws donors: in zones or independently, and again for the recipients whose first donor fails `require`."""

from dataclasses import replace
from functools import partial

from sqlimpute.compile.order import SortKey, order_columns
from sqlimpute.donors.constraints import is_screened, reject
from sqlimpute.donors.roles import Roles
from sqlimpute.donors.serving import Matcher
from sqlimpute.frames.fitting import require_computed_fit
from sqlimpute.frames.step_run import StepRun

_FIRST_TRIES = 8
_COST_OF_A_TRY = 50
"""In tests of one pair. Past that, testing all of a recipient's donors is the cheaper way."""


def in_zones(run: StepRun, roles: Roles, order: list[SortKey]) -> tuple[Roles, Matcher]:
    """Cox's method. Implicates draw independently: zones would hide part of their variance."""
    if run.resamples:
        return roles.weighted(), draw_independently
    return replace(roles.weighted(), extras=order_columns(order) | roles.extras), partial(_draw_in_zones, order=order)


def _lay_line(run: StepRun, roles: Roles, order: list[SortKey]) -> None:
    if roles.is_weighted:
        run.define("donors/draws/weighed_donors")
    run.sql("donors/draws/line", order=order, is_weighted=roles.is_weighted, is_tested=bool(roles.requirement))
    run.define("donors/draws/line_places")


def _draw_in_zones(run: StepRun, roles: Roles, order: list[SortKey]) -> None:
    recipient_order = [key for key in order if not key.expression.reads(roles.columns)]
    _lay_line(run, roles, order)
    run.sql("methods/weighted_sequential/recipients", recipient_order=recipient_order)
    run.define("methods/weighted_sequential/zones")
    run.sql("methods/weighted_sequential/matches")
    if roles.requirement:
        redraw_failures(run, roles, is_line_by_id=False)


def draw_independently(run: StepRun, roles: Roles) -> None:
    """Makes step_matches by drawing with replacement; by weight if the roles are weighted."""
    _lay_line(run, roles, [])
    run.sql("methods/random/matches", roles=roles)
    if roles.requirement:
        redraw_failures(run, roles, is_line_by_id=True)
    elif roles.is_constrained:
        run.execute("donors/draws/refusals", constraint="recipient")


def with_formulas(find_donors: Matcher, how: str, what: str) -> Matcher:
    """It adds to step_matches the values that the roles' formulas give."""

    def match(run: StepRun, roles: Roles) -> None:
        find_donors(run, roles)
        run.sql("donors/draws/formulas", roles=roles, how=how, what=what)
        for number, column in enumerate(roles.columns, 1):
            if column in roles.formulas:
                require_computed_fit(run, what, "step_matches", f"value_{number}", column)

    return match


def redraw_failures(run: StepRun, roles: Roles, is_line_by_id: bool) -> None:
    """Replaces each donor in step_matches that fails `require` with one drawn by weight from those that meet it.

    Rejection sampling settles most recipients without comparing all pairs. It gives the same distribution as the
    full search that settles the rest. It needs the donors' line in order of id, which the caller may have laid.
    """
    assert roles.requirement
    reject(run, roles)
    tries, context = _FIRST_TRIES, {"roles": roles, "is_screened": is_screened(run)}
    searched: set[int] = set()
    while True:
        pending = {
            imputation: pool
            for imputation, pool in run.rows("donors/draws/largest_pending_pool")
            if imputation not in searched
        }
        if small := sorted(imputation for imputation, pool in pending.items() if tries * _COST_OF_A_TRY > pool):
            run.sql("donors/draws/draw_from_all", imputations=small, **context)
            searched.update(small)
        large = sorted(pending.keys() - searched)
        if not large:
            break
        if not is_line_by_id:
            _lay_line(run, roles, [])
            is_line_by_id = True
        run.sql("donors/draws/draw_again", tries=tries, imputations=large, **context)
        tries *= _FIRST_TRIES
    run.execute("donors/draws/refusals", constraint=roles.requirement.name)
