"""A part: the rows that share a value of the plan's partition. And the name of its folder."""

import sys
import unicodedata
from collections import Counter
from dataclasses import dataclass
from urllib.parse import quote, unquote

from sqlimpute.errors import PlanError, suggestion
from sqlimpute.files.names import MAX_NAME_BYTES, UNFIT, escaped, folded, is_device, shortened
from sqlimpute.files.parquet import NULL_FOLDERS

Key = dict[str, str | None]
"""By column, the value as text. It is the same text whatever type of number holds it."""

_NULL = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class Part:
    key: Key
    folder: str
    """Such as state=OR/year=2020."""

    def __str__(self) -> str:
        texts = {None: "NULL", "NULL": "'NULL'"}
        return "/".join(f"{name}={texts.get(text, text)}" for name, text in self.key.items())

    @property
    def is_named_in_full(self) -> bool:
        """Whether a reader finds the key in the folder's name. That of a very long key is cut short."""
        spelled = (unquote(name.partition("=")[2]) for name in self.folder.split("/"))
        return all(
            name == (_NULL if text is None else text) for name, text in zip(spelled, self.key.values(), strict=True)
        )


def fits_a_folder(name: str) -> bool:
    is_reserved = sys.platform == "win32" and is_device(f"{name}=")
    return not {*UNFIT, "=", "%"} & set(name) and not name.startswith(".") and not is_reserved


def _in_ascii(text: str, is_ambiguous: bool) -> str:
    """`is_ambiguous` if another differs only in letter case, which some disks ignore."""
    if text in NULL_FOLDERS or is_ambiguous:
        return "".join(escaped(letter) if "A" <= letter <= "Z" else quote(letter, safe="") for letter in text)
    return quote(text, safe="")


def _in_own_letters(text: str, is_ambiguous: bool) -> str:
    """A third as long. `is_ambiguous` if another differs only in letter case or in Unicode form."""

    def spelled(letter: str) -> str:
        if is_ambiguous and (folded(letter) != letter or unicodedata.combining(letter)):
            return escaped(letter)
        return letter if unicodedata.category(letter)[0] in "LMN" else quote(letter, safe="")

    return "".join(map(spelled, text))


def _folders(column: str, texts: set[str | None]) -> dict[str | None, str]:
    """For each of a column's values, a name that no disk takes for another's."""
    start = f"{column if fits_a_folder(column) else quote(column, safe='').replace('.', escaped('.'))}="
    by_case, by_form = (Counter(fold(text) for text in texts if text) for fold in (str.lower, folded))

    def ended(spelling: str) -> str:
        """Windows drops a final dot."""
        return start + (spelling[:-1] + escaped(".") if spelling.endswith(".") else spelling)

    def folder(text: str | None) -> str:
        if text is None:
            return start + _NULL
        spelling = _in_ascii(text, by_case[text.lower()] > 1)
        name = ended(escaped("_") + spelling[1:] if spelling.upper() == _NULL else spelling)
        if len(name.encode()) > MAX_NAME_BYTES:
            return ended(_in_own_letters(text, by_form[folded(text)] > 1))
        return name

    return {text: shortened(folder(text)) for text in texts}


def parts_with(keys: list[Key]) -> list[Part]:
    folders = {column: _folders(column, {key[column] for key in keys}) for column in keys[0]}
    return [Part(key, "/".join(folders[column][text] for column, text in key.items())) for key in keys]


def named(parts: list[Part], name: str) -> Part:
    """The one that --part names: as state=OR, by its folder, or as OR alone."""
    for spell in (lambda part: part.folder, str, lambda part: "/".join(map(str, part.key.values()))):
        for part in parts:
            if spell(part) == name:
                return part
    near = suggestion(name, map(str, parts)) or f' The first is "{parts[0]}".'
    raise PlanError(f'There is no part "{name}".{near}')
