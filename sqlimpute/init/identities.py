"""Finds columns that follow from others: by a sum or a difference, or by a product or a ratio with perhaps a square."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sqlimpute.init.profile import Profile
from sqlimpute.init.sample import Mask, Numbers, Sample, spelled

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


def _is_near(values: Numbers, wanted: Numbers, share: float, slack: float) -> Mask:
    is_near: Mask = (np.abs(values - wanted) <= slack + share * np.abs(wanted)) & np.isfinite(wanted)
    return is_near


def find_identities(sample: Sample, amounts: list[Profile]) -> list[Identity]:
    """Those that a column with gaps takes part in. The last of their columns in the file is taken to follow."""
    if len(amounts) < 2:
        return []
    ranks = sample.ranks(amounts)
    found: dict[frozenset[Profile], Identity] = {}
    for place, closeness in reversed(list(enumerate(np.abs(ranks @ ranks.T)))):
        closest = np.argsort(-closeness, kind="stable")[: _CANDIDATES + 1]
        beside = range(max(0, place - _MOST_PARTS), min(len(amounts), place + _MOST_PARTS + 1))
        near = [amounts[other] for other in sorted({*closest, *beside[max(0, place - beside[0] - 3) :][:7]} - {place})]
        result, neighbours = amounts[place], [amounts[other] for other in beside if other != place]
        if any(profile.missing for profile in (result, *near, *neighbours)):
            search = _Search(sample, result)
            with np.errstate(all="ignore"):
                for tried in search.tries(near, neighbours):
                    members = frozenset(tried.members)
                    is_wanted = any(member.missing for member in members) and not any(map(members.issuperset, found))
                    if is_wanted and (identity := search.checked(tried)):
                        found[members] = identity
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
        """The forms that fit the few rows, the simplest first."""
        if len(self._rows) < _FEWEST_ROWS:
            return
        few = np.array([self._few(profile) for profile in near])
        pairs = np.transpose(np.triu_indices(len(near), 1))
        if not self._result.missing:
            pairs = pairs[np.array([bool(profile.missing) for profile in near])[pairs].any(axis=1)]
        logs = np.log(np.abs(few))
        yield from self._products(near, logs, np.arange(len(near))[:, None], [(1,), (2,)])
        sums = [[near[one], near[other]] for one, other in pairs[self._is_sum(few[pairs[:, 0]] + few[pairs[:, 1]])]]
        for parts in sorted([*sums, *self._runs(neighbours), *self._largest(near, few)], key=len):
            yield Identity(self._result, dict.fromkeys(parts, 1))
        yield from self._products(near, logs, pairs, _POWERS)

    def _is_sum(self, sums: Numbers) -> Mask:
        """For each of several sums."""
        off = np.abs(self._few(self._result) - sums)
        fits: Mask = (off < 1e-6).sum(axis=-1) >= np.maximum(10, _OFTEN * np.isfinite(off).sum(axis=-1) - 10)
        return fits

    def _runs(self, neighbours: list[Profile]) -> Iterator[list[Profile]]:
        """The sums of three or more columns that stand together."""
        few = np.array([self._few(profile) for profile in neighbours])
        for start in range(len(neighbours) - 2):
            sums = np.cumsum(few[start : start + _MOST_PARTS], axis=0)[2:]
            yield from (neighbours[start : start + 3 + more] for more in np.flatnonzero(self._is_sum(sums)))

    def _largest(self, near: list[Profile], few: Numbers) -> Iterator[list[Profile]]:
        """The sums of three or more columns, each the largest that fits into what is left."""
        left, parts = self._few(self._result), list[int]()
        means = np.nansum(few, axis=1) / np.maximum(1, np.isfinite(few).sum(axis=1))
        for place in sorted(range(len(near)), key=lambda place: -means[place]):
            part = few[place]
            if np.count_nonzero(part > left + self._slack) <= (1 - _OFTEN) * np.count_nonzero(part <= left):
                left, parts = left - part, sorted([*parts, place])
                if len(parts) > 2 and self._is_sum(few[parts].sum(axis=0)):
                    yield [near[place] for place in parts]

    def _products(
        self, near: list[Profile], logs: Numbers, options: Numbers, forms: list[tuple[int, ...]]
    ) -> Iterator[Identity]:
        """`logs` has a row for each of `near`, and each option has the places of its columns there."""
        result, chosen = np.log(np.abs(self._few(self._result))), logs[options.T]
        is_known = np.isfinite(chosen).all(axis=0) & np.isfinite(result)
        counts = is_known.sum(axis=1)
        results, chosen = np.where(is_known, result, np.inf), np.where(is_known, chosen, 0)
        for powers in forms:
            factors = results - np.einsum("k,kor->or", np.array(powers, float), chosen)
            factors.sort(axis=1)
            low, high = (factors[np.arange(len(options)), counts * fifth // 5] for fifth in (1, 4))
            for option in options[(counts >= 10) & (high - low < 0.03)]:
                yield Identity(self._result, {near[at]: power for at, power in zip(option, powers, strict=True)}, 1.0)

    def checked(self, identity: Identity) -> Identity | None:
        """With its factor and its share, if it often holds in the sample."""
        values = self._sample.values
        rows = np.all([np.isfinite(values[member]) for member in identity.members], axis=0)
        result, parts = values[self._result][rows], np.array([values[part][rows] for part in identity.powers])
        if identity.factor is None:
            factor, holds = None, _is_near(result, parts.sum(axis=0), 1e-7, 1e-9)
        else:
            product = np.prod([part**power for part, power in zip(parts, identity.powers.values(), strict=True)], 0)
            usable = np.isfinite(product) & (product != 0)
            if not usable.any() or np.std(result) < 10 * self._slack:
                return None
            largest = np.argsort(-np.abs(np.where(usable, result, 0)))[: max(1, usable.sum() // 2)]
            exact = float(np.median(result[largest] / product[largest]))
            # The factor with the fewest digits that fits the most rows.
            tried = dict.fromkeys(float(f"{exact:.{digits}g}") for digits in range(1, 8))
            fits = ((factor, _is_near(result, factor * product, 2e-6, self._slack)) for factor in tried)
            factor, holds = max(fits, key=lambda fit: np.count_nonzero(fit[1]))
        if len(result) < _FEWEST_ROWS or holds.mean() < _OFTEN:
            return None
        # A part that is mostly 0, or nearly constant, would fit any identity without being in it.
        matters = (part != (0 if factor is None else np.median(part)) for part in parts)
        if all(rows.sum() >= 10 and holds[rows].mean() >= _OFTEN for rows in matters):
            return Identity(self._result, identity.powers, factor, float(holds.mean()))
        return None
