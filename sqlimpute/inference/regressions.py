"""Weighted linear and logistic regression, by Newton's method on sums from SQL.

A coefficient is given only where the data determine it. So where terms are collinear, none of them has one, since which
of them is dropped would change what the others mean from group to group.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any

from sqlimpute.database.exact import power_of_two
from sqlimpute.errors import PlanError
from sqlimpute.frames.step_run import Replicates
from sqlimpute.inference.sampling import Cell, Figure, Sampling
from sqlimpute.inference.statistic import Statistic
from sqlimpute.inference.units import Units, Variable

MAX_TERMS = 100
_MOST_ITERATIONS = 30
_SETTLED = 1e-7
"""The step after one this small is smaller than a double shows."""
_COLLINEAR = 1e-11


Effect = tuple[int, ...]
"""The places of the variables in a main effect or an interaction."""


@dataclass(frozen=True)
class _Term:
    factors: tuple[tuple[int, str | None], ...]
    """It is their product. Each is a variable's place, and for a category the level that it indicates."""
    centre: float = 0.0
    span: float = 1.0

    @property
    def has_number(self) -> bool:
        return any(level is None for _, level in self.factors)


@dataclass
class _Fits:
    """NumPy arrays with a line for each fit."""

    keys: list[tuple[int, int, int]]
    """A group, an imputation and a replicate."""
    scaled: Any
    """The coefficients of the terms as estimate_terms has them."""
    inverses: Any
    """Of the information."""
    coefficients: Any
    """On the variables' own scales. NaN where the data don't determine one."""


