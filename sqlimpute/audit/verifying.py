"""Checks an audit folder against its input and its output, by replaying run.sql."""

from collections.abc import Mapping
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
from sqlimpute.errors import FileError, suggestion
from sqlimpute.files.paths import find_files, literal_pattern


@dataclass(frozen=True)
class Places:
    """Where things are now, if they have moved."""

    input: Path | None = None
    output: Path | None = None
    database: Path | None = None
    donor_inputs: Mapping[str, Path] = field(default_factory=dict)
    """By the plan's name for each."""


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


def _files_of(
    folder: Path, recorded: dict[str, Any], place: Path | None, what: str, option: str, verdict: Verdict
) -> dict[Path, Path]:
    """The files of one input that run.sql reads: where each was, and where it is."""
    were = [Path(name) for name in recorded["files"]]
    are = were if place is None else find_files(place)[1]
    if len(are) != len(were):
        raise FileError(f"The run read {len(were)} files, and {option} names {len(are)}.")
    if recorded["saved_as"] is None:
        for file in are:
            if not file.is_file():
                raise FileError(f"The {what} {file} isn't there. Say where it is now with {option}.")
        return dict(zip(were, are, strict=True))
    for file, known in zip(are, recorded["checksums"], strict=True):
        if file.is_file():
            verdict.add(f"{what} file {file.name}", _file_fault(file, known))
        else:
            verdict.skip(f"{what} file {file.name}", f"it isn't there, so the saved copy stands in; see {option}")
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
    files = _files_of(folder, manifest["input"], places.input, "input", "--input", verdict)
    path = places.database or (manifest["input"]["database"] and Path(manifest["input"]["database"]))
    if path is None and not files:
        raise FileError("The input was a table of a program's own connection. Name its file with --database.")
    donor_inputs = manifest.get("donor_inputs", {})
    for name in places.donor_inputs.keys() - donor_inputs.keys():
        raise FileError(f'The plan has no donor_input "{name}".{suggestion(name, donor_inputs)}')
    for name, recorded in donor_inputs.items():
        place, option = places.donor_inputs.get(name), f'--donor-input "{name}=PATH"'
        found = _files_of(folder, recorded, place, "donor input", option, verdict)
        if path is None and not found:
            raise FileError(f'"{name}" was a table of a program\'s own connection. Name its file with --database.')
        files |= found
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
