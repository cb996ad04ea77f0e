"""The error that imputed values have even in a census, which no resampling of clusters shows.

Each gap lends its pattern to a complete row that is like it. The plan imputes that row's hidden values, and the
estimate moves by their error. Few are hidden at a time, so that the donors stay much as they were, and the variance is
scaled up. A gap counts by its stratum's sampled share, since the half-samples hold the rest.
"""

from dataclasses import dataclass, field

from sqlimpute.compile.columns import Column, Expression, reached_from
from sqlimpute.donors.binding import uses_weights
from sqlimpute.engine.cycles import Variation
from sqlimpute.engine.run import Progress, Run
from sqlimpute.frames.step_run import StepRun
from sqlimpute.inference.layout import Layout
from sqlimpute.inference.lineage import Lineage, lineage
from sqlimpute.inference.reimputing import DENSE, Group, Pairs
from sqlimpute.inference.statistic import Statistic, read_by
from sqlimpute.methods.contract import DonorMethod, Method
from sqlimpute.plan.steps import Role

_FEWEST_STAND_INS = 3
_USUALLY_HIDDEN = 0.1
_MOST_HIDDEN = 0.3
"""Of a pool of stand-ins, in one replicate."""
_MOST_UNFILLED = 0.2
_SHARING = 0.75
"""Gaps that share a donor share its error. With m gaps to r donors, that adds about this times m / r to the variance: a
half for independent draws, three quarters for the nearest donor on a line, and one for the last in a file."""


@dataclass
class _Trial:
    """For the statistics that share imputed columns."""

    statistics: list[Statistic]
    behind: Lineage
    groupings: list[list[Expression]]
    """The keys of its edits over households."""
    has_spanning_edit: bool
    scale: float = 0
    """The share of the gaps that a replicate imitates. With 0 there are none."""
    sharing: float = 1
    """The factor for shared donors. The half-samples' tilted weights show those of a step that draws by weight."""
    unmatched: set[str] = field(default_factory=set)
    """The groups that have a gap without a stand-in."""
    hidden: int = 0
    unfilled: int = 0


