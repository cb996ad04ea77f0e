"""A folder beside the output, through which the driver and the workers hand each other their work."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from secrets import token_hex

from sqlimpute.database import attaching
from sqlimpute.database.session import Database
from sqlimpute.engine.summary import Record, Summary
from sqlimpute.errors import FileError
from sqlimpute.files import storage
from sqlimpute.files.addresses import Location
from sqlimpute.files.part_folders import PartFolder
from sqlimpute.files.parts import Part
from sqlimpute.files.staging import refuse_strangers, writing
from sqlimpute.scratch import Scratch, lock, unlock

_KINDS = {
    "done": r"KEY\.json",
    "rows": r"KEY\.duckdb",
    "audits": r"KEY/(run\.sql|workings\.sql\.gz|manifest\.json|report\.html|reports/\w+\.csv"
    r"|(donors|ids|input|donor_input_\d+)\.parquet)",
}
"""By folder, the names of the files that we put there. A killed run may have listed none of them."""
_WORK = re.compile(r"run-[0-9a-f]{16}/(alive|(part|donors)-\d+\.duckdb|\.sqlimpute-\w+/.+)")


def signature(*content: object) -> str:
    return hashlib.sha256(json.dumps(content, default=repr).encode()).hexdigest()


@dataclass(frozen=True)
class Done:
    """What is known of a finished part. It is written last, so a part that has one is whole."""

    signature: str
    """Of all that the part depends on."""
    input_rows: int
    columns: dict[str, str]
    summary: Summary
    totals: list[Record]
    """The report of that name, if the part was audited."""
    warnings: list[str]
    stamp: str | None
    """Of the file that has its rows."""
    checksum: str | None
    """Of that file, if it is the output's."""


@dataclass(frozen=True)
class Checkpoints:
    folder: Location
    token: str

    @classmethod
    def at(cls, folder: Location) -> "Checkpoints":
        return cls(folder, token_hex(8))

    @property
    def work(self) -> Location:
        """For this run alone. The next run removes it, which stops any worker that outlived this one's driver."""
        return self.folder / f"run-{self.token}"

    @property
    def earlier(self) -> PartFolder:
        """A complete output that is being replaced."""
        return PartFolder(self.folder / "earlier", self.folder / "earlier.json")

    def _of(self, kind: str, part: Part, ending: str = "") -> Location:
        return self.folder / kind / f"{signature(part.folder)[:24]}{ending}"

    def rows_of(self, part: Part) -> Location:
        return self._of("rows", part, ".duckdb")

    def audit_of(self, part: Part) -> Location:
        return self._of("audits", part)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """For the driver. What has nothing to resume is removed afterward."""
        descriptor = None
        if isinstance(self.folder, Path):
            with writing(self.folder):
                self.folder.mkdir(0o700, parents=True, exist_ok=True)
                try:
                    descriptor = lock(self.folder)
                except BlockingIOError:
                    raise FileError(f"Another run is writing this output, and has {self.folder} in use.") from None
        with ExitStack() as stack:
            stack.callback(storage.remove_if_empty, self.folder)
            if isinstance(self.folder, Path):
                stack.callback(unlock, self.folder, descriptor)
            with writing(self.folder):
                self._refuse_strangers()
                stack.callback(self._tidy)
                self._remove_work("run-")
                storage.make_folder(self.work)
            self.write(self.work / "alive", "")
            yield

    def _refuse_strangers(self) -> None:
        """Those that are in our way. Any others stay where they are."""
        earlier = [f"earlier/{name}" for name in self.earlier.own_files()]
        names = (name for name in storage.contents(self.folder) if name in _KINDS or name.split("/")[0] == "earlier")
        refuse_strangers(self.folder, names, earlier, "a run's own records")

    def _remove_work(self, start: str) -> None:
        names = [name for name in storage.contents(self.folder) if name.startswith(start) and _WORK.fullmatch(name)]
        storage.remove(self.folder, sorted(names, key=lambda name: not name.endswith("/alive")))
        for work in self.folder.glob(f"{start}*") if isinstance(self.folder, Path) else ():
            if _WORK.fullmatch(f"{work.name}/alive") and not storage.is_link(work):
                # A worker that was killed leaves the folders of its drafts.
                for folder in [*sorted(work.rglob("*/"), reverse=True), work]:
                    storage.remove_if_empty(folder)

    def _tidy(self) -> None:
        with suppress(FileError, OSError):
            self._remove_work(self.work.name)
            storage.remove_if_empty(self.earlier.path)
            if not self.has_parts and not self.earlier.is_complete:
                self.forget(*_KINDS)
                storage.remove(self.folder, ["plan"])

    def require_alive(self) -> None:
        if not (self.work / "alive").is_file():
            raise FileError(f"{self.work} isn't there. Every worker must see the same storage under the same names.")

    @contextmanager
    def drafts(self) -> Iterator[Path]:
        """A private folder from which files can be put in the ledger or the output."""
        with writing(self.folder):
            scratch = Scratch(self.work, is_swept=False) if isinstance(self.work, Path) else Scratch()
        with scratch:
            yield scratch.path

    @contextmanager
    def new_database(self, database: Database, place: Location) -> Iterator[str]:
        """Gives the name of an attached database, whose file is put in its place afterward."""
        with self.drafts() as folder, writing(place):
            with attaching.attached(database, folder / "draft.duckdb", writable=True) as catalog:
                yield catalog
            self.require_alive()
            storage.put(folder / "draft.duckdb", place)

    def write(self, place: Location, text: str) -> None:
        with self.drafts() as folder, writing(place):
            (folder / "text").write_bytes(text.encode())
            storage.put(folder / "text", place)

    @property
    def plan(self) -> str | None:
        """The signature of the plan whose parts it has."""
        return (self.folder / "plan").read_bytes().decode() if (self.folder / "plan").is_file() else None

    @property
    def has_parts(self) -> bool:
        return bool(self._files("done"))

    def begin(self, plan: str, resumes: bool) -> None:
        if not resumes:
            self.forget(*_KINDS)
        self.write(self.folder / "plan", plan)

    def _files(self, kind: str, below: str = "") -> list[str]:
        """Ours, by their names in the ledger."""
        pattern = f"{kind}/{_KINDS[kind].replace('KEY', '[0-9a-f]{24}')}"
        names = (f"{kind}/{below}{name}" for name in storage.contents(self.folder / kind / below))
        return [name for name in names if re.fullmatch(pattern, name)]

    def forget(self, *kinds: str) -> None:
        for kind in kinds:
            storage.remove(self.folder, self._files(kind))
            storage.remove_if_empty(self.folder / kind)

    def done(self, part: Part) -> Done | None:
        """None too if the record is another release's, whose parts aren't kept anyway."""
        file = self._of("done", part, ".json")
        with suppress(ValueError, KeyError, TypeError):
            if file.is_file():
                content = json.loads(file.read_bytes())
                return Done(**content | {"summary": Summary(**content["summary"])})
        return None

    def record(self, part: Part, done: Done) -> None:
        self.write(self._of("done", part, ".json"), json.dumps(asdict(done)))

    def drop(self, part: Part) -> None:
        """Its folders stay, since another worker may be about to put a file there."""
        for file in (self._of("done", part, ".json"), self.rows_of(part)):
            storage.remove(file.parent, [file.name])
        audit = self.audit_of(part)
        storage.remove(audit.parent, [name.removeprefix("audits/") for name in self._files("audits", f"{audit.name}/")])
