"""What a step depends on: the columns that it may look at or change, and what earlier steps have done to them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from sqlimpute.compile.columns import Column, reached_from


@dataclass(frozen=True)
class Dependencies:
    reads: list[Column] = field(default_factory=list)
    """They include those that it changes."""
    changes: list[Column] = field(default_factory=list)


@dataclass(frozen=True)
class History:
    """It follows from the plan alone, so it is known before any of those steps has run."""

    imputed: frozenset[Column] = frozenset()
    """The columns that donor steps have been at. An earlier cycle's values can still stand."""
    changed_in_cycle: frozenset[Column] = frozenset()
    changed_before_cycle: frozenset[Column] = frozenset()
    origins: Mapping[Column, tuple[Column, ...]] = field(default_factory=dict)
    """By derived column, those that edits computed it from."""
    narrowed: Mapping[Column, str] = field(default_factory=dict)
    """By column, the last step of this cycle that applied a universe of its own to it."""

    def next_cycle(self) -> "History":
        changed = self.changed_before_cycle | self.changed_in_cycle
        return replace(self, changed_in_cycle=frozenset(), changed_before_cycle=changed, narrowed={})

    def after_imputing(self, columns: list[Column]) -> "History":
        return replace(self, imputed=self.imputed.union(columns), changed_in_cycle=self.changed_in_cycle.union(columns))

    def after_narrowing(self, columns: list[Column], step: str) -> "History":
        return replace(self, narrowed={**self.narrowed, **dict.fromkeys(columns, step)})

    def after_editing(self, sources: Mapping[Column, tuple[Column, ...]]) -> "History":
        added = {
            column: (*self.origins.get(column, ()), *read) for column, read in sources.items() if column.is_derived
        }
        return replace(self, changed_in_cycle=self.changed_in_cycle.union(sources), origins={**self.origins, **added})

    def left_by_earlier_cycles(self, columns: list[Column]) -> list[Column]:
        left = self.changed_before_cycle - self.changed_in_cycle
        return [column for column in columns if column in left]

    def lineage(self, columns: Iterable[Column]) -> list[Column]:
        """The columns and their origins at any remove. Where one is NULL, those tell why."""
        return reached_from(columns, lambda column: self.origins.get(column, ()))

    def may_rest_on_imputed(self, columns: Iterable[Column]) -> list[Column]:
        """Those that may be filled by now, or that an imputed value may have put outside a universe."""
        return [
            column
            for column in dict.fromkeys(columns)
            if self.imputed.intersection(reached_from([column], lambda known: known.parents))
        ]

    def may_be_filled(self, columns: Iterable[Column]) -> list[Column]:
        """Those that may hold an imputed value by now, or one that an edit computed from such."""
        return [
            column
            for column in dict.fromkeys(columns)
            if column.has_state and self.imputed.intersection(reached_from([column], lambda known: known.sources))
        ]
