"""The donor methods with the keys that they need to run, for the tests of what methods share."""

from functools import partial

from tests.support import deck, step, weighted

DONOR_METHODS = {
    "sequential": deck,
    "weighted_sequential": weighted,
    "random": step("random"),
    "nearest": partial(step("nearest"), match="1"),
}
"""Those that copy any columns of any table from one donor."""

EVERY_METHOD = DONOR_METHODS | {
    "nearest": partial(step("nearest"), match="x"),
    "residual": partial(step("residual"), predictors="x"),
    "mean": step("mean"),
    "median": step("median"),
    "ratio": partial(step("ratio"), auxiliary="x"),
    "brackets": step("brackets"),
    "fractional": partial(step("fractional"), max_donors=1),
    "compositional": lambda name, **keys: step("compositional")([name, "rest", "total"], total="total", **keys),
}
"""For tests/donors/test_contract.py, whose table has what these need. They take one column of amounts."""