class Regression(Statistic):
    """The first variable is the response."""

    relates_variables = True
    why_empty = "its term is constant or collinear in its group, or separates the responses"
    why_no_error = "a replicate or half-sample can't determine it"

    def __init__(
        self, name: str, text: str, variables: list[Variable], effects: list[Effect], is_logistic: bool
    ) -> None:
        super().__init__(name, text, variables)
        self._effects, self._is_logistic = effects, is_logistic
        self._terms: list[_Term] = []

    @property
    def words(self) -> str:
        return f'regression "{self.text}"'

    @property
    def shiftable(self) -> list[Variable]:
        return self.variables[:1]

    def learn(self, units: Units) -> None:
        terms = list(islice(self._coded(units), MAX_TERMS))
        if len(terms) >= MAX_TERMS:
            raise PlanError(f"The {self.words}: it has more than {MAX_TERMS} terms. Group the levels of a category.")
        numbers = [term for term in terms if term.has_number]
        is_binary, scales = units.run.row("inference/regressions/scales", terms=numbers)
        if self._is_logistic and not is_binary:
            example = f"({self.variables[0].expression.label} = 1) ~ ..."
            raise PlanError(f'The {self.words}: a logistic response is 0 or 1, or a condition as in "{example}".')
        scaled = {
            term: _Term(term.factors, centre, power_of_two(span or 1))
            for term, (centre, span) in zip(numbers, scales, strict=True)
        }
        self._terms = [scaled.get(term, term) for term in terms]
        self.levels = ["(intercept)", *map(self._name, terms)]

    def _coded(self, units: Units) -> Iterator[_Term]:
        """As in R, a category loses its first level where an earlier effect holds the rest of this one."""
        categories = [place for place, variable in enumerate(self.variables) if not variable.is_number]
        levels = {place: units.levels(place, MAX_TERMS) for place in categories}
        for number, effect in enumerate(self._effects):
            earlier = [(), *self._effects[:number]]
            contrasted = {place for place in effect if any({*effect} - {place} <= {*other} for other in earlier)}
            choices = [
                [(place, level) for level in (levels[place][place in contrasted :] if place in levels else [None])]
                for place in effect
            ]
            # The cells of a whole table add up to the intercept or an earlier slope, so R leaves out the last one.
            numbers = tuple(place for place in effect if place not in levels)
            is_whole_table = numbers in earlier and contrasted.isdisjoint(levels)
            for factors in product(*reversed(choices)):
                if not is_whole_table or any(level != levels[place][-1] for place, level in factors if place in levels):
                    yield _Term(factors[::-1])

    def _name(self, term: _Term) -> str:
        labels = [(self.variables[place].expression.label, level) for place, level in term.factors]
        return ":".join(name if level is None else f"{name} = {level}" for name, level in labels)

    @property
    def _context(self) -> dict[str, object]:
        return {"count": len(self.levels), "is_logistic": self._is_logistic}

    @property
    def _unscaling(self) -> Any:
        """The matrix that turns scaled coefficients into those of the variables."""
        import numpy as np

        matrix = np.diag([1.0, *(1 / term.span for term in self._terms)])
        matrix[0, 1:] = [-term.centre / term.span for term in self._terms]
        return matrix

    def _fit(self, units: Units, keys: list[tuple[int, int, int]], start: Any, **weights: object) -> _Fits:
        import numpy as np

        count, unscaling = len(self.levels), self._unscaling
        fits = _Fits(keys, start.copy(), np.zeros((len(keys), count, count)), np.full(start.shape, np.nan))
        left = np.arange(len(keys))
        # A linear fit's second step only mends the rounding of its first.
        steps_allowed = _MOST_ITERATIONS if self._is_logistic else 1 if weights["replicates"] else 2
        for _ in range(steps_allowed):
            groups, imputations, replicates = np.array(keys)[left].T
            named = {"fit": left, "group_id": groups, "imputation_id": imputations, "replicate": replicates}
            units.lend("estimate_fits", **named, **_spread("b", fits.scaled[left]))
            lines = units.run.rows("inference/regressions/newton", **self._context, **weights)
            if not lines:
                break
            left, scores, triangles = map(np.array, zip(*lines, strict=True))
            information = np.zeros((len(left), count, count))
            rows, columns = np.tril_indices(count)
            information[:, rows, columns] = information[:, columns, rows] = triangles
            fits.inverses[left], is_determined = _inverted(information, unscaling)
            steps = np.einsum("fij,fj->fi", fits.inverses[left], scores)
            fits.scaled[left] += steps
            is_moving = (np.abs(steps) > _SETTLED * np.maximum(1, np.abs(fits.scaled[left]))) & self._is_logistic
            is_known = is_determined & ~(is_moving @ (unscaling != 0).T)
            fits.coefficients[left] = np.where(is_known, fits.scaled[left] @ unscaling.T, np.nan)
            left = left[is_moving.any(axis=1)] if self._is_logistic else left
            if not len(left):
                break
        return fits

    def _whole(self, units: Units) -> _Fits:
        import numpy as np

        units.run.execute("inference/regressions/terms", terms=self._terms)
        keys = [(group, imputation, 0) for group, imputation in product(units.groups, units.imputations)]
        return self._fit(units, keys, np.zeros((len(keys), len(self.levels))), replicates=None, has_lists=False)

    def points(self, units: Units) -> dict[Cell, float | None]:
        whole = self._whole(units)
        return _by_cell(whole, whole.coefficients)

    def figures(self, units: Units, sampling: Sampling) -> dict[Cell, Figure]:
        whole = self._whole(units)
        points = _by_cell(whole, whole.coefficients)
        if sampling.replicates and sampling.variance_method.kind != "rao-shao":
            found = self._refitted(units, whole, sampling, sampling.replicates)
        else:
            found = self._linearized(units, whole, sampling)
        return {cell: replace(found.get(cell, Figure(None)), estimate=point) for cell, point in points.items()}

    def _linearized(self, units: Units, whole: _Fits, sampling: Sampling) -> dict[Cell, Figure]:
        """Binder's (1983) sandwich."""
        import numpy as np

        count = len(self.levels)
        groups, imputations, _ = np.repeat(whole.keys, count, axis=0).T
        lines = _spread("a", (self._unscaling @ whole.inverses).reshape(-1, count))
        lines |= _spread("b", np.repeat(whole.scaled, count, axis=0))
        numbers = np.tile(np.arange(count), len(whole.keys))
        units.lend("estimate_influence", group_id=groups, imputation_id=imputations, number=numbers, **lines)
        units.run.execute("inference/regressions/regression_rows", **self._context)
        return sampling.figures(is_total=True)

    def _refitted(self, units: Units, whole: _Fits, sampling: Sampling, replicates: Replicates) -> dict[Cell, Figure]:
        import numpy as np

        keys = [
            (group, imputation, number + 1) for group, imputation, _ in whole.keys for number in range(replicates.count)
        ]
        start = np.repeat(whole.scaled, replicates.count, axis=0)

        def squares(has_lists: bool) -> Any:
            fits = self._fit(units, keys, start, replicates=replicates, has_lists=has_lists)
            off = fits.coefficients.reshape(len(whole.keys), replicates.count, -1) - whole.coefficients[:, None]
            return off**2 * np.array(replicates.coefficients)[:, None]

        held = squares(False)
        naive = _by_cell(whole, held.sum(axis=1))
        real = _by_cell(whole, squares(True).sum(axis=1)) if sampling.variance_method.kind == "fractional" else naive
        saved = _by_cell(whole, np.einsum("r,frk->fk", sampling.sampled, held)) if sampling.sampled else {}
        return {cell: Figure(None, naive[cell], real[cell], saved.get(cell) or 0) for cell in naive}


def _spread(name: str, matrix: Any) -> dict[str, Any]:
    return {f"{name}_{place}": column for place, column in enumerate(matrix.T.copy())}


def _by_cell(fits: _Fits, values: Any) -> dict[Cell, float | None]:
    return {
        (group, part, imputation): value if value == value else None
        for (group, imputation, _), line in zip(fits.keys, values.tolist(), strict=True)
        for part, value in enumerate(line)
    }


def _inverted(information: Any, unscaling: Any) -> tuple[Any, Any]:
    """A generalized inverse of each matrix, and which coefficients no direction that it leaves open would change."""
    import numpy as np

    sizes = np.sqrt(np.abs(np.einsum("fii->fi", information)))
    sizes[sizes == 0] = 1
    values, vectors = np.linalg.eigh(information / sizes[:, :, None] / sizes[:, None, :])
    is_open = np.abs(values) < _COLLINEAR
    vectors = vectors / sizes[:, :, None]
    inverses = np.einsum("fik,fk,fjk->fij", vectors, np.where(is_open, 0, 1 / np.where(is_open, 1, values)), vectors)
    moves = (unscaling @ vectors) ** 2
    return inverses, (moves * is_open[:, None, :]).sum(axis=2) <= 1e-12 * moves.sum(axis=2)
