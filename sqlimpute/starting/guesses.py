"""Guesses at a survey's structure: its id, its weight, who was asked what, and what predicts what.

Comparing every pair of several hundred columns is done in NumPy, on a sample of bounded size. A guessed universe is
then checked on all rows.
"""

import math
import re
from dataclasses import dataclass, field

import numpy as np
import numpy.typing as npt

from sqlimpute.database import types
from sqlimpute.database.quoting import fold, identifier, literal
from sqlimpute.database.session import Database
from sqlimpute.starting.profile import Profile

Mask = npt.NDArray[np.bool_]

MAX_LEVELS = 12
"""With no more distinct values than this, a column is taken for a category."""
_SAMPLE_CELLS = 15_000_000
_PREDICTORS = 8
_CONDITIONS = 4
_FEWEST_SKIPPED = 10
_CHANCE = 1e-9
"""Rows that all lack a value count as skipped if that is less likely than this by chance."""
_ID = re.compile(r"id$|^id|seqn|serial|key$|^(case|record|person)", re.IGNORECASE)
_WEIGHT = re.compile(r"weight|wgt|wght|^wt|wt$|^w$", re.IGNORECASE)


def guess_id(profiles: list[Profile]) -> Profile | None:
    unique = [
        profile
        for profile in profiles
        if profile.distinct == profile.rows and (profile.is_whole or profile.column.type == "VARCHAR")
    ]
    return next((profile for profile in unique if _ID.search(profile.name) or profile is profiles[0]), None)


def guess_weights(profiles: list[Profile]) -> list[Profile]:
    """All that could be weights, the likeliest first: one that isn't numbered like a replicate, and is never 0."""
    named = [
        profile
        for profile in profiles
        if _WEIGHT.search(profile.name) and not profile.missing and profile.least is not None and profile.least >= 0
    ]
    weights = [profile for profile in named if profile.distinct > MAX_LEVELS]
    return sorted(weights, key=lambda profile: (profile.name[-1].isdigit(), profile.least == 0))


@dataclass
class Skip:
    conditions: list[str] = field(default_factory=list)
    has_gappy_gate: bool = False

    @property
    def universe(self) -> str:
        return " and ".join(self.conditions)


