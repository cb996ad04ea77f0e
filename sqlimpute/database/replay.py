"""Runs a stored script so that it can read only the given files, and write nothing."""

import re
from itertools import pairwise, takewhile
from pathlib import Path

import duckdb

from sqlimpute.database.parser import token_spans
from sqlimpute.database.session import SETTINGS, ZONE, Database, translated
from sqlimpute.errors import SqlimputeError

_ALLOWED = ("SET", "CREATE", "INSERT", "UPDATE", "DELETE", "ALTER", "DROP")
# A file that may be read may also be written, so nothing that could write one, or hide such a statement in text, runs.
_TEXT_RUNNERS = "query|json_execute_serialized_sql|enable_logging"
_RUNS_TEXT = re.compile(rf'"?({_TEXT_RUNNERS})"?\s*\('.encode())
_SUSPECT = re.compile(f"copy|{_TEXT_RUNNERS}", re.IGNORECASE)
"""Most scripts have none of these anywhere, which saves going through their words."""


class RefusedScriptError(SqlimputeError):
    """The script does something that no script of ours does."""


def _has_target(words: list[bytes]) -> bool:
    """A column may be named copy. The statement that writes has a `to` before it ends."""
    statement = takewhile(lambda word: word != b";", words)
    return any(word == b"to" and before != b"similar" for before, word in pairwise(statement))


def _refuse_writing(script: str) -> None:
    text = script.encode()
    unquoted = (duckdb.token_type.comment, duckdb.token_type.string_const)
    words = [text[start:end].strip().lower() for kind, start, end in token_spans(script) if kind not in unquoted]
    for place, (word, following) in enumerate(pairwise(words)):
        if _RUNS_TEXT.match(word + following) or (word == b"copy" and _has_target(words[place:])):
            raise RefusedScriptError(f"it uses {word.decode()}")


def replay(database: Database, script: str, readable: list[Path], is_attached: bool) -> None:
    """`database` is in memory or read-only, and stays confined. If it `is_attached`, ATTACH is passed over."""
    if _SUSPECT.search(script):
        _refuse_writing(script)
    with translated(script):
        statements = database.connection.extract_statements(script)
    statements = [statement for statement in statements if statement.type.name != "ATTACH" or not is_attached]
    for statement in statements:
        if statement.type.name not in _ALLOWED:
            raise RefusedScriptError(f"it has a statement of the kind {statement.type.name}")
    database.execute("audit/donors/confine", paths=list(map(str, readable)), settings=[*SETTINGS, *ZONE])
    for statement in statements:
        with translated(statement.query):
            database.connection.execute(statement)
