"""Worked examples with published answers."""

import pandas as pd
import pytest

from tests.support import CASES, cli


@pytest.mark.parametrize("case", sorted(path.parent.name for path in CASES.glob("*/expected.csv")))
def test_case(case):
    assert cli("run", CASES / case / "plan.toml", "--output", "out.csv").exit_code == 0
    expected = pd.read_csv(CASES / case / "expected.csv")
    pd.testing.assert_frame_equal(pd.read_csv("out.csv")[expected.columns], expected, check_exact=True)
