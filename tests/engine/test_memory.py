"""Rows stay in the database: what Python allocates doesn't grow with them."""

import tracemalloc
from pathlib import Path

import pytest

from tests.benchmarks.decks import make
from tests.support import cli, thorough


def python_peak(rows):
    make("in.parquet", rows, items=1)
    tracemalloc.start()
    try:
        assert cli("run", "plan.toml", "--input", "in.parquet", "--output", "out.parquet", "--overwrite").exit_code == 0
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("method", ["sequential", "weighted_sequential", thorough("random"), thorough("brackets")])
def test_pythons_memory_is_flat(method):
    Path("plan.toml").write_text(f'id = "id"\nstep = [{{ method = "{method}", impute = "y0", classes = "c0" }}]')
    python_peak(5_000)  # Compiles the templates.
    assert python_peak(300_000) < python_peak(5_000) + 200_000
