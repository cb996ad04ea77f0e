"""How the plan's steps lie across the design: which take in many clusters, and how much of each stratum is sampled."""

from dataclasses import dataclass
from functools import cache, cached_property

from sqlimpute.compile.columns import Column, Expression, reached_from
from sqlimpute.compile.scope import Design
from sqlimpute.design.replicates import number_clusters
from sqlimpute.engine.run import Run
from sqlimpute.inference.lineage import Lineage, taken_turns
from sqlimpute.methods.contract import Method
from sqlimpute.methods.edit import Edit
from sqlimpute.methods.outliers import Outliers
from sqlimpute.plan.keys import DesignKeys

MOSTLY_SAMPLED = 0.5
"""Past this share of a stratum, the imputation's error is no longer small beside the sampling error."""
_MOST_IN_HOUSEHOLD = 8
_FEWEST_IN_CLASS = 3
_SMALL_GROUP = 30
"""These three are rows in the average group."""


@dataclass(frozen=True)
class _Groups:
    size: float
    cross_clusters: bool
    are_classes: bool
    """They are strata, or an edit adds up their weights. Either way they are no households."""


class Layout:
    """Of a finished run. It runs no statement for a plan without groups, a population or certain clusters."""

    def __init__(self, run: Run) -> None:
        self._run, self._step_run = run, run.workspace.step_runs[0]
        self.design = run.scope.design or Design(DesignKeys(), [], [], [])
        self._number_clusters = cache(lambda: number_clusters(self._step_run, self.design))
        self._found: dict[int, _Groups] = {}

    @cached_property
    def largest_share(self) -> float:
        """The most that was sampled of any stratum. If it isn't 0, the table design_shares has each one's."""
        if self.design.population is None and self.design.keys.single_cluster != "certain":
            return 0
        self._number_clusters()
        return float(self._step_run.row("design/shares", design=self.design)[0] or 0)

    def has_gaps_in_census(self, columns: list[Column], pools: int | None = None) -> bool:
        """Whether a mostly sampled stratum has imputed values. With a step's `pools`, those don't count whose donors
        are all in their own stratum of several clusters."""
        context = {"columns": columns, "pools": pools, "least": MOSTLY_SAMPLED}
        return self.largest_share > MOSTLY_SAMPLED and bool(
            self._step_run.row("inference/sampling/census_gaps", **context)[0]
        )

    def keys(self, step: Method) -> list[Expression]:
        """Of its groups."""
        scope = self._run.scope
        return [scope.column(text).as_expression() if text in scope else scope.expression(text) for text in step.groups]

    def _groups(self, step: Method) -> _Groups:
        if id(step) not in self._found:
            scope, keys = self._run.scope, self.keys(step)
            self._number_clusters()
            groups, crossing = self._step_run.row("design/crossing", keys=keys)
            size = self._run.workspace.rows / max(1, groups)
            read = reached_from(scope.of_step(step).reads, lambda column: column.sources)
            is_weighted = isinstance(step, Edit) and bool(scope.weight and scope.weight.reads(read))
            are_strata = all(key.column in self.design.strata for key in keys)
            are_classes = are_strata or (is_weighted and size >= _FEWEST_IN_CLASS)
            self._found[id(step)] = _Groups(size, bool(crossing), are_classes)
        return self._found[id(step)]

    def spans_clusters(self, step: Method) -> bool:
        """Whether it is an edit whose totals are statistics of the sample, unlike those of a household."""
        if not isinstance(step, Edit) or not step.aggregates(self._run.scope):
            return False
        groups = self._groups(step)
        return groups.cross_clusters and (groups.are_classes or groups.size > _MOST_IN_HOUSEHOLD)

    def is_broken_up(self, step: Method) -> bool:
        """Whether its groups seem to be households or panel units, and a half-sample would part their members."""
        groups = self._groups(step) if step.groups else None
        return bool(groups and groups.cross_clusters and not groups.are_classes and groups.size <= _SMALL_GROUP)

    def sample_dependent(self, behind: Lineage) -> list[Method]:
        """The steps that impute nothing, and would yet give a row another value in another sample."""
        blanking = {step.name for step, step_run in taken_turns(self._run) if step_run.outcome.edited}
        return [
            step
            for step in behind.steps
            if self.spans_clusters(step) or (isinstance(step, Outliers) and step.name in blanking)
        ]
