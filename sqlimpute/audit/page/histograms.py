"""The distributions of amounts. Bins have round edges, and the outer two take in the tails."""

import math
from dataclasses import dataclass

from sqlimpute.compile.columns import Column
from sqlimpute.database import types
from sqlimpute.engine.run import Run

_BINS, _SKEWED, _AT_ONCE = 30, 8, 100


@dataclass(frozen=True)
class Bins:
    start: float
    width: float
    count: int
    is_logarithmic: bool

    @classmethod
    def over(cls, low: float, middle: float, high: float, sql_type: str) -> "Bins":
        is_whole = types.is_integer(sql_type)
        is_logarithmic = (
            types.is_number(sql_type) and low > 0 and high - middle > _SKEWED * (middle - low) and high > _BINS * low
        )
        if is_logarithmic:
            low, high = math.log10(low), math.log10(high)
        least = max(high / _BINS - low / _BINS, 1 if is_whole and not is_logarithmic else abs(high) * 1e-9, 1e-200)
        power = 10 ** math.floor(math.log10(least))
        width = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
        first, last = math.floor(low / width), math.floor(high / width)
        return cls(float(first * width), float(width), last - first + 1, is_logarithmic)

    @property
    def edges(self) -> list[float]:
        edges = [self.start + self.width * place for place in range(self.count + 1)]
        return [10**edge for edge in edges] if self.is_logarithmic else edges


@dataclass(frozen=True)
class Histogram:
    bins: Bins
    kept: list[float]
    imputed: list[float]
    """The weight in each bin."""
    is_of_days: bool


def histograms(run: Run, columns: list[Column]) -> dict[Column, Histogram]:
    database, own, found = run.database, run.scope.own, {}
    for start in range(0, len(columns), _AT_ONCE):
        some = columns[start : start + _AT_ONCE]
        ranges = database.row("audit/donors/ranges", columns=some, own=own, rows=run.summary.rows)
        binned = [
            (column, Bins.over(low, middle, high, column.type))
            for column, (low, middle, high) in zip(some, (three or (0, 0, 0) for three in ranges), strict=True)
            if low < high and max(-low, high) < 1e100
        ]
        for column, bins in binned:
            found[column] = Histogram(bins, [0] * bins.count, [0] * bins.count, types.is_temporal(column.type))
        for number, place, is_imputed, weight in (
            database.rows("audit/donors/histograms", binned=binned, own=own) if binned else ()
        ):
            histogram = found[binned[number][0]]
            (histogram.imputed if is_imputed else histogram.kept)[place] = weight
    return found
