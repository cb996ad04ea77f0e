"""SVHOTDECK's candidates, by comparing every pair."""

import math


def distance(recipient, donor, ranges, metric):
    """`ranges` has each match column's range, or None for a category."""
    gaps = [
        float(recipient[name] != donor[name])
        if span is None
        else abs(recipient[name] - donor[name]) / (span or math.inf)
        for name, span in ranges.items()
        if recipient[name] is not None
    ]
    return 0 if not gaps else max(gaps) if metric == "minimax" else sum(gaps) / len(gaps)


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
