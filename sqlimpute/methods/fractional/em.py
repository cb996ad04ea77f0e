"""The EM algorithm, on pairs of a group of like recipients and a donor cell. Its cost doesn't depend on the rows."""

from dataclasses import dataclass

from sqlimpute.errors import counted
from sqlimpute.frames.step_run import Turn


@dataclass(frozen=True)
class Criteria:
    absolute: float
    relative: float
    max_iterations: int


def estimate_fractions(turn: Turn, criteria: Criteria, replicates: int) -> None:
    """Makes step_fractions: for each pair and replicate, 0 being the full sample, the cell's share of the group."""
    turn.run("fractional/start")
    history = _iterate(turn, criteria, "the full sample")
    turn.run("fractional/keep", is_first=True)
    if replicates:
        turn.run("fractional/start_replicates")
        history += _iterate(turn, criteria, "replicates")
        turn.run("fractional/keep", is_first=False)
    if history:
        turn.audit.report("iterations", "reports/records", records=history)


def _iterate(turn: Turn, criteria: Criteria, sample: str) -> list[dict[str, object]]:
    """Each replicate stops on its own, as soon as either tolerance is met."""
    history: list[dict[str, object]] = []
    unsettled = turn.row("fractional/changes", criteria=criteria)[0]
    while unsettled and len(history) < criteria.max_iterations:
        turn.run("fractional/iteration", criteria=criteria, number=len(history) + 1, sample=sample)
        unsettled, absolute, relative = turn.row("fractional/changes", criteria=criteria)
        history.append(
            {"step": turn.step, "sample": sample, "iteration": len(history) + 1}
            | {"absolute_change": absolute, "relative_change": relative, "unconverged": unsettled}
        )
    if unsettled:
        which = counted(unsettled, "replicate") if sample == "replicates" else sample
        turn.warn(f"{which} reached max_iterations = {criteria.max_iterations} without converging.")
    return history
