"""The bootstrap that runs the whole plan again on each replicate, after Shao and Sitter (1996).

A replicate is half of each stratum's clusters, drawn without replacement. It varies as much as a bootstrap sample
does, and has no row twice, so no donor is its own twin and no household is doubled. But half the rows have twice the
noise of random draws. So each half is imputed twice and the two estimates are averaged, which is what Saigo, Shao and
Sitter (2001) achieve by repeating its rows.
"""

from collections import defaultdict
from statistics import fmean, variance

from sqlimpute.design.replicates import number_clusters
from sqlimpute.engine.batches import Variation
from sqlimpute.engine.run import Progress, Run
from sqlimpute.inference.statistic import Statistic
from sqlimpute.inference.units import Units
from sqlimpute.work.columns import Expression
from sqlimpute.work.copies import Copy
from sqlimpute.work.draws import keys_of
from sqlimpute.work.turn import Turn

REPLICATES = 200
_MOSTLY = 0.95
"""Of the replicates must have an estimate."""


class Reimputation:
    def __init__(self, statistics: list[Statistic], by: list[Expression]) -> None:
        self._statistics, self._by = statistics, by
        self._found: dict[tuple[Statistic, str, int], dict[int, float | None]] = defaultdict(dict)
        """By a statistic, its group's values and its level's place; then by copy."""
        self._count = self._implicates = 0
        self.gaps: dict[Statistic, float] = defaultdict(float)
        """The share of its rows that the half-samples left without a value."""

    def take(self, run: Run, progress: Progress) -> None:
        """`run` is a second, fresh one of the plan, whose scope has resolved the statistics' columns."""
        design = run.scope.design
        assert design
        self._count, self._implicates = design.keys.count or REPLICATES, run.plan.settings.implicates
        copies = [
            Copy(number, keys_of(run.seed, "reimpute", number)[0], 2 if self._implicates > 1 else 1)
            for number in range(1, 2 * self._count + 1)
        ]

        def halve(turn: Turn) -> None:
            if turn.copies.first.number == 1:
                number_clusters(turn, design)
            lines = [_keys(run.seed, number) for number in turn.copies.numbers]
            turn.execute("design/halves", copies=lines, centres=design.keys.single_cluster == "centre")

        run.take_steps([], progress, variation=Variation(copies, halve, self._measure))

    def _measure(self, turn: Turn) -> None:
        for statistic in self._statistics:
            units = Units(turn, turn.copies.numbers, statistic.variables, self._by)
            self.gaps[statistic] += units.share_left_out * len(units.copies) / (2 * self._count)
            for (group, part, copy), value in statistic.points(units).items() if units.groups else ():
                self._found[statistic, repr(units.groups[group]), part][copy] = value

    def variance(self, statistic: Statistic, group: tuple[object, ...], part: int) -> float | None:
        found = self._found[statistic, repr(group), part]
        pairs = [[found.get(2 * k + side, statistic.when_absent) for side in (1, 2)] for k in range(self._count)]
        known = [(one, other) for one, other in pairs if one is not None and other is not None]
        if len(known) < max(2, _MOSTLY * self._count):
            return None
        # An average of implicates has less of the draws' noise than one imputation.
        noise = fmean((one - other) ** 2 for one, other in known) / 4
        return max(0.0, variance([(one + other) / 2 for one, other in known]) - noise * (1 - 1 / self._implicates))


def _keys(seed: int, copy: int) -> dict[str, int]:
    keys = {"copy_id": copy}
    for purpose in ("order", "size"):
        keys[f"{purpose}_1"], keys[f"{purpose}_2"] = keys_of(seed, "half-sample", (copy + 1) // 2, purpose)
    return keys
