"""Rubin's rules, with the degrees of freedom of Barnard and Rubin (1999)."""

from collections.abc import Sequence
from statistics import fmean, variance


def pool(estimates: Sequence[float], variances: Sequence[float], freedom: float) -> tuple[float, float, float]:
    """The estimate, its variance and its degrees of freedom. `freedom` is what complete data would have."""
    count = len(estimates)
    between = (1 + 1 / count) * variance(estimates)
    total = fmean(variances) + between
    share = between / total if total else 0
    observed = (freedom + 1) / (freedom + 3) * freedom * (1 - share)
    pooled = 1 / (share**2 / (count - 1) + 1 / observed) if observed else count - 1
    return fmean(estimates), total, pooled
