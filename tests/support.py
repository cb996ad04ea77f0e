"""Short ways to run a plan on a few rows."""

import os
import shutil
import sys
from decimal import Context, Decimal
from fractions import Fraction
from pathlib import Path

import duckdb
import pyarrow as pa
import pytest
from typer.testing import CliRunner

import sqlimpute
from sqlimpute.cli.app import app

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
SURVEYS = ROOT.parent / "shared" / "data"

needs_surveys = pytest.mark.skipif(not SURVEYS.is_dir(), reason="the public survey files aren't here")
on_posix = pytest.mark.skipif(sys.platform == "win32", reason="it has other permissions and links")


def trying(examples):
    """For a property test: this many examples, unless SQLIMPUTE_EXAMPLES asks for another number."""
    from hypothesis import settings

    return settings(max_examples=int(os.environ.get("SQLIMPUTE_EXAMPLES", examples)))


def thorough(*values):
    """A case of a parametrized test that runs only on request."""
    return pytest.param(*values, marks=pytest.mark.thorough)


LONG_AMOUNTS = [
    ("bigint", 2**60 + 1, 1),
    ("decimal(18, 2)", Fraction("90071992547409.93"), Fraction("0.01")),
    ("decimal(38, 10)", Fraction("12345678.0123456789"), Fraction("1e-10")),
    thorough("bigint", 10**13, 1),
    thorough("hugeint", 10**25 + 7, 1),
]
"""Types, each with an amount that a double can't tell from the next one, and the distance between those."""


def written(amounts):
    divide = Context(prec=40).divide
    return [None if x is None else f"{divide(Decimal(x.numerator), Decimal(x.denominator)):f}" for x in amounts]


def impute(data, *steps, seed=None, **plan):
    """`data` may be a dict of columns."""
    table = pa.table(data) if isinstance(data, dict) else data
    return sqlimpute.impute(table, {**plan, "step": list(steps)}, seed=seed)


def typed(kind, **values):
    """A relation whose columns all have one SQL type. Write long values as text."""
    lists = ", ".join(f"unnest(?::varchar[])::{kind} as {name}" for name in values)
    texts = [[None if value is None else str(value) for value in column] for column in values.values()]
    return duckdb.connect().sql(f"select {lists}", params=texts)


def columns(data, *steps, **plan):
    with impute(data, *steps, **plan) as result:
        return result.to_arrow().to_pydict()


def step(method):
    def keys(impute=None, **options):
        return {"method": method, "impute": impute, **options}

    return keys


deck = step("sequential")
weighted = step("weighted_sequential")


def edit(where=None, **values):
    return {"method": "edit", "set": values, "where": where}


def refusal(data, *steps, error=sqlimpute.PlanError, **plan):
    with pytest.raises(error) as raised:
        impute(data, *steps, **plan)
    return str(raised.value)


def no_donor(data, *steps, **plan):
    return refusal(data, *steps, error=sqlimpute.ImputationError, **plan)


def cli(*arguments):
    outcome = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert "Traceback" not in outcome.stderr
    return outcome


def replay(script, database=":memory:", data=None):
    """Runs SQL in plain DuckDB and returns the result's rows."""
    with duckdb.connect(database) as connection:
        if data is not None:
            connection.register("sqlimpute_data", data)
        connection.execute(script)
        return connection.sql("from sqlimpute_result").to_arrow_table().to_pydict()


def example(name, folder):
    """Copies an example out of data/, and returns the folder."""
    return Path(
        shutil.copytree(
            ROOT / "data" / name, folder / name, ignore=shutil.ignore_patterns("*_imputed.csv", "*_imputed.parquet")
        )
    )


def put(name, text="mine"):
    """Makes a file, and the folders on its way."""
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(text.encode())
    return Path(name)


def read(path):
    return duckdb.connect().read_parquet(str(path)).to_arrow_table().to_pydict()


def match_golden(name, script, request):
    script = script.replace(f"sqlimpute {sqlimpute.__version__}", "sqlimpute")
    golden = ROOT / "tests" / "golden" / f"{name}.sql"
    if request.config.getoption("--update-golden"):
        golden.write_text(script)
    assert script == golden.read_text()
