"""Finds a table's names among its first rows, and the rows above and below them that aren't data."""

import re
from dataclasses import dataclass, field

from sqlimpute.errors import FileError, counted
from sqlimpute.files.source import require_distinct
from sqlimpute.plan.keys import ReadKeys

Record = list[str]

HEAD_ROWS = 60
_NUMBER = re.compile(r"\s*[-+]?[\d.,]+\s*")
_WORDS = re.compile(r"[^\W\d_]{3}|[^\x00-\u2e7f]|[(\[%]")
_NOT_A_HEADING = re.compile(
    r"\s*(#?N/A|NaN|NULL|refused|don.t know|missing|unknown|not \w+|no answer|none)\s*", re.IGNORECASE
)
_MONKEY_WORDS = ("Response", "Open-Ended Response")
"""SurveyMonkey puts these under a question that has one column."""


@dataclass
class Header:
    names: list[str]
    size: int
    """The records before the data."""
    sample: list[Record]
    """The data's first records."""
    labels: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    is_first_unnamed: bool = False


def filled(record: Record) -> int:
    return sum(bool(cell.strip()) for cell in record)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) and any(map(str.isdigit, cell))


def _is_second_level(above: Record, below: Record) -> bool:
    """Whether two rows are SurveyMonkey's questions and answer options."""
    is_under = len(above) == len(below) > 1 and bool(above[0].strip()) and not below[0].strip()
    if not is_under or filled(above) < 2 or not any(cell in _MONKEY_WORDS for cell in below):
        return False
    has_id = re.fullmatch(r"respondent[ _]?id", above[0].strip(), re.IGNORECASE)
    return bool(has_id) or (not any(map(is_number, below)) and filled(above) < len(above))


def header_index(records: list[Record]) -> int:
    """The first row that is more than half full, if it looks like names; rows above it are titles."""
    width = max(map(filled, records), default=0)
    first = next((index for index, record in enumerate(records) if filled(record)), 0)
    if len(records) > first + 1 and _is_second_level(records[first], records[first + 1]):
        return first
    index = next((index for index, record in enumerate(records) if 2 * filled(record) > width), first)
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in records[index]) if records else 0
    return index if not numbers or 4 * numbers < width else first


def _joined(above: Record, below: Record) -> Record:
    """Names from two rows, where a question stands once over all its options."""
    names, question = [], ""
    for top, option in zip(map(str.strip, above), map(str.strip, below), strict=True):
        question = top or question
        names.append(top if not option else question if option in _MONKEY_WORDS else f"{question} - {option}")
    return names


def _names(cells: Record, label: str) -> list[str]:
    names = [name.strip() or f"column_{number}" for number, name in enumerate(cells, 1)]
    if not filled(cells):
        raise FileError(f"{label} is empty: it has no column names.")
    if any("\0" in name for name in names):
        raise FileError(f"{label} isn't text: its first line holds a NUL byte.")
    return names


def _qualtrics_rows(below: list[Record]) -> int:
    """Qualtrics puts the questions under the names, and then a row of its own ids; its older exports have none."""
    for count, record in enumerate(below[:2], 1):
        if record and all(cell.startswith("{") and "ImportId" in cell for cell in record):
            return count
    return int(bool(below) and {"ResponseID", "ResponseSet"} <= set(below[0]))


def _heading_rows(below: list[Record]) -> int:
    """How many of the first rows have words over most columns of numbers, and no number anywhere."""
    for count in (3, 2, 1):
        headings, rest = below[:count], below[count:]
        if len(rest) < 2 or any(is_number(cell) for record in headings for cell in record):
            continue
        columns = [[record[place] for record in rest if place < len(record)] for place in range(len(below[0]))]
        numeric = [place for place, cells in enumerate(columns) if 2 * sum(map(is_number, cells)) > filled(cells) > 1]
        last = [headings[-1][place] for place in numeric if place < len(headings[-1])]
        words = [cell for cell in last if _WORDS.search(cell) and not _NOT_A_HEADING.fullmatch(cell)]
        if numeric and 2 * len(words) >= len(numeric):
            return count
    return 0


def find_header(
    records: list[Record], keys: ReadKeys, label: str, two_level_rows: frozenset[int] = frozenset()
) -> Header:
    """`two_level_rows` are those, from 0, whose merged cells show that the names go on in the next row."""
    index = keys.header_row - 1 if keys.header_row else header_index(records)
    for start in sorted(two_level_rows) if not keys.header_row else ():
        index = start if start == index - 1 else index
    cells, below = records[index] if index < len(records) else [], records[index + 1 :]
    warnings: list[str] = []
    questions: Record = []
    titles = 0 if keys.header_row else sum(bool(filled(record)) for record in records[:index])
    if titles:
        warnings.append(
            f"{label}: skipped {counted(titles, 'title row')} above the header. "
            f"Set header_row = {index + 1} under [read] to confirm it."
        )
    fuller = next((number for number, record in enumerate(below, index + 2) if filled(record)), None)
    if not keys.header_row and filled(cells) == 1 and fuller and filled(records[fuller - 1]) > 2:
        warnings.append(
            f"{label}: the header in row {index + 1} has one name. If it is a title, set header_row = {fuller} "
            f"under [read]; if not, header_row = {index + 1}."
        )
    has_two_levels = bool(below) and (index in two_level_rows or _is_second_level(cells, below[0]))
    found = 1 if has_two_levels else _qualtrics_rows(below)
    skipped = found if keys.skip_rows is None else keys.skip_rows
    if found and skipped:
        cells, questions = (_joined(cells, below[0]), []) if has_two_levels else (cells, below[0])
    if keys.skip_rows is None and found:
        what = "joined the row below the header to its names" if has_two_levels else None
        warnings.append(
            f"{label}: {what or 'skipped ' + counted(found, 'row') + ' of question texts below the header'}. "
            f"Set skip_rows = {found} under [read] to confirm it."
        )
    elif keys.skip_rows is None and (count := _heading_rows(below)):
        warnings.append(
            f"{label}: the {counted(count, 'row')} below the header may be more of it, with words over columns of "
            f"numbers. If so, set skip_rows = {count} under [read]; if not, skip_rows = 0."
        )
    names = _names(cells, label)
    try:
        require_distinct(names, label)
    except FileError as error:
        taken = f" Row {index + 1} was taken as the header; if another is, set header_row under [read]."
        raise FileError(f"{error}{taken if titles else ''}") from error
    labels = {name: text for name, text in zip(names, questions, strict=False) if text and not text.startswith("{")}
    return Header(names, index + 1 + skipped, below[skipped:], labels, warnings, not cells[0].strip())
