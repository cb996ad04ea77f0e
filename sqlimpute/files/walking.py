"""Lists the files of a folder or a pattern as their writers meant them: through links, and without their drafts."""

import glob
import re
from collections.abc import Iterator
from pathlib import Path

from sqlimpute.errors import FileError
from sqlimpute.files.addresses import Address, Location
from sqlimpute.files.storage import below

DRAFTS = "_temporary"
"""Where Spark and Hadoop keep what a job hasn't committed."""
_OF_A_WRITER = re.compile(rf"{DRAFTS}|__magic.*|_(task_)?tmp\..*|_SUCCESS|_(common_)?metadata|_(started|committed)_\w+")
_MAY_HOLD_ROWS = re.compile(r"[^.]+|.*=.*|.*\.(parquet|pq)", re.IGNORECASE)


def is_visible(name: str) -> bool:
    """Names that begin with a dot or an underscore are a writer's own, such as _SUCCESS, but _STATE=41 is a key."""
    return not name.startswith(".") and (not name.startswith("_") or "=" in name)


def _broken(link: Path) -> FileError:
    return FileError(f"{link} is a link to {link.readlink()}, which isn't there. Mend the link, or remove it.")


def _walk(folder: Path, above: tuple[Path, ...], is_read: bool) -> Iterator[Path]:
    """`above` are the real paths of the folders on the way. A link back to one of them would never end."""
    above = (*above, folder.resolve())
    try:
        entries = sorted(folder.iterdir())
    except PermissionError:
        if is_read and folder.name != "lost+found":
            raise FileError(f"Can't read {folder}: no permission. The input would lack its rows.") from None
        return
    for entry in entries:
        is_wanted = is_read and is_visible(entry.name)
        if entry.is_file():
            yield entry
        elif entry.is_dir():
            is_loop = any(passed.is_relative_to(entry.resolve()) for passed in above)
            if not is_loop and (is_wanted or not entry.is_symlink()):
                yield from _walk(entry, above, is_wanted)
        elif is_wanted and entry.is_symlink() and _MAY_HOLD_ROWS.fullmatch(entry.name):
            raise _broken(entry)


def all_below(folder: Location) -> list[Location]:
    return [*(folder.find() if isinstance(folder, Address) else _walk(folder, (), True))]


def _globbed(root: Path, pattern: list[str]) -> list[Path]:
    names = glob.glob("/".join(pattern), root_dir=root, recursive=True)  # noqa: PTH207
    return sorted({root / name for name in names})


def matching(root: Location, pattern: str) -> list[Location]:
    """A wildcard matches neither a hidden name nor a writer's own. The pattern may spell one out."""
    spelled = pattern.split("/")
    wants_hidden = any(name.startswith(".") for name in spelled)

    def is_wanted(file: Location) -> bool:
        names = [name for name in below(file, root) if name not in spelled]
        return not any(_OF_A_WRITER.fullmatch(name) or (name.startswith(".") and not wants_hidden) for name in names)

    if isinstance(root, Address):
        return [*filter(is_wanted, root.find(pattern))]
    found = list(filter(is_wanted, _globbed(root, spelled)))
    # A link to a folder that is gone matches only the beginning of the pattern.
    passed = (path for depth in range(1, len(spelled)) for path in _globbed(root, spelled[:depth]))
    for path in (*found, *(path for path in passed if is_wanted(path) and _MAY_HOLD_ROWS.fullmatch(path.name))):
        if path.is_symlink() and not path.exists():
            raise _broken(path)
    return [*filter(Path.is_file, found)]


def once_each(files: list[Location], root: Location) -> tuple[list[Location], list[Location]]:
    """The files to read, and those that are links to one of them. Under other keys, a file stands for other rows."""
    real_root, first = root.resolve(), dict[tuple[Location, frozenset[str]], Location]()
    for file in files:
        names, real = below(file, root), file.resolve()
        key = (real, frozenset(name for name in names[:-1] if "=" in name))
        if key not in first or real == real_root / "/".join(names):
            first[key] = file
    kept = set(first.values())
    return [file for file in files if file in kept], [file for file in files if file not in kept]
