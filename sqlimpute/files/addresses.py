"""Files in a bucket, or anywhere else that fsspec reaches. An `Address` answers the questions that a `Path` does."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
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
        return cls(name.removesuffix(path), PurePosixPath(path))

    def __str__(self) -> str:
        return f"{self.scheme}{self.path}"

    def __truediv__(self, name: str | PurePosixPath | Path) -> "Address":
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

    def stamp(self) -> str | None:
        """It changes when the file does."""
        info = self._info()
        marks = [info.get(key) for key in ("size", "ETag", "etag", "LastModified", "mtime", "updated", "created")]
        return " ".join(map(str, marks)) if info else None

    def read_bytes(self) -> bytes:
        with self.reached("read") as (system, name):
            return bytes(system.cat_file(name))

    def find(self, pattern: str | None = None) -> "list[Address]":
        """The files below it, or those that match a pattern."""
        if not self.is_dir():
            return []
        with self.reached() as (system, name):
            found = system.glob(f"{name}/{pattern}", detail=True) if pattern else system.find(name, detail=True)
        files = (file for file, info in found.items() if info["type"] == "file" and not file.endswith("/"))
        return sorted(self / file.removeprefix(name).lstrip("/") for file in files)


Location = Path | Address
