"""Checks an audit folder against its input and its output, by replaying run.sql."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from sqlimpute.audit import manifest as manifests
from sqlimpute.audit.manifest import Manifest, checksum, chosen_parts, read_manifest
from sqlimpute.audit.stored_tables import with_tables
from sqlimpute.database import attaching
from sqlimpute.database.catalog import Catalog
from sqlimpute.database.fingerprints import fingerprint
from sqlimpute.database.quoting import literal
from sqlimpute.database.replay import RefusedScriptError, replay
from sqlimpute.database.session import Database, StatementError
from sqlimpute.engine.run import Progress, quietly
from sqlimpute.errors import FileError, suggestion
from sqlimpute.files.addresses import Location
from sqlimpute.files.part_folders import PART_FILE
from sqlimpute.files.parts import Part
from sqlimpute.files.paths import find_files, literal_pattern, location
from sqlimpute.files.storage import Mirror, files_below


@dataclass(frozen=True)
class Places:
    """Where things are now, if they have moved. A name is a table's if the run had a table there, and else a path."""

    input: str | None = None
    output: str | None = None
    database: Path | None = None
    donor_inputs: Mapping[str, str] = field(default_factory=dict)
    attached: Mapping[str, Path] = field(default_factory=dict)
    """These two go by the plan's names."""

    def of_input(self, name: str | None) -> str | None:
        return self.input if name is None else self.donor_inputs.get(name)


@dataclass
class Verdict:
    checks: list[dict[str, str]] = field(default_factory=list)

    def add(self, what: str, fault: str | None) -> None:
        self.checks.append({"what": what, "finding": "differs" if fault else "same", "detail": fault or ""})

    def skip(self, what: str, why: str) -> None:
        self.checks.append({"what": what, "finding": "not checked", "detail": why})

    @property
    def differing(self) -> list[str]:
        return [check["what"] for check in self.checks if check["finding"] == "differs"]

    @property
    def faults(self) -> str | None:
        found = (f"{check['what']}: {check['detail']}" for check in self.checks if check["finding"] == "differs")
        return "; ".join(found) or None


def _difference(found: Manifest, recorded: Manifest) -> str | None:
    if list(found["columns"].items()) != list(recorded["columns"].items()):
        changed = {name for name, _ in found["columns"].items() ^ recorded["columns"].items()}
        return f"in the columns {', '.join(sorted(changed)[:5])}" if changed else "in the order of its columns"
    if found["rows"] != recorded["rows"]:
        return f"{found['rows']:,} rows instead of {recorded['rows']:,}"
    return None if found["digest"] == recorded["digest"] else "in some value, or in the order of its rows"


def _inputs(manifest: Manifest) -> dict[str | None, Manifest]:
    """The donor files by name, and the input under None."""
    return {None: manifest["input"], **manifest.get("donor_inputs", {})}


def _stored_tables(manifest: Manifest) -> list[str | None]:
    """The inputs that run.sql reads from a database, in its order: the donor files come first."""
    inputs = {**manifest.get("donor_inputs", {}), None: manifest["input"]}
    return [name for name, recorded in inputs.items() if not recorded["files"] and not recorded["saved_as"]]


def _words(name: str | None) -> tuple[str, str]:
    """What an input is, and the option that says where."""
    return ("input", "--input") if name is None else ("donor input", f'--donor-input "{name}=PATH"')


