"""Fingerprints of a table's content, which don't depend on its file format."""

from typing import Any

from sqlimpute.database.session import Database

Fingerprint = dict[str, Any]

METHOD = "row-md5-sum-1"
"""Stored in manifests, so what it names may never change. docs/audit.md defines it."""


def fingerprint(database: Database, table: str) -> Fingerprint:
    columns = database.columns("database/select", table=table)
    rows, total = database.row("database/fingerprint", table=table, names=list(columns))
    return {"method": METHOD, "rows": rows, "columns": columns, "digest": f"{total or 0:032x}"}
