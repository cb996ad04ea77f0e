"""Takes one step: opens its frames, lets its method propose, commits each proposal, and closes the frames."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext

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
from sqlimpute.frames.step_run import Turn
from sqlimpute.methods.contract import Method


def take_step(method: Method, turn: Turn) -> Iterator[None]:
    """It pauses where it waits for a tree. Meanwhile other steps may replace any table named step_*."""
    if stale := turn.history.left_by_earlier_cycles(turn.targets):
        turn.run("cycles/reset", columns=stale)
        universes.refresh(turn, stale)
    outside, new_rows = Outside.before(turn), None
    if turn.traits.adds_rows:
        allow_fractions(turn)
    with _framed(turn) if turn.imputes else nullcontext(turn) as framed:
        for proposal in method.propose(framed):
            match proposal:
                case Matching():
                    yield from serve(framed, proposal)
                case Changes():
                    commit.commit_changes(framed, proposal)
                case Summaries():
                    commit.commit_summaries(framed, proposal)
                case NewRows():
                    commit.list_new_rows(framed)
                    new_rows = proposal
    if new_rows:
        commit.add_new_rows(turn, new_rows)
    if turn.imputes:
        universes.refresh(turn, universes.follow_ups(turn.scope, turn.targets))
    outside.warn()


@contextmanager
def _framed(turn: Turn) -> Iterator[Turn]:
    """Each frame wraps the one before it, and hands back what was committed to it when it closes."""
    keys, traits = turn.keys, turn.traits
    universes.apply_own(turn)
    with ExitStack() as frames:
        if turn.bound.donor_file:
            turn = frames.enter_context(beside_donors(turn, turn.bound.donor_file))
        if has_groups(turn):
            is_constrained = keys.require or (not traits.yields_to_edits and obeyed(turn))
            turn = frames.enter_context(
                as_groups(turn, traits.binds_columns or bool(turn.targets[1:] and is_constrained))
            )
        yield select(turn) if traits.fills_by_rule else turn
        report_rounds(turn)


def allow_fractions(turn: Turn) -> None:
    workspace, design = turn.workspace, turn.scope.design
    if workspace.is_fractional:
        return
    workspace.is_fractional = True
    turn.run("commit/allow_fractions")
    if design is not None:
        workspace.replicates = build_replicates(workspace.turns[0], design)
        for column in workspace.replicates.negative:
            raise PlanError(
                f'[design]: the replicate weight "{column.name}" is negative somewhere, and fractions can\'t be. Impute '
                "by weighted_sequential, whose standard errors allow for that."
            )
