"""Merged cells: only the first of a range stores the value that all of them show."""

from collections import Counter
from typing import Any

from sqlimpute.errors import counted, examples
from sqlimpute.files.text.header import Header

Merge = tuple[range, range]
"""Its rows and its columns, from 0."""


def merges_of(sheet: Any, width: int) -> list[Merge]:
    """calamine's rows begin at the top of the sheet, but at the first column that holds anything."""
    left = sheet.end[1] + 1 - width if sheet.end else 0
    return [
        (range(top, min(bottom, sheet.end[0]) + 1), range(first - left, min(last - left + 1, width)))
        for (top, first), (bottom, last) in (sheet.merged_cell_ranges or () if sheet.end else ())
        if left <= first < left + width and top <= sheet.end[0]
    ]


def two_level_rows(merges: list[Merge], rows: list[list[Any]]) -> frozenset[int]:
    """Those where some cells span the next row and others span columns, as in a header of two levels."""
    tall = {down.start for down, across in merges if len(down) == 2 and len(across) == 1}
    wide = {down.start for down, across in merges if len(down) == 1 and len(across) > 1}
    return frozenset(row for row in tall & wide if all(isinstance(cell, str) for cell in rows[row]))


def _usual_types(rows: list[list[Any]], places: set[int]) -> dict[int, type | None]:
    counts = {place: Counter(type(row[place]) for row in rows if row[place] != "") for place in places}
    return {place: max(found, key=found.__getitem__, default=None) for place, found in counts.items()}


def unmerge(rows: list[list[Any]], merges: list[Merge], header: Header, label: str) -> list[str]:
    """Gives each cell its range's value, and makes one row of rows that are merged whole. Returns warnings."""
    merges = [(down, across) for down, across in merges if header.size <= down.start < len(rows)]
    merges = [(down, across) for down, across in merges if rows[down.start][across.start] != ""]
    filled = [sum(cell != "" for cell in row) for row in rows] if merges else []
    # A heading or a note across the table is no answer to the columns that it covers.
    bands = sorted(down.start + 1 for down, across in merges if len(across) > 1 and filled[down.start] == 1)
    merges = [(down, across) for down, across in merges if down.start + 1 not in bands]
    usual = _usual_types(rows[header.size :], {place for _, across in merges for place in across[1:]})
    covered: Counter[tuple[int, int]] = Counter()
    spread = set()
    for down, across in merges:
        value = rows[down.start][across.start]
        places = [place for place in across if place == across.start or usual[place] in (type(value), None)]
        spread |= set(places if len(down) > 1 else places[1:])
        covered.update((down.start, below) for below in down[1:] if below < len(rows))
        for row in rows[down.start : down.stop]:
            for place in places:
                row[place] = value
    repeats = {below for (top, below), count in covered.items() if count == filled[top] > 1 and not filled[below]}
    rows[:] = [row for number, row in enumerate(rows) if number not in repeats]
    warnings = []
    if spread:
        names = ", ".join(header.names[place] for place in sorted(spread))
        whole = (
            f" {counted(len(repeats), 'row')} merged whole with the one above counted as part of it." if repeats else ""
        )
        warnings.append(f"{label} has merged cells in {names}. Each got the value of its range.{whole}")
    if bands:
        warnings.append(
            f"{label} has one cell across several columns in {examples('row', bands, len(bands))}, which counts as a "
            "unit. If it is a heading or a note, remove it, or at the end leave it out with skip_footer under [read]."
        )
    return warnings
