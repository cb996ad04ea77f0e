"""What imputation did to each column, and whether that deserves a look."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from sqlimpute.audit.page.tables import Lines, percent
from sqlimpute.compile.columns import Column
from sqlimpute.engine.run import Run
from sqlimpute.plan.keys import ColumnKeys

FEW = 5
"""Without microdata, no figure rests on fewer values than this, nor does a difference of two figures."""
MUCH_IMPUTED, MEAN_MOVED, SHARE_MOVED, INFLUENTIAL = 0.2, 0.05, 0.02, 0.02
_MOST_LEVELS = 12
_SUMS = ("rows_before", "rows_after", "weight_before", "weight_after", "weight_imputed")


def _ratio(part: float | None, whole: float | None) -> float | None:
    return part / whole if part is not None and whole else None


@dataclass(frozen=True)
class Share:
    value: str
    before: float | None
    after: float | None
    imputed_part: float | None
    of_kept: float | None
    of_imputed: float | None
    """Its share of the values that weren't imputed, and of those that were."""


@dataclass
class Shown:
    """A column on the page."""

    number: int
    counts: dict[str, Any]
    """Its line of the summary."""
    keys: ColumnKeys
    steps: list[str]
    sums: dict[str, Any] = field(default_factory=dict)
    """Its line of the report of totals. Empty where that is withheld."""
    shares: list[Share] = field(default_factory=list)
    influence: float | None = None
    """The part of it that its most influential donor gave."""
    plot: str | None = None

    @property
    def name(self) -> str:
        return str(self.counts["column"])

    @property
    def has_total(self) -> bool:
        return self.sums.get("total_after") is not None

    @property
    def rate(self) -> float | None:
        return _ratio(self.sums.get("weight_imputed"), self.sums.get("weight_after"))

    @property
    def imputed_part(self) -> float | None:
        return _ratio(self.sums.get("total_imputed"), self.sums.get("total_after"))

    @property
    def moved(self) -> float | None:
        return (
            _ratio(self.sums["total_after"] - self.sums["total_before"], abs(self.sums["total_before"]))
            if self.has_total
            else None
        )

    def mean(self, side: str) -> float | None:
        return _ratio(self.sums.get(f"total_{side}"), self.sums.get(f"weight_{side}"))

    @property
    def mean_moved(self) -> float | None:
        before, after = self.mean("before"), self.mean("after")
        return _ratio(after - before, abs(before)) if before and after is not None else None

    @property
    def account(self) -> dict[str, float]:
        """The way from the total before to the total after, without the lines that are 0."""
        before, after, imputed, following, by_rule = (
            self.sums[f"total_{side}"] for side in ("before", "after", "imputed", "following", "by_rule")
        )
        lines = {
            "reported values that were blanked or replaced": after - before - imputed - by_rule,
            "imputed": imputed - following,
            "following from imputed values": following,
            "set by a rule": by_rule,
        }
        least = 1e-10 * max(abs(before), abs(after))
        return {words: total for words, total in lines.items() if abs(total) > least}

    @property
    def share_moved(self) -> float | None:
        moves = [abs(one.after - one.before) for one in self.shares if one.after is not None and one.before is not None]
        return max(moves, default=None)

    @property
    def doubts(self) -> list[str]:
        drift = None if self.shares else self.mean_moved
        most = max(self.rate or 0, abs(self.imputed_part or 0))
        tests = {
            f"{self.counts['still_missing']:,} still missing": self.counts["still_missing"],
            f"{percent(most)} imputed": most >= MUCH_IMPUTED,
            f"mean moved {percent(drift, '+')}": abs(drift or 0) >= MEAN_MOVED,
            f"a share moved {100 * (self.share_moved or 0):.1f} points": (self.share_moved or 0) >= SHARE_MOVED,
            f"one donor gave {percent(self.influence)}": (self.influence or 0) >= INFLUENTIAL,
        }
        return [doubt for doubt, applies in tests.items() if applies]


