"""Serves the recipients in step_roles: pools, the method's matches, write-back, and again for those it turned away."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from sqlimpute.errors import counted, listed
from sqlimpute.matching.classes import Classes
from sqlimpute.matching.pools import Pooling, form_pools
from sqlimpute.matching.roles import Roles
from sqlimpute.work.outcome import Tally
from sqlimpute.work.turn import Turn

Matcher = Callable[[Turn, Roles], None]
"""Makes step_matches from step_members: row_id, cell_id, donor_id, how and distance for each recipient it serves.

If the write-back has values, it adds value_1, value_2... which, where not NULL, stand in for the donor's. If the roles
have constraints, it makes step_refusals too: row_id and the constraint that left it without a donor. Where a turn has
several copies, both begin with copy_id.
"""
_NEARLY_ALL = 0.9
_FEWEST_RECIPIENTS = 10


@dataclass(frozen=True)
class Unserved:
    """After a round, in all the turn's copies."""

    left_out: int
    failed: int
    retried: int


def serve(turn: Turn, roles: Roles, pooling: Pooling, match: Matcher) -> int:
    """Returns how many recipients got no donor. One whose constraints no donor of its pool meets tries a wider."""
    failed = 0
    while True:
        form_pools(turn, roles.classes, pooling, roles.carried, roles.is_constrained)
        if turn.workspace.keeps_pools and not turn.is_superseded:
            turn.execute("estimate/keep_pools")
        match(turn, roles)
        if roles.copies_plainly:
            turn.run("matching/copy_value", roles=roles)
        elif roles.targets and roles.write_back:
            turn.run("matching/values", roles=roles)
            turn.run("matching/apply", roles=roles)
        unserved = count_round(turn, roles.classes, roles.is_constrained)
        failed += unserved.failed
        log_round(turn, roles.classes, bool(unserved.left_out or unserved.failed), "matching/log_gaps", roles=roles)
        if roles.write_back:
            turn.audit.log_donors("matching/log_changes", roles=roles)
        if not unserved.retried:
            return failed
        turn.run("matching/retry", classes=roles.classes)
        roles = replace(roles, classes=replace(roles.classes, is_retry=True))


def count_round(turn: Turn, classes: Classes, may_retry: bool = False) -> Unserved:
    """Adds step_matches to the turn's tally."""
    outcome = turn.outcome
    tally = outcome.tally = outcome.tally or Tally()
    lines = turn.rows("matching/tally", classes=classes, may_retry=may_retry)
    for copy, donors, dropped, class_count, served, widened, last_resorts, _, failed, _ in lines:
        outcome.last_resorts[copy] += last_resorts
        if copy == turn.copies.first.number:
            if not classes.is_retry:
                tally.donors, tally.classes = max(tally.donors, donors), max(tally.classes, class_count)
            tally.recipients += served + failed
            tally.widened += widened
            tally.no_donor += failed
            outcome.dropped.update(
                {key.label: lost or 0 for key, lost in zip(classes.loose, dropped or (), strict=False)}
            )
    return Unserved(*(sum(line[place] for line in lines) for place in (-3, -2, -1)))


def log_round(turn: Turn, classes: Classes, has_gaps: bool, gaps_template: str, /, **context: object) -> None:
    """Keeps the classes for the audit, and for explaining the values that stay missing."""
    if turn.audit.is_on or (has_gaps and not turn.is_superseded):
        turn.execute("matching/log_cells", classes=classes)
        if has_gaps:
            turn.execute(gaps_template, classes=classes, **context)


def report_rounds(turn: Turn, lists_pairs: bool, pairs: str | None) -> None:
    """After a step's last round. `pairs` is a table of row_id and donor_id, if the log of changes isn't one."""
    for copy, count in sorted(turn.outcome.last_resorts.items()):
        if count:
            turn.warn(
                f"{counted(count, 'recipient')} had only donors whose own strict class was imputed, "
                "and took from those.",
                copy,
            )
    _warn_of_lone_rows(turn)
    if not turn.workspace.is_fractional:
        turn.audit.report("donor_use", "reports/donor_use", pairs=pairs)
    if lists_pairs:
        turn.audit.report("pairs", "reports/pairs", ids=turn.scope.ids)


def _warn_of_lone_rows(turn: Turn) -> None:
    """As when a class is an amount, and not a band of amounts."""
    tally = turn.outcome.tally
    if tally is None or turn.is_superseded or turn.copies.first.number > 1:
        return
    nearly_all = _NEARLY_ALL * tally.recipients
    lost = [label for label, count in turn.outcome.dropped.items() if count >= nearly_all]
    if lost and tally.recipients >= _FEWEST_RECIPIENTS and tally.classes >= nearly_all:
        turn.warn(
            f"nearly every recipient is alone in its class, so widening gave up {listed(lost)}. Class an amount by "
            'its band, as in "age // 10", or let a tree find the bands.'
        )
