"""The known ways in which an interval fails to cover, found in what the steps did. Each warning names a remedy.

tests/benchmarks/coverage.py shows each fault, and that its remedy works.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

from sqlimpute.compile.columns import Column, Expression, reached_from
from sqlimpute.donors.binding import uses_weights
from sqlimpute.engine.run import Run
from sqlimpute.errors import as_sentence
from sqlimpute.frames.step_run import StepRun
from sqlimpute.inference.layout import Layout
from sqlimpute.inference.lineage import Lineage, lineage, taken_turns
from sqlimpute.inference.statistic import Statistic
from sqlimpute.inference.variance_methods import VarianceMethod, reimputing
from sqlimpute.methods.contract import DonorMethod
from sqlimpute.plan.steps import Role

_IN_BANDS = ", in bands if it has many values"
_MANY = 0.1
"""Of a step's recipients."""
_FEW_DONORS = 8
_FEW_CANDIDATES = 3
_MUCH_MISSING = 0.25
_TELLING = 2.5
"""A test statistic."""
_HARMFUL = 0.3
"""A bias, in standard errors."""


@dataclass(frozen=True)
class _Draw:
    """A step's last run in the first imputation."""

    step: DonorMethod
    run: StepRun
    partition: list[Column]

    @property
    def recipients(self) -> int:
        return self.run.outcome.tally.recipients if self.run.outcome.tally else 0

    @cached_property
    def named(self) -> list[Expression]:
        return self.run.bound.named(Role.ALIKE)

    @cached_property
    def dropped(self) -> list[Expression]:
        """The classes that widening gave up for many."""
        return [found for found in self.named if self.run.outcome.dropped[found.label] > _MANY * self.recipients]

    @cached_property
    def classes(self) -> list[Expression]:
        return [found for found in self.run.bound.named(Role.CLASS) if found not in self.dropped]

    @cached_property
    def _matched(self) -> list[Column]:
        kept = [found for found in (*self.named, *self.run.outcome.predictors) if found not in self.dropped]
        universe = self.run.universe
        read = [column for found in (*kept, *filter(None, [universe])) for column in found.columns]
        return reached_from([*read, *self.partition, *self.run.targets], lambda column: column.parents)

    def heeds(self, column: Column) -> bool:
        """Whether a donor was like its recipient in this column, or in all that it is derived from."""
        sources = [source for source in column.sources if source is not column]
        return column in self._matched or (column.is_derived and bool(sources) and {*sources} <= {*self._matched})

    @property
    def is_own_row(self) -> bool:
        """Its values come from the same unit's other periods."""
        return bool(self.step.named(Role.PERIOD))

    def how_to_add(self, wanted: Expression) -> str:
        """A sentence that says how donors come to be chosen by it."""
        roles = (Role.SPLIT, Role.PREDICTOR, Role.MATCH)
        lists = (key for role in roles for key in self.step.named(role) if self.step.takes_list(key))
        key = next(lists, "classes")
        summary = ", or a summary of it over the group," if self.step.groups else ""
        bands = _IN_BANDS if key == "classes" and wanted.is_number else ""
        made = self.run.history.changed_in_cycle
        late = [column.name for column in wanted.columns if column.is_derived and column not in made]
        earlier = f' The step that makes "{late[0]}" must come before it.' if late else ""
        return f'Add it{summary} to {key} in step "{self.step.name}"{bands}.{earlier}'


