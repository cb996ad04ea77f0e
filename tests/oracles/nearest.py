"""SVHOTDECK's candidates, by comparing every pair."""

import math

import numpy as np

SKIPPED = object()


def can_give(donor, recipient, names):
    return all(donor[name] is not None or recipient[name] is None for name in names)


def _gap(mine, theirs, span):
    if span is None or SKIPPED in (mine, theirs):
        return float(mine != theirs)
    return abs(mine - theirs) / (span or math.inf)


def distance(recipient, donor, ranges, metric):
    """`ranges` has each match column's range, or None for a category."""
    gaps = [_gap(recipient[name], donor[name], span) for name, span in ranges.items() if recipient[name] is not None]
    return 0 if not gaps else max(gaps) if metric == "minimax" else sum(gaps) / len(gaps)


def ranks(values):
    """Mean ranks over the count plus 1; None stays."""
    known = [value for value in values if value is not None]

    def rank(value):
        return (sum(other < value for other in known) + 1 + sum(other <= value for other in known)) / 2

    return [None if value is None else rank(value) / (len(known) + 1) for value in values]


def mahalanobis(recipient, donor, names, complete):
    """On the columns that the recipient has, by the covariance of the `complete` donors."""
    names = [name for name in names if recipient[name] is not None]
    if not names:
        return 0
    covariance = np.atleast_2d(np.cov([[row[name] for row in complete] for name in names]))
    gap = np.array([recipient[name] - donor[name] for name in names])
    return math.sqrt(gap @ np.linalg.solve(covariance, gap))


def candidates(distances, within=None, within_percent=None, radius=None, k=None):
    """The donors that may be drawn, from their distances by id."""
    if not distances:
        return set()
    ordered = sorted(distances.values())
    bounds = [
        *([ordered[0] + within] if within is not None else []),
        *([ordered[0] * (1 + within_percent / 100)] if within_percent is not None else []),
        *([radius] if radius is not None else []),
    ]
    bound = min(bounds, default=ordered[min(k or 1, len(ordered)) - 1])
    return {donor for donor, found in distances.items() if found <= bound * (1 + 1e-10)}
