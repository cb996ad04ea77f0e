"""The same data, plan and seed keep giving the values that the first release gave."""

import json

import pytest

from tests.engine.generated import digest
from tests.support import ROOT

RELEASED = json.loads((ROOT / "tests" / "stored" / "values.json").read_text())


@pytest.mark.parametrize("seed", RELEASED)
def test_a_generated_plan_gives_the_released_values(seed):
    assert digest(int(seed)) == RELEASED[seed]
