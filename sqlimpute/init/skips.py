"""Guesses who was asked what. A guess is made on the sample, and then checked on all rows."""

from dataclasses import dataclass, field

import numpy as np

from sqlimpute.database import types
from sqlimpute.database.quoting import literal
from sqlimpute.init.profile import FEW_LEVELS, Profile
from sqlimpute.init.sample import Mask, Numbers, Sample, packed, roundest, spelled

_CONDITIONS = 4
_FEWEST_SKIPPED = 10
_CHANCE = 1e-9
"""Rows that all lack a value count as skipped if that is less likely than this by chance."""


@dataclass
class Skip:
    asked: Mask
    """In the sample."""
    conditions: list[str] = field(default_factory=list)
    gates: list[Profile] = field(default_factory=list)

    @property
    def universe(self) -> str:
        return " and ".join(self.conditions)


class Skips:
    def __init__(self, sample: Sample, gates: list[Profile]) -> None:
        """Lists the sets of rows that a gate could have skipped: each level of a category, and each end of a number."""
        self._sample = sample
        regions: list[Numbers] = []
        self._gates: list[Profile] = []
        for gate in gates:
            values, tally = sample.values[gate], sample.tally(gate)
            if tally.counts.sum() < _FEWEST_SKIPPED or types.is_temporal(gate.column.type):
                continue
            if gate.distinct <= FEW_LEVELS:
                found = [values == level for level in tally.levels]
            else:
                known = np.repeat(tally.levels, tally.counts)
                ends = [values <= known[_FEWEST_SKIPPED - 1], values >= known[-_FEWEST_SKIPPED]]
                found = [] if gate in sample.levels else ends
            regions += [packed(region) for region in found if np.count_nonzero(region) >= _FEWEST_SKIPPED]
            self._gates += [gate] * (len(regions) - len(self._gates))
        self._regions = np.array(regions, np.uint64).reshape(-1, -(-sample.rows // 64))
        self._sizes = np.bitwise_count(self._regions).sum(axis=1)

    def of_all(self, profiles: list[Profile]) -> dict[Profile, Skip]:
        """A gate must itself have been asked of all who answered its follow-up."""
        first = {profile: self._of(profile, set()) for profile in profiles}
        skipped = {gate: ~skip.asked for gate, skip in first.items() if skip.conditions}
        found = {}
        for profile, skip in first.items():
            barred = {gate for gate, rows in skipped.items() if (rows & ~self._sample.missing[profile]).any()}
            found[profile] = self._of(profile, barred) if barred.intersection(skip.gates) else skip
        return found

    def _of(self, profile: Profile, barred: set[Profile]) -> Skip:
        """Conditions that every row with a value meets, and that improbably many without one fail."""
        missing = self._sample.missing[profile]
        small = np.flatnonzero((self._sizes <= np.count_nonzero(missing)) & ~missing.all())
        empty = small[~(self._regions[small] & packed(~missing)).any(axis=1)]
        gates = dict.fromkeys(self._gates[place] for place in empty)
        options = {gate: self._condition(gate, ~missing) for gate in gates if gate not in (profile, *barred)}
        skip = Skip(np.ones(len(missing), bool))
        taken: list[Mask] = []
        while len(skip.conditions) < _CONDITIONS:
            rate = missing[skip.asked].mean()
            counts = {gate: (skipped & skip.asked).sum() for gate, (_, skipped) in options.items()}
            telling = [gate for gate, count in counts.items() if count >= _FEWEST_SKIPPED and rate**count < _CHANCE]
            if not telling:
                break
            gate = max(telling, key=lambda gate: (not gate.missing, counts[gate]))
            condition, skipped = options.pop(gate)
            # Two items that exclude each other would each be the other's gate.
            if skip.conditions and condition.endswith(" is null"):
                continue
            skip.conditions.append(condition)
            skip.gates.append(gate)
            skip.asked &= ~skipped
            taken.append(skipped)
        # A later condition may say all that an earlier one did.
        for place in reversed(range(len(taken) - 1)):
            if not (taken[place] & ~np.any(taken[:place] + taken[place + 1 :], axis=0)).any():
                del taken[place], skip.conditions[place], skip.gates[place]
        return skip

    def _condition(self, gate: Profile, reported: Mask) -> tuple[str, Mask]:
        """The narrowest condition on a gate that the reported rows meet, and the rows that fail it."""
        sample = self._sample
        name, values = sample.name(gate), sample.raw[gate]
        seen = np.unique(values[reported & ~np.isnan(values)])
        is_evidence = ~np.isnan(sample.values[gate])
        if not len(seen):
            return f"{name} is null", is_evidence
        if gate.distinct <= FEW_LEVELS:
            levels = sample.levels.get(gate)
            shown = [literal(levels[int(value)]) if levels else spelled(value) for value in seen]
            condition = f"{name} = {shown[0]}" if len(seen) == 1 else f"{name} in ({', '.join(shown)})"
            return condition, is_evidence & ~np.isin(values, seen)
        below, above = is_evidence & (values < seen[0]), is_evidence & (values > seen[-1])
        bounds = [
            (f"{name} >= {_threshold(seen[0], values[below])}", below),
            (f"{name} <= {_threshold(seen[-1], values[above])}", above),
        ]
        kept = [(text, rows) for text, rows in bounds if rows.sum() >= _FEWEST_SKIPPED] or bounds
        return " and ".join(text for text, _ in kept), np.any([rows for _, rows in kept], axis=0)


def _threshold(last_asked: float, skipped: Numbers) -> str:
    nearest = skipped[np.abs(skipped - last_asked).argmin()] if len(skipped) else last_asked
    return spelled(roundest(float(last_asked), float(nearest)))
