"""The EM algorithm, on pairs of a group of like recipients and a donor cell. Its cost doesn't depend on the rows."""

from dataclasses import dataclass

from sqlimpute.errors import counted
from sqlimpute.frames.step_run import StepRun


@dataclass(frozen=True)
class Criteria:
    absolute: float
    relative: float
    max_iterations: int


def estimate_fractions(run: StepRun, criteria: Criteria, replicates: int) -> None:
    """Makes step_fractions: for each pair and replicate, 0 being the full sample, the cell's share of the group."""
    run.sql("methods/fractional/em/start")
    history = _iterate(run, criteria, "the full sample")
    run.sql("methods/fractional/em/keep", is_first=True)
    if replicates:
        run.sql("methods/fractional/em/start_replicates")
        history += _iterate(run, criteria, "replicates")
        run.sql("methods/fractional/em/keep", is_first=False)
    if history:
        run.audit.report("iterations", "audit/reports/records", records=history)


def _iterate(run: StepRun, criteria: Criteria, sample: str) -> list[dict[str, object]]:
    """Each replicate stops on its own, as soon as either tolerance is met."""
    history: list[dict[str, object]] = []
    unsettled = run.row("methods/fractional/em/changes", criteria=criteria)[0]
    while unsettled and len(history) < criteria.max_iterations:
        run.sql("methods/fractional/em/iteration", criteria=criteria, number=len(history) + 1, sample=sample)
        unsettled, absolute, relative = run.row("methods/fractional/em/changes", criteria=criteria)
        history.append(
            {"step": run.step, "sample": sample, "iteration": len(history) + 1}
            | {"absolute_change": absolute, "relative_change": relative, "unconverged": unsettled}
        )
    if unsettled:
        which = counted(unsettled, "replicate") if sample == "replicates" else sample
        run.warn(f"{which} reached max_iterations = {criteria.max_iterations} without converging.")
    return history
