"""Gives each recipient a pool of donors: its class, or the narrowest widening of it that has enough."""

from dataclasses import dataclass, replace

from sqlimpute.donors.classes import Classes
from sqlimpute.frames.step_run import StepRun


@dataclass(frozen=True)
class Width:
    """A class at one stage of widening. A recipient stops at the first that has `min_donors` for it."""

    tree_depth: int
    classes_kept: int
    min_donors: int
    is_last_resort: bool = False


@dataclass(frozen=True)
class Pooling:
    min_donors: int | None
    has_cold: bool = False
    """A cold deck serves a class however few donors it has."""
    keeps_idle: bool = False
    """A class that has donors and no recipients gets a pool too, for the method's report."""

    def widths(self, classes: Classes, tree_depth: int) -> list[Width]:
        own = Width(tree_depth, len(classes.classes), self.min_donors or 1)
        widths = [own]
        if not self.has_cold or self.min_donors is not None:
            widths += [replace(own, tree_depth=depth) for depth in reversed(range(own.tree_depth))]
            widths += [replace(own, tree_depth=0, classes_kept=kept) for kept in reversed(range(own.classes_kept))]
        if classes.imputed_in_strict:
            widths += [replace(width, is_last_resort=True) for width in widths]
        if self.has_cold:
            cold = replace(own, min_donors=0, is_last_resort=widths[-1].is_last_resort)
            widths = [cold] if len(widths) == 1 else [*widths, cold]
        return widths


def _lines(classes: Classes, pooling: Pooling, tree_depth: int, may_retry: bool) -> list[dict[str, int]]:
    """The widths as a table, with only the columns that the step has a use for."""
    widths = pooling.widths(classes, tree_depth)
    return [
        {"width": number}
        | ({"tree_depth": width.tree_depth} if classes.tree_depth else {})
        | {"classes_kept": width.classes_kept, "allows_last_resort": width.is_last_resort}
        | {"min_donors": width.min_donors}
        | ({"has_wider": number < len(widths) - 1} if may_retry else {})
        for number, width in enumerate(widths)
    ]


def form_pools(
    run: StepRun, among: list[int], classes: Classes, pooling: Pooling, carried: list[str], may_retry: bool
) -> None:
    """Starts a round for the imputations `among`: makes step_profiles, and step_members with the columns `carried`.

    With `may_retry`, recipients that are turned away get a new round at the next width. Rounds key the draws, so each
    imputation then has the widths of its own tree. Otherwise those of the deepest tree serve them all.
    """
    run.draws.start_round(among)
    widths = _lines(classes, pooling, classes.tree_depth, may_retry)
    if may_retry and len(set(classes.tree_depths.values())) > 1:
        widths = [
            {"imputation_id": imputation, **line}
            for imputation, depth in classes.tree_depths.items()
            for line in _lines(classes, pooling, depth, may_retry)
        ]
    keeps_idle = pooling.keeps_idle and not classes.skip_constraints
    context = {"classes": classes, "keeps_idle": keeps_idle, "may_retry": may_retry}
    is_widened = any(line["width"] for line in widths)
    narrow = {"widths": [line for line in widths if not line["width"]], "is_widened": False, **context}
    wide = {"widths": widths, "is_widened": True, **context}
    unwidened = "donors/pools/profiles"
    if classes.are_plain and not may_retry:
        unwidened = "donors/pools/profiles_by_skip" if classes.skip_constraints else "donors/pools/plain_profiles"
    # Most steps widen nothing, and their SQL is much shorter without the widths. Crossed leaves mostly do.
    if is_widened and not classes.is_retry and not (classes.tree_depth and len(classes.keys) > 1):
        run.sql(unwidened, **narrow)
        if run.row("donors/pools/any_short")[0]:
            run.workspace.database.forget_last()
            run.sql("donors/pools/profiles", **wide)
    else:
        run.sql("donors/pools/profiles" if is_widened else unwidened, **(wide if is_widened else narrow))
    run.sql("donors/pools/members", classes=classes, carried=carried)