class Diagnostics:
    def __init__(self, run: Run, layout: Layout) -> None:
        self._run, self._layout, self._first = run, layout, run.workspace.on_first_imputation
        partition = run.scope.found(run.plan.settings.partition)
        last = {
            step.name: _Draw(step, step_run, partition)
            for step, step_run in taken_turns(run)
            if isinstance(step, DonorMethod)
        }
        self._draws = [draw for draw in last.values() if draw.recipients]
        self._informative = cache(self._is_informative)

    def _behind(self, expressions: list[Expression]) -> list[_Draw]:
        names = {step.name for step in lineage(self._run, expressions).imputing}
        return [draw for draw in self._draws if draw.step.name in names]

    def about(self, statistic: Statistic, by: list[Expression], variance_method: VarianceMethod) -> Iterator[str]:
        """Each continues a sentence that names the estimate."""
        variables = statistic.expressions
        draws = self._behind([*variables, *by])
        for variable in variables:
            yield from self._unmatched(variable, [*by, *(variables if statistic.relates_variables else ())])
        for group in by:
            yield from self._unmatched(group, variables)
        for draw in draws:
            if statistic.needs_spread and not draw.step.traits.keeps_spread:
                yield (
                    f'step "{draw.step.name}" gives values that vary less than reported ones, which biases all but '
                    "means, totals and ratios. Impute from donors."
                )
        if variance_method.kind != "fractional":
            yield from self._unweighted(self._behind(variables), lineage(self._run, variables).imputed)
        if variance_method.kind not in ("reimpute", "none"):
            yield from self._of_fixed_edits(lineage(self._run, [*variables, *by]))
        if variance_method.kind == "rubin":
            yield from self._of_implicates(draws)
        elif variance_method.kind == "reimpute":
            yield from self._of_halves(draws, lineage(self._run, [*variables, *by], through_donors=True))
        elif (
            variance_method.kind == "rao-shao"
            and self._first.row("inference/sampling/small_pools", step=variance_method.run, few=_FEW_DONORS)[0] > _MANY
        ):
            yield (
                f"many recipients drew from fewer than {_FEW_DONORS} donors, which makes the standard error too small. "
                f"{_sentence('take fewer classes', reimputing(self._run))}"
            )

    def _unmatched(self, variable: Expression, others: list[Expression]) -> Iterator[str]:
        for draw in (draw for draw in self._behind([variable]) if not draw.is_own_row):
            for other in others:
                # Either may follow from the other by rule, and then no matching is called for.
                is_bound = {*reached_from(other.columns, lambda column: column.parents)} & {*draw.run.targets}
                if other is variable or is_bound or all(map(draw.heeds, other.columns)):
                    continue
                bias = "which biases any difference by it toward 0"
                if any(found.reads(other.columns) for found in draw.dropped):
                    yield (
                        f'widening gave up {other.label} for many recipients of step "{draw.step.name}", {bias}. '
                        f"Take fewer classes, or put it first{_IN_BANDS if other.is_number else ''}."
                    )
                else:
                    yield (
                        f"the donors of {variable.label} weren't matched on {other.label}, {bias}. "
                        f"{draw.how_to_add(other)}"
                    )

    def _unweighted(self, draws: list[_Draw], imputed: list[Column]) -> Iterator[str]:
        weight = self._run.scope.weight
        for draw in draws if weight else ():
            step = draw.step
            is_weighted = uses_weights(step, step.traits) and not self._has_few_candidates(draw)
            if (
                weight is None
                or is_weighted
                or draw.is_own_row
                or step.donor_input
                or all(map(draw.heeds, weight.columns))
            ):
                continue
            for column in draw.run.targets:
                if column in imputed and self._informative(column, tuple(draw.classes)):
                    yield (
                        f'"{column.name}" varies with the weight {weight.label}, which its donors were chosen without, '
                        f"so the estimate may be biased. {draw.how_to_add(weight)}"
                    )

    def _is_informative(self, column: Column, classes: tuple[Expression, ...]) -> bool:
        statistic, bias = self._first.row("inference/sampling/informative", column=column, classes=classes)
        return bool((statistic or 0) > _TELLING and (bias or 0) > _HARMFUL)

    @staticmethod
    def _has_few_candidates(draw: _Draw) -> bool:
        """Where all that is matched on are categories, ties make many."""
        has_number = any(found.is_number for found in draw.run.bound.named(Role.MATCH))
        return has_number and (draw.step.traits.candidates or _FEW_CANDIDATES) < _FEW_CANDIDATES

    def _of_implicates(self, draws: list[_Draw]) -> Iterator[str]:
        design, reimpute = self._run.scope.design, reimputing(self._run)
        for draw in draws:
            tally = draw.run.outcome.tally
            if (
                self._has_few_candidates(draw)
                and tally
                and tally.recipients > _MUCH_MISSING * (tally.recipients + tally.donors)
            ):
                yield (
                    f'step "{draw.step.name}" fills many gaps from the very nearest donors, so its implicates differ '
                    f"too little. {_sentence(reimpute or 'set k = 5')}"
                )
        if design is None:
            return
        # Donors from other clusters thin out what a cluster's members share, and Rubin's rules can't see that.
        crossing = [draw for draw in draws if not {*design.clusters} <= {found.column for found in draw.classes}]
        if design.replicate_weights or crossing:
            since = (
                ", since widening gave that class up"
                if any(found.reads(design.clusters) for draw in crossing for found in draw.dropped)
                else ""
            )
            yield (
                f"its donors come from any cluster{since}, so the standard error is too small if a cluster's members "
                f"are much alike. {_sentence(reimpute or 'impute by one weighted draw, without implicates')}"
            )

    def _of_fixed_edits(self, behind: Lineage) -> Iterator[str]:
        remedy = reimputing(self._run)
        for step in self._layout.sample_dependent(behind):
            yield (
                f'step "{step.name}" would give other values in another sample. The standard error takes them as '
                f"fixed, so it may be far too large or too small.{f' {_sentence(remedy)}' if remedy else ''}"
            )

    def _of_halves(self, draws: list[_Draw], behind: Lineage) -> Iterator[str]:
        for draw in (draw for draw in draws if draw.step.donor_input):
            yield (
                f'reimpute keeps the donor file of step "{draw.step.name}" as it is, so the standard error lacks that '
                "file's sampling error. If it is a sample, and not a far larger one, use implicates without reimpute."
            )
        for step in filter(self._layout.is_broken_up, behind.steps):
            yield (
                f"the half-samples of reimpute break up the groups by {', '.join(step.groups)}, so the standard error "
                "can't be trusted. Under [design], give a cluster that holds each whole."
            )


def _sentence(*remedies: str | None) -> str:
    return as_sentence(", or ".join(filter(None, remedies)))
