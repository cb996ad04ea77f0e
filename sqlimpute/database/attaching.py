"""Opens database files beside a connection's own."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from secrets import token_hex

from sqlimpute.database.session import Database, StatementError, why_not_open
from sqlimpute.errors import FileError


def attach(database: Database, files: Mapping[str, Path]) -> None:
    """More databases, read-only."""
    for name, path in files.items():
        if not path.is_file():
            raise FileError(f'The database {path}, to attach as "{name}", doesn\'t exist.')
        try:
            database.execute("database/attach", files={name: str(path)})
        except StatementError as error:
            raise FileError(f'Can\'t attach {path} as "{name}": {why_not_open(error)}') from error


@contextmanager
def attached(database: Database, path: Path, *, writable: bool = False) -> Iterator[str]:
    """A database file of our own, for a moment. Gives its name."""
    name = f"sqlimpute_{token_hex(6)}"
    database.execute("database/attach", files={name: str(path)}, writable=writable)
    try:
        yield name
    finally:
        database.execute("database/detach", name=name)


@contextmanager
def writable(database: Database, path: Path) -> Iterator[None]:
    """For the database file that was opened read-only. Temporary tables stay."""
    database.execute("database/park", name=database.name)
    try:
        try:
            database.execute("database/resume", name=database.name, path=str(path), writable=True)
        except StatementError as error:
            raise FileError(f"Can't write to the database {path}: {why_not_open(error)}") from error
        try:
            yield
        finally:
            database.execute("database/park", name=database.name)
    finally:
        database.execute("database/resume", name=database.name, path=str(path), writable=False)
