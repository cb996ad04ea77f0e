"""A bounded sample of the input, on which `init` compares every pair of columns in NumPy."""

import math
import re
from typing import Any

import numpy as np
import numpy.typing as npt

from sqlimpute.database.quoting import fold, identifier
from sqlimpute.database.session import Database
from sqlimpute.init.profile import Profile

Mask = npt.NDArray[np.bool_]
Numbers = npt.NDArray[Any]

_MOST_ROWS = 50_000
_MOST_CELLS = 15_000_000


class Tally:
    """A column's different values in their order, and how many rows have each."""

    def __init__(self, values: Numbers) -> None:
        self.levels, self.counts = np.unique(values[~np.isnan(values)], return_counts=True)
        self.places = np.searchsorted(self.levels, values).astype(np.min_scalar_type(len(self.levels)))
        """Of each row's value among the levels. That of a missing value is past the last."""

    @property
    def middles(self) -> Numbers:
        """Each level's middle rank, around 0."""
        middles: Numbers = np.cumsum(self.counts) - self.counts / 2 - self.counts.sum() / 2
        return middles

    def spread(self, scores: Numbers) -> Numbers:
        """Gives each row the score of its level, and 0 if it has none. The result is of length 1, or all 0."""
        rows: Numbers = np.append(scores, 0).take(self.places)
        return rows / (float(np.linalg.norm(rows)) or 1)

    def ranks(self) -> Numbers:
        """Of length 1 around 0, with a missing value in the middle."""
        return self.spread(self.middles)


class Sample:
    """Each column as numbers; a text as the place of its level."""

    def __init__(self, database: Database, profiles: list[Profile]) -> None:
        self.profiles = profiles
        self._keywords = {word for (word,) in database.rows("init/keywords")}
        every = max(1, math.ceil(profiles[0].rows / min(_MOST_ROWS, _MOST_CELLS // len(profiles))))
        table = database.arrays("init/sample", columns=[profile.column for profile in profiles], every=every)
        self.rows = len(table[0])
        self.levels: dict[Profile, list[str]] = {}
        self.raw: dict[Profile, Numbers] = {}
        """NaN where it is missing."""
        self.values: dict[Profile, Numbers] = {}
        """NaN also where it looks like a missing code. A negative code stays, since it often says who was skipped."""
        for profile, values in zip(profiles, table, strict=True):
            if profile.column.is_number:
                raw = np.asarray(values, float)
                codes = [code for code in profile.codes if isinstance(code, int) and code > 0]
            else:
                texts = values.tolist()
                levels = self.levels[profile] = sorted(set(texts) - {None})
                places = {level: place for place, level in enumerate(levels)}
                raw = np.array([places.get(level, np.nan) for level in texts], float)
                codes = [places[str(code)] for code in profile.codes if str(code) in places]
            self.raw[profile] = raw
            self.values[profile] = np.where(np.isin(raw, codes), np.nan, raw) if codes else raw
        self.missing = {profile: np.isnan(raw) for profile, raw in self.raw.items()}
        self._tallies: dict[Profile, Tally] = {}

    def tally(self, profile: Profile) -> Tally:
        """Of its `values`."""
        if profile not in self._tallies:
            self._tallies[profile] = Tally(self.values[profile])
        return self._tallies[profile]

    def ranks(self, profiles: list[Profile]) -> Numbers:
        """A row for each column."""
        ranks = np.empty((len(profiles), self.rows), np.float32)
        for row, profile in zip(ranks, profiles, strict=True):
            row[:] = self.tally(profile).ranks()
        return ranks

    def name(self, profile: Profile) -> str:
        """As an expression has it."""
        is_plain = re.fullmatch(r"[a-z]\w*", fold(profile.name), re.ASCII) and fold(profile.name) not in self._keywords
        return profile.name if is_plain else identifier(profile.name)

    def flags(self) -> set[Profile]:
        """Columns such as ZINCOME or FVALP, which only say that another was missing, or was imputed before."""
        by_name = {profile.name.lower(): profile for profile in self.profiles}
        found, named = set(), dict[tuple[str, str], list[Profile]]()
        for profile in (profile for profile in self.profiles if profile.distinct <= 4):
            name = profile.name.lower()
            cuts = [(1, 0), (2, 0), (1, 1), (0, 1), (0, 2)]
            cuts += [(0, len(ending)) for ending in ("_imp", "_flag") if name.endswith(ending)]
            for start, end in cuts:
                other = by_name.get(name[start : len(name) - end])
                if other is not None and other.missing and self._separates(profile, self.missing[other]):
                    found.add(profile)
                if other is not None and profile.distinct <= 2:
                    named.setdefault((name[:start], name[len(name) - end :]), []).append(profile)
        # A publisher's flags share their affix, and mark values that are no longer missing.
        return found.union(*(family for family in named.values() if len(family) >= 10))

    def _separates(self, profile: Profile, rows: Mask) -> bool:
        return not np.isin(self.raw[profile][rows], self.raw[profile][~rows]).any()


def standardized(values: Numbers) -> Numbers:
    """Of length 1 around 0, with a missing value in the middle."""
    known = ~np.isnan(values)
    scores = np.zeros(len(values))
    if known.any():
        scaled = values[known] / (np.abs(values[known]).max() or 1)
        scores[known] = scaled - scaled.mean()
    return scores / (float(np.linalg.norm(scores)) or 1)


def packed(rows: Mask) -> npt.NDArray[np.uint64]:
    """64 rows to a word, so that one set of rows is quickly compared with many."""
    words = np.zeros(-(-len(rows) // 64), np.uint64)
    words.view(np.uint8)[: -(-len(rows) // 8)] = np.packbits(rows)
    return words


def spelled(number: float) -> str:
    return str(int(number)) if number % 1 == 0 and abs(number) < 1e15 else repr(float(number))


def roundest(wanted: float, limit: float) -> float:
    """The number of fewest digits from `wanted` up to, but not at, `limit`, which may lie on either side."""
    for digits in range(1, 16):
        near = float(f"{wanted:.{digits - 1}e}")
        step = math.copysign(10.0 ** (math.floor(math.log10(abs(wanted) or 1)) - digits + 1), limit - wanted)
        for number in (near, float(f"{near + step:.{digits - 1}e}")):
            if wanted <= number < limit or limit < number <= wanted:
                return number
    return wanted
