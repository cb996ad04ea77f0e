"""Rubin's rules, with the degrees of freedom of Barnard and Rubin (1999)."""

from collections.abc import Sequence
from statistics import fmean, variance


def pool(
    estimates: Sequence[float], variances: Sequence[float], freedom: float, is_census: bool = False
) -> tuple[float, float, float]:
    """The estimate, its variance and its degrees of freedom. `freedom` is what complete data would have.

    Near a census, imputation is most of the variance though little is missing, and Barnard and Rubin's degrees of
    freedom would fall toward 0. With `is_census` they are Satterthwaite's.
    """
    count = len(estimates)
    between = (1 + 1 / count) * variance(estimates)
    total = fmean(variances) + between
    share = between / total if total else 0
    if is_census and share:
        within = (1 - share) ** 2 / freedom if freedom else 0
        return fmean(estimates), total, 1 / (share**2 / (count - 1) + within)
    if not freedom:
        return fmean(estimates), total, 0
    observed = (freedom + 1) / (freedom + 3) * freedom * (1 - share)
    pooled = 1 / (share**2 / (count - 1) + 1 / observed) if observed else count - 1
    return fmean(estimates), total, pooled
