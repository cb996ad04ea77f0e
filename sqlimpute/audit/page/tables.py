"""Tables and figures as the page shows them."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from sqlimpute.database.session import Database

Lines = list[dict[str, Any]]

_IDS = ("id", "recipient", "donor", "node")
_LONGEST_CELL = 400


@dataclass(frozen=True)
class Table:
    lines: Lines
    total: int = 0
    file: str = ""

    @property
    def names(self) -> list[str]:
        return [name for name in self.lines[0] if any(line[name] is not None for line in self.lines)]

    def is_numeric(self, name: str) -> bool:
        return any(type(line[name]) in (int, float) for line in self.lines)


def cell(value: object, name: str = "") -> str:
    if isinstance(value, dict):
        return ", ".join(map(str, value.values()))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float) and name not in _IDS:
        return f"{value:,}" if isinstance(value, int) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    text = "" if value is None else str(value)
    return text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…"


def amount(value: float | None) -> str:
    """In full, so that it can be checked against a publication."""
    return "" if value is None else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:,.4g}"


def percent(share: float | None, sign: str = "") -> str:
    return "" if share is None else f"{100 * share:{sign}z,.1f}%"


def first_lines(database: Database, report: str, key: str, most: int) -> dict[str, Table]:
    """A report's first rows for each step or column."""
    names = list(database.columns("database/select", table=f"report_{report}"))
    groups: dict[str, Lines] = defaultdict(list)
    totals = {}
    for total, *values in database.rows("audit/donors/page_rows", report=report, key=key, most=most):
        line = dict(zip(names, values, strict=True))
        totals[line[key]] = total
        hidden = ("depth", "is_leaf", "condition", "gain") if report == "tree" else ()
        groups[line[key]].append({name: value for name, value in line.items() if name not in ("step", *hidden)})
    return {name: Table(lines, totals[name], f"reports/{report}.csv") for name, lines in groups.items()}