def _labelled(column: Column, value: str) -> str:
    for code, label in column.labels.items():
        if value in (str(code), f"{code}.0", str(code).removesuffix(".0")):
            return f"{value.removesuffix('.0')} {label}"
    return value.removesuffix(".0") if column.type in ("DOUBLE", "FLOAT") else value


def _shares(column: Column, sums: dict[str, Any], levels: Lines, has_microdata: bool) -> list[Share]:
    """The commonest values, and one line for the rest."""
    order = {str(level): rank for rank, level in enumerate(column.levels)}
    fit = [line for line in levels if has_microdata or min(line["rows_before"], line["rows_after"]) >= FEW]
    most = _MOST_LEVELS if len(levels) == _MOST_LEVELS else _MOST_LEVELS - 1
    commonest = sorted(fit, key=lambda line: -line["weight_after"])[:most]
    rest = [sum(line[side] for line in levels if line not in commonest) for side in ("rows_before", "rows_after")]
    is_rest_small = not has_microdata and any(0 < rows < FEW for rows in rest)
    kept = {line["value"] for line in commonest[: -1 if is_rest_small else None]}
    lines = [line for line in sorted(levels, key=lambda line: order.get(line["value"], 0)) if line["value"] in kept]
    named = [(_labelled(column, line["value"]), line) for line in lines]
    if others := [line for line in levels if line["value"] not in kept]:
        named.append(("all other values", {key: sum(line[key] for line in others) for key in _SUMS}))
    return [
        Share(
            name,
            _ratio(line["weight_before"], sums["weight_before"]),
            _ratio(line["weight_after"], sums["weight_after"]),
            _ratio(line["weight_imputed"], line["weight_after"]),
            _ratio(line["weight_after"] - line["weight_imputed"], sums["weight_after"] - sums["weight_imputed"]),
            _ratio(line["weight_imputed"], sums["weight_imputed"]),
        )
        for name, line in named
    ]


def shown_columns(run: Run, totals: Lines, influence: Lines, has_microdata: bool) -> list[Shown]:
    """In the input's order."""
    by_column: dict[str, Lines] = defaultdict(list)
    for line in totals:
        by_column[line["column"]].append(line)
    most = {line["column"]: (line["percent"] or 0) / 100 for line in reversed(influence)}
    steps: dict[Column, dict[str, None]] = defaultdict(dict)
    for step in run.plan.variants:
        for name in step.targets:
            steps[run.scope.column(name)][step.name] = None
    found = []
    for number, counts in enumerate(run.summary.columns):
        column = run.scope.column(str(counts["column"]))
        sums, *levels = by_column[column.name] or [{}]
        # Unlike the summary's, these count a unit once, whatever its fractions and implicates.
        rows = {side: sums.get(f"rows_{side}", 0) for side in ("imputed", "following", "by_rule", "before", "after")}
        shown = Shown(number, {**counts, **rows}, column.keys, list(steps[column]))
        sizes = [*rows.values(), sums.get("donors", 0), int(counts["set_by_rule"] or 0) // run.plan.settings.implicates]
        if sums and (has_microdata or not any(0 < size < FEW for size in sizes)):
            shown.sums, shown.shares = sums, _shares(column, sums, levels, has_microdata)
            shown.influence = most.get(column.name) if has_microdata else None
        found.append(shown)
    return found


SORTS: dict[str, Callable[[Shown], Any]] = {
    "doubts": lambda shown: (-len(shown.doubts), -max(shown.rate or 0, abs(shown.moved or 0))),
    "name": lambda shown: shown.name.casefold(),
    "imputed": lambda shown: -shown.counts["imputed"],
    "rate": lambda shown: -(shown.rate or 0),
    "moved": lambda shown: -abs(shown.moved or 0),
    "mean": lambda shown: -abs(shown.mean_moved or 0),
    "part": lambda shown: -abs(shown.imputed_part or 0),
    "share": lambda shown: -(shown.share_moved or 0),
}


def ranks(columns: list[Shown]) -> dict[str, dict[int, int]]:
    """For each way to sort the summary, each column's place by its number."""
    return {
        name: {shown.number: place for place, shown in enumerate(sorted(columns, key=key))}
        for name, key in SORTS.items()
    }
