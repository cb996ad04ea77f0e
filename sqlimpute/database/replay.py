"""Runs a stored script so that it can read only the given files, and write nothing."""

import re
from itertools import pairwise
from pathlib import Path

import duckdb

from sqlimpute.database.parser import token_spans
from sqlimpute.database.session import SETTINGS, Database, translated
from sqlimpute.errors import SqlimputeError

_ALLOWED = ("SET", "CREATE", "INSERT", "UPDATE", "DELETE", "ALTER", "DROP")
# A file that may be read may also be written, so nothing that could write one, or hide such a statement in text, runs.
_WRITING = re.compile(rb'copy\s*[\w("]|"?(query|json_execute_serialized_sql|enable_logging)"?\s*\(', re.IGNORECASE)


class RefusedScriptError(SqlimputeError):
    """The script does something that no script of ours does."""


def replay(database: Database, script: str, readable: list[Path]) -> None:
    """`database` must be in memory or read-only. It stays confined afterward."""
    text = script.encode()
    unquoted = (duckdb.token_type.comment, duckdb.token_type.string_const)
    words = [text[start:end].strip() for kind, start, end in token_spans(script) if kind not in unquoted]
    for word, following in pairwise(words):
        if _WRITING.match(word + b" " + following) and following.lower() not in (
            b"is",
            b"in",
            b"and",
            b"or",
            b"between",
        ):
            raise RefusedScriptError(f"it uses {word.decode()}")
    with translated(script):
        statements = database.connection.extract_statements(script)
    for statement in statements:
        if statement.type.name not in _ALLOWED:
            raise RefusedScriptError(f"it has a statement of the kind {statement.type.name}")
    database.aside("audit/confine", paths=list(map(str, readable)), settings=[*SETTINGS, "TimeZone"])
    for statement in statements:
        with translated(statement.query):
            database.connection.execute(statement)
