"""A script's text as statements, and the views and macros that they define."""

import re
from dataclasses import dataclass
from functools import cached_property

_PIECE = re.compile(r"""'[^']*'|"[^"]*"|--[^\n]*|/\*.*?\*/|\$(\w*)\$.*?\$\1\$|;""", re.DOTALL)
_COMMENTS = re.compile(r"(?:--[^\n]*\n+)*")
_DEFINING = re.compile(r"create or replace temp (?:view|macro) (\w+)")
_OUR_NAME = re.compile(r"\b(?:step|sqlimpute|design)_\w+")


def _head(sql: str) -> str:
    found = _COMMENTS.match(sql)
    return found[0] if found else ""


def defined_by(sql: str) -> str | None:
    found = _DEFINING.match(sql, len(_head(sql)))
    return found[1] if found else None


def our_names_in(sql: str) -> set[str]:
    return set(_OUR_NAME.findall(sql))


class Definition(str):
    """A view or a macro. A script has it where it is first used, and again only if it changes."""

    __slots__ = ()

    @property
    def name(self) -> str:
        return str(defined_by(self))


def without_repeats(statements: list[str]) -> list[str]:
    """Leaves out the definitions that change nothing, and those that nothing uses."""
    current: dict[str, str] = {}
    changing = []
    for sql in statements:
        if isinstance(sql, Definition):
            if current.get(sql.name) == sql:
                continue
            current[sql.name] = sql
        changing.append(sql)
    used = set().union(*(our_names_in(sql) for sql in changing if not isinstance(sql, Definition)))
    for sql in reversed(changing):
        if isinstance(sql, Definition) and sql.name in used:
            used |= our_names_in(sql)
    return [sql for sql in changing if not isinstance(sql, Definition) or sql.name in used]


@dataclass(frozen=True)
class Statement:
    line: int
    text: str
    """With the comments above it, and its semicolon."""

    @cached_property
    def comments(self) -> list[str]:
        return [line.removeprefix("-- ") for line in _head(self.text).split("\n") if line]


def split_script(script: str) -> list[Statement]:
    statements, start, line = [], 0, 1
    for piece in _PIECE.finditer(script):
        if piece[0] == ";":
            text = script[start : piece.end()]
            bare = text.lstrip("\n")
            statements.append(Statement(line + len(text) - len(bare), bare))
            start, line = piece.end(), line + text.count("\n")
    return statements
