"""Each donor method with the keys that it needs to run on any table, for the tests of what methods share."""

from tests.support import deck, weighted

DONOR_METHODS = {"sequential": deck, "weighted_sequential": weighted}
CONSTRAINED_METHODS = {name: method for name, method in DONOR_METHODS.items() if name != "sequential"}
