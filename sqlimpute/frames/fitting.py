"""Stops a run before a computed value is rounded or lost on its way into a column."""

from collections.abc import Mapping
from dataclasses import dataclass

from sqlimpute.compile.columns import Column
from sqlimpute.compile.fractions import decimals_advice, digits_advice
from sqlimpute.database import types
from sqlimpute.database.exact import SAFE_IN_DOUBLE, past_double
from sqlimpute.database.templates import fragment
from sqlimpute.errors import PlanError, counted
from sqlimpute.frames.step_run import StepRun

_AS_DOUBLE = " Let an edit copy it to a new column as a double, and impute that."
_Found = list[tuple[int, int, str, str]]
"""In the first imputation that has any: the imputation, how many, the first value, and the ids in words."""


@dataclass(frozen=True)
class _Values:
    """Those of the column `name` in a table that has row_id, which are about to be cast to `column`'s type."""

    run: StepRun
    key: str
    table: str
    name: str
    column: Column
    is_written: bool = False
    """The plan's own expression gives them, so its author can round or cast them."""

    @property
    def _context(self) -> dict[str, object]:
        return {"table": self.table, "value": self.name, "column": self.column}

    def find(self, template: str, **context: object) -> _Found:
        scope = self.run.scope
        lines = self.run.rows(template, **self._context, **context)
        return [(imputation, count, first, scope.ids_in_words(count, ids)) for imputation, count, first, ids in lines]

    def _where(self, template: str, macro: str, *arguments: object) -> _Found:
        return self.find(
            "engine/checks/misfits", condition=fragment(template, macro, f"computed.{self.name}", *arguments)
        )

    def _refuse(self, found: _Found, fault: str, advice: str) -> None:
        for imputation, count, first, ids in found:
            raise PlanError(
                f"{self.run.title(imputation)}: {self.key} gives {counted(count, 'value')} {fault}, such as {first} "
                f"({ids}).{advice}"
            )

    def _warn(self, found: _Found, fault: str, advice: str = "") -> None:
        for imputation, count, first, ids in found:
            self.run.warn(
                f"{self.key} gives {counted(count, 'value')} {fault}, such as {first} ({ids}).{advice}", imputation
            )

    @property
    def _not_held(self) -> str:
        return f'that "{self.column.name}" ({self.column.type}) can\'t hold'

    def check(self) -> None:
        column = self.column
        has_misfit, has_fraction, given, largest = self.run.row("engine/checks/fit", **self._context)
        is_whole = types.is_integer(column.type)
        if has_misfit and has_fraction and is_whole:
            self._lacks_fractions(self._where("macros", "is_misfit", column.type))
        elif has_misfit:
            advice = "" if self.is_written or not types.is_number(column.type) else _AS_DOUBLE
            self._refuse(self._where("macros", "is_misfit", column.type), self._not_held, advice)
        elif largest and types.is_float(given) and types.is_exact(column.type):
            self._check_from_float(largest)
        elif largest and types.is_exact(given) and largest * 10 ** (types.decimals_held(given) or 0) >= 1e6:
            if types.is_float(column.type):
                self._check_into_float(given)
            elif is_whole and types.is_decimal(given):
                self._lacks_fractions(self._where("engine/checks/macros", "has_fraction"))

    def _lacks_fractions(self, found: _Found) -> None:
        if found and not self.run.scope.fractions.ask(self.column):
            advice = decimals_advice(self.column) if self.column.is_number else ""
            self._refuse(found, self._not_held, advice + (" If rounding is meant, use round()." * self.is_written))

    def _check_from_float(self, largest: float) -> None:
        column, decimals = self.column, types.decimals_held(self.column.type) or 0
        fault = f'in floating point, which lacks the last digits that "{column.name}" ({column.type}) holds'
        if largest >= past_double(column.type):
            cast = f" If that will do, cast the expression to {column.type}. If not, avoid doubles, and divide with //."
            found = self._where("engine/checks/macros", "reaches", past_double(column.type))
            self._refuse(found, fault, cast if self.is_written else _AS_DOUBLE)
        start = SAFE_IN_DOUBLE / 10**decimals
        # Many decimals are mostly a database's default, and the amounts in them have few.
        if largest >= start and (decimals <= 2 or self.run.row("engine/checks/long_digits", column=column)[0]):
            self._warn(self._where("engine/checks/macros", "reaches", start), fault)

    def _check_into_float(self, given: str) -> None:
        column = self.column
        advice = digits_advice(column, given)
        if cut := self._where("exact", "is_cut", given, column.type):
            if column.type == "DOUBLE" and not column.is_derived:
                self._refuse(
                    self._where("engine/checks/macros", "loses_cents", given, column.type), self._not_held, advice
                )
            self._warn(cut, f'with more digits than "{column.name}" ({column.type}) holds', advice)


def require_fit(run: StepRun, key: str, table: str, value: str, column: Column) -> None:
    """`table` has row_id and the column `value`, whose values are about to be cast to `column`'s type."""
    _Values(run, key, table, value, column).check()
    run.scope.fractions.start_again_if_asked()


def require_computed_fit(run: StepRun, key: str, table: str, value: str, column: Column) -> None:
    """The same for values that a formula gives, which may fall on one of the column's missing codes."""
    require_fit(run, key, table, value, column)
    values = _Values(run, key, table, value, column)
    for imputation, count, first, ids in values.find("engine/checks/on_codes") if column.has_codes else ():
        run.warn(
            f'{first} is a missing code of "{column.name}", and is the computed value in {counted(count, "row")} '
            f"({ids}). Only the flag tells it from a gap.",
            imputation,
        )


def require_written_fit(run: StepRun, table: str, keys: Mapping[Column, str]) -> None:
    """The same for the values that the plan's own expressions give, which should also be levels of an ordered category.

    They are the table's value_1, value_2 and so on. `keys` has each one's column, with the plan's key for it.
    """
    written = [
        _Values(run, key, table, f"value_{number}", column, is_written=True)
        for number, (column, key) in enumerate(keys.items(), 1)
    ]
    for values in written:
        values.check()
    run.scope.fractions.start_again_if_asked()
    for values in (values for values in written if values.column.levels and not values.column.is_number):
        for imputation, count, first, ids in values.find("methods/edit/strange_levels"):
            run.warn(
                f'{values.key} gives {counted(count, "value")} outside the levels of "{values.column.name}", such as '
                f"{first} ({ids}). Sorts, trees and distances take these as missing.",
                imputation,
            )
