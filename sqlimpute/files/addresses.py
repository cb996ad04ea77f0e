"""Files in a bucket, or anywhere else that fsspec reaches. An `Address` answers the questions that a `Path` does."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from sqlimpute.errors import FileError

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:///?")
_SECRET = re.compile(r"\?|^[^/]*//[^/]*:[^/]*@|^https?://[^/]*@", re.IGNORECASE)
_CAUSES = {
    "PermissionError": "access was denied",
    "FileNotFoundError": "it isn't there",
    "NoCredentialsError": "no credentials were found",
    "EndpointConnectionError": "the server doesn't answer",
}


def is_address(name: object) -> bool:
    return isinstance(name, str) and bool(_SCHEME.match(name))


def refuse_secrets(name: object) -> None:
    """An address is written to the audit, so one that may hold a secret isn't even repeated in the refusal."""
    if is_address(name) and _SECRET.search(str(name)):
        raise FileError(
            "An address can't have a password or a query (?...), since the audit would record it. Give credentials "
            "in the environment, or in the storage's own settings file."
        )


@dataclass(frozen=True, order=True)
class Address:
    scheme: str
    """With its colon and slashes."""
    path: PurePosixPath

    @classmethod
    def of(cls, name: str) -> "Address":
        refuse_secrets(name)
        path = _SCHEME.sub("", name, count=1)
        scheme = name.removesuffix(path)
        return cls(scheme, PurePosixPath(path.replace(os.sep, "/") if scheme.startswith("file:") else path))

    def __str__(self) -> str:
        return f"{self.scheme}{self.path}"

    def __truediv__(self, name: str | PurePosixPath) -> "Address":
        return Address(self.scheme, self.path / name)

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def parent(self) -> "Address":
        return Address(self.scheme, self.path.parent)

    def resolve(self) -> "Address":
        return self

    @contextmanager
    def reached(self, verb: str = "reach") -> Iterator[tuple[Any, str]]:
        """Its file system, and its name there. A server's own words may quote a key, so only their kind is told."""
        try:
            import fsspec

            system, name = fsspec.core.url_to_fs(str(self))
        except ImportError as error:
            remedy = 'pip install "sqlimpute[remote]"' if self.scheme == "s3://" or error.name == "fsspec" else error
            raise FileError(f"Can't {verb} {self} without another package: {remedy}") from None
        except ValueError:
            raise FileError(f"Can't {verb} {self}: fsspec knows no storage {self.scheme}") from None
        try:
            system.invalidate_cache()
            yield system, name
        except Exception as error:
            kind = type(error).__name__
            raise FileError(f"Can't {verb} {self}: {_CAUSES.get(kind, f'the storage gave a {kind}')}.") from None

    def _info(self) -> dict[str, Any]:
        with self.reached() as (system, name):
            try:
                return dict(system.info(name))
            except FileNotFoundError:
                return {}

    def exists(self) -> bool:
        return bool(self._info())

    def is_dir(self) -> bool:
        return self._info().get("type") == "directory"

    def is_file(self) -> bool:
        return self._info().get("type") == "file"

    def is_top(self) -> bool:
        """Whether it is a whole bucket or disk, with no place beside it."""
        with self.reached() as (_, name):
            return "/" not in name.rstrip("/")

    def has_folders(self) -> bool:
        """In a bucket, a folder is only the beginning of its files' names."""
        with self.reached() as (_, name):
            return bool(PureWindowsPath(name).root)

    def lacks_bucket(self) -> bool:
        """False too if it can't be told, since the right to write may not cover the whole bucket."""
        with self.reached("write") as (system, name):
            try:
                return "s3" in system.protocol and not system.info(name.partition("/")[0])
            except PermissionError:
                return False
            except FileNotFoundError:
                return True

    def stamp(self) -> str | None:
        """It changes when the file does."""
        info = self._info()
        marks = [info.get(key) for key in ("size", "ETag", "etag", "LastModified", "mtime", "updated", "created")]
        return " ".join(map(str, marks)) if info else None

    def read_bytes(self) -> bytes:
        with self.reached("read") as (system, name):
            return bytes(system.cat_file(name))

    def write_bytes(self, content: bytes) -> None:
        with self.written() as (system, name):
            system.pipe_file(name, content)

    @contextmanager
    def written(self) -> Iterator[tuple[Any, str]]:
        """As `reached`, with its folder made. S3 has no folders, and would make a bucket of a misspelt name."""
        with self.reached("write") as (system, name):
            if "s3" not in system.protocol:
                system.makedirs(name.rpartition("/")[0], exist_ok=True)
            yield system, name

    def find(self, pattern: str | None = None) -> "list[Address]":
        """The files below it, or those that match a pattern."""
        return [self / name for name, info in self.details(pattern).items() if info["type"] == "file"]

    def details(self, pattern: str | None = None) -> dict[str, dict[str, Any]]:
        """What the storage says of those, and of links, by their names below it."""
        if not self.is_dir():
            return {}
        with self.reached() as (system, name):
            found = system.glob(f"{name}/{pattern}", detail=True) if pattern else system.find(name, detail=True)
        files = sorted((file for file in found if not file.endswith("/")), key=PurePosixPath)
        return {file.removeprefix(name).lstrip("/"): found[file] for file in files}


Location = Path | Address
