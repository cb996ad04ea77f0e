"""Which files of an output folder are ours.

Some readers fail on any file in the folder that is neither Parquet nor empty, so its manifest is kept beside it.
"""

import json
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sqlimpute.errors import FileError
from sqlimpute.files import storage
from sqlimpute.files.addresses import Location
from sqlimpute.files.names import MAX_NAME_BYTES, as_stored, shortened
from sqlimpute.files.parts import Part
from sqlimpute.files.paths import COMPLETE, INCOMPLETE
from sqlimpute.files.staging import writing

PART_FILE = "part.parquet"
_MARKS = (COMPLETE, INCOMPLETE)


def checkpoints_beside(output: Location) -> Location:
    return output.parent / f"_{shortened(output.name, MAX_NAME_BYTES - len('_.parts'))}.parts"


def file_of(part: Part) -> str:
    return f"{part.folder}/{PART_FILE}"


def _keys(name: str) -> tuple[str, ...]:
    """The columns that its folders are named for, if it is named as a part's file is."""
    *folders, file = name.split("/")
    is_part = file == PART_FILE and all("=" in folder for folder in folders)
    return tuple(folder.partition("=")[0] for folder in folders) if is_part else ()


@dataclass(frozen=True)
class PartFolder:
    path: Location
    manifest: Location

    @classmethod
    def at(cls, path: Location) -> "PartFolder":
        return cls(path, checkpoints_beside(path.resolve()) / "output.json")

    @property
    def is_complete(self) -> bool:
        return (self.path / COMPLETE).exists() and not (self.path / INCOMPLETE).exists()

    def _stamps(self) -> list[str]:
        return [stamp for mark in _MARKS if (stamp := storage.stamp(self.path / mark))]

    def _listed(self) -> set[str] | None:
        """None if the manifest is missing, or is that of another folder which had this name."""
        with suppress(OSError, FileError, ValueError, KeyError, TypeError):
            content = json.loads(self.manifest.read_bytes())
            if content["marks"] == self._stamps():
                return set(map(as_stored, content["files"]))
        return None

    def own_files(self) -> list[str]:
        """In the order in which to remove them. A folder that has no manifest is known by its marks and its names."""
        names = [name for name, is_plain in storage.contents(self.path).items() if is_plain]
        if not any(mark in names for mark in _MARKS):
            return []
        if (listed := self._listed()) is not None:
            parts = [name for name in names if _keys(name) and as_stored(name) in listed]
        else:
            usual = [keys for keys, _ in Counter(filter(None, map(_keys, names))).most_common(1)]
            parts = [name for name in names if _keys(name) in usual]
        return [name for name in (COMPLETE, *parts, INCOMPLETE) if name not in _MARKS or name in names]

    def record(self, files: Iterable[str]) -> None:
        """After each change of its marks."""
        content = {"marks": self._stamps(), "files": sorted(files)}
        with writing(self.manifest):
            if isinstance(self.manifest, Path):
                self.manifest.parent.mkdir(0o700, exist_ok=True)
                self.manifest.unlink(missing_ok=True)
            self.manifest.write_bytes(json.dumps(content, indent=2).encode())

    def remove(self) -> None:
        """The folder itself stays."""
        own = self.own_files()
        if COMPLETE in own and INCOMPLETE not in own:
            # With a mark to the last, a run that is killed here leaves what the next one knows for ours.
            (self.path / INCOMPLETE).write_bytes(b"")
            own.append(INCOMPLETE)
        storage.remove(self.path, own)
        storage.remove(self.manifest.parent, [self.manifest.name])

    def copy_to(self, other: "PartFolder") -> None:
        """Of a complete folder, to one that has none of our files."""
        own = self.own_files()
        storage.make_folder(other.path)
        (other.path / INCOMPLETE).write_bytes(b"")
        storage.copy(self.path, own, other.path)
        storage.remove(other.path, [INCOMPLETE])
        other.record(own)
