"""A column that no step names passes unchanged between any two formats, or a message names it."""

import datetime
import decimal
import os
import random
import re
from pathlib import Path

import pyarrow as pa
import pytest

from tests.files.formats import FORMATS, WRITTEN, is_same
from tests.support import cli

EXAMPLES = int(os.environ.get("SQLIMPUTE_EXAMPLES", "1"))
"""For each pair of formats."""

D, T, SPAN = decimal.Decimal, datetime.datetime, datetime.timedelta
WORDS = [
    "yes",
    "Zürich",
    "Zu\u0308rich",
    "人口",
    "=1+1",
    'say "no"',
    "a,b;c",
    "two\nlines",
    "a\r\nb",
    "a\tb",
    "😀",
    "x" * 3000,
]
WORDS += ["_x0041_", "<r>b</r>", "a&b<c", "'q", "#2", "\\N", "a\x01b", "{=1}", "http://a.example"]
DAYS = [(2020, 2, 29), (1900, 1, 1), (1582, 10, 1), (9999, 12, 31), (1959, 12, 31)]
POOLS = [
    (pa.string(), WORDS),
    (pa.string(), ["yes", " a", "a ", "a\u00a0", "\ta", "a\n", "\u3000", "\t", " ", "a\u200b"]),
    (pa.string(), ["yes", "no", "N/A", "NA", ".", "NULL", "nan", ""]),
    (pa.string(), ["007", "12", "0.50", "+5", "1E5", "1.10", "1.1", "12345678901234567890123"]),
    (pa.string(), ["1 101", "2 888", "5"]),
    (pa.string(), ["101,102", "101,103,104", "101"]),
    (pa.string(), ["9007199254740993.0", "12345678901234567.5", "0.12345678901234567891", "1.5"]),
    (pa.int8(), [-128, 0, 101, 127]),
    (pa.int64(), [32_741, 2_147_483_621, -(2**31), 1]),
    (pa.int64(), [2**53, -(10**15), 999_999_999_999_999, 0]),
    (pa.int64(), [2**53 + 1, 2**63 - 1, 7]),
    (pa.uint64(), [2**64 - 1, 3]),
    (pa.float64(), [0.1 + 0.2, 1 / 3, 1.234, -0.0, 1e-7, 1e22, 123456789.12345679, 2.0**53 + 2]),
    (pa.float64(), [1e-300, 1.7e308, 9e307, 1e80, 5e-324, float("inf"), float("-inf"), float("nan"), 1.5]),
    (pa.float32(), [0.5, 1.25, 16_777_216.0]),
    (pa.decimal128(10, 2), [D("0.10"), D("12345678.91"), D("-1.00")]),
    (pa.decimal128(22, 0), [D("12345678901234567890"), D(5)]),
    (pa.decimal128(38, 20), [D("0.12345678901234567891"), D("1E-20"), D("1.5")]),
    (pa.bool_(), [True, False]),
    (pa.date32(), [datetime.date(*day) for day in DAYS]),
    (pa.timestamp("us"), [T(2020, 1, 1), T(2021, 3, 28, 2, 30, 59), T(1955, 5, 5, 23, 59, 59)]),
    (pa.timestamp("us"), [T(2020, 1, 1, 1, 2, 3, 456_789), T(2020, 1, 1, 1, 2, 3, 1), T(1899, 1, 1, 12)]),
    (pa.timestamp("us", "Asia/Tokyo"), [T(2020, 1, 1, 3, tzinfo=datetime.UTC)]),
    (pa.timestamp("ns", "UTC"), [T(2020, 1, 1, 3, tzinfo=datetime.UTC)]),
    (pa.time64("us"), [datetime.time(0), datetime.time(23, 59, 59), datetime.time(6, 30, 1, 500_000)]),
    (pa.duration("us"), [SPAN(hours=6), SPAN(minutes=1)]),
    (pa.duration("us"), [SPAN(hours=30), SPAN(hours=-2), SPAN(microseconds=1500), SPAN(0)]),
]  # fmt: skip


def awkward_table(rng):
    rows = rng.randint(2, 6)
    columns = {"id": pa.array(range(1, rows + 1)), "y": pa.array([None, *[5] * (rows - 1)])}
    for number, (kind, pool) in enumerate(rng.sample(POOLS, 12)):
        values = [*rng.sample(pool, rng.randint(1, min(3, len(pool)))), None]
        columns[f"v{number}"] = pa.array(rng.choices(values, k=rows), kind)
    return pa.table(columns)


def run(source, output):
    database = next((name for name in (source, output) if name.endswith("duckdb")), None)
    places = [
        "--input",
        "survey" if source == database else source,
        "--output",
        "done" if output.endswith("duckdb") else output,
    ]
    if database and database != source:
        FORMATS["duckdb"][0](pa.table({"unused": [1]}), database)
    outcome = cli("run", "plan.toml", "--quiet", *places, *(["--database", database] if database else []))
    return outcome, (database, "done") if output.endswith("duckdb") else (output,)


@pytest.mark.parametrize("written", WRITTEN)
@pytest.mark.parametrize("read", FORMATS)
@pytest.mark.sampled(3)
def test_no_silent_change(read, written):
    Path("plan.toml").write_text('id = "id"\n[[step]]\nmethod = "edit"\nset = { y = 5 }')
    for example in range(EXAMPLES):
        table = awkward_table(random.Random(f"{read} {written} {example}"))
        for attempt in range(2):
            source, output = f"in{example}-{attempt}.{read}", f"out{example}-{attempt}.{written}"
            FORMATS[read][0](table, source)
            was = FORMATS[read][1](source)
            outcome, place = run(source, output)
            named = set(re.findall(r"\bv\d+\b", outcome.stderr))
            if not outcome.exit_code:
                break
            # A refusal names all the columns at fault, so the rest must go through.
            assert named and not attempt, outcome.stderr
            table = table.drop_columns(sorted(named))
        now = FORMATS[written][1](*place)
        assert list(now)[: len(was)] == list(was)
        assert len(now["id"]) == len(table)
        changed = {
            name: (was[name], now[name])
            for name in was.keys() - named - {"y"}
            if not all(map(is_same, was[name], now[name]))
        }
        assert not changed, f"{example}: {changed}"
        assert len(named) < 12, "Every column has a warning, which would excuse any change."