class Sample:
    """Each usable column as numbers, with NaN for what is missing or looks like a missing code."""

    def __init__(self, database: Database, profiles: list[Profile]) -> None:
        self.profiles = profiles
        self._keywords = {word for (word,) in database.rows("profile/keywords")}
        rows = profiles[0].rows
        every = max(1, math.ceil(rows / min(50_000, _SAMPLE_CELLS // len(profiles))))
        table = database.arrow("profile/sample", columns=[profile.column for profile in profiles], every=every)
        self._levels: dict[int, list[str]] = {}
        self._values = np.empty((len(profiles), len(table)))
        for index, (profile, values) in enumerate(zip(profiles, table.columns, strict=True)):
            if not profile.column.is_number:
                self._levels[index] = sorted(values.drop_null().unique().to_pylist())
                codes = {level: code for code, level in enumerate(self._levels[index])}
                self._values[index] = [codes.get(level, np.nan) for level in values.to_pylist()]
            else:
                self._values[index] = values.to_numpy()
        self._missing = np.isnan(self._values)
        self._raw = self._values.copy()
        for index, profile in enumerate(profiles):
            numbers = [code for code in profile.codes if isinstance(code, int) and code > 0]
            words = [place for place, level in enumerate(self._levels.get(index, ())) if level in profile.codes]
            self._values[index, np.isin(self._values[index], numbers + words)] = np.nan
        self._is_flag = np.array([self._flags_another(index) for index in range(len(profiles))])
        self._associations = self._correlations()
        self._regions, self._region_columns = self._possible_skips()

    def _flags_another(self, index: int) -> bool:
        """A column such as ZINCOME, which only says that INCOME was missing."""
        profile = self.profiles[index]
        name = profile.name.lower()
        stems = {name[1:], name[2:], name[1:-1], name[:-1], name[:-2], name.removesuffix("_imp").removesuffix("_flag")}
        return profile.distinct <= 4 and any(
            other.name.lower() in stems and other is not profile and self._separates(index, self._missing[number])
            for number, other in enumerate(self.profiles)
            if other.missing
        )

    def _separates(self, index: int, rows: Mask) -> bool:
        return not np.isin(self._raw[index, rows], self._raw[index, ~rows]).any()

    def _correlations(self) -> npt.NDArray[np.float32]:
        """Absolute rank correlations, with a missing value at the middle rank."""
        scores = np.zeros(self._values.shape, np.float32)
        for score, values in zip(scores, self._values, strict=True):
            known = ~np.isnan(values)
            _, inverse, counts = np.unique(values[known], return_inverse=True, return_counts=True)
            score[known] = (np.cumsum(counts) - counts / 2)[inverse] - known.sum() / 2
            score /= np.linalg.norm(score) or 1
        return np.asarray(np.abs(scores @ scores.T))

    def _possible_skips(self) -> tuple[npt.NDArray[np.float32], npt.NDArray[np.int_]]:
        """Sets of rows that a gate could have skipped: each level of a category, and each end of a number."""
        regions: list[Mask] = []
        columns: list[int] = []
        for index, values in enumerate(self._values):
            known = np.sort(values[~np.isnan(values)])
            if (
                self._is_flag[index]
                or len(known) < _FEWEST_SKIPPED
                or types.is_temporal(self.profiles[index].column.type)
            ):
                continue
            if self.profiles[index].distinct <= MAX_LEVELS:
                found = [values == level for level in np.unique(known)]
            else:
                ends = [values <= known[_FEWEST_SKIPPED - 1], values >= known[-_FEWEST_SKIPPED]]
                found = [] if index in self._levels else ends
            regions += [region for region in found if region.sum() >= _FEWEST_SKIPPED]
            columns += [index] * (len(regions) - len(columns))
        return np.array(regions, np.float32).reshape(-1, self._values.shape[1]), np.array(columns, int)

    def predictors(self, profile: Profile) -> list[Profile]:
        target = self.profiles.index(profile)
        strength = np.where(self._is_flag, -1, self._associations[target])
        # A column that is missing whenever the target is can't say anything about a recipient.
        strength[~(~self._missing[:, self._missing[target]]).any(axis=1) & self._missing[target].any()] = -1
        strength[target] = -1
        return [
            self.profiles[index] for index in np.argsort(-strength, kind="stable")[:_PREDICTORS] if strength[index] >= 0
        ]

    def skip(self, profile: Profile) -> Skip:
        """Conditions that every row with a value meets, and that improbably many without one fail."""
        target = self.profiles.index(profile)
        missing = self._missing[target]
        gates = set(self._region_columns[self._regions @ (~missing).astype(np.float32) == 0]) - {target}
        options = {gate: self._condition(gate, ~missing) for gate in sorted(gates)} if not missing.all() else {}
        skip, asked = Skip(), np.ones(len(missing), bool)
        while len(skip.conditions) < _CONDITIONS:
            rate = missing[asked].mean()
            counts = {gate: (skipped & asked).sum() for gate, (_, skipped) in options.items()}
            telling = [gate for gate, count in counts.items() if count >= _FEWEST_SKIPPED and rate**count < _CHANCE]
            if not telling:
                break
            gate = max(telling, key=lambda gate: (not self.profiles[gate].missing, counts[gate]))
            condition, skipped = options.pop(gate)
            skip.conditions.append(condition)
            skip.has_gappy_gate |= bool(self.profiles[gate].missing)
            asked &= ~skipped
        return skip

    def _condition(self, gate: int, reported: Mask) -> tuple[str, Mask]:
        """The narrowest condition on a gate that the reported rows meet, and the rows that fail it."""
        profile, values = self.profiles[gate], self._raw[gate]
        name = profile.name if re.fullmatch(r"[a-z]\w*", fold(profile.name), re.ASCII) else identifier(profile.name)
        name = identifier(name) if fold(name) in self._keywords else name
        seen = np.unique(values[reported & ~np.isnan(values)])
        is_evidence = ~np.isnan(self._values[gate])
        if not len(seen):
            return f"{name} is null", is_evidence
        shown = [
            literal(self._levels[gate][int(value)]) if gate in self._levels else f"{value:.17g}"
            for value in seen[[0, -1] if len(seen) > MAX_LEVELS else slice(None)]
        ]
        if profile.distinct <= MAX_LEVELS:
            condition = f"{name} = {shown[0]}" if len(seen) == 1 else f"{name} in ({', '.join(shown)})"
            return condition, is_evidence & ~np.isin(values, seen)
        below, above = is_evidence & (values < seen[0]), is_evidence & (values > seen[-1])
        bounds = [(f"{name} >= {shown[0]}", below), (f"{name} <= {shown[-1]}", above)]
        kept = [(text, rows) for text, rows in bounds if rows.sum() >= _FEWEST_SKIPPED] or bounds
        return " and ".join(text for text, _ in kept), np.any([rows for _, rows in kept], axis=0)