class Hiding:
    """Made from the finished run of the whole sample, which has the table design_shares."""

    def __init__(self, run: Run, layout: Layout, statistics: list[Statistic], by: list[Expression]) -> None:
        self._grafted, self._whole = Pairs(run, by, first=2), Pairs(run, by, first=2)
        self._columns: list[Column] = []
        self._trials: list[_Trial] = []
        for linked, behind in _linked(run, statistics, by):
            edits = [step for step in behind.steps if not isinstance(step, DonorMethod)]
            spanning = [step for step in edits if layout.spans_clusters(step)]
            groupings = [layout.keys(step) for step in edits if step.groups and step not in spanning]
            self._trials.append(_Trial(linked, behind, groupings, bool(spanning)))
            self._dig(run, by, len(self._trials) - 1)
        self.is_needed = any(trial.scale for trial in self._trials)
        self._holes = run.database.arrow("database/select", table="work_holes") if self.is_needed else None

    def _dig(self, run: Run, by: list[Expression], number: int) -> None:
        scope, step_run, trial = run.scope, run.workspace.on_first_imputation, self._trials[number]
        # A stand-in that kept what its gap lacks, such as an auxiliary, would be imputed better than the gap is.
        read = {*trial.behind.columns}.union(*(_looked_at(run, step) for step in trial.behind.steps))
        columns = [column for column in scope.columns if column in read and column.is_used and not column.is_derived]
        columns = [column for column in columns if column not in scope.structural]
        steps = [step for step in trial.behind.imputing if step.per]
        per = {scope.column(name): [*map(scope.column, step.per)] for step in steps for name in step.targets}
        context = {"columns": columns, "imputed": trial.behind.imputed, "per": per, "by": by}
        unmatched = step_run.rows("inference/hiding/gaps", dense=DENSE, fewest=_FEWEST_STAND_INS, **context)
        trial.unmatched = {repr(line[:-1]) for line in unmatched}
        usual, most = step_run.row("inference/hiding/gap_rates")
        if usual:
            trial.scale = min(1, _USUALLY_HIDDEN / usual, _MOST_HIDDEN / most)
            trial.sharing += _SHARING * usual if any(map(_ignores_weights, trial.behind.imputing)) else 0
            self._columns += [column for column in columns if column not in self._columns]
            numbers = [self._columns.index(column) + 1 for column in columns]
            step_run.execute(
                "inference/hiding/holes", trial=number, numbers=numbers, scale=trial.scale, count=self._whole.count
            )

    def take(self, run: Run, progress: Progress) -> None:
        """`run` is a fresh one of the plan, whose scope has resolved the statistics' columns."""

        def hide(step_run: StepRun) -> None:
            step_run.execute("inference/evaluate/hide", columns=self._columns, repeats=_repeats(step_run))

        run.database.register("work_holes", self._holes)
        run.take_steps([], progress, variation=Variation(self._whole.imputations("hiding"), hide, self._measure))

    def _measure(self, step_run: StepRun) -> None:
        trials = {number: trial for number, trial in enumerate(self._trials) if trial.scale}
        for trial in (trial for trial in trials.values() if trial.has_spanning_edit):
            self._whole.measure(step_run, trial.statistics)
        step_run.execute("inference/hiding/keep_tried")
        for number, trial in trials.items():
            context = {"imputed": trial.behind.imputed, "groupings": trial.groupings, "repeats": _repeats(step_run)}
            hidden, unfilled = step_run.row("inference/hiding/graft", trial=number, **context)
            trial.hidden, trial.unfilled = trial.hidden + hidden, trial.unfilled + unfilled
            self._grafted.measure(step_run, trial.statistics)

    def _trial(self, statistic: Statistic) -> _Trial | None:
        return next((trial for trial in self._trials if statistic in trial.statistics), None)

    def obstacle(self, statistic: Statistic, group: Group) -> str | None:
        """Why the error can't be measured, if so."""
        trial = self._trial(statistic)
        start = "in strata that are largely or wholly sampled, the imputation's error is measured by hiding values, and"
        if trial and repr(group) in trial.unmatched:
            return (
                f"{start} its group has no reported one there to hide. Take wider groups, or impute from donors with "
                "implicates = 20 and without reimpute"
            )
        if trial and trial.unfilled > _MOST_UNFILLED * trial.hidden:
            return (
                f"{start} the plan leaves {trial.unfilled / trial.hidden:.0%} of those missing. Leave out recipients, "
                "move a column from strict_classes to classes, or lower min_donors"
            )
        return None

    def variance(self, statistic: Statistic, group: Group, part: int) -> float | None:
        trial = self._trial(statistic)
        if trial is None or not trial.scale:
            return 0
        # An edit that scales to a known total takes the errors back, which the graft would hide.
        sources = [self._grafted, self._whole] if trial.has_spanning_edit else [self._grafted]
        spreads = [spread.variance for pairs in sources if (spread := pairs.spread(statistic, group, part))]
        filled = 1 - trial.unfilled / max(1, trial.hidden)
        return min(spreads) * trial.sharing / trial.scale / filled if spreads and filled else None


def _looked_at(run: Run, step: Method) -> list[Column]:
    scope = run.scope
    bound = scope.of_step(step)
    read = scope.columns if bound.reads_all else [*bound.reads, *map(scope.column, step.targets)]
    return reached_from(read, lambda column: column.sources if column.is_derived else ())


def _ignores_weights(step: DonorMethod) -> bool:
    return not step.named(Role.PERIOD) and (not uses_weights(step, step.traits) or step.traits.candidates is not None)


def _repeats(step_run: StepRun) -> list[dict[str, int]]:
    return [{"imputation_id": number, "repeat": number // 2} for number in step_run.imputations.numbers]


def _linked(run: Run, statistics: list[Statistic], by: list[Expression]) -> list[tuple[list[Statistic], Lineage]]:
    """The statistics that depend on imputed values, in sets that share no imputed column."""
    sets: list[tuple[list[Statistic], Lineage]] = []
    for statistic in statistics:
        if imputed := {*lineage(run, read_by([statistic], by)).imputed}:
            linked = [statistic, *(one for some, found in sets if imputed & {*found.imputed} for one in some)]
            sets = [(some, found) for some, found in sets if some[0] not in linked]
            sets.append((linked, lineage(run, read_by(linked, by))))
    return sets
