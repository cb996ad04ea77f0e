"""Warns of what is valid in a plan, but is hardly what its author meant."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from sqlimpute.compile.columns import Column, Expression
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.database.quoting import Scalar, fold, identifier, literal, loosely
from sqlimpute.database.session import StatementError
from sqlimpute.database.templates import fragment
from sqlimpute.engine.plan import PlanContent
from sqlimpute.errors import in_toml, listed, suggestion
from sqlimpute.methods.edit import Edit
from sqlimpute.plan import syntax
from sqlimpute.plan.syntax import Node

_LEVELS_SHOWN = 8
_LEVELS_FETCHED = 200


@dataclass(frozen=True)
class _Sought:
    """A text that an expression expects among a column's values."""

    where: str
    text: str
    is_name: bool = False
    """It was written in double quotes, and so read as the column of that name."""


class Lint:
    """What a step can't change is checked before the steps, where it may explain their failure; the rest after."""

    def __init__(self, scope: Scope, plan: PlanContent) -> None:
        self._scope, self._plan, self._constants = scope, plan, plan.constants()
        self._sought: dict[Column, list[_Sought]] = defaultdict(list)
        self._compared: set[Column] = set()
        """The columns that some expression compares with a text."""
        self._empty: list[tuple[str, Expression]] = []

    def before_steps(self) -> list[str]:
        scope = self._scope
        warnings = self._near_names() + self._stale_group_values() + self._same_in_each_implicate()
        for where, text, root in scope.parsed:
            for node in syntax.nodes(root):
                warnings += [f"{where}: {finding}" for finding in self._in_node(where, text, node)]
        self._empty = [(where, condition) for where, condition in scope.universes if self._holds_nobody(condition)]
        warnings += self._settle(is_final=False)
        return list(dict.fromkeys(warnings))

    def after_steps(self) -> list[str]:
        self._empty = [(where, condition) for where, condition in self._empty if self._holds_nobody(condition)]
        return self._settle(is_final=True)

    def _settle(self, is_final: bool) -> list[str]:
        due = [entry for entry in self._empty if is_final or not any(map(_can_change, entry[1].columns))]
        due = [entry for entry in due if is_final or not entry[1].watched]
        self._empty = [entry for entry in self._empty if entry not in due]
        warnings = [f'{where} "{condition.text}" holds no row.' for where, condition in due]
        for column in [column for column in self._sought if is_final or not column.is_written]:
            warnings += self._unfound(column, self._sought.pop(column))
        return warnings + self._lookalikes(is_final)

    def _holds_nobody(self, condition: Expression) -> bool:
        try:
            return bool(self._scope.database.row("engine/checks/holds_nobody", condition=condition)[0])
        except StatementError:
            # It may fail on a value that an edit has yet to repair.
            return True

    def _near_names(self) -> list[str]:
        scope, declared = self._scope, {loosely(name) for name in self._plan.columns}
        inputs = [column for column in scope.columns if not column.is_derived]
        return [
            f'An edit adds the column "{new.name}", and leaves "{old.name}" as it is. If you meant "{old.name}", '
            f"correct the name. If not, a heading [columns.{identifier(new.name)}] confirms it."
            for new in scope.columns
            if new.is_derived and new.is_edited and loosely(new.name) not in declared
            for old in inputs
            if _is_typo(fold(new.name), fold(old.name), old in new.sources)
        ]

    def _same_in_each_implicate(self) -> list[str]:
        return [
            f'Step "{step.name}" draws nothing, so the implicates don\'t show how uncertain {listed(step.targets)} is. '
            "A standard error that is pooled from them would be too small."
            for step in self._plan.imputing
            if self._plan.settings.implicates > 1 and not step.traits.keeps_spread
        ]

    def _stale_group_values(self) -> list[str]:
        """A total or a lagged value that the result shows beside parts which have changed since."""
        scope, warnings, changed_later = self._scope, [], set[Column]()
        remedy = (
            "compute it from the result's rows and ImpWt" if self._plan.adds_rows else "repeat the edit as a last step"
        )
        for step in reversed(self._plan.cycles[-1]):
            columns = [scope.column(name) for name in step.targets]
            for column in columns if isinstance(step, Edit) and step.by is not None else ():
                outdated = [source.name for source in column.sources if source in changed_later]
                if outdated and column.is_derived and column not in changed_later:
                    warnings.append(
                        f'Step "{step.name}": a later step changes "{outdated[0]}", so the result\'s "{column.name}" '
                        f"is out of date. To publish it, {remedy}."
                    )
            changed_later.update(columns)
        return warnings[::-1]

    def _in_node(self, where: str, text: str, node: Node) -> list[str]:
        if syntax.compares_with_null(node):
            return ['a comparison with null is never true or false. Write "is null" or "is not null".']
        if not syntax.is_equality(node) and not syntax.is_ordering(node):
            return []
        operands = list(syntax.children(node))
        findings = []
        for subject in operands if node["class"] == "COMPARISON" else operands[:1]:
            column = self._scope.lookup(syntax.column_name(subject) or "")
            if column is None:
                continue
            others = [other for other in operands if other is not subject]
            values = [value for other in others if (value := syntax.constant(other)) is not None]
            if syntax.is_ordering(node):
                findings += _alphabetical(column, values)
                continue
            coded = [value for value in values if column.is_code(value) and value not in self._written_to(column)]
            if coded and subject["class"] == "COLUMN_REF":
                findings.append(
                    f'{literal(coded[0])} is a missing code of "{column.name}", which expressions see as null. '
                    f"Write reported({column.plain}) to test for it."
                )
            if types.is_text(column.type):
                self._compared.add(column)
                texts = [_Sought(where, value) for value in values if isinstance(value, str) and value not in coded]
                names = [name for name in map(syntax.column_name, others) if name and identifier(name) in text]
                self._sought[column] += [*texts, *(_Sought(where, name, True) for name in names)]
        return findings

    def _unfound(self, column: Column, sought: list[_Sought]) -> list[str]:
        if not sought or loosely(column.name) in map(loosely, self._plan.settings.partition):
            return []
        texts = sorted({entry.text for entry in sought})
        found, levels = self._scope.database.row(
            "engine/checks/texts", column=column, texts=texts, most=_LEVELS_FETCHED
        )
        known = {*(found or ()), *column.levels, *self._written_to(column)}
        warnings = []
        for entry in sought:
            if entry.is_name and entry.text in (found or ()):
                warnings.append(
                    f'{entry.where}: "{entry.text}" in double quotes is the column of that name. For the value of '
                    f'"{column.name}", write {literal(entry.text)}.'
                )
            elif not entry.is_name and entry.text not in known and levels and not _is_unchosen(entry, sought, levels):
                shown = f" It has {', '.join(map(literal, levels))}." if len(levels) <= _LEVELS_SHOWN else ""
                near = suggestion(entry.text, levels).replace('"', "'")
                warnings.append(f'{entry.where}: no value of "{column.name}" is {literal(entry.text)}.{shown or near}')
        return warnings

    def _written_to(self, column: Column) -> list[Scalar | None]:
        """The texts that the plan may put in a column, if only for a while or in no row of this input."""
        found: list[Scalar | None] = [column.keys.outside, *self._constants[loosely(column.name)]]
        for step in self._plan.variants:
            if column in map(self._scope.lookup, step.targets):
                for where, _, root in self._scope.parsed:
                    if where.startswith(f'Step "{step.name}": set.'):
                        found += map(syntax.constant, syntax.nodes(root))
        return found

    def _lookalikes(self, is_final: bool) -> list[str]:
        """A column that an edit changes is judged by what the edit leaves."""
        scope = self._scope
        texts = [column for column in scope.columns if column.is_named and types.is_text(column.type)]
        texts = [column for column in texts if column not in scope.ids]
        uses = [use for step in self._plan.variants for use in scope.of_step(step).uses]
        bare = {use.expression.column for use in uses if not use.key.startswith("set.")} | self._compared
        # In lower(region), the plan has seen to the case.
        cased = [column for column in texts if column.is_imputed or column in bare]
        warnings = [
            f"{sentence} If they are one, an edit can merge them, with set = {{ {in_toml(name)} = {in_toml(merged)} }}."
            for name, sentence, merged in _alike(
                scope, "work_rows", [column for column in texts if column.is_edited == is_final], cased
            )
        ]
        for file in () if is_final else scope.donor_files.values():
            given = {column: file.scope.lookup(column.name) for column in texts}
            theirs = {
                own: other for own, other in given.items() if other and other.is_used and types.is_text(other.type)
            }
            warnings += [
                f'{sentence} That is in the donor file "{file.name}". If they are one, mend that file.'
                for _, sentence, _ in _alike(
                    scope, file.table, [*theirs.values()], [other for own, other in theirs.items() if own in cased]
                )
            ]
        return warnings


