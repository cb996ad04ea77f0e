"""Finds columns that follow from others: by a sum or a difference, or by a product or a ratio with perhaps a square."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sqlimpute.init.profile import Profile
from sqlimpute.init.sample import Numbers, Sample, spelled, standardized

_CANDIDATES = 15
_TRIED_ROWS = 200
_FEWEST_ROWS = 20
_MOST_PARTS = 12
_OFTEN = 0.85
_POWERS: list[tuple[int, ...]] = [(1, 1), (1, -1), (-1, 1), (1, -2), (-2, 1), (1, 2), (2, 1)]
_MOST_DECIMALS = 6


@dataclass(frozen=True)
class Identity:
    """result = the sum of the parts; or with a factor, that times each part to its power."""

    result: Profile
    powers: dict[Profile, int]
    factor: float | None = None
    share: float = 0
    """Of the rows that have all its columns, those where it holds."""

    @property
    def members(self) -> list[Profile]:
        return [*self.powers, self.result]

    def lacking(self, sample: Sample) -> Numbers:
        """How many parts each row that has the result lacks."""
        return np.where(sample.missing[self.result], 0, np.sum([sample.missing[part] for part in self.powers], 0))

    def needs_prorating(self, sample: Sample) -> bool:
        return self.factor is None and bool((self.lacking(sample) > 1).any())

    def solved(self, wanted: Profile, names: dict[Profile, str]) -> str:
        """An expression for one member in terms of the others."""
        others = {part: power for part, power in self.powers.items() if part is not wanted}
        if self.factor is None:
            if wanted is self.result:
                return " + ".join(names[part] for part in others)
            return " - ".join(names[part] for part in (self.result, *others))
        sign = 1 if wanted is self.result else -1 if self.powers[wanted] > 0 else 1
        factors = {spelled(self.factor): sign} if self.factor != 1 else {}
        factors |= {} if wanted is self.result else {names[self.result]: -sign}
        factors |= {names[part]: sign * power for part, power in others.items()}
        above, below = (
            [f"{name} ** 2" if abs(power) == 2 else name for name, power in factors.items() if power * side > 0]
            for side in (1, -1)
        )
        # The first factor is a double, so that a product of whole numbers can't overflow.
        above = above if len(above) < 2 or self.factor != 1 else ["1e0", *above]
        text = " / ".join([" * ".join(above) or "1", *below])
        return f"sqrt({text})" if abs(self.powers.get(wanted, 1)) == 2 else text


def decimals(values: Numbers) -> int | None:
    """The fewest that write all the values. None if they weren't rounded."""
    known = values[~np.isnan(values)]
    tries = range(_MOST_DECIMALS + 1)
    return next((count for count in tries if np.allclose(known, np.round(known, count), 2e-7, 1e-12)), None)


def find_identities(sample: Sample, amounts: list[Profile]) -> list[Identity]:
    """Those that a column with gaps takes part in. The last of their columns in the file is taken to follow."""
    if len(amounts) < 2:
        return []
    ranks = np.array([standardized(sample.values[profile], by_rank=True) for profile in amounts], np.float32)
    found: dict[frozenset[Profile], Identity] = {}
    for place, closeness in reversed(list(enumerate(np.abs(ranks @ ranks.T)))):
        closest = np.argsort(-closeness, kind="stable")[: _CANDIDATES + 1]
        beside = range(max(0, place - _MOST_PARTS), min(len(amounts), place + _MOST_PARTS + 1))
        near = [amounts[other] for other in sorted({*closest, *beside[max(0, place - beside[0] - 3) :][:7]} - {place})]
        result, neighbours = amounts[place], [amounts[other] for other in beside if other != place]
        if any(profile.missing for profile in (result, *near, *neighbours)):
            for identity in _Search(sample, result).tries(near, neighbours):
                is_new = not any(members <= {*identity.members} for members in found)
                if is_new and any(member.missing for member in identity.members):
                    found[frozenset(identity.members)] = identity
    return sorted(found.values(), key=lambda identity: (-identity.share, len(identity.powers)))


