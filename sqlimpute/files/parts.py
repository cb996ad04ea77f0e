"""A part: the rows that share a value of the plan's partition. And the name of its folder."""

from collections import Counter
from dataclasses import dataclass
from urllib.parse import quote

from sqlimpute.errors import PlanError, suggestion
from sqlimpute.files.parquet import NULL_FOLDERS

Key = dict[str, str | None]
"""By column, the value as text. It is the same text whatever type of number holds it."""

_UNFIT = set('/\\=%:*?"<>|') | set(map(chr, range(32)))


@dataclass(frozen=True)
class Part:
    key: Key
    folder: str
    """Such as state=OR/year=2020."""

    def __str__(self) -> str:
        texts = {None: "NULL", "NULL": "'NULL'"}
        return "/".join(f"{name}={texts.get(text, text)}" for name, text in self.key.items())


def fits_a_folder(name: str) -> bool:
    return not _UNFIT & set(name) and not name.startswith(".")


def _spelled(text: str | None, is_ambiguous: bool) -> str:
    """`is_ambiguous` if another differs only in letter case, which some disks ignore."""
    if text is None:
        return "__HIVE_DEFAULT_PARTITION__"
    if text in NULL_FOLDERS or is_ambiguous:
        return "".join(f"%{ord(letter):02X}" if "A" <= letter <= "Z" else quote(letter, safe="") for letter in text)
    return quote(text, safe="")


def parts_with(keys: list[Key]) -> list[Part]:
    spellings = {name: Counter(text.lower() for text in {key[name] for key in keys} if text) for name in keys[0]}

    def folder(name: str, text: str | None) -> str:
        is_ambiguous = spellings[name][(text or "").lower()] > 1
        return f"{name if fits_a_folder(name) else quote(name, safe='')}={_spelled(text, is_ambiguous)}"

    return [Part(key, "/".join(folder(*pair) for pair in key.items())) for key in keys]


def named(parts: list[Part], name: str) -> Part:
    """The one that --part names: as state=OR, by its folder, or as OR alone."""
    for spell in (lambda part: part.folder, str, lambda part: "/".join(map(str, part.key.values()))):
        for part in parts:
            if spell(part) == name:
                return part
    near = suggestion(name, map(str, parts)) or f' The first is "{parts[0]}".'
    raise PlanError(f'There is no part "{name}".{near}')
