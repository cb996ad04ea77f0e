"""The bootstrap that runs the whole plan again on each replicate, after Shao and Sitter (1996).

A replicate is half of each stratum's clusters, drawn without replacement. It varies as much as a bootstrap sample
does, and has no row twice, so no donor is its own twin and no household is doubled. But half the rows have twice the
noise of random draws. So each half is imputed twice and the two estimates are averaged, which is what Saigo, Shao and
Sitter (2001) achieve by repeating its rows.

A finite population's correction can't be subtracted from such a variance once it is most of it: what is left is the
replicates' own noise. Then the replicates keep more than half of the clusters, and `hiding` measures what they miss.
"""

from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean, variance

from sqlimpute.compile.columns import Expression
from sqlimpute.design.replicates import number_clusters
from sqlimpute.engine.cycles import Variation
from sqlimpute.engine.run import Progress, Run
from sqlimpute.frames.imputations import Imputation, keys_of
from sqlimpute.frames.step_run import StepRun
from sqlimpute.inference.layout import Layout
from sqlimpute.inference.lineage import lineage
from sqlimpute.inference.statistic import Statistic, read_by
from sqlimpute.inference.units import Units

REPLICATES = 200
DENSE = 0.2
"""Up to this sampled share, the finite population's correction is subtracted."""
_MOSTLY = 0.95
"""Of the replicates must have an estimate."""
_MOST_TILT = 0.95
"""A weight of 0 would leave small classes without a donor."""

Group = tuple[object, ...]


@dataclass(frozen=True)
class Spread:
    mean: float
    variance: float


class Pairs:
    """The estimates from replicates that are each imputed twice. Their imputations come in pairs, from `first` on."""

    def __init__(self, run: Run, by: list[Expression], first: int = 1) -> None:
        assert run.scope.design
        self.count = run.scope.design.keys.count or REPLICATES
        self._by, self._first, self._implicates, self._seed = by, first, run.plan.settings.implicates, run.seed
        self._found: dict[tuple[Statistic, str, int], dict[int, float | None]] = defaultdict(dict)
        """By a statistic, its group's values and its level's place; then by imputation."""
        self.gaps: dict[Statistic, float] = defaultdict(float)
        """The share of its rows that the imputations left without a value."""

    def imputations(self, purpose: str) -> list[Imputation]:
        return [
            Imputation(number, keys_of(self._seed, purpose, number)[0], 2 if self._implicates > 1 else 1)
            for number in range(1, 2 * self.count + self._first)
        ]

    def measure(self, step_run: StepRun, statistics: list[Statistic]) -> None:
        for statistic in statistics:
            units = Units(step_run, step_run.imputations.numbers, statistic.variables, self._by)
            self.gaps[statistic] += units.share_left_out * len(units.imputations) / (2 * self.count)
            for (group, part, imputation), value in statistic.points(units).items() if units.groups else ():
                self._found[statistic, repr(units.groups[group]), part][imputation] = value

    def spread(self, statistic: Statistic, group: Group, part: int) -> Spread | None:
        found, absent = self._found[statistic, repr(group), part], statistic.when_absent
        pairs = [[found.get(2 * k + self._first + side, absent) for side in (0, 1)] for k in range(self.count)]
        known = [(one, other) for one, other in pairs if one is not None and other is not None]
        if len(known) < max(2, _MOSTLY * self.count):
            return None
        means = [(one + other) / 2 for one, other in known]
        # An average of implicates has less of the draws' noise than one imputation.
        noise = fmean((one - other) ** 2 for one, other in known) / 4
        return Spread(fmean(means), max(0.0, variance(means) - noise * (1 - 1 / self._implicates)))


class Halves:
    """Made from the finished run of the whole sample."""

    def __init__(self, run: Run, layout: Layout, statistics: list[Statistic], by: list[Expression]) -> None:
        self._statistics, self.pairs = statistics, Pairs(run, by)
        behind = lineage(run, read_by(statistics, by), through_donors=True)
        self._spanning = {step.name for step in behind.steps if layout.spans_clusters(step)}
        # An edit that fixes a total leaves no naive variance to subtract a share of.
        self.has_shares = layout.largest_share > (0 if self._spanning else DENSE)
        """Whether the replicates themselves reflect the finite population."""

    def take(self, run: Run, progress: Progress) -> None:
        """`run` is a fresh one of the plan, whose scope has resolved the statistics' columns."""
        design = run.scope.design
        assert design
        run.scope.expanding_edits = self._spanning

        def halve(step_run: StepRun) -> None:
            if step_run.imputations.first.number == 1:
                number_clusters(step_run, design)
                if self.has_shares:
                    step_run.execute("design/shares", design=design)
            lines = [_keys(run.seed, number) for number in step_run.imputations.numbers]
            step_run.execute("design/halves", imputations=lines, has_shares=self.has_shares, most_tilt=_MOST_TILT)

        def measure(step_run: StepRun) -> None:
            if self.has_shares:
                step_run.execute("design/untilt")
            self.pairs.measure(step_run, self._statistics)

        run.take_steps([], progress, variation=Variation(self.pairs.imputations("reimpute"), halve, measure))


def _keys(seed: int, imputation: int) -> dict[str, int]:
    keys = {"imputation_id": imputation}
    for purpose in ("order", "size", "tilt"):
        keys[f"{purpose}_1"], keys[f"{purpose}_2"] = keys_of(seed, "half-sample", (imputation + 1) // 2, purpose)
    return keys
