"""The appendix of RTI's report, one row at a time. A row is [total, part, part...]."""

from fractions import Fraction
from math import floor


def largest_remainder(amount, parts):
    exact = [Fraction(amount * part, sum(parts)) for part in parts]
    shares = [floor(share) for share in exact]
    for place in sorted(range(len(parts)), key=lambda place: shares[place] - exact[place])[: amount - sum(shares)]:
        shares[place] += 1
    return shares


def shares(amount, parts):
    """In proportion, unless that flips or blows up the parts. Then those of the other sign stay as they are."""
    net = sum(parts)
    is_tame = amount * net >= 0 and min(abs(amount), max(map(abs, parts))) <= 2 * abs(net)
    held = [0 if is_tame or part * amount > 0 else part for part in parts]
    scaled = largest_remainder(amount - sum(held), [part - kept for part, kept in zip(parts, held, strict=True)])
    return [share + kept for share, kept in zip(scaled, held, strict=True)]


def _gaps(row):
    return [place for place, value in enumerate(row) if value is None]


def _left(row):
    return row[0] - sum(filter(None, row[1:]))


def _deduce(rows, has_negatives):
    for row in rows:
        gaps = _gaps(row)
        if gaps == [0]:
            row[0] = sum(row[1:])
        elif gaps and 0 not in gaps and (len(gaps) == 1 or (_left(row) == 0 and not has_negatives)):
            for place in gaps:
                row[place] = _left(row)


def literal_completions(rows, donors, has_negatives):
    """Completes the rows from the given donors, and asserts that each donor was one the report allows."""
    rows = [list(row) for row in rows]
    _deduce(rows, has_negatives)
    complete = [number for number, row in enumerate(rows) if not _gaps(row)]
    for number, row in enumerate(rows):
        if row[0] is None:
            assert donors[number] in complete
            for place in _gaps(row)[1:]:
                row[place] = rows[donors[number]][place]
    _deduce(rows, has_negatives)
    patterns = {tuple(value is None for value in row) for row in rows if _gaps(row)}
    for pattern in sorted(patterns, key=lambda pattern: (sum(pattern), pattern)):
        recipients = [number for number, row in enumerate(rows) if tuple(value is None for value in row) == pattern]
        complete = [number for number, row in enumerate(rows) if not _gaps(row)]
        for number in recipients:
            row, donor = rows[number], donors[number]
            matching = [k for k in complete if all(v in (None, w) for v, w in zip(row, rows[k], strict=True))]
            assert donor in matching if matching else not _gaps(rows[donor])
            gaps = _gaps(row)
            parts = [rows[donor][place] for place in gaps]
            for place, value in zip(gaps, parts if matching else shares(_left(row), parts), strict=True):
                row[place] = value
    return rows
