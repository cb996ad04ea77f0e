"""Serves a step's recipients: roles, a tree, pools, the method's matches and the commit; again for those it failed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from sqlimpute.compile.columns import Column
from sqlimpute.donors.classes import Classes
from sqlimpute.donors.constraints import constrained, leave_for_next_step
from sqlimpute.donors.pools import Pooling, form_pools
from sqlimpute.donors.roles import Roles, assign_roles
from sqlimpute.errors import counted, listed
from sqlimpute.frames.commit import commit_imputed
from sqlimpute.frames.narrowing import reading_only
from sqlimpute.frames.step_run import StepRun, Tally
from sqlimpute.models.tree.forest import assign_leaves, plant_tree

Matcher = Callable[[StepRun, Roles], None]
"""Makes step_matches from step_members: row_id, profile_id, donor_id, how and distance for each recipient it serves.

If the write-back has values, it adds value_1, value_2... which, where not NULL, stand in for the donor's. If the roles
have constraints, it makes step_refusals too: row_id and the constraint that left it without a donor. With several
imputations, both begin with imputation_id.
"""
_NEARLY_ALL = 0.9
_FEWEST_RECIPIENTS = 10


@dataclass(frozen=True)
class Unserved:
    """After a round, the imputations that have such recipients."""

    left_out: list[int]
    failed: list[int]
    retried: list[int]


@dataclass(frozen=True)
class Matching:
    """A proposal: the recipients of these roles take their values from the donors that `match` finds in their pools."""

    roles: Roles
    match: Matcher
    pooling: Pooling | None = None
    """By default a class is widened until it has min_donors."""
    may_wait: bool = True
    """`match` needs no table that the method has made, so other steps may run while this one waits for its tree."""
    among: list[int] | None = None
    """The imputations that it is for, if not all. To the others it is as if it had never been proposed."""
    failed: set[int] | None = None
    """If given, it is told the imputations in which some recipient has no donor."""


def serve(run: StepRun, matching: Matching) -> Iterator[None]:
    """It pauses once it has asked for a tree, so that the trees of a stage's steps can be grown together."""
    among = matching.among or run.imputations.numbers
    reading = reading_only(run, among)
    roles = constrained(reading, matching.roles)
    assign_roles(reading, roles)
    if run.keys.tree and not roles.classes.tree_depths:
        # The draws of a recipient that is turned away depend on the depth of the whole tree.
        request = plant_tree(run, "step_roles", [*map(Column.as_expression, roles.columns)], roles.is_constrained)
        if matching.may_wait:
            run.execute("database/rename", table="step_roles", name=f"step_roles_{run.number}")
            yield
            run.execute("database/rename", table=f"step_roles_{run.number}", name="step_roles")
        roles = roles.with_classes(tree_depths=assign_leaves(request))
    if roles.classes.tree_depth:
        run.sql("models/tree/forest/join_leaves")
    if roles.requirement:
        roles.requirement.define(run)
    while among := _take_round(run, among, roles, matching).retried:
        run.sql("donors/pools/retry", classes=roles.classes)
        roles = roles.with_classes(is_retry=True)


def _take_round(run: StepRun, among: list[int], roles: Roles, matching: Matching) -> Unserved:
    """A recipient whose constraints no donor of its pool meets is left to try a wider pool in the next round."""
    pooling = matching.pooling or Pooling(run.keys.min_donors)
    form_pools(run, among, roles.classes, pooling, roles.carried, roles.is_constrained)
    if run.workspace.keeps_pools and not run.is_superseded:
        run.execute("inference/sampling/keep_pools")
    matching.match(run, roles)
    if roles.requirement and roles.write_back and roles.write_back.is_computed:
        leave_for_next_step(run, roles)
    if roles.copies_plainly:
        run.sql("frames/commit/copy_value", column=roles.columns[0])
    elif roles.targets and roles.write_back:
        run.sql("donors/serving/values", roles=roles)
        commit_imputed(run, roles.columns)
    if run.is_superseded and not roles.is_constrained and matching.failed is None:
        return Unserved([], [], [])
    unserved = count_round(run, roles.classes, roles.is_constrained)
    if matching.failed is not None:
        matching.failed.update(unserved.failed)
    log_round(run, roles.classes, bool(unserved.left_out or unserved.failed), "donors/serving/log_gaps", roles=roles)
    if roles.write_back:
        run.audit.log_donors("donors/serving/log_changes", roles=roles)
    return unserved


def count_round(run: StepRun, classes: Classes, may_retry: bool = False) -> Unserved:
    """Adds step_matches to the step run's tally."""
    outcome = run.outcome
    tally = outcome.tally = outcome.tally or Tally()
    lines = run.rows("donors/serving/tally", classes=classes, may_retry=may_retry)
    for imputation, donors, dropped, class_count, served, widened, last_resorts, _, failed, _ in lines:
        outcome.last_resorts[imputation] += last_resorts
        if imputation == run.imputations.first.number:
            if not classes.is_retry:
                tally.donors, tally.classes = max(tally.donors, donors), max(tally.classes, class_count)
            tally.recipients += served + failed
            tally.widened += widened
            tally.no_donor += failed
            outcome.dropped.update(
                {key.label: lost or 0 for key, lost in zip(classes.loose, dropped or (), strict=False)}
            )
    return Unserved(*(sorted(line[0] for line in lines if line[place]) for place in (-3, -2, -1)))


def log_round(run: StepRun, classes: Classes, has_gaps: bool, gaps_template: str, /, **context: object) -> None:
    """Keeps the classes for the audit, and for explaining the values that stay missing."""
    if run.audit.is_on or (has_gaps and not run.is_superseded):
        run.execute("donors/serving/log_profiles", classes=classes)
        if has_gaps:
            run.execute(gaps_template, classes=classes, **context)


def report_rounds(run: StepRun) -> None:
    """After a step's last round."""
    for imputation, count in sorted(run.outcome.last_resorts.items()):
        if count:
            run.warn(
                f"{counted(count, 'recipient')} had only donors whose own strict class was imputed, "
                "and took from those.",
                imputation,
            )
    _warn_of_lone_rows(run)
    if not run.workspace.is_fractional:
        run.audit.report("donor_use", "audit/reports/donor_use", pairs=run.traits.pairs_table)
    if run.traits.lists_pairs or not run.targets:
        run.audit.report("pairs", "audit/reports/pairs")


def _warn_of_lone_rows(run: StepRun) -> None:
    """As when a class is an amount, and not a band of amounts."""
    tally = run.outcome.tally
    if tally is None or run.is_superseded or run.imputations.first.number > 1:
        return
    nearly_all = _NEARLY_ALL * tally.recipients
    lost = [label for label, count in run.outcome.dropped.items() if count >= nearly_all]
    if lost and tally.recipients >= _FEWEST_RECIPIENTS and tally.classes >= nearly_all:
        run.warn(
            f"nearly every recipient is alone in its class, so widening gave up {listed(lost)}. Class an amount by "
            'its band, as in "age // 10", or let a tree find the bands.'
        )
