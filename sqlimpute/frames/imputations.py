"""A run imputes the data once or many times: implicates, or an evaluation's repeats.

Imputations differ only in the keys of their draws, and perhaps in what was hidden from them. The work table holds a
batch of them, told apart by a key column. A frame puts that key where a statement needs it.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

MOST_ROWS = 400_000
MOST_CELLS = 30_000_000
"""Of a batch of imputations, or of the trees that a stage grows. Past these a statement's overhead no longer counts."""


@dataclass(frozen=True)
class Imputation:
    number: int
    """From 1. It is the key column's value."""
    seed: int
    implicate: int


@dataclass(frozen=True)
class Imputations:
    """Those that a step run works on: the whole batch, or some that are next to each other in it."""

    members: tuple[Imputation, ...]
    in_table: int = 1
    """How many the work table holds."""

    @property
    def first(self) -> Imputation:
        return self.members[0]

    @property
    def numbers(self) -> list[int]:
        return [imputation.number for imputation in self.members]

    @property
    def are_several(self) -> bool:
        """If so, the step's tables have the column imputation_id."""
        return len(self.members) > 1

    @property
    def are_some(self) -> bool:
        """If so, statements must keep to these imputations' rows of the work table."""
        return len(self.members) < self.in_table

    def in_shares(self, count: int) -> list["Imputations"]:
        """As equal as can be, and none empty."""
        size, count = len(self.members), min(count, len(self.members))
        return [replace(self, members=self.members[size * k // count : size * (k + 1) // count]) for k in range(count)]

    def condition(self, column: str, among: list[int]) -> str | None:
        """SQL for the rows of some of them, given the key column. None if those are all."""
        return None if len(among) == len(self.members) else f"{column} in ({', '.join(map(str, among))})"

    def one_by_one(self) -> list["Imputations"]:
        return self.in_shares(len(self.members))


def numbered(seeds: list[int], implicates: int) -> list[Imputation]:
    """Each seed's implicates, seed after seed."""
    pairs = ((seed, implicate) for seed in seeds for implicate in range(1, implicates + 1))
    return [Imputation(number, seed, implicate) for number, (seed, implicate) in enumerate(pairs, 1)]


def batch_size(rows: int, columns: int) -> int:
    """It depends on the data alone, so that run.sql is the same on every machine. No value depends on it."""
    return max(1, min(MOST_ROWS // max(rows, 1), MOST_CELLS // max(rows * columns, 1), 250))


def in_batches(imputations: list[Imputation], size: int) -> list[Imputations]:
    parts = [tuple(imputations[start : start + size]) for start in range(0, len(imputations), size)]
    return [Imputations(part, len(part)) for part in parts]


@dataclass
class Rounds:
    """A step run starts one each time that it forms pools, or tries again within them."""

    count: int = 0
    by_imputation: Counter[int] = field(default_factory=Counter)
    """Only those that it takes part in. So its draws don't depend on the others in its batch."""


@dataclass(frozen=True)
class Draws:
    imputations: Imputations
    step: str | None
    cycle: int
    rounds: Rounds = field(default_factory=Rounds)

    @property
    def round(self) -> int:
        """It tells the profiles and pools of a step run's rounds apart."""
        return self.rounds.count

    def start_round(self, imputations: Iterable[int]) -> None:
        """These imputations draw afresh."""
        self.rounds.count += 1
        self.rounds.by_imputation.update(set(imputations))

    def keys(self, purpose: str) -> list[tuple[int, int]]:
        """For each imputation, the two keys of a stream of random draws."""
        return [self._keys_of(imputation, purpose) for imputation in self.imputations.members]

    def _keys_of(self, imputation: Imputation, purpose: str) -> tuple[int, int]:
        if (number := self.rounds.by_imputation[imputation.number]) > 1:
            purpose = f"{purpose}, round {number}"
        return keys_of(imputation.seed, self.step, self.cycle, imputation.implicate, purpose)


def seed_of_part(seed: int, key: list[str | None]) -> int:
    """It has 48 bits, so that any reader of JSON keeps it exactly."""
    high, low = keys_of(seed, "part", key)
    return high << 16 | low >> 16


def keys_of(*identity: object) -> tuple[int, int]:
    digest = hashlib.sha256(json.dumps(identity).encode()).digest()
    return int.from_bytes(digest[:4]), int.from_bytes(digest[4:8])
