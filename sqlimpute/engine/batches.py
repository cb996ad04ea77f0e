"""Takes the steps for a batch of copies at a time, and leaves all the copies in the work table."""

from collections.abc import Callable
from dataclasses import dataclass

from sqlimpute.engine import rule_checks
from sqlimpute.engine.cycles import Announce, take_steps
from sqlimpute.engine.gaps import settle_gaps
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.summary import stale_universes
from sqlimpute.work.copies import Copies, Copy, batch_size, in_batches
from sqlimpute.work.turn import Place, Turn
from sqlimpute.work.workspace import Workspace


@dataclass(frozen=True)
class Variation:
    """How a caller has the plan run several times on one input."""

    copies: list[Copy]
    prepare: Callable[[Turn], None]
    """Changes a batch's rows of the work table before its first step."""
    finish: Callable[[Turn], None] | None = None
    """Reads a batch after its last step. If set, the batches aren't kept, and what they left undone isn't explained."""


def take_batches(
    workspace: Workspace, plan: PlanContent, keep: bool, announce: Announce, variation: Variation | None
) -> list[str]:
    """Returns the warnings about what the steps left undone. With `keep`, nothing of that is an error."""
    settings = plan.settings
    database, own = workspace.database, workspace.scope.own
    Turn.new(workspace, Place(), Copies((workspace.copies[0],)))
    batches = in_batches(workspace.copies, batch_size(workspace.rows, workspace.scope.work_width))
    has_key = len(workspace.copies) > 1
    if has_key:
        database.run("copies/start")
    warnings = []
    for batch in batches:
        if has_key:
            database.run("copies/batch", batch=batch, own=own, is_last=batch is batches[-1])
        workspace.amended_answers.clear()
        start = Turn.new(workspace, Place(), batch)
        if variation:
            variation.prepare(start)
        with database.threads_for(workspace.rows * batch.in_table):
            take_steps(start, plan, announce)
        if variation and variation.finish:
            variation.finish(start)
            database.execute("copies/forget_gaps")
            continue
        warnings += [*settle_gaps(start, keep or settings.unimputed == "keep"), *stale_universes(start)]
        warnings += rule_checks.settle(start, keep or settings.broken_rules == "keep")
        if len(batches) > 1:
            database.run("copies/stack", is_first=batch is batches[0], is_last=batch is batches[-1])
            database.execute("copies/forget_gaps")
    return warnings
