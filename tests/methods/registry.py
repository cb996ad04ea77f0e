"""Each donor method with the keys that it needs to run on any table, for the tests of what methods share."""

from functools import partial

from tests.support import deck, step, weighted

DONOR_METHODS = {
    "sequential": deck,
    "weighted_sequential": weighted,
    "random": step("random"),
    "nearest": partial(step("nearest"), match="1"),
}
CONSTRAINED_METHODS = {name: method for name, method in DONOR_METHODS.items() if name != "sequential"}
