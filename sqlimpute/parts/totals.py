"""The summaries and warnings of all parts, as those of one run."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from sqlimpute.engine.summary import Record, Summary
from sqlimpute.errors import examples
from sqlimpute.files.parts import Part


def _added(records: Iterable[Record], *keys: str) -> list[Record]:
    """One for each value of the keys, with the sums of its numbers."""
    totals: dict[object, Record] = {}
    for record in records:
        total = totals.setdefault(tuple(record[key] for key in keys), dict.fromkeys(record))
        for name, value in record.items():
            before = total[name]
            if isinstance(value, int | float) and isinstance(before, int | float):
                total[name] = before + value
            elif before is None:
                total[name] = value
    return list(totals.values())


def total(summaries: list[Summary]) -> Summary:
    steps, columns, rules = (
        _added((record for summary in summaries for record in getattr(summary, f"{key}s")), key)
        for key in ("step", "column", "rule")
    )
    filled: Counter[str] = Counter()
    for summary in summaries:
        filled.update(summary.filled)
    return Summary(sum(summary.rows for summary in summaries), steps, columns, rules, [], dict(filled))


def added_totals(reports: list[list[Record]]) -> list[Record]:
    """A column keeps its lines by value only if no part had too many values to list them."""
    unlisted = set()
    for lines in reports:
        listed = {line["column"] for line in lines if line["value"] is not None}
        unlisted |= {line["column"] for line in lines if line["rows_before"] or line["rows_after"]} - listed
    kept = (line for lines in reports for line in lines if line["value"] is None or line["column"] not in unlisted)
    order = {line["column"]: place for place, line in enumerate(reports[0])}
    return sorted(_added(kept, "column", "value"), key=lambda line: order[line["column"]])


def by_part(messages: Iterable[tuple[Part, str]], count: int) -> list[str]:
    """Each text once, after the parts that it is about, unless those are all `count` of several."""
    parts: dict[str, list[Part]] = defaultdict(list)
    for part, text in messages:
        parts[text].append(part)
    return [
        text if len(some) == count > 1 else f"{examples('Part', some, len(some))}: {text}"
        for text, some in parts.items()
    ]
