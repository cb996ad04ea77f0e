"""Worked examples with published answers."""

import pandas as pd
import pytest

from tests.support import CASES, cli


@pytest.mark.parametrize("case", sorted(path.parent.name for path in CASES.glob("*/expected.csv")))
def test_case(case):
    assert cli("run", CASES / case / "plan.toml", "--output", "out.csv").exit_code == 0
    expected = pd.read_csv(CASES / case / "expected.csv")
    found = pd.read_csv("out.csv")
    assert len(found) == len(expected)
    for name in expected:
        tolerance = 5e-4 if name.startswith("ImpRepWt") else 5e-6 if name in ("FracWgt", "ImpWt") else 0
        pd.testing.assert_series_equal(found[name], expected[name], check_exact=False, rtol=0, atol=tolerance)
