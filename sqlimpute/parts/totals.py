"""The summaries and warnings of all parts, as those of one run."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from sqlimpute.engine.summary import Record, Summary
from sqlimpute.errors import examples
from sqlimpute.files.parts import Part


def added(records: Iterable[Record], *keys: str) -> list[Record]:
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
        added((record for summary in summaries for record in getattr(summary, f"{key}s")), key)
        for key in ("step", "column", "rule")
    )
    filled: Counter[str] = Counter()
    for summary in summaries:
        filled.update(summary.filled)
    return Summary(sum(summary.rows for summary in summaries), steps, columns, rules, [], dict(filled))


def by_part(messages: Iterable[tuple[Part, str]], count: int) -> list[str]:
    """Each text once, after the parts that it is about, unless those are all `count` of several."""
    parts: dict[str, list[Part]] = defaultdict(list)
    for part, text in messages:
        parts[text].append(part)
    return [
        text if len(some) == count > 1 else f"{examples('Part', some, len(some))}: {text}"
        for text, some in parts.items()
    ]