class _Search:
    """For one result. A form is tried on a few rows, and then checked on the sample."""

    def __init__(self, sample: Sample, result: Profile) -> None:
        self._sample, self._result = sample, result
        values = sample.values[result]
        # A code for those who weren't asked would fit many forms.
        rows = np.flatnonzero(
            ~np.isin(np.nan_to_num(values), [0, *(code for code in result.codes if isinstance(code, int))])
        )
        self._rows = rows[:: max(1, len(rows) // _TRIED_ROWS)]
        places = decimals(values)
        self._slack = 0.0 if places is None else 0.5001 * 10.0**-places

    def _few(self, profile: Profile) -> Numbers:
        return self._sample.values[profile][self._rows]

    def tries(self, near: list[Profile], neighbours: list[Profile]) -> Iterator[Identity]:
        if len(self._rows) < _FEWEST_ROWS:
            return
        with np.errstate(all="ignore"):
            for identity in (*self._products([(one,) for one in near], [(1,), (2,)]), *self._sums(near, neighbours)):
                yield from self._checked(identity)
            for identity in self._products(list(combinations(near, 2)), _POWERS):
                yield from self._checked(identity)

    def _sums(self, near: list[Profile], neighbours: list[Profile]) -> Iterator[Identity]:
        """Of any two columns, of columns that stand together, or of the largest that fit into what is left."""
        runs = [neighbours[start:end] for start, end in combinations(range(len(neighbours) + 1), 2)]
        options = [*combinations(near, 2), *(run for run in runs if 2 < len(run) <= _MOST_PARTS)]
        few = {profile: self._few(profile) for profile in (*near, *neighbours)}
        left, parts = self._few(self._result), list[Profile]()
        for part in sorted(near, key=lambda part: -np.nansum(few[part]) / max(1, np.isfinite(few[part]).sum())):
            if np.sum(few[part] > left + self._slack) <= (1 - _OFTEN) * np.sum(few[part] <= left):
                left, parts = left - few[part], [*parts, part]
                options += [sorted(parts, key=near.index)] if len(parts) > 2 else []
        for option in sorted(options, key=len):
            off = np.abs(self._few(self._result) - sum(few[part] for part in option))
            if np.sum(off < 1e-6) >= max(10, _OFTEN * np.isfinite(off).sum() - 10):
                yield Identity(self._result, dict.fromkeys(option, 1))

    def _products(self, options: list[tuple[Profile, ...]], forms: list[tuple[int, ...]]) -> Iterator[Identity]:
        if not options:
            return
        few = {profile: self._few(profile) for profile in {profile for option in options for profile in option}}
        logs = np.log(np.abs([[few[profile] for profile in option] for option in options]))
        for powers in forms:
            factors = np.log(np.abs(self._few(self._result))) - np.einsum("k,okr->or", powers, logs)
            factors = np.sort(np.where(np.isfinite(factors), factors, np.nan), axis=1)
            counts = np.isfinite(factors).sum(axis=1)
            low, high = (factors[np.arange(len(options)), counts * fifth // 5] for fifth in (1, 4))
            for place in np.flatnonzero((counts >= 10) & (high - low < 0.03)):
                yield Identity(self._result, dict(zip(options[place], powers, strict=True)), 1.0)

    def _checked(self, identity: Identity) -> Iterator[Identity]:
        values = self._sample.values
        rows = np.all([np.isfinite(values[member]) for member in identity.members], axis=0)
        result, parts = values[self._result][rows], np.array([values[part][rows] for part in identity.powers])
        if identity.factor is None:
            factor, holds = None, np.isclose(result, parts.sum(axis=0), 1e-7, 1e-9)
        else:
            product = np.prod(parts ** np.array([*identity.powers.values()], float)[:, None], axis=0)
            usable = np.isfinite(product) & (product != 0)
            if not usable.any() or np.std(result) < 10 * self._slack:
                return
            largest = np.argsort(-np.abs(np.where(usable, result, 0)))[: max(1, usable.sum() // 2)]
            exact = float(np.median(result[largest] / product[largest]))
            tried = [float(f"{exact:.{digits}g}") for digits in range(1, 8)]
            fits = [np.isclose(result, factor * product, 2e-6, self._slack) for factor in tried]
            best = max(map(np.sum, fits))
            factor, holds = next(pair for pair in zip(tried, fits, strict=True) if pair[1].sum() >= best)
        # A part that is mostly 0, or nearly constant, would fit any identity without being in it.
        matters = [part != (0 if factor is None else np.median(part)) for part in parts] if len(result) else []
        is_often = len(result) >= _FEWEST_ROWS and holds.mean() >= _OFTEN
        if is_often and all(rows.sum() >= 10 and holds[rows].mean() >= _OFTEN for rows in matters):
            yield Identity(self._result, identity.powers, factor, float(holds.mean()))
