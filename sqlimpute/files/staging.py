"""Files and folders appear whole or not at all: they are built beside their place, then renamed into it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlimpute.database.session import StatementError
from sqlimpute.errors import FileError
from sqlimpute.scratch import KEEP, Scratch


class Staging:
    """Holds drafts until `publish`."""

    def __init__(self) -> None:
        self._drafts: list[tuple[Path, Path]] = []
        self._folders: list[Scratch] = []
        self._made: list[Path] = []
        self._published: list[tuple[Path, Path]] = []

    def draft(self, path: Path) -> Path:
        """Where to build what will become `path`."""
        with writing(path):
            self._made.extend(reversed([parent for parent in path.parents if not parent.exists()]))
            path.parent.mkdir(parents=True, exist_ok=True)
            self._folders.append(Scratch(path.parent))
        draft = self._folders[-1].path / f"new-{path.name}"
        self._drafts.append((draft, path))
        return draft

    def draft_of(self, path: Path) -> Path:
        return next(draft for draft, place in self._drafts if place == path)

    def publish(self) -> None:
        """Renames the drafts into place, in the order they were begun. A file replaces another at one stroke."""
        for draft, path in self._drafts:
            with writing(path):
                for file in filter(Path.is_file, [draft, *draft.rglob("*")]):
                    with file.open("r+b") as stream:
                        os.fsync(stream.fileno())
        for draft, path in self._drafts:
            with writing(path):
                is_folder = draft.is_dir()
                if is_folder:
                    self._published.append((draft, path))
                    if path.exists():
                        path.rename(draft.with_name(KEEP))
                draft.replace(path)

    def _undo(self) -> None:
        for draft, path in self._published:
            if not draft.exists():
                path.rename(draft)
            if draft.with_name(KEEP).exists():
                draft.with_name(KEEP).rename(path)

    def __enter__(self) -> "Staging":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is not None:
            self._undo()
        for scratch in self._folders:
            scratch.remove()
        for folder in reversed(self._made):
            if folder.is_dir() and not any(folder.iterdir()):
                folder.rmdir()


@contextmanager
def writing(place: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(f"Can't write {place}: {error.strerror or error}.") from error
    except StatementError as error:
        raise FileError(f"Can't write {place}: {error}") from error
