"""Weighted quantiles with Woodruff's (1952) intervals, and the share below a fraction of the median."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from itertools import product
from typing import TypeVar

from sqlimpute.inference.sampling import Cell, Figure, Sampling
from sqlimpute.inference.statistic import Statistic
from sqlimpute.inference.units import Units, Variable

Key = TypeVar("Key", bound=Hashable)
_ROUNDING = 1e-12


def _quantiles(units: Units, wanted: Mapping[Key, tuple[int, int, float]]) -> dict[Key, float]:
    """From estimate_steps, for a group, an imputation and a share. There is none for a share outside 0 to 1."""
    keys = [key for key, (_, _, share) in wanted.items() if -_ROUNDING <= share <= 1 + _ROUNDING]
    if not keys:
        return {}
    groups, imputations, shares = zip(*map(wanted.__getitem__, keys), strict=True)
    shares = tuple(min(1.0, share) for share in shares)
    units.lend("estimate_wanted", number=range(len(keys)), group_id=groups, imputation_id=imputations, share=shares)
    return {keys[number]: value for number, value in units.run.rows("inference/quantiles/quantiles")}


class Quantile(Statistic):
    """The least value at or below which that share of the weight lies."""

    why_no_error = "its interval reaches past the values of its group, or a replicate empties that"

    def __init__(self, name: str, text: str, variables: list[Variable], shares: list[float]) -> None:
        super().__init__(name, text, variables)
        self._shares = shares
        self.levels = [None] if name == "median" else [f"{share:.15g}" for share in shares]

    def _found(self, units: Units) -> dict[Cell, float]:
        units.run.execute("inference/quantiles/distribution", is_whole=False)
        cells = product(units.groups, range(len(self._shares)), units.imputations)
        return _quantiles(
            units,
            {(group, part, imputation): (group, imputation, self._shares[part]) for group, part, imputation in cells},
        )

    def points(self, units: Units) -> dict[Cell, float | None]:
        return {**self._found(units)}

    def figures(self, units: Units, sampling: Sampling) -> dict[Cell, Figure]:
        """The interval of the share at or below the quantile is read back as values. Its width gives the variance."""
        found = self._found(units)
        if not found:
            return {}
        groups, parts, imputations = zip(*found, strict=True)
        cuts = {"cut_id": range(len(found)), "cut": [*found.values()]}
        units.lend("estimate_cuts", group_id=groups, number=parts, imputation_id=imputations, **cuts)
        units.run.execute("inference/quantiles/quantile_rows")
        multipliers = {group: sampling.multiplier(sampling.freedom(group)) for group in units.groups}
        wanted = {}
        for cell, share in sampling.figures(is_total=False).items():
            if sampling.freedom(cell[0]) and not (share.estimate is None or share.naive is None or share.real is None):
                variances = {"naive": share.naive - share.saved, "real": share.real - share.saved, "whole": share.naive}
                for (name, variance), side in product(variances.items(), (-1, 1)):
                    margin = multipliers[cell[0]] * math.sqrt(max(0, variance))
                    wanted[cell, name, side] = (cell[0], cell[2], share.estimate + side * margin)
        ends = _quantiles(units, wanted)
        figures = {cell: Figure(value) for cell, value in found.items()}
        for cell, value in found.items():
            if all((cell, name, side) in ends for name, side in product(("naive", "real"), (-1, 1))):
                naive, real, whole = (
                    ((ends.get((cell, name, 1), value) - ends.get((cell, name, -1), value)) / 2 / multipliers[cell[0]])
                    ** 2
                    for name in ("naive", "real", "whole")
                )
                saved = max(0, whole - naive)
                limits = ends[cell, "real", -1], ends[cell, "real", 1]
                figures[cell] = Figure(value, naive + saved, real + saved, saved, limits)
        return figures


class Poverty(Statistic):
    """The line is that of all groups together. The variance is linearized as by Deville (1999)."""

    why_no_error = "the middle half of the values are all the same"

    def __init__(self, name: str, text: str, variables: list[Variable], fraction: float) -> None:
        super().__init__(name, text, variables)
        self._fraction = fraction
        self.levels = [f"{fraction:.15g}"]

    @property
    def words(self) -> str:
        return f"poverty rate of {self.variables[0].expression.label}"

    def points(self, units: Units) -> dict[Cell, float | None]:
        units.run.execute("inference/quantiles/distribution", is_whole=True)
        found = _quantiles(
            units, {(imputation, k): (1, imputation, k / 4) for imputation in units.imputations for k in (1, 2, 3)}
        )
        imputations = [imputation for imputation in units.imputations if (imputation, 2) in found]
        if not imputations:
            return {}
        units.lend(
            "estimate_cuts",
            imputation_id=imputations,
            median=[found[imputation, 2] for imputation in imputations],
            line=[self._fraction * found[imputation, 2] for imputation in imputations],
            spread=[found[imputation, 3] - found[imputation, 1] for imputation in imputations],
        )
        lines = units.run.rows("inference/quantiles/poverty", fraction=self._fraction)
        return {(group, 0, imputation): rate for group, imputation, rate in lines}

    def figures(self, units: Units, sampling: Sampling) -> dict[Cell, Figure]:
        rates = self.points(units)
        if not rates:
            return {}
        units.run.execute("inference/quantiles/poverty_rows")
        found = sampling.figures(is_total=True)
        return {cell: replace(found.get(cell, Figure(None)), estimate=rate) for cell, rate in rates.items()}
