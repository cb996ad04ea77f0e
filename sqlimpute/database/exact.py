"""Parallel sums of doubles vary from run to run, so sums that matter are taken over scaled integers."""

import math


def power_of_two(above: float) -> float:
    """The least one above a number. Dividing by it loses no digit."""
    return math.ldexp(1.0, min(math.frexp(above)[1], 1023))
