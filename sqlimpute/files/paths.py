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
    ".sas7bdat": "sas",
}
_WILDCARD = re.compile(r"[*?\[]")


def format_of(name: str | Path) -> str | None:
    return next((kind for ending, kind in _FORMATS.items() if str(name).lower().endswith(ending)), None)


def unknown_format(path: Path, verb: str) -> FileError:
    return FileError(f"Can't {verb} {path}: its name should end in one of {', '.join(_FORMATS)}.")


def located(name: str | os.PathLike[str], folder: Path) -> Path:
    """The absolute path of a name in a plan or on the command line."""
    return Path(os.path.normpath(folder.absolute() / os.path.expanduser(name)))  # noqa: PTH111


def literal_pattern(path: Path) -> str:
    """DuckDB takes every path for a glob; this is the one that matches only `path`."""
    return glob.escape(str(path))


def find_files(path: Path) -> tuple[Path, list[Path]]:
    """The folder below which `key=value` names are partitions, and the files in name order."""
    if path.is_file():
        return path.parent, [path]
    root, pattern = path, Path()
    while not root.exists() and root != root.parent:
        root, pattern = root.parent, root.name / pattern
    if path.is_dir():
        found = [
            file
            for file in path.rglob("*")
            if format_of(file) == "parquet" and not any(part[0] in "._" for part in file.relative_to(path).parts)
        ]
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
