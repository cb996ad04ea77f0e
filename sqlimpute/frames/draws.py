"""The keys of a step run's random draws."""

import hashlib
import json
from dataclasses import dataclass

from sqlimpute.frames.imputations import Imputations


@dataclass
class Draws:
    imputations: Imputations
    step: str | None
    cycle: int
    round: int = 0
    """How many times the step has formed pools, or tried again within them. Each round draws afresh."""

    def keys(self, purpose: str) -> list[tuple[int, int]]:
        """For each imputation, the two keys of a stream of random draws."""
        if self.round > 1:
            purpose = f"{purpose}, round {self.round}"
        return [
            keys_of(imputation.seed, self.step, self.cycle, imputation.implicate, purpose)
            for imputation in self.imputations.members
        ]


def seed_of_part(seed: int, key: list[str | None]) -> int:
    """It has 48 bits, so that any reader of JSON keeps it exactly."""
    high, low = keys_of(seed, "part", key)
    return high << 16 | low >> 16


def keys_of(*identity: object) -> tuple[int, int]:
    digest = hashlib.sha256(json.dumps(identity).encode()).digest()
    return int.from_bytes(digest[:4]), int.from_bytes(digest[4:8])
