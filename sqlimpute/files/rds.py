"""Reads a data frame that R's saveRDS wrote, with its factors, dates, and the labels of the package haven."""

import math
import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from rdata.conversion import SimpleConverter
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RData, RObject, RObjectInfo, RObjectType, parse_file

from sqlimpute.database.session import Database
from sqlimpute.errors import FileError
from sqlimpute.files.arrow.reading import read_table
from sqlimpute.files.source import Facts, Hints, Source, require_distinct, unused_name

_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86400, "weeks": 604800}
_VECTORS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)
_WINDOWS_SIGNS = {code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(0x80, 0xA0)}
_TAG_BYTE = 32
"""haven keeps the letter of a tagged missing value this many bits up in a NaN."""


def _as_character(number: float, penalty: int) -> bytes:
    """As R spells a number: with up to 15 digits, and with an exponent where that is shorter."""
    if isinstance(number, int) or not math.isfinite(number):
        return str(number).replace("inf", "Inf").encode()
    rounded = float(f"{number:.15g}")
    fixed = np.format_float_positional(rounded, trim="-")
    scientific = np.format_float_scientific(rounded, trim="-", exp_digits=2)
    return (fixed if len(fixed) <= len(scientific) + penalty else scientific).encode()


def _deferred_strings(state: RObject) -> tuple[RObjectInfo, list[RObject]]:
    """R may save as.character() of numbers as the numbers. rdata's own expansion would turn NA into 'nan'."""
    stored, penalty = state.value[0], int(state.value[1].value[0])
    info, [letter] = DEFAULT_ALTREP_MAP[b"deferred_string"](
        replace(state, value=(replace(stored, value=[0.0]), state.value[1]))
    )
    numbers = np.ma.asarray(stored.value).tolist()
    return info, [
        replace(letter, value=None if number is None or number != number else _as_character(number, penalty))
        for number in numbers
    ]


def _sequence(kind: bytes, state: RObject) -> tuple[RObjectInfo, Any]:
    """R saves 5:1 as its length, start and step. rdata's own expansion would stop short of a descending one."""
    length, start, step = state.value
    info, first = DEFAULT_ALTREP_MAP[kind](replace(state, value=np.array([1, start, 1])))
    return info, (start + step * np.arange(int(length))).astype(first.dtype)


_EXPANDERS = {
    **DEFAULT_ALTREP_MAP,
    b"deferred_string": _deferred_strings,
    **{kind: partial(_sequence, kind) for kind in (b"compact_intseq", b"compact_realseq")},
}


def _as_r_reads(text: RObject) -> RObject:
    """R takes a text that is marked as Latin-1 for Windows-1252, which has signs such as the euro's besides."""
    if text.value is None or not text.info.gp & CharFlags.LATIN1:
        return text
    info = replace(text.info, gp=text.info.gp & ~CharFlags.LATIN1 | CharFlags.UTF8)
    return replace(text, info=info, value=text.value.decode("latin1").translate(_WINDOWS_SIGNS).encode())


def _attributes(vector: RObject) -> dict[str, RObject]:
    found, pair = {}, vector.attributes
    while pair is not None and pair.info.type == RObjectType.LIST and pair.tag is not None:
        symbol = pair.tag.referenced_object or pair.tag
        found[symbol.value.value.decode()], pair = pair.value
    return found


