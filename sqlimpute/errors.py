"""Every error that sqlimpute raises, and the wording that messages share."""

import difflib
import json
from collections.abc import Iterable, Sequence

EXAMPLES = 5
"""How many ids or classes a message names."""


class SqlimputeError(Exception):
    """The base of all errors."""

    exit_status = 2


class PlanError(SqlimputeError):
    """The plan is wrong, or doesn't fit the data. `problems` lists all that was found."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = list(problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n- ".join([f"The plan has {len(self.problems)} problems:", *self.problems])


class FileError(SqlimputeError):
    """An input can't be read, or an output can't be written."""


class ImputationError(SqlimputeError):
    """The run could not finish: rows have no donor, or the machine ran out of memory."""

    exit_status = 1


class SqlimputeWarning(UserWarning):
    """The run finished, but something in it deserves a look."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, with a leading space; empty if none is near."""
    by_fold = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), by_fold, n=1)
    return f' Did you mean "{by_fold[nearest[0]]}"?' if nearest else ""


def counted(count: int, singular: str, plural: str | None = None) -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def in_toml(value: str | list[str]) -> str:
    """For advice that can be pasted into a plan."""
    return json.dumps(value, ensure_ascii=False)


def as_sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def listed(names: Iterable[object]) -> str:
    """For instance "a, b and c"."""
    *others, last = map(str, names)
    return f"{', '.join(others)} and {last}" if others else last


def examples(noun: str, values: Sequence[object], count: int) -> str:
    """For instance "ids 3, 7, 9 and 40 more", where `values` are the first of `count`."""
    shown = values[:EXAMPLES]
    more = f" and {count - len(shown):,} more" if count > len(shown) else ""
    return f"{noun}{'s' if count > 1 else ''} {', '.join(map(str, shown))}{more}"
