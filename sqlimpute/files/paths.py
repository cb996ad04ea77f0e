"""Finds the files that an input names, and tells their format."""

import glob
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from sqlimpute.errors import FileError, examples
from sqlimpute.files.addresses import Address, Location, is_address
from sqlimpute.files.storage import below
from sqlimpute.files.walking import DRAFTS, all_below, is_visible, matching, once_each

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
_OF_A_QUERY_ENGINE = re.compile(r"\d{6}_\d+(_copy_\d+)?|\d{8}_\d{6}_\d{5}_\w{5}_[\w-]+|.*\.parq")
"""How Hive, Trino and Impala name the files of a table. The first two give them no ending."""
_WILDCARD = re.compile(r"[*?\[]")


def _format(name: str | Location, formats: dict[str, str]) -> str | None:
    return next((kind for ending, kind in formats.items() if str(name).lower().endswith(ending)), None)


def format_of(name: str | Location) -> str | None:
    return _format(name, _FORMATS | _ALSO_TABLES | _READ_ONLY)


def is_parquet(file: Location) -> bool:
    return format_of(file) == "parquet" or bool(_OF_A_QUERY_ENGINE.fullmatch(file.name))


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
    warnings: list[str] = field(default_factory=list)
    folder_types: dict[str, str] | None = None
    """If these files are only some of the input's, the types of the keys in all its folders."""


def _unfinished(folder: Location) -> FileError:
    return FileError(f"{folder} is the output of a run that didn't finish. Complete it with run --resume.")


def _listing(path: Location, root: Location, files: list[Location], warnings: list[str]) -> Listing:
    files, repeated = once_each(files, root)
    if repeated:
        names = examples("file", ["/".join(below(file, root)) for file in repeated], len(repeated))
        warnings.append(f"{path}: a file that several links lead to is read once, so not again as the {names}.")
    return Listing(str(path), root, files, warnings)


def _in_folder(folder: Location) -> Listing:
    names = {file: below(file, folder) for file in all_below(folder)}
    for file in names:
        if file.name == INCOMPLETE and all(map(is_visible, names[file][:-1])):
            raise _unfinished(file.parent)
    visible = [file for file in names if all(map(is_visible, names[file]))]
    files = [file for file in visible if format_of(file) == "parquet"]
    files = files or list(filter(is_parquet, visible))
    if not files:
        raise FileError(f"The folder {folder} has no Parquet file. For files of text, give a pattern such as *.csv.")
    warnings = []
    if others := sorted({*visible} - {*files}, key=str):
        listed = examples("file", [file.name for file in others], len(others))
        advice = " To read them too, give a pattern such as **/*." if all(map(is_parquet, others)) else ""
        warnings.append(f"{folder}: only .parquet files are read, not {listed}.{advice}")
    if any(DRAFTS in found for found in names.values()):
        warnings.append(
            f"{folder} has files under {DRAFTS}, which aren't read. The job that writes it may not have finished."
        )
    return _listing(folder, folder, files, warnings)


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
    if not (files := matching(root, pattern)):
        raise FileError(f"No file matches {path}.")
    if (root / INCOMPLETE).exists():
        raise _unfinished(root)
    return _listing(path, root, files, [])
