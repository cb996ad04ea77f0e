"""Digests of generated plans, for holding today's values against a release's.

`python -m tests.engine.digests FIRST LAST` prints them as JSON, less the plans that are refused. Run with a release
first on the path, it makes tests/stored/values.json. Seeds from 1,000 up are plans that combine features.
"""

import hashlib
import json
import sys
import warnings

import sqlimpute
from tests.engine import combined, generated

FIRST_COMBINED = 1000
LINEAGE = ["recipient", "implicate", "imp_index", "column", "donor", "donor_input", "step", "cycle", "how", "widening"]


def _digest(content):
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]


def _values(result):
    """Of every value and flag. A regression's last digits may vary with the processor, so they are left out."""
    columns = result.to_arrow().to_pydict()
    return _digest({name: [f"{x:.7g}" if type(x) is float else x for x in values] for name, values in columns.items()})


def _donors(result):
    lines = result.donors.filter(LINEAGE).astype(object)
    return _digest(sorted(map(str, lines.where(lines.notna(), None).to_numpy().tolist())))


def digest(seed):
    with warnings.catch_warnings(action="ignore"):
        if seed < FIRST_COMBINED:
            with sqlimpute.impute(*generated.generate(seed)) as result:
                return _values(result)
        data, plan, tables = combined.generate(seed)
        with sqlimpute.impute(data, plan, tables=tables) as result:
            return f"{_values(result)} {_donors(result)}"


if __name__ == "__main__":
    first, last = map(int, sys.argv[1:])
    digests = {}
    for seed in range(first, last + 1):
        try:
            digests[seed] = digest(seed)
        except sqlimpute.SqlimputeError as error:
            print(f"{seed} is refused: {error}", file=sys.stderr)
    print(json.dumps(digests, indent=0))
