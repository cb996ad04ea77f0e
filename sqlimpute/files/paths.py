"""Finds the files that an input names, and tells their format."""

import glob
import os
import re
from pathlib import Path

from sqlimpute.errors import FileError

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
_WILDCARD = re.compile(r"[*?\[]")


def _format(name: str | Path, formats: dict[str, str]) -> str | None:
    return next((kind for ending, kind in formats.items() if str(name).lower().endswith(ending)), None)


def format_of(name: str | Path) -> str | None:
    return _format(name, _FORMATS | _ALSO_TABLES | _READ_ONLY)


def written_format(name: str | Path) -> str | None:
    return _format(name, _FORMATS | _ALSO_TABLES)


def may_be_table(name: str) -> bool:
    return _format(name, _FORMATS) is None and format_of(name) != "sas"


def cant_read(path: Path) -> FileError:
    endings = ", ".join(_FORMATS | _ALSO_TABLES | _READ_ONLY)
    return FileError(f"Can't read {path}: its name should end in one of {endings}, or [read] should give widths.")


def cant_write(path: Path) -> FileError:
    if format_of(path) == "sas":
        return FileError(f"Can't write {path}: only SAS writes that format. Write .xpt, which SAS reads.")
    return FileError(f"Can't write {path}: its name should end in one of {', '.join(_FORMATS | _ALSO_TABLES)}.")


def located(name: str | os.PathLike[str], folder: Path) -> Path:
    """The absolute path of a name in a plan or on the command line."""
    return Path(os.path.normpath(folder.absolute() / os.path.expanduser(name)))  # noqa: PTH111


def literal_pattern(path: Path) -> str:
    """DuckDB takes every path for a glob; this is the one that matches only `path`."""
    return glob.escape(str(path))


def visible_files(folder: Path) -> list[Path]:
    """Names that begin with a dot or an underscore are a writer's own, such as _SUCCESS."""
    files = filter(Path.is_file, folder.rglob("*"))
    return sorted(file for file in files if not any(part[0] in "._" for part in file.relative_to(folder).parts))


def find_files(path: Path) -> tuple[Path, list[Path]]:
    """The folder below which `key=value` names are partitions, and the files in name order."""
    if path.is_file():
        return path.parent, [path]
    root, pattern = path, Path()
    while not root.exists() and root != root.parent:
        root, pattern = root.parent, root.name / pattern
    if path.is_dir():
        found = [file for file in visible_files(path) if format_of(file) == "parquet"]
        missing = f"The folder {path} has no Parquet file."
    elif _WILDCARD.search(str(pattern)):
        found = [root / name for name in glob.glob(str(pattern), root_dir=root, recursive=True)]  # noqa: PTH207
        missing = f"No file matches {path}."
    else:
        found, missing = [], f"The input {path} doesn't exist."
    files = sorted(file for file in found if file.is_file())
    if not files:
        raise FileError(missing)
    return root, files
