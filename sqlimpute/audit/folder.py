"""Writes the audit folder of one run."""

import gzip
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol

from sqlimpute.audit import manifest
from sqlimpute.audit.excerpts import WORKINGS
from sqlimpute.audit.manifest import Manifest
from sqlimpute.database.fingerprints import fingerprint
from sqlimpute.database.session import Database
from sqlimpute.engine.options import Name
from sqlimpute.engine.run import Run
from sqlimpute.engine.script import assemble, sentences, workings
from sqlimpute.errors import FileError, PlanError
from sqlimpute.files.addresses import Location
from sqlimpute.files.outgoing import as_text
from sqlimpute.files.parts import Part
from sqlimpute.files.paths import location
from sqlimpute.files.staging import Staging, exists, require_replaceable, require_writable, writing
from sqlimpute.files.storage import is_within
from sqlimpute.files.wide_integers import exact_select
from sqlimpute.files.writers import FolderOutput, Output, TableOutput


@dataclass(frozen=True)
class AuditPlace:
    folder: Location
    has_microdata: bool = True
    """Whether its page may show ids and single values."""

    def of_part(self, part: Part) -> "AuditPlace":
        return replace(self, folder=self.folder / "parts" / part.folder)

    def draft(self, staging: Staging) -> Path:
        return staging.draft_folder(self.folder, lambda: manifest.own_files(self.folder))


def audit_place(name: Name | None, has_microdata: bool, refusal: str) -> AuditPlace | None:
    """`refusal` is for a page without microdata where there is no page."""
    if name is None and not has_microdata:
        raise PlanError(refusal)
    return None if name is None else AuditPlace(location(name, Path.cwd()), has_microdata)


class Audit(Protocol):
    """An audit that is ready to be written beside an output."""

    @property
    def place(self) -> AuditPlace: ...

    def write(self, draft: Path, written: Manifest, warnings: list[str]) -> None:
        """`written` describes the output, and `warnings` are those that writing it gave."""


def check_folder(folder: Location, read: Iterable[Location], output: Output | None, overwrite: bool) -> None:
    """Only an earlier audit folder is ever replaced, and never one that holds anything else."""
    require_writable(folder)
    for path in [*read, *([] if output is None or isinstance(output, TableOutput) else [output.path])]:
        if is_within(path, folder):
            raise FileError(f"The audit folder {folder} would contain {path}. Give the audit a folder of its own.")
    if isinstance(output, FolderOutput) and is_within(folder, output.path):
        raise FileError(f"The output {output} would contain the audit. Give the audit a folder of its own.")
    if require_replaceable(folder, lambda: manifest.own_files(folder), "an audit") and not overwrite:
        raise exists(f"The audit folder {folder}")


def write_reports(database: Database, draft: Path, names: list[str], prefix: str = "") -> None:
    (draft / "reports").mkdir(parents=True)
    for name in names:
        types = database.columns("database/select", table=f"report_{prefix}{name}")
        path = str(draft / "reports" / f"{name}.csv")
        database.execute("audit/donors/write_report", name=prefix + name, types=types, path=path)


def _saved_name(table: str) -> str:
    return f"{table.replace('sqlimpute_data', 'input').replace('sqlimpute_donors', 'donor_input')}.parquet"


@dataclass
class RunAudit:
    run: Run
    place: AuditPlace
    rows: str
    """The table or view that holds the result."""
    reports: list[str]
    notes: Manifest = field(default_factory=dict)
    """More keys for the manifest."""

    def __post_init__(self) -> None:
        run = self.run
        run.source.require_unchanged()
        self._saved = {table: self.place.folder / _saved_name(table) for table in run.held}
        self._result = fingerprint(run.database, self.rows)

    def write(self, draft: Path, written: Manifest, warnings: list[str]) -> None:
        from sqlimpute.audit.page.writing import run_page

        run, database = self.run, self.run.database
        content = self._manifest(written, warnings)
        with writing(self.place.folder):
            write_reports(database, draft, self.reports)
            for table, file in self._saved.items():
                # run.sql casts each column back to its type.
                held = database.columns("database/select", table=table)
                texts = {name: as_text(name) for name, sql_type in held.items() if "INTERVAL" in sql_type}
                exact = exact_select(database, table) | texts
                database.execute(
                    "files/writing/write", rows=table, replaced=exact, path=str(draft / file.name), delimiter=None
                )
            script = assemble(run, self._saved)
            (draft / "run.sql").write_bytes(script.text.encode())
            if text := workings(run):
                (draft / WORKINGS).write_bytes(gzip.compress(text.encode(), compresslevel=3, mtime=0))
            for name in ("donors", "ids") if run.scope.ids else ["donors"]:
                path = str(draft / f"{name}.parquet")
                exact = exact_select(database, f"report_{name}")
                database.execute(
                    "files/writing/write", rows=f"report_{name}", replaced=exact, path=path, delimiter=None
                )
            page = run_page(run, content, self.reports, script.lines, self.place.has_microdata)
            (draft / "report.html").write_bytes(page.encode())
            manifest.write_manifest(draft, content)

    def _manifest(self, written: Manifest, warnings: list[str]) -> Manifest:
        run, saved = self.run, self._saved
        donor_inputs = {
            name: {"table": source.table, **manifest.described(source), "saved_as": saved.get(source.table)}
            | {"fingerprint": run.fingerprints[source.table]}
            for name, source in run.donor_sources.items()
        }
        found = {"saved_as": saved.get("sqlimpute_data"), "fingerprint": run.fingerprints["sqlimpute_input"]}
        return {
            **manifest.heading(run),
            **self.notes,
            "input": manifest.databases(run) | manifest.described(run.source) | found,
            **({"donor_inputs": donor_inputs} if donor_inputs else {}),
            "result": written | {"fingerprint": self._result},
            "sentences": sentences(run),
            "warnings": [*run.warnings, *warnings],
        }