def _alike(scope: Scope, table: str, columns: list[Column], cased: list[Column]) -> Iterator[tuple[str, str, str]]:
    """For each column with such values: its name, a sentence, and SQL that merges them. Case counts in `cased`."""
    found = (
        scope.database.rows("engine/checks/lookalikes", table=table, columns=columns, cased=cased) if columns else []
    )
    for place, first, second, differ_in_case in found:
        column = columns[place]
        merged = fragment("engine/checks/macros", "tidied", column.plain)
        pair = f"{first!a} and {second!a}"
        sentence = f'Column "{column.name}" has values that look alike but count as different, such as {pair}.'
        yield column.name, sentence, f"lower({merged})" if differ_in_case else merged


def _is_unchosen(entry: _Sought, sought: list[_Sought], levels: list[str]) -> bool:
    """A rule may list a code that nobody chose. Others of its codes occur, and no value that it omits is like this."""
    shown = {other.text for other in sought if other.where == entry.where}
    omitted = [level for level in levels if level not in shown]
    return entry.where.startswith('Rule "') and len(omitted) < len(levels) and not suggestion(entry.text, omitted)


def _can_change(column: Column) -> bool:
    return column.is_written or column.universe is not None


def _alphabetical(column: Column, values: list[Scalar]) -> list[str]:
    words = [value for value in values if isinstance(value, str) and len(value) > 1 and not re.search(r"\d", value)]
    if not words or column.levels or not types.is_text(column.type):
        return []
    return [
        f'"{column.name}" is compared with {literal(words[0])} by the alphabet. If its values have an order of their '
        "own, give the column levels."
    ]


def _is_typo(new: str, old: str, reads_old: bool) -> bool:
    """Whether one letter is added, dropped, changed or swapped. Not the first, and no digit: lwage and wage2."""
    if len(old) < 3 or abs(len(new) - len(old)) > 1 or new[0] != old[0] or (reads_old and old in new):
        return False
    # Short words that differ in one letter are mostly other words: wage and page.
    is_long = len(old) > 4
    while new and old and new[0] == old[0]:
        new, old = new[1:], old[1:]
    while new and old and new[-1] == old[-1]:
        new, old = new[:-1], old[:-1]
    is_slip = len(new + old) == 1 or (is_long and len(new) == len(old) == 1) or (len(new) == 2 and new == old[::-1])
    return is_slip and not re.search(r"\d", new + old)
