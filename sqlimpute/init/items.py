"""The columns with gaps: who was asked each, whether it gets a step, and in what order."""

from dataclasses import dataclass, field

from sqlimpute.database.session import Database
from sqlimpute.init.grouping import Grouping, Key
from sqlimpute.init.profile import Profile
from sqlimpute.init.skips import Skip

_MOST_MISSING = 0.5
_FEWEST_DONORS = 2
_CONTRADICTED = "its gaps look like skips, but some rows outside this universe have a value"


@dataclass(eq=False)
class Item:
    profile: Profile
    skip: Skip
    gaps: int
    """Inside the guessed universe."""
    doubt: str | None
    """Why its step is commented out."""
    per: Key = ()
    undecided: int = 0
    """The rows that have a value, though their gate has none."""
    depth: int = 0
    """How many imputed gates stand above it."""
    has_skipped_gate: bool = False
    predictors: list[Profile] = field(default_factory=list)

    @classmethod
    def of(cls, database: Database, profile: Profile, skip: Skip, grouping: Grouping) -> "Item":
        asked, gaps, outside, undecided = profile.rows, profile.missing, 0, 0
        if skip.conditions:
            context = {"column": profile.column, "universe": skip.universe}
            asked, gaps, outside, undecided = database.row("init/universe", **context)
        doubts = {
            "too few rows report it": profile.rows - profile.missing < _FEWEST_DONORS,
            _CONTRADICTED: outside,
            "most of it is missing, so its gaps may be skips": gaps > _MOST_MISSING * asked,
        }
        doubt = next((doubt for doubt, holds in doubts.items() if holds), None)
        return cls(profile, skip, gaps, doubt, grouping.shared.get(profile, ()), undecided)

    @property
    def universe(self) -> str:
        """Whoever skipped a gate skipped this too."""
        return f"({self.skip.universe}) is true" if self.has_skipped_gate else self.skip.universe

    @property
    def is_explained(self) -> bool:
        """It is missing only where it wasn't asked, and no imputed gate will change who was."""
        return bool(self.skip.conditions) and not (self.gaps or self.doubt or self.depth)


def in_order(database: Database, items: list[Item]) -> list[Item]:
    """From the fewest gaps up, with gates before their follow-ups. Switches off those whose gate keeps gaps."""
    by_profile = {item.profile: item for item in items}
    left = list(items)
    while left:
        waiting = {item.profile for item in left}
        ready = [item for item in left if not waiting.intersection(item.skip.gates)]
        for item in ready or left:
            gates = [by_profile.get(gate) for gate in item.skip.gates if gate.missing]
            _follow(item, [gate for gate in gates if gate], is_sound=bool(ready) and all(gates))
            # The guess was made on a sample, and must blank no answer in any row.
            for gate in (gate for gate in gates if gate and gate.skip.conditions and item.undecided and not item.doubt):
                _, _, *outside = database.row("init/universe", column=item.profile.column, universe=gate.skip.universe)
                item.doubt = _CONTRADICTED if any(outside) else None
        left = [item for item in left if ready and item not in ready]
    return sorted(items, key=lambda item: (bool(item.doubt), item.depth, item.gaps))


def _follow(item: Item, gates: list[Item], is_sound: bool) -> None:
    imputed = [gate for gate in gates if not gate.doubt and not gate.is_explained]
    item.has_skipped_gate = any(gate.skip.conditions for gate in gates)
    # All the members of a group must be asked, or none.
    splits_groups = any(item.per and not (gate.per and {*gate.per} <= {*item.per}) for gate in imputed)
    if not is_sound or splits_groups or any(gate.doubt for gate in gates):
        if item.gaps or item.undecided or imputed:
            item.doubt = "its gaps look like skips, but their gate has gaps too"
    elif imputed:
        item.depth = 1 + max(gate.depth for gate in imputed)
    elif item.undecided:
        item.doubt = _CONTRADICTED
