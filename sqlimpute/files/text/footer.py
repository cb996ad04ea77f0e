"""Finds the rows at a table's end that aren't data: totals and notes."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from sqlimpute.files.text.header import Header, Record, filled, is_number
from sqlimpute.plan.keys import ReadKeys

Row = TypeVar("Row")

TOTAL = r"(?i)(grand |sub-?)?(totals?|sum|summe|gesamt|insgesamt|totale|totaal|totalt|suma|итого|合计|合計):?"
_ADVICE = "under [read]; if not, skip_footer = 0."


def without_footer(rows: Iterable[Row], count: int, is_filled: Callable[[Row], object]) -> Iterator[Row]:
    """Leaves out the last `count` rows that hold anything, and the empty ones among and after them."""
    if not count:
        yield from rows
        return
    held: deque[list[Row]] = deque()
    empty: list[Row] = []
    for row in rows:
        if not is_filled(row):
            empty.append(row)
            continue
        held.append([*empty, row])
        empty = []
        if len(held) > count:
            yield from held.popleft()


def _readings(cell: str) -> tuple[float, float]:
    """With a decimal point and with a decimal comma; 0 where it is no such number."""

    def number(text: str) -> float:
        try:
            return value if math.isfinite(value := float(text)) else 0
        except ValueError:
            return 0

    digits = "".join(cell.split())
    return number(digits.replace(",", "")), number(digits.replace(".", "").replace(",", "."))


def _summed_columns(last: Record, above: Iterable[Record]) -> int:
    """In how many columns the last row is the sum of several above it."""
    wanted = {place: values for place, cell in enumerate(last) if any(values := _readings(cell))}
    sums, terms = {place: [0.0, 0.0] for place in wanted}, dict.fromkeys(wanted, 0)
    for record in above:
        for place in wanted:
            point, comma = _readings(record[place]) if place < len(record) else (0, 0)
            sums[place] = [sums[place][0] + point, sums[place][1] + comma]
            terms[place] += bool(point or comma)
    return sum(
        terms[place] > 1
        and any(total and math.isclose(total, found) for total, found in zip(totals, sums[place], strict=True))
        for place, totals in wanted.items()
    )


def find_footer(
    last: Record, records: Callable[[], Iterable[Record]], header: Header, keys: ReadKeys, label: str
) -> tuple[int, list[str]]:
    """How many rows to leave out, and warnings. `records` gives the data, and is called only if `last` is odd."""
    if keys.skip_footer is not None:
        return keys.skip_footer, []
    firsts = [record[0] for record in header.sample if filled(record) and record != last]
    if not filled(last) or len(firsts) < 2 or len(header.names) < 2:
        return 0, []
    word = next(cell.strip() for cell in last if cell.strip())
    is_labelled = re.fullmatch(TOTAL, word) is not None
    if is_labelled or (not last[0].strip() and filled(firsts) == len(firsts)):
        # A file's last line may be only the end of its last record.
        is_whole = list(deque(filter(filled, records()), 1)) == [last]
        summed = _summed_columns(last, without_footer(records(), 1, filled)) if is_whole else 0
        if summed + is_labelled == filled(last) > 1:
            return 1, [
                f"{label}: skipped its last row, which has totals. Set skip_footer = 1 under [read] to confirm it, "
                "or 0 to keep the row."
            ]
        # The word in a first column is found with the columns' types, in any row.
        if summed or (is_whole and is_labelled and not last[0].strip()):
            return 0, [f"{label}: its last row may hold totals. If so, set skip_footer = 1 {_ADVICE}"]
    elif filled(last) == filled(last[:1]) and not is_number(word) and 2 * sum(map(is_number, firsts)) > len(firsts):
        return 0, [f"{label}: its last row, {word[:40]!r}, may be a note. If so, set skip_footer = 1 or more {_ADVICE}"]
    return 0, []
