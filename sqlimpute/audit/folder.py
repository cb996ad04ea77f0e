"""Writes the audit folder."""

import re
from pathlib import Path

from sqlimpute.audit.manifest import Outcome, write_manifest
from sqlimpute.audit.page import page_html
from sqlimpute.engine.run import Run
from sqlimpute.errors import FileError
from sqlimpute.files.outgoing import as_text
from sqlimpute.files.staging import exists, writing
from sqlimpute.files.writers import FileOutput, Output, require_writable

_ENTRY = re.compile(r"run\.sql|manifest\.json|reports|report\.html|(donors|input|donor_input_\d+)\.parquet")


def _saved_name(table: str) -> str:
    return f"{table.replace('sqlimpute_data', 'input').replace('sqlimpute_donors', 'donor_input')}.parquet"


def check_folder(folder: Path, run: Run, output: Output | None, overwrite: bool) -> None:
    """Only an earlier audit folder is ever replaced, and never one that holds anything else."""
    require_writable(folder)
    read = [file for source in (run.source, *run.donor_sources.values()) for file in source.files]
    others = [*read, *([output.path] if isinstance(output, FileOutput) else [])]
    for path in others:
        if path.resolve().is_relative_to(folder.resolve()):
            raise FileError(f"The audit folder {folder} would contain {path}. Give the audit a folder of its own.")
    if not folder.exists():
        return
    if not folder.is_dir():
        raise FileError(f"Can't write the audit folder {folder}: a file has that name.")
    entries = {entry.name for entry in folder.iterdir()}
    strangers = {name for name in entries if not _ENTRY.fullmatch(name)}
    if entries and ("manifest.json" not in entries or strangers):
        foreign = min(strangers or entries)
        raise FileError(f"{folder} holds {foreign}, which isn't part of an audit. Choose a new or empty folder.")
    if entries and not overwrite:
        raise exists(f"The audit folder {folder}")


def write_folder(draft: Path, folder: Path, run: Run, reports: list[str], outcome: Outcome) -> None:
    """Fills the draft of a folder."""
    database = run.database
    with writing(folder):
        (draft / "reports").mkdir(parents=True)
        saved = {table: folder / _saved_name(table) for table in run.held}
        for table, file in saved.items():
            # run.sql casts each column back to its type.
            held = database.columns("database/select", table=table)
            texts = {name: as_text(name) for name, sql_type in held.items() if "INTERVAL" in sql_type}
            path = str(draft / file.name)
            database.execute("files/write", rows=table, replaced=texts, path=path, delimiter=None)
        (draft / "run.sql").write_bytes(run.script(saved).encode())
        database.execute("files/write", rows="report_donors", path=str(draft / "donors.parquet"), delimiter=None)
        for name in reports:
            types = database.columns("database/select", table=f"report_{name}")
            database.execute("audit/write_report", name=name, types=types, path=str(draft / "reports" / f"{name}.csv"))
        (draft / "report.html").write_bytes(page_html(run, reports).encode())
        write_manifest(draft, run, saved, outcome)
