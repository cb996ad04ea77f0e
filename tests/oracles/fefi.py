"""SAS's FEFI in NumPy, unit by unit. `items` has a row for each unit, with NaN where an item is missing."""

import numpy as np


def literal_em(items, classes, weights, replicate_weights, absolute=1e-5, relative=1e-3, limit=100):
    """Returns each output row's unit and values, and its fractions: the full sample's, then each replicate's."""
    is_complete = ~np.isnan(items).any(axis=1)
    keyed = np.column_stack([classes, items])
    cells = np.unique(keyed[is_complete & (weights > 0)], axis=0)
    agrees = ((keyed[:, None] == cells[None]) | np.isnan(keyed)[:, None]).all(axis=2)
    donors, recipients = agrees & is_complete[:, None], agrees[~is_complete]

    def shares(mass, otherwise):
        total = (recipients * mass).sum(axis=1, keepdims=True)
        return np.where(total > 0, recipients * mass / np.where(total > 0, total, 1), otherwise)

    def iterate(w, start):
        fractions = start
        for _ in range(limit):
            new = shares(w @ donors + w[~is_complete] @ fractions, start)
            change = np.abs(new - fractions)
            largest_relative = (change[fractions > 0] / fractions[fractions > 0]).max(initial=0)
            fractions = new
            if change.max(initial=0) <= absolute or largest_relative <= relative:
                break
        return fractions

    full = iterate(weights, shares(weights @ donors, 0))
    fractions = np.stack([full, *(iterate(w, full) for w in replicate_weights)], axis=2)
    rows = []
    for unit, recipient in enumerate(np.cumsum(~is_complete) - 1):
        if is_complete[unit]:
            rows.append((unit, items[unit], np.ones(fractions.shape[2])))
        else:
            rows += [(unit, cells[cell, 1:], fractions[recipient, cell]) for cell in np.flatnonzero(agrees[unit])]
    return tuple(map(np.array, zip(*rows, strict=True)))


def jackknife(strata, clusters):
    """Each replicate's factors."""
    factors = []
    for stratum, cluster in sorted(set(zip(strata, clusters, strict=True))):
        size = len(set(clusters[strata == stratum]))
        factors.append(np.where(strata == stratum, np.where(clusters == cluster, 0, size / (size - 1)), 1))
    return np.array(factors)
