"""Picks from run.sql the statements of one step, or those that decide one column, by the titles in their comments."""

import gzip
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from sqlimpute.database.quoting import comment, fold, identifier, loosely
from sqlimpute.database.statements import Statement, defined_by, our_names_in, split_script
from sqlimpute.engine.run import Run
from sqlimpute.engine.script import assemble, sentences, workings
from sqlimpute.errors import FileError, PlanError, listed, suggestion

WORKINGS = "workings.sql.gz"

_TITLE = re.compile(r'(?:Implicates? \d+(?: to \d+)?, )?(?:[Cc]ycle \d+, )?[Ss]tep "(.*)')
_SET = re.compile(r'^(?:set |    )("(?:[^"]|"")+") = ', re.MULTILINE)
_WORD = re.compile(r'"(?:[^"]|"")+"|\w+')
_WIDTH = 116
_UNIVERSE = " is skipped outside its universe"
_MOST_NAMED = 12
_WORK_TABLE = (
    "In the table work_rows, _row is a row's rank by id, _weight its weight, _reported_x its x as it came in, and "
    "_state_x what became of that."
)


@dataclass(frozen=True)
class Recorded:
    """The SQL of one run."""

    script: str
    workings: str | None
    """None if its audit is of a format without them."""
    plan: dict[str, Any]
    columns: list[str]
    """The result's."""
    sentences: dict[str, str] = field(default_factory=dict)
    """By step."""

    @classmethod
    def of(cls, run: Run) -> "Recorded":
        columns = list(run.database.columns("database/select", table="sqlimpute_rows"))
        return cls(assemble(run, {}).text, workings(run), run.plan.resolved(), columns, sentences(run))

    @classmethod
    def in_audit(cls, folder: Path, manifest: dict[str, Any]) -> "Recorded":
        try:
            script = (folder / "run.sql").read_bytes().decode()
            has_file = WORKINGS in manifest["checksums"]
            noted = gzip.decompress((folder / WORKINGS).read_bytes()).decode() if has_file else ""
        except (OSError, EOFError, UnicodeDecodeError) as error:
            raise FileError(f"Can't read the SQL in {folder}: {error}.") from error
        columns = list(manifest["result"]["fingerprint"]["columns"])
        is_kept = manifest["format"] > 1
        return cls(script, noted if is_kept else None, manifest["plan"], columns, manifest.get("sentences", {}))

    @cached_property
    def _steps(self) -> dict[str, dict[str, Any]]:
        return {step["name"]: step for step in self.plan["step"]}

    @cached_property
    def _by_title(self) -> dict[str, str]:
        return {comment(name): name for name in self._steps}

    def _titled(self, line: str) -> str | None:
        """A name may hold quotes itself, so the longest that fits is meant."""
        found = _TITLE.match(line)
        ends = [end.start() for end in re.finditer('"', found[1])] if found else []
        names = (self._by_title.get(found[1][:end]) for end in reversed(ends) if found)
        return next(filter(None, names), None)

    def owned(self, text: str) -> list[tuple[Statement, set[str]]]:
        """Each statement with its steps."""
        found, steps = [], set[str]()
        for statement in split_script(text):
            titled = set(filter(None, map(self._titled, statement.comments)))
            steps = titled or (steps if _continues(statement) else set())
            found.append((statement, steps))
        return found

    def excerpt(self, step: str | None, column: str | None, with_workings: bool) -> str:
        if with_workings and self.workings is None:
            raise FileError("An audit of format 1 doesn't have the workings. Give the plan in its place.")
        if step is not None and step not in self._steps:
            raise PlanError(f'The plan has no step "{step}".{suggestion(step, self._steps)}')
        if step is None and column is None:
            return self.script + (self._workings(set(self._steps)) if with_workings else "")
        owned = self.owned(self.script)
        steps, lone = ({str(step)}, []) if column is None else self._deciding(owned, column)
        if step is not None and column is not None:
            if step not in steps:
                raise PlanError(f'The step "{step}" doesn\'t set "{column}".')
            steps, lone = {step}, []
        chosen = {statement for statement, owners in owned if owners & steps}.union(lone)
        statements = _with_definitions([statement for statement, _ in owned], chosen)
        if not statements:
            raise PlanError(
                f'The step "{step}" never ran.' if step else f'No step sets "{column}": it is as it came in.'
            )
        what = f'the step "{step}"' if step else f'what decides "{column}"'
        heading = [f"From run.sql: {what}. It is for reading; only the whole script runs."]
        heading += [f'Step "{name}": {words}' for name, words in self.sentences.items() if name in steps]
        heading.append(_WORK_TABLE)
        heading += self._notes(owned, statements, steps, column, with_workings)
        blocks, follows = (
            ["\n".join(f"-- {part}" for line in heading for part in textwrap.wrap(comment(line), _WIDTH))],
            0,
        )
        for statement in statements:
            blocks.append(
                statement.text if statement.line == follows else f"-- [line {statement.line}]\n{statement.text}"
            )
            follows = statement.line + statement.text.count("\n") + 2
        return "\n\n".join(blocks) + "\n" + (self._workings(steps) if with_workings else "")

    def _deciding(self, owned: list[tuple[Statement, set[str]]], column: str) -> tuple[set[str], list[Statement]]:
        """The steps that set a column, and the statements of others that apply its universe."""
        name = next((name for name in self.columns if loosely(name) == loosely(column)), None)
        if name is None:
            raise PlanError(f'The result has no column "{column}".{suggestion(column, self.columns)}')
        steps = {key for key, step in self._steps.items() if loosely(name) in map(loosely, step.get("impute", []))}
        lone = []
        for statement, owners in owned:
            if identifier(name) in _set_by(statement):
                if owners and _UNIVERSE not in "".join(statement.comments):
                    steps |= owners
                else:
                    lone.append(statement)
        return steps, lone

    def _notes(
        self,
        owned: list[tuple[Statement, set[str]]],
        statements: list[Statement],
        steps: set[str],
        column: str | None,
        with_workings: bool,
    ) -> list[str]:
        notes = [
            f"Before any step, the codes {listed(keys['missing'])} of {name} became NULL."
            for name, keys in self.plan["columns"].items()
            if keys.get("missing") and loosely(name) == loosely(column or "")
        ]
        words = {fold(word) for found in statements for word in _WORD.findall(re.sub("--.*", "", found.text))}
        # A bare word is a column only where the user typed it: our own SQL has words such as value and weight too.
        typed = _words_in([[self._steps[name] for name in steps], self.plan["columns"], self.plan.get("rules")])
        words = {word for word in words if word.startswith('"') or word in typed}
        changed = {name for found, owners in owned if owners - steps for name in _set_by(found)}
        read = [
            name
            for name in self.columns
            if identifier(name) in changed and {fold(name), fold(identifier(name))} & words
            if loosely(name) != loosely(column or "")
        ]
        if read:
            more = [f"{len(read) - _MOST_NAMED} more"] if read[_MOST_NAMED:] else []
            notes.append(
                f"It names {listed([*read[:_MOST_NAMED], *more])}, which other steps set. Give one to --column."
            )
        if not with_workings and self.workings and self._served(steps):
            notes.append("Trees and models stand here as they came out. --workings adds how they were found.")
        return notes

    def _served(self, steps: set[str]) -> list[str]:
        return [statement.text for statement, owners in self.owned(self.workings or "") if owners & steps]

    def _workings(self, steps: set[str]) -> str:
        if not (statements := self._served(steps)):
            return "\n-- These steps grew no tree and fitted no model.\n"
        heading = (
            "-- The workings: how the trees were grown and the models fitted. Python read each answer before the next."
        )
        return "\n" + "\n\n".join([heading, *statements]) + "\n"


