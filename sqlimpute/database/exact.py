"""Arithmetic that doesn't round, or that rounds alike in every run. Its SQL is in exact.sql."""

import math
from collections.abc import Iterable

from sqlimpute.database import types

SAFE_IN_DOUBLE = 1e15
"""Below this, a few operations on doubles leave a whole number's last digit right."""
MOST_DECIMALS = 12


def power_of_two(above: float) -> float:
    """The least one above a number. Dividing by it loses no digit."""
    return math.ldexp(1.0, min(math.frexp(above)[1], 1023))


def past_double(sql_type: str) -> float:
    """The size from which a double lacks the ones of a whole number, or the cents of a DECIMAL."""
    return 2.0**53 / 10.0 ** min(types.decimals_held(sql_type) or 0, 2)


def shared_decimals(sql_types: Iterable[str]) -> int | None:
    """The last decimal of some types, in whole units of which their values add up exactly. A date counts in days.

    None if one is floating point, or has so many decimals that its values were most likely converted from that.
    """
    held = [types.decimals_held(sql_type) for sql_type in sql_types]
    known = [count for count in held if count is not None and count <= MOST_DECIMALS]
    return max(known, default=0) if len(known) == len(held) else None
