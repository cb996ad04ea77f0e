"""Takes one step: opens its frames, lets its method propose, commits each proposal, and closes the frames."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace

from sqlimpute.design.replicates import build_replicates
from sqlimpute.donors.constraints import obeyed
from sqlimpute.donors.serving import Matching, report_rounds, serve
from sqlimpute.errors import PlanError
from sqlimpute.frames import commit, universes
from sqlimpute.frames.commit import Changes, NewRows, Summaries
from sqlimpute.frames.donor_file import beside_donors
from sqlimpute.frames.groups import as_groups, has_groups
from sqlimpute.frames.outside import Outside
from sqlimpute.frames.selection import select
from sqlimpute.frames.step_run import Disagreement, StepRun
from sqlimpute.methods.contract import Method


def take_step(method: Method, run: StepRun) -> Iterator[None]:
    """It pauses where it waits for a tree. Meanwhile other steps may replace any table named step_*."""
    if stale := run.history.left_by_earlier_cycles(run.targets):
        run.sql("engine/cycles/reset", columns=stale)
        universes.refresh(run, stale)
    outside = Outside.before(run)
    if run.traits.adds_rows:
        allow_fractions(run)
    with _framed(run) if run.imputes else nullcontext(run) as framed:
        new_rows = yield from _commit_in_stretches(method, framed)
    if new_rows:
        commit.add_new_rows(run, new_rows)
    if run.imputes:
        universes.refresh(run, universes.follow_ups(run.scope, run.targets))
    outside.warn()


def _commit_in_stretches(method: Method, run: StepRun) -> Generator[None, None, NewRows | None]:
    """All the imputations together, or else each stretch of them for which the same statements will do."""
    go_back = run.outcome.mark()
    try:
        return (yield from _commit_proposals(method, run))
    except Disagreement as disagreement:
        stretches = disagreement.stretches
    go_back()
    for stretch in stretches:
        outcome = run.outcome if stretch is stretches[0] else run.outcome.without_counts()
        yield from _commit_in_stretches(method, replace(run, outcome=outcome).on_some(stretch))
    return None


def _commit_proposals(method: Method, run: StepRun) -> Generator[None, None, NewRows | None]:
    """Returns the new rows, which can only be added once the frames are closed."""
    new_rows = None
    for proposal in method.propose(run):
        match proposal:
            case Matching():
                yield from serve(run, proposal)
            case Changes():
                commit.commit_changes(run, proposal)
            case Summaries():
                commit.commit_summaries(run, proposal)
            case NewRows():
                commit.list_new_rows(run)
                new_rows = proposal
    return new_rows


@contextmanager
def _framed(run: StepRun) -> Iterator[StepRun]:
    """Each frame wraps the one before it, and hands back what was committed to it when it closes."""
    keys, traits = run.keys, run.traits
    universes.apply_own(run)
    with ExitStack() as frames:
        if run.bound.donor_file:
            run = frames.enter_context(beside_donors(run, run.bound.donor_file))
        if has_groups(run):
            is_constrained = keys.require or (not traits.yields_to_edits and obeyed(run))
            run = frames.enter_context(as_groups(run, traits.binds_columns or bool(run.targets[1:] and is_constrained)))
        yield select(run) if traits.fills_by_rule else run
        report_rounds(run)


def allow_fractions(run: StepRun) -> None:
    workspace, design = run.workspace, run.scope.design
    if workspace.is_fractional:
        return
    workspace.is_fractional = True
    run.sql("frames/commit/allow_fractions")
    if design is not None:
        workspace.replicates = build_replicates(workspace.step_runs[0], design)
        for column in workspace.replicates.negative:
            raise PlanError(
                f'[design]: the replicate weight "{column.name}" is negative somewhere, and fractions can\'t be. '
                "Impute by weighted_sequential, whose standard errors allow for that."
            )
