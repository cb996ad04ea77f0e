"""Writes the files of SAS, Stata and SPSS, and compares what can be read back with what was meant."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyreadstat

from sqlimpute.database import types
from sqlimpute.database.quoting import identifier
from sqlimpute.database.templates import fragment
from sqlimpute.files.losses import shown
from sqlimpute.files.outgoing import Outgoing, converted
from sqlimpute.files.statistical.labels import Labels
from sqlimpute.files.statistical.moments import CLOCKS, Clock, clock_of
from sqlimpute.files.statistical.reading import FAILURES, read_stored
from sqlimpute.scratch import Scratch

_WRITERS = {"stata": pyreadstat.write_dta, "spss": pyreadstat.write_sav, "xport": pyreadstat.write_xport}
_KEEPS = {"stata": {"value labels"}, "spss": {"value labels", "missing values"}, "xport": set()}
_NAME_RULES = {
    "stata": "Stata's have up to 32 letters, digits and underscores, and aren't words such as int",
    "spss": "SPSS's have up to 64 bytes, begin with a letter, and have no space and few other signs",
    "xport": "SAS's have up to 32 ASCII letters, digits and underscores",
}
_EXACT = 2**53
_LARGEST_IN_STATA = 8.988465674311579e307
_COLUMNS_IN_STATA_14 = 32_767
"""Its format, 118, opens in every edition. Only Stata/MP opens the wider 119."""
_LONGEST_TEXT = 32_767


def _is_text(sql_type: str) -> bool:
    return types.is_text(sql_type) or sql_type == "UUID"


def _clock_type(sql_type: str) -> str | None:
    if types.is_moment(sql_type):
        return "DATE" if sql_type == "DATE" else "TIMESTAMP"
    return "TIME" if types.is_time(sql_type) or sql_type == "INTERVAL" else None


class StatisticalWriter:
    def __init__(self, kind: str) -> None:
        self._kind = kind
        self.keeps = frozenset({"labels", *_KEEPS[kind]})

    def refusals(self, outgoing: Outgoing, names: list[str]) -> list[str]:
        found = [
            f'the format has no type for "{name}", which is {sql_type}'
            for name, sql_type in outgoing.types.items()
            if not (types.is_simple(sql_type) or _is_text(sql_type) or _clock_type(sql_type))
        ]
        long = outgoing.find(
            "is_beyond", outgoing.of_type(lambda sql_type: sql_type.endswith(("BIGINT", "HUGEINT"))), _EXACT
        )
        found += [
            f'"{name}" has integers too long for the format, such as {example}, unless it has type = "text"'
            for name, example in long.items()
        ]
        rounded = outgoing.find("is_rounded_as_double", outgoing.of_type(types.is_decimal))
        found += [
            f'"{name}" has numbers with too many digits for the format, such as {example}, unless it has type = "text"'
            for name, example in rounded.items()
        ]
        floats = outgoing.of_type(types.is_float) if self._kind == "stata" else []
        large = outgoing.find("is_larger", floats, _LARGEST_IN_STATA)
        found += [f'"{name}" has {example}, which is beyond Stata\'s numbers' for name, example in large.items()]
        months = outgoing.find("has_months", outgoing.of_type("INTERVAL".__eq__))
        found += [f'"{name}" has intervals of months, which are no number of seconds' for name in months]
        texts = outgoing.of_type(types.is_text) if self._kind != "stata" else []
        long = outgoing.find("has_more_bytes", texts, _LONGEST_TEXT)
        found += [f'"{name}" has a text of more than {_LONGEST_TEXT:,} bytes' for name in long]
        if unfit := self._unfit(names):
            listed = ", ".join(f'"{name}"' for name in unfit)
            found.append(
                f"the format doesn't allow the name{'s' * (len(unfit) > 1)} {listed}. {_NAME_RULES[self._kind]}"
            )
        return found

    def _unfit(self, names: list[str]) -> list[str]:
        """The library knows the rules, so it is asked."""

        def search(names: list[str]) -> list[str]:
            trial = scratch.path / "names"
            try:
                _WRITERS[self._kind](pd.DataFrame([[1.0] * len(names)], columns=names), trial)
                if list(read_stored(trial, self._kind, metadataonly=True)[1].column_names) == names:
                    return []
            except FAILURES as error:
                if "write" in str(error).lower():
                    raise OSError(str(error)) from error
            half = len(names) // 2
            return names if len(names) == 1 else [*search(names[:half]), *search(names[half:])]

        # Some releases of the library would write a name that is too long.
        long = [name for name in names if (len(name.encode()) > 64 if self._kind == "spss" else len(name) > 32)]
        with Scratch() as scratch:
            return [*long, *search([name for name in names if name not in long] or ["x"])]

    def _clock(self, outgoing: Outgoing, name: str) -> tuple[Clock, str] | None:
        """How a date or a time is stored, and its display format: the input's, where that is of this kind of file."""
        clock = CLOCKS[self._kind].get(_clock_type(outgoing.types[name]) or "")
        if clock is None:
            return None
        style = outgoing.facts(name).formats.get(self._kind)
        own = clock_of(self._kind, style)
        if own is None or style is None:
            return clock, clock.format
        return (CLOCKS[self._kind]["TIMESTAMP"] if own.type == "TIME" != clock.type else own), style

    def _stored(self, outgoing: Outgoing) -> tuple[pd.DataFrame, dict[str, str]]:
        """Every column as doubles or as text, and the display formats."""
        replaced, formats, merged = {}, {}, []
        for name, sql_type in outgoing.types.items():
            facts = outgoing.facts(name)
            if _is_text(sql_type):
                replaced[name] = converted("text_or_empty", name)
            elif timed := self._clock(outgoing, name):
                clock, formats[name] = timed
                replaced[name] = converted("stored_number", name, clock)
                if self._kind == "spss" == outgoing.source.kind and facts.missing and facts.tag:
                    arguments = replaced[name], identifier(name), identifier(facts.tag)
                    replaced[name] = fragment("files/writing/conversions", "with_code", *arguments)
                    merged.append(facts.tag)
                if clock.type != "TIME" and sql_type != "DATE":
                    outgoing.note(
                        "Times were rounded by some microseconds in {}.", "is_rounded_as_moment", [name], clock
                    )
            else:
                is_decimal = types.is_decimal(sql_type)
                replaced[name] = converted("exact_double", name) if is_decimal else converted("cast", name, "double")
                formats |= {name: facts.formats[self._kind]} if self._kind in facts.formats else {}
        moments = outgoing.of_type(types.is_moment)
        fine = outgoing.of_type(lambda sql_type: sql_type.endswith("_NS"))
        outgoing.note("Times were cut to microseconds in {}.", "has_more_decimals", fine, 6)
        outgoing.note("Infinite dates became missing in {}.", "is_infinite", moments)
        outgoing.note_zones()
        outgoing.note_empty_texts()
        frame = outgoing.database.arrow("files/writing/select", **outgoing.select(replaced)).to_pandas()
        return frame.drop(columns=merged), formats

    def _merge_tags(self, outgoing: Outgoing, frame: pd.DataFrame) -> dict[str, list[str]]:
        """Stata's tagged missing values go back from their companions. Returns each column's."""
        tags = {}
        for name in list(frame.columns) if self._kind == "stata" else ():
            tag = outgoing.facts(name).tag
            if tag and frame[name].dtype == float and frame[tag].str.fullmatch(r"(\.[a-z])?").all():
                letters = frame.pop(tag).str[1:].where(frame[name].isna(), "")
                frame[name] = frame[name].astype(object).where(letters == "", letters)
                tags[name] = sorted(set(letters) - {""})
        return tags

    def write(self, outgoing: Outgoing, draft: Path) -> int:
        frame, formats = self._stored(outgoing)
        labels = Labels(outgoing, self._kind, frame, self._merge_tags(outgoing, frame))
        options = {"variable_format": formats, **labels.options()}
        options |= {"compress": draft.suffix.lower() == ".zsav"} if self._kind == "spss" else {}
        options |= {"version": 14 if frame.shape[1] <= _COLUMNS_IN_STATA_14 else 15} if self._kind == "stata" else {}
        try:
            _WRITERS[self._kind](frame, draft, **options)
        except FAILURES as error:
            raise ValueError(str(error).rstrip(".")) from error
        try:
            found, meta = read_stored(draft, self._kind)
        except FAILURES as error:
            raise ValueError(f"it can't be read back ({error}). Is the disk full?") from error
        if list(found) != list(frame.columns):
            raise ValueError("it reads back with other columns. Is the disk full?")
        rows = len(next(iter(found.values())))
        if rows == len(frame):
            _note_changes(outgoing, frame, found)
            labels.note_changes(meta)
        return rows


def _note_changes(outgoing: Outgoing, frame: pd.DataFrame, found: Mapping[str, list[Any]]) -> None:
    for name, values in found.items():
        meant, read = frame[name].astype(object), pd.Series(values, dtype=object)
        differs = (meant != read) & (meant.notna() | read.notna())
        if differs.any():
            was, now = (
                shown(value) if pd.notna(value) else "missing"
                for value in (meant[differs].iloc[0], read[differs].iloc[0])
            )
            outgoing.losses.add("The output's format changed values of {}.", name, f"{was} became {now}")
