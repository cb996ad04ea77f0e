"""The same data, plan and seed keep giving the values, flags and donors that a release gave.

values.json has a release's digests. corrected.json has today's for the plans in which that release was wrong, each
under the fault. `pytest -m thorough` runs the plans that the quick sample leaves out.
"""

import json

import pytest

from tests.engine.digests import FIRST_COMBINED, digest
from tests.support import ROOT, thorough

RELEASED, FAULTS = (
    json.loads((ROOT / "tests" / "stored" / f"{name}.json").read_text()) for name in ("values", "corrected")
)
EXPECTED = RELEASED | {seed: found for corrected in FAULTS.values() for seed, found in corrected.items()}


def is_quick(seed):
    return seed % (5 if seed < FIRST_COMBINED else 40) == 0


@pytest.mark.parametrize("seed", [seed if is_quick(int(seed)) else thorough(seed) for seed in RELEASED])
def test_a_generated_plan_gives_the_released_values(seed):
    assert digest(int(seed)) == EXPECTED[seed]