class _Reader:
    def __init__(self, parsed: RData, source: Source, encoding: str | None) -> None:
        self._parsed, self._source, self._is_forced = parsed, source, bool(encoding)
        self._converter = SimpleConverter(
            {}, default_encoding=encoding or parsed.extra.encoding or "utf-8", force_default_encoding=bool(encoding)
        )

    def _array(self, vector: RObject) -> pa.Array:
        """A vector's values, whatever its class."""
        if vector.info.type == RObjectType.STR:
            bare = RObject(vector.info, vector.value if self._is_forced else list(map(_as_r_reads, vector.value)), None)
            texts = self._converter.convert(RData(self._parsed.versions, self._parsed.extra, bare))
            return pa.array(list(texts), pa.string())
        mask = np.ma.getmaskarray(vector.value)
        return pa.array(np.ascontiguousarray(np.ma.getdata(vector.value)), mask=mask)

    def _listed(self, vector: RObject, attribute: str) -> list[Any]:
        found = _attributes(vector).get(attribute)
        return [] if found is None or found.info.type not in _VECTORS else list(self._array(found).to_pylist())

    def table(self) -> pa.Table:
        frame, label = self._parsed.object, self._source.label
        if "data.frame" not in self._listed(frame, "class"):
            raise FileError(f"{label} holds something else than a data frame.")
        names = self._listed(frame, "names")
        require_distinct(names, label)
        columns: dict[str, pa.Array] = {}
        tags: dict[str, pa.Array] = {}
        for name, vector in zip(names, frame.value, strict=True):
            if vector.info.type not in _VECTORS or self._listed(vector, "dim")[1:] not in ([], [1]):
                raise FileError(f'Can\'t read {label}: "{name}" is a list or a matrix, not a column of single values.')
            columns[name] = self._column(vector)
            tag = unused_name(f"{name}_tag", names)
            letters = [] if "integer64" in self._listed(vector, "class") else _tags(self._array(vector))
            tags |= {tag: pa.array(letters, pa.string())} if any(letters) else {}
            self._describe(name, vector, tag if tag in tags else None)
        row_names = _attributes(frame).get("row.names")
        if row_names is not None and row_names.info.type == RObjectType.STR:
            columns[unused_name("row_names", names)] = self._array(row_names)
        return pa.table(columns | tags)

    def _column(self, vector: RObject) -> pa.Array:
        values, classes = self._array(vector), self._listed(vector, "class")
        if "factor" in classes:
            levels = pa.array(self._listed(vector, "levels"), pa.string())
            texts, known = levels.take(pc.subtract(values, 1)), levels.drop_null()
            return pa.DictionaryArray.from_arrays(pc.index_in(texts, known), known, ordered="ordered" in classes)
        if "integer64" in classes:
            whole = np.ascontiguousarray(vector.value).view(np.int64)
            return pa.array(whole, mask=whole == np.iinfo(np.int64).min)
        if not pa.types.is_floating(values.type) and not {"Date", "POSIXct", "difftime"} & set(classes):
            return values
        values = values.cast(pa.float64())
        values = pc.if_else(pc.is_nan(values), None, values)
        if "Date" in classes:
            return pc.floor(values).cast(pa.int32()).cast(pa.date32())
        if "POSIXct" in classes:
            zone = next(iter(self._listed(vector, "tzone")), None) or "UTC"
            return _microseconds(values, 1).cast(pa.timestamp("us", zone))
        if "difftime" in classes:
            return _microseconds(values, _SECONDS[self._listed(vector, "units")[0]]).cast(pa.duration("us"))
        # R's numbers are doubles, so whole ones are read as integers, as they would be from text.
        is_whole = pc.all(pc.and_(pc.equal(pc.trunc(values), values), pc.less_equal(pc.abs(values), 2.0**53))).as_py()
        return values.cast(pa.int64()) if is_whole else values

    def _describe(self, name: str, vector: RObject, tag: str | None) -> None:
        coded = _attributes(vector).get("labels")
        labels = {}
        if coded is not None and coded.info.type in _VECTORS:
            codes = self._array(coded)
            letters = _tags(codes) or [None] * len(codes)
            keys = [letter[1] if letter else code for code, letter in zip(codes.to_pylist(), letters, strict=True)]
            labels = dict(zip(keys, self._listed(coded, "names"), strict=False))
        missing = [(code, code) for code in self._listed(vector, "na_values")]
        missing += [(span[0], span[1])] if (span := self._listed(vector, "na_range")) else []
        label = next(iter(self._listed(vector, "label")), None)
        if label or labels or missing or tag:
            self._source.facts[name] = Facts(label and str(label), labels, missing, tag)


def _microseconds(values: pa.Array, seconds: int) -> pa.Array:
    return pc.round(pc.multiply(values, seconds * 1e6)).cast(pa.int64())


def _tags(values: pa.Array) -> list[str | None]:
    if not pa.types.is_floating(values.type):
        return []
    numbers = values.to_numpy(zero_copy_only=False)
    codes = np.where(np.isnan(numbers), numbers.view(np.uint64) >> _TAG_BYTE & 255, 0)
    return [f".{chr(code).lower()}" if code else None for code in codes.tolist()] if codes.any() else []


def read_rds(database: Database, source: Source, hints: Hints) -> Source:
    [file] = source.files
    try:
        # rdata only warns of text that it can't decode.
        with warnings.catch_warnings(action="error", category=UserWarning):
            table = _Reader(
                parse_file(file, extension=".rds", altrep_constructor_dict=_EXPANDERS), source, hints.read.encoding
            ).table()
    except FileError:
        raise
    except Exception as error:
        # Its parser fails on a damaged file in whatever way the next line happens to.
        advice = " Set encoding under [read]." if "decod" in str(error) else ""
        raise FileError(f"Can't read {file} as a data frame of R: {error or 'it is damaged'}.{advice}") from error
    return read_table(database, source, table, hints)
