"""Carrying, class averages and the chain of links, one row at a time. A row is a dict."""

from fractions import Fraction
from math import fsum, isnan, nan


def ratio(pairs):
    """Of the sums of the first and the second of each pair."""
    below = fsum(second for _, second in pairs)
    return fsum(first for first, _ in pairs) / below if below else None


def median(donors):
    """`donors` are pairs of a value and a weight."""
    total = sum(Fraction(weight) for _, weight in donors)

    def up_to(value):
        return 2 * sum(Fraction(weight) for other, weight in donors if other <= value)

    values = [value for value, weight in donors if weight]
    return (min(v for v in values if up_to(v) >= total) + min(v for v in values if up_to(v) > total)) / 2


def carried_from(rows, recipient, direction, limit):
    periods = sorted({row["t"] for row in rows})
    here = periods.index(recipient["t"])
    sides = {"forward": [-1], "backward": [1], "both": [-1, 1]}[direction]
    for away in range(1, (limit or len(periods)) + 1):
        for side in sides:
            for row in rows:
                if (
                    row["u"] == recipient["u"]
                    and periods.index(row["t"]) == here + side * away
                    and row["y"] is not None
                ):
                    return row
    return None


def nearest_in_time(rows, recipient, name, direction, limit, max_gap):
    """The column's value in the nearest period that has one, which may be the row's own."""
    periods, found = sorted({row["t"] for row in rows}), []
    for row in rows:
        gap = row["t"] - recipient["t"]
        is_open = {"forward": gap <= 0, "backward": gap >= 0, "both": True}[direction]
        away = abs(periods.index(row["t"]) - periods.index(recipient["t"]))
        if row["u"] == recipient["u"] and row[name] is not None and is_open:
            found += [(abs(gap), gap, row[name])] if abs(gap) <= max_gap and away <= (limit or away) else []
    return min(found)[2] if found else None


def linked(rows, min_donors=None):
    """Each row's value by (unit, period), None where there is none."""
    periods = sorted({row["t"] for row in rows})
    at = {(row["u"], periods.index(row["t"])): row for row in rows}

    def neighbour(row, side):
        other = at.get((row["u"], periods.index(row["t"]) + side))
        return other if other and other["c"] == row["c"] else None

    def enough(row, base):
        """The ratio in the row's class, or in all classes. NaN if neither has enough units."""
        now = [other for other in rows if other["t"] == row["t"] and None not in (other["y"], base(other))]
        widths = [[other for other in now if other["c"] == row["c"]], *([now] if min_donors else [])]
        found = [
            ratio([(other["w"] * other["y"], other["w"] * base(other)) for other in units])
            for units in widths
            if len(units) >= (min_donors or 0)
        ]
        return next((value for value in found if value is not None), None) if found else nan

    def link(row, side):
        found = enough(row, lambda other: (neighbour(other, side) or {}).get("y"))
        return 1 if found is None else found

    values = {id(row): row["y"] for row in rows}

    def chain(side):
        for row in sorted(rows, key=lambda row: row["t"], reverse=side > 0):
            before = neighbour(row, side)
            if values[id(row)] is None and before and values[id(before)] is not None:
                values[id(row)] = values[id(before)] * link(row, side)

    chain(-1)
    chain(1)
    for row in rows:
        if values[id(row)] is None and not neighbour(row, -1) and row["x"] is not None:
            found = enough(row, lambda other: other["x"])
            values[id(row)] = None if found is None else row["x"] * found
    chain(-1)
    return {(row["u"], row["t"]): None if isnan(values[id(row)] or 0) else values[id(row)] for row in rows}
