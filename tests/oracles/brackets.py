"""Cao's IMPUTE, one person at a time."""

from statistics import median

import numpy as np

from tests.oracles.draws import draw


def classify(person, points, top):
    """The amount if it is settled already, and s, d, e and t."""
    amount, control, answers = person["y"], person["c"], [answer or 0 for answer in person["answers"]]
    if amount is not None and 0 <= amount <= top:
        return amount, -1, amount, amount, 2
    if control is None:
        return 0, -2, None, None, 1
    if control == 5:
        return 0, -1, 0, 0, 2
    s = sum(answer * 10**place for place, answer in enumerate(answers))
    said = {
        code: [point for point, answer in zip(points, answers, strict=True) if answer == code] for code in (1, 3, 5)
    }
    d, e, about = max(said[5], default=None), min(said[1], default=None), said[3]
    chain = [bound for bound in (d, *about, e) if bound is not None]
    if len(about) > 1 or chain != sorted(set(chain)):
        return None, 0, None, None, 6 if control == 1 else 7
    if about:
        return about[0], s, about[0], about[0], 3
    if not chain:
        return (None, s, None, None, 6) if control == 1 else (None, 0, None, None, 7)
    return None, s, d, e, 4 if d is None else 5 if e is None else 3


def neighbour(recipient, donors, key):
    before = [donor for donor in donors if key(donor) < key(recipient)]
    return max(before, key=key) if before else min(donors, key=key)


def _sort_key(donors, response, is_scored, seed, purpose):
    slope = np.polyfit([donor["x"] for donor in donors], list(map(response, donors)), 1)[0] if is_scored else 0
    sign = np.sign(round(slope, 9))
    return lambda person: (sign * person["x"], draw(person["id"], seed, "y", purpose))


def literal_impute(people, points, top, procedure, seed):
    """Each person's (amount, s, d, e, t). A person has id, y, c, answers and one predictor x."""
    results = [list(classify(person, points, top)) for person in people]
    unknown = [(person, result) for person, result in zip(people, results, strict=True) if result[4] == 7]
    known = [person for person in people if person["c"] in (1, 5)]
    for person, result in unknown:
        key = _sort_key(known, lambda donor: donor["c"] == 1, procedure in ("score", "mixed"), seed, "order")
        result[0] = None if neighbour(person, known, key)["c"] == 1 else 0
    donors = [person for person in people if person["y"] is not None and 0 < person["y"] <= top]
    for person, result in zip(people, results, strict=True):
        amount, _, d, e, t = result
        if amount is not None:
            continue
        inside = [donor for donor in donors if (d is None or donor["y"] > d) and (e is None or donor["y"] < e)]
        if not inside:
            result[0] = d + 1 if e is None else ((d or 0) + e) / 2
        elif procedure == "median":
            result[0] = median(donor["y"] for donor in inside)
        else:
            is_scored = procedure == "score" or (procedure == "mixed" and t >= 5)
            key = _sort_key(donors, lambda donor: donor["y"], is_scored, seed, "order, round 2" if unknown else "order")
            result[0] = neighbour(person, inside, key)["y"]
    return [tuple(result) for result in results]
