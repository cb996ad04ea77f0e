"""Takes the steps once for each implicate, and stacks the results in the work table."""

from collections.abc import Callable

from sqlimpute.engine.cycles import take_steps
from sqlimpute.engine.gaps import settle_gaps
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.summary import stale_universes
from sqlimpute.work.turn import Workspace


def take_implicates(workspace: Workspace, plan: PlanContent, keep: bool, announce: Callable[[str], None]) -> list[str]:
    """Returns the warnings about what the steps left undone. With `keep`, unimputed values aren't an error."""
    database, count = workspace.database, workspace.implicates
    if count > 1:
        workspace.stride = database.row("database/count", table="work_rows")[0] + 1
        database.run("implicates/start")
    warnings = []
    for implicate in range(1, count + 1):
        workspace.implicate = implicate
        take_steps(workspace, plan, announce)
        warnings += [*settle_gaps(workspace, keep), *stale_universes(workspace)]
        if count > 1:
            database.run("implicates/stack", implicate=implicate, count=count, own=workspace.scope.own)
            database.aside("implicates/forget_gaps")
    return warnings