def under_headings(scripts: Iterable[tuple[object, str]]) -> str:
    heading = "-- ===== Part {}. Each part's script needs a connection of its own. =====\n{}"
    return "\n".join(heading.format(comment(part), script) for part, script in scripts)


def _continues(statement: Statement) -> bool:
    """Whether a statement without a title belongs to the step before it."""
    if name := defined_by(statement.text):
        return name not in ("sqlimpute_flag", "sqlimpute_rows")
    return not statement.comments or "step_" in statement.text or "design_" in statement.text


def _words_in(setting: Any) -> set[str]:
    if isinstance(setting, str):
        return set(map(fold, _WORD.findall(setting)))
    inner = setting.values() if isinstance(setting, dict) else setting if isinstance(setting, list) else ()
    return {word for value in inner for word in _words_in(value)}


def _set_by(statement: Statement) -> list[str]:
    """The quoted names of the work table's columns that it changes."""
    return _SET.findall(statement.text) if re.search(r"^update work_rows$", statement.text, re.MULTILINE) else []


def _with_definitions(statements: list[Statement], chosen: set[Statement]) -> list[Statement]:
    """With the views and macros that they use, from wherever those were last defined."""
    latest: dict[str, Statement] = {}
    needed = set(chosen)
    for statement in statements:
        if name := defined_by(statement.text):
            latest[name] = statement
        elif made := re.search(r"^create (?:or replace )?temp table (\w+)", statement.text, re.MULTILINE):
            latest.pop(made[1], None)
            # The design is worked out once, in the first step that needs it.
            latest |= {made[1]: statement} if made[1].startswith("design_") else {}
        users = [statement] if statement in chosen and name is None else []
        for user in users:
            users += [latest[used] for used in our_names_in(user.text) if used in latest and latest[used] not in users]
        needed.update(users)
    return [statement for statement in statements if statement in needed]
