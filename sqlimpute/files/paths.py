"""Finds the files that an input names, and tells their format."""

import glob
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from sqlimpute.errors import FileError
from sqlimpute.files.addresses import Address, Location, is_address
from sqlimpute.files.storage import below, files_below

_FORMATS = {
    ".parquet": "parquet",
    ".pq": "parquet",
    ".csv": "text",
    ".tsv": "text",
    ".txt": "text",
    ".csv.gz": "text",
    ".tsv.gz": "text",
    ".txt.gz": "text",
    ".xlsx": "excel",
    ".dta": "stata",
    ".sav": "spss",
    ".zsav": "spss",
    ".xpt": "xport",
}
_READ_ONLY = {".sas7bdat": "sas", ".xls": "excel", ".rds": "r", ".zip": "text", ".dat": "text", ".dat.gz": "text"}
_ALSO_TABLES = {".tab": "text", ".tab.gz": "text", ".arrow": "arrow", ".feather": "arrow"}
"""In a database, an output such as clean.arrow is a table if there is such a schema."""
COMPLETE, INCOMPLETE = "_SUCCESS", "_INCOMPLETE"
"""The empty files that mark a folder of parts."""
_WILDCARD = re.compile(r"[*?\[]")


def _format(name: str | Location, formats: dict[str, str]) -> str | None:
    return next((kind for ending, kind in formats.items() if str(name).lower().endswith(ending)), None)


def format_of(name: str | Location) -> str | None:
    return _format(name, _FORMATS | _ALSO_TABLES | _READ_ONLY)


def written_format(name: str | Location) -> str | None:
    return _format(name, _FORMATS | _ALSO_TABLES)


def may_be_table(name: str) -> bool:
    return _format(name, _FORMATS) is None and format_of(name) != "sas" and not is_address(name)


def cant_read(path: Location) -> FileError:
    endings = ", ".join(_FORMATS | _ALSO_TABLES | _READ_ONLY)
    return FileError(f"Can't read {path}: its name should end in one of {endings}, or [read] should give widths.")


def cant_write(path: Location) -> FileError:
    if format_of(path) == "sas":
        return FileError(f"Can't write {path}: only SAS writes that format. Write .xpt, which SAS reads.")
    return FileError(f"Can't write {path}: its name should end in one of {', '.join(_FORMATS | _ALSO_TABLES)}.")


def located(name: str | os.PathLike[str], folder: Path) -> Path:
    """The absolute path of a name in a plan or on the command line."""
    if is_address(name):
        raise FileError(f"{Address.of(str(name))} is an address, and only a local path will do there.")
    return Path(os.path.normpath(folder.absolute() / os.path.expanduser(name)))  # noqa: PTH111


def location(name: str | os.PathLike[str], folder: Path) -> Location:
    return Address.of(str(name)) if is_address(name) else located(name, folder)


def literal_pattern(path: Location | str) -> str:
    """DuckDB takes every path for a glob; this is the one that matches only `path`."""
    return glob.escape(str(path))


@dataclass(frozen=True)
class Listing:
    """The files that an input names."""

    label: str
    root: Location
    """Below it, `key=value` folders are partitions."""
    files: list[Location]
    """In order of name."""
    passed_over: list[str] = field(default_factory=list)
    """The names in a folder that aren't Parquet."""
    folder_types: dict[str, str] | None = None
    """If these files are only some of the input's, the types of the keys in all its folders."""


def _is_visible(name: str) -> bool:
    """Names that begin with a dot or an underscore are a writer's own, such as _SUCCESS, but _STATE=41 is a key."""
    return not name.startswith(".") and (not name.startswith("_") or "=" in name)


def _in_folder(folder: Location) -> Listing:
    names = {file: below(file, folder) for file in files_below(folder)}
    if (INCOMPLETE,) in names.values():
        raise FileError(f"{folder} is the output of a run that didn't finish. Complete it with run --resume.")
    visible = [file for file in names if all(map(_is_visible, names[file]))]
    files = [file for file in visible if format_of(file) == "parquet"]
    if not files:
        raise FileError(f"The folder {folder} has no Parquet file.")
    return Listing(str(folder), folder, files, [file.name for file in visible if format_of(file) != "parquet"])


def _matches(root: Location, pattern: str) -> list[Location]:
    if isinstance(root, Address):
        return [*root.find(pattern)]
    found = (root / name for name in glob.glob(pattern, root_dir=root, recursive=True))  # noqa: PTH207
    return [*sorted(file for file in found if file.is_file())]


def find_files(path: Location) -> Listing:
    if path.is_file():
        return Listing(str(path), path.parent, [path])
    if path.is_dir():
        return _in_folder(path)
    root = path
    while root.parent.name and not root.exists():
        root = root.parent
    root = root if isinstance(root, Address) or root.exists() else root.parent
    pattern = "/".join(below(path, root))
    if not _WILDCARD.search(pattern):
        raise FileError(f"The input {path} doesn't exist.")
    if not (files := _matches(root, pattern)):
        raise FileError(f"No file matches {path}.")
    return Listing(str(path), root, files)
