"""The row numbers that pandas and R save with a table change no value."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import feather

from tests.support import cli, impute, thorough, weighted

RANDOM = np.random.default_rng(1)
FRAME = pd.DataFrame(
    {"x": RANDOM.normal(size=300).round(3), "y": np.where(RANDOM.random(300) < 0.3, np.nan, range(300))}
)
FRAME = FRAME.query("x > -1")
STEP = weighted("y", tree=True)
SAVERS = {
    "in.parquet": FRAME.to_parquet,
    "in.feather": lambda name: feather.write_feather(pa.Table.from_pandas(FRAME), name),
    "in.csv": FRAME.to_csv,
}


def outcome(data, **plan):
    result = impute(data, STEP, **plan)
    return result.to_arrow()["y"].to_pylist(), " ".join(result.warnings)


@pytest.mark.parametrize("name", SAVERS)
def test_a_saved_index_is_no_default_predictor(name):
    SAVERS[name](name)
    found, said = outcome(name)
    assert (found, "row numbers" in said) == (outcome(FRAME)[0], name == "in.csv")


@pytest.mark.thorough
def test_a_first_column_without_a_name_of_its_own_is_warned_about():
    FRAME.to_csv("in.csv")
    without, used = outcome(FRAME), outcome(FRAME.reset_index())
    assert without != used
    for data, name, default in (("in.csv", "column_1", without), (pd.read_csv("in.csv"), "Unnamed: 0", used)):
        found, said = outcome(data)
        assert (found, f'"{name}" seems to hold the row numbers' in said) == (default[0], True)
        assert outcome(data, columns={name: {"predictor": False}}) == without
        assert outcome(data, columns={name: {"predictor": True}}) == used


@pytest.mark.parametrize("name", ["in.parquet", thorough("in.csv")])
def test_a_first_plan_doesnt_depend_on_a_saved_index(name):
    SAVERS[name](name)
    plan = cli("init", name).stdout
    SAVERS[name](name, index=False)
    assert plan == cli("init", name).stdout