class Verifier:
    def __init__(self, folder: Path, places: Places, mirror: Mirror, threads: int | None, memory: str | None) -> None:
        self._folder, self._places, self._mirror = folder, places, mirror
        self._threads, self._memory_limit = threads, memory
        self._manifest = read_manifest(folder)
        recorded = self._manifest["input"]
        self._database = places.database or (recorded["database"] and Path(recorded["database"]))
        attached = {name: Path(path) for name, path in recorded.get("attach", {}).items()}
        # A program's own connection may have had any database attached.
        is_own_connection = not recorded["database"] and not all(
            found["files"] for found in _inputs(self._manifest).values()
        )
        for what, given, known in (
            ("donor_input", places.donor_inputs, self._manifest.get("donor_inputs", {})),
            ("attached database", {} if is_own_connection and not attached else places.attached, attached),
        ):
            for name in given.keys() - known.keys():
                raise FileError(f'The plan has no {what} "{name}".{suggestion(name, known)}')
        self._attached = attached | dict(places.attached)
        self._moved = {name: self._whereabouts(name, found) for name, found in _inputs(self._manifest).items()}

    def _whereabouts(self, name: str | None, recorded: Manifest) -> dict[str, Location]:
        """Where each file of an input is now."""
        place, were = self._places.of_input(name), recorded["files"]
        if place is None or not were:
            return {file: location(file, Path()) for file in were}
        are = find_files(location(place, Path())).files
        if len(are) != len(were):
            raise FileError(f"The run read {len(were)} files, and {_words(name)[1]} names {len(are)}.")
        return dict(zip(were, are, strict=True))

    def _file_fault(self, file: Location, recorded: str) -> str | None:
        if not file.is_file():
            return "it is gone"
        return None if checksum(self._mirror.fetch(file)) == recorded else "its bytes changed"

    def _open(self) -> Database:
        for name, path in self._attached.items():
            if not path.is_file():
                raise FileError(f'The database {path} isn\'t there. Say where it is now with --attach "{name}=PATH".')
        database = Database.open(self._database, threads=self._threads, memory_limit=self._memory_limit)
        try:
            attaching.attach(database, self._attached)
        except BaseException:
            database.close()
            raise
        return database

    def verify(self, part: str | None = None, progress: Progress = quietly) -> Verdict:
        verdict, chosen = Verdict(), chosen_parts(self._manifest, part)
        self._check_folder(self._folder, self._manifest, verdict)
        self._check_read_files(verdict)
        if not chosen:
            progress(0, 1, "Replaying run.sql")
            self._replay(self._folder, self._manifest, verdict)
        for done, one in enumerate(chosen):
            progress(done, len(chosen), f"Replaying part {one}")
            verdict.add(f"part {one}", self._check_part(one, is_counted=part is None and not done).faults)
        self._check_output(chosen, verdict)
        return verdict

    def _check_folder(self, folder: Path, manifest: Manifest, verdict: Verdict) -> None:
        faults = {name: self._file_fault(folder / name, known) for name, known in manifest["checksums"].items()}
        if "parts" not in manifest:
            verdict.add("run.sql", faults.pop("run.sql", "the manifest doesn't list it"))
        verdict.add("audit files", ", ".join(f"{name}: {fault}" for name, fault in faults.items() if fault) or None)

    def _check_read_files(self, verdict: Verdict) -> None:
        """Those that run.sql can't read, and has a saved copy of."""
        for name, recorded in _inputs(self._manifest).items():
            what, option = _words(name)
            for file, known in zip(self._moved[name].values(), recorded["checksums"] or (), strict=False):
                if file.is_file():
                    verdict.add(f"{what} file {file.name}", self._file_fault(file, known))
                else:
                    why = f"it isn't there, so the saved copy stands in; see {option}"
                    verdict.skip(f"{what} file {file.name}", why)

    def _check_part(self, part: Part, is_counted: bool) -> Verdict:
        """`is_counted` to check too that the input has no rows besides those of the parts."""
        verdict, folder = Verdict(), self._folder / "parts" / part.folder
        known = next(entry["manifest"] for entry in self._manifest["parts"] if entry["folder"] == part.folder)
        verdict.add(manifests.NAME, self._file_fault(folder / manifests.NAME, known))
        if not verdict.differing:
            manifest = read_manifest(folder)
            self._check_folder(folder, manifest, verdict)
            self._replay(folder, manifest, verdict, self._manifest["input"]["rows"] if is_counted else None)
        return verdict

    def _files_for(self, folder: Path, manifest: Manifest) -> dict[str, Path]:
        """The files that run.sql reads: where each was, and a path to it now."""
        files = {}
        for name, recorded in _inputs(manifest).items():
            what, option = _words(name)
            if saved := recorded["saved_as"]:
                if self._places.of_input(name) is not None and not self._moved[name]:
                    raise FileError(
                        f"The {what} was neither a file nor a stored table, so the audit has a copy of it. "
                        f"Leave out {option.split()[0]}."
                    )
                files[saved] = folder / PureWindowsPath(saved).name
                continue
            if not recorded["files"] and self._database is None and not self._attached:
                subject = "The input" if name is None else f'"{name}"'
                raise FileError(f"{subject} was a table of a program's own connection. Name its file with --database.")
            for was in recorded["files"]:
                now = self._moved[name][was]
                if not now.is_file():
                    raise FileError(f"The {what} {now} isn't there. Say where it is now with {option}.")
                files[was] = self._mirror.fetch(now)
        return files

    def _replay(self, folder: Path, manifest: Manifest, verdict: Verdict, whole_rows: int | None = None) -> None:
        files = self._files_for(folder, manifest)
        if "run.sql" in verdict.differing:
            verdict.skip("input and result", "a changed run.sql isn't replayed")
            return
        script, failure = (folder / "run.sql").read_bytes().decode(), None
        for was, now in files.items():
            script = script.replace(literal(literal_pattern(was)), literal(literal_pattern(now)))
        readable = [*files.values(), *(Path(literal_pattern(file)) for file in files.values())]
        with closing(self._open()) as database:
            if tables := [self._places.of_input(name) for name in _stored_tables(manifest)]:
                script = with_tables(script, Catalog(database.connection), tables)
            database.use_threads_for(manifest["result"]["fingerprint"]["rows"])
            try:
                replay(database, script, readable, bool(self._attached))
            except RefusedScriptError as error:
                verdict.add("result", f"run.sql wasn't replayed, because {error}")
                return
            except StatementError as error:
                failure = f"run.sql fails: {error}"
            _compare(database, manifest, failure, verdict)
            if whole_rows is not None and Catalog(database.connection).find("temp.main.sqlimpute_whole"):
                rows = database.row("database/count", table="sqlimpute_whole")[0]
                verdict.add("all parts", None if rows == whole_rows else f"{rows:,} rows instead of {whole_rows:,}")

    def _check_output(self, parts: list[Part], verdict: Verdict) -> None:
        recorded, place = self._manifest["result"], self._places.output
        if recorded["table"] is not None:
            with closing(self._open()) as database:
                catalog = Catalog(database.connection)
                database.use_utc()
                if entry := catalog.find_moved(recorded["table"]) if place is None else catalog.find(place):
                    verdict.add("output", _difference(fingerprint(database, entry.sql), recorded["fingerprint"]))
                elif place is None:
                    verdict.skip("output", "the table isn't there; see --output and --database")
                else:
                    raise FileError(f"The run wrote the table {recorded['table']}. {catalog.not_found(place)}")
            return
        name = recorded["file"] or recorded.get("folder")
        if not name:
            return
        path = location(place or name, Path())
        if place is None and not path.exists():
            verdict.skip("output", f"the {'file' if recorded['file'] else 'folder'} isn't there; see --output")
        elif recorded["file"]:
            verdict.add("output", self._file_fault(path, recorded["checksum"]))
        else:
            verdict.add("output", self._folder_fault(path, parts, recorded["checksums"]))

    def _folder_fault(self, folder: Location, parts: list[Part], checksums: dict[str, str]) -> str | None:
        faults = {
            str(part): self._file_fault(folder / part.folder / PART_FILE, checksums[part.folder]) for part in parts
        }
        known = {folder / name / PART_FILE for name in checksums}
        for file in files_below(folder) if len(parts) == len(checksums) else ():
            if file.name.endswith(".parquet") and file not in known:
                faults[str(file)] = "the run didn't write it"
        return ", ".join(f"{name}: {fault}" for name, fault in faults.items() if fault) or None


def _compare(database: Database, manifest: Manifest, failure: str | None, verdict: Verdict) -> None:
    donors = [
        (f"donor input {name}", found["table"], found) for name, found in manifest.get("donor_inputs", {}).items()
    ]
    tables = [
        *donors,
        ("input", "sqlimpute_input", manifest["input"]),
        ("result", "sqlimpute_result", manifest["result"]),
    ]
    for what, table, recorded in tables:
        try:
            verdict.add(what, _difference(fingerprint(database, table), recorded["fingerprint"]))
        except StatementError as error:
            if failure and donors and what == "input" and verdict.differing:
                verdict.skip(what, "run.sql didn't get that far")
            else:
                verdict.add(what, failure or str(error))
