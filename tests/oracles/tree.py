"""The best split of a node, by trying every one."""

import math
from collections import Counter
from itertools import combinations


def deviance(rows, response, is_number):
    weight = sum(row["w"] for row in rows)
    if is_number:
        mean = sum(row["w"] * row[response] for row in rows) / weight
        return sum(row["w"] * (row[response] - mean) ** 2 for row in rows)
    shares = Counter()
    for row in rows:
        shares[row[response]] += row["w"]
    return -2 * sum(part * math.log(part / weight) for part in shares.values())


def left_sides(rows, predictor, is_number):
    """Every set of the predictor's values that could go left."""
    values = sorted({row[predictor] for row in rows} - {None})
    nulls = [None] if any(row[predictor] is None for row in rows) else []
    if is_number:
        for cut in range(len(values) + 1):
            yield set(values[:cut])
            yield {*values[:cut], *nulls}
    else:
        for size in range(1, len(values + nulls)):
            yield from map(set, combinations(values + nulls, size))


def gain(rows, left, root, responses):
    """The share of the root's deviance that a split removes. `responses` says which of them are numbers."""
    right = [row for row in rows if row not in left]
    shares = [
        (deviance(rows, *response) - deviance(left, *response) - deviance(right, *response)) / whole
        for response in responses.items()
        if (whole := deviance(root, *response)) > 1e-9
    ]
    return sum(shares) / len(shares) if shares else 0


def best_gain(rows, root, predictors, responses, min_cut):
    lefts = (
        [row for row in rows if row[name] in side]
        for name, is_number in predictors.items()
        for side in left_sides(rows, name, is_number)
    )
    return max(
        (gain(rows, left, root, responses) for left in lefts if min_cut <= len(left) <= len(rows) - min_cut), default=0
    )
