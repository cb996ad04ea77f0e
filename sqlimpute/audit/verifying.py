"""Checks an audit folder against its input and its output, by replaying run.sql."""

from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlimpute.audit.fingerprints import fingerprint
from sqlimpute.audit.manifest import checksum, read_manifest
from sqlimpute.database.catalog import Catalog
from sqlimpute.database.quoting import literal
from sqlimpute.database.replay import RefusedScriptError, replay
from sqlimpute.database.session import Database, StatementError
from sqlimpute.errors import FileError
from sqlimpute.files.paths import find_files, literal_pattern


@dataclass(frozen=True)
class Places:
    """Where things are now, if they have moved."""

    input: Path | None = None
    output: Path | None = None
    database: Path | None = None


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


def _difference(found: dict[str, Any], recorded: dict[str, Any]) -> str | None:
    if list(found["columns"].items()) != list(recorded["columns"].items()):
        changed = {name for name, _ in found["columns"].items() ^ recorded["columns"].items()}
        return f"in the columns {', '.join(sorted(changed)[:5])}" if changed else "in the order of its columns"
    if found["rows"] != recorded["rows"]:
        return f"{found['rows']:,} rows instead of {recorded['rows']:,}"
    return None if found["digest"] == recorded["digest"] else "in some value, or in the order of its rows"


def _file_fault(file: Path, recorded: str) -> str | None:
    return "it is gone" if not file.is_file() else None if checksum(file) == recorded else "its bytes changed"


def _input_files(folder: Path, manifest: dict[str, Any], places: Places, verdict: Verdict) -> dict[Path, Path]:
    """The files that run.sql reads: where each was, and where it is."""
    recorded = manifest["input"]
    were = [Path(name) for name in recorded["files"]]
    are = were if places.input is None else find_files(places.input)[1]
    if len(are) != len(were):
        raise FileError(f"The run read {len(were)} files, and --input names {len(are)}.")
    if recorded["saved_as"] is None:
        for file in are:
            if not file.is_file():
                raise FileError(f"The input {file} isn't there. Say where it is now with --input.")
        return dict(zip(were, are, strict=True))
    for file, known in zip(are, recorded["checksums"], strict=True):
        if file.is_file():
            verdict.add(f"input file {file.name}", _file_fault(file, known))
        else:
            verdict.skip(f"input file {file.name}", "it isn't there, so the saved copy stands in; see --input")
    return {Path(recorded["saved_as"]): folder / Path(recorded["saved_as"]).name}


def _check_output(database: Database, recorded: dict[str, Any], places: Places, verdict: Verdict) -> None:
    if recorded["table"] is not None:
        entry = Catalog(database.connection).find(recorded["table"])
        if entry is None:
            verdict.skip("output", "the table isn't there")
        else:
            verdict.add("output", _difference(fingerprint(database, entry.sql), recorded["fingerprint"]))
    elif places.output is not None or Path(recorded["file"]).is_file():
        verdict.add("output", _file_fault(places.output or Path(recorded["file"]), recorded["checksum"]))
    else:
        verdict.skip("output", "the file isn't there; see --output")


def verify(folder: Path, places: Places, threads: int | None = None, memory_limit: str | None = None) -> Verdict:
    manifest, verdict = read_manifest(folder), Verdict()
    faults = {name: _file_fault(folder / name, known) for name, known in manifest["checksums"].items()}
    verdict.add("run.sql", faults.pop("run.sql", "the manifest doesn't list it"))
    verdict.add("audit files", ", ".join(f"{name}: {fault}" for name, fault in faults.items() if fault) or None)
    files = _input_files(folder, manifest, places, verdict)
    path = places.database or (manifest["input"]["database"] and Path(manifest["input"]["database"]))
    if path is None and not files:
        raise FileError("The input was a table of a program's own connection. Name its file with --database.")
    with closing(Database.open(path, threads=threads, memory_limit=memory_limit)) as database:
        if "run.sql" in verdict.differing:
            verdict.skip("input and result", "a changed run.sql isn't replayed")
        else:
            database.use_threads_for(manifest["result"]["fingerprint"]["rows"])
            _replay(database, (folder / "run.sql").read_bytes().decode(), files, manifest, verdict)
        _check_output(database, manifest["result"], places, verdict)
    return verdict


def _replay(
    database: Database, script: str, files: dict[Path, Path], manifest: dict[str, Any], verdict: Verdict
) -> None:
    for was, now in files.items():
        script = script.replace(literal(literal_pattern(was)), literal(literal_pattern(now)))
    failure = None
    try:
        replay(database, script, [*files.values(), *(Path(literal_pattern(file)) for file in files.values())])
    except RefusedScriptError as error:
        verdict.add("result", f"run.sql wasn't replayed, because {error}")
        return
    except StatementError as error:
        failure = f"run.sql fails: {error}"
    for what, table in (("input", "sqlimpute_input"), ("result", "sqlimpute_result")):
        try:
            verdict.add(what, _difference(fingerprint(database, table), manifest[what]["fingerprint"]))
        except StatementError as error:
            verdict.add(what, failure or str(error))
