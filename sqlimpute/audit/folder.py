"""Writes the audit folder."""

import json
import platform
from pathlib import Path
from typing import Any

from sqlimpute.audit.fingerprints import fingerprint
from sqlimpute.engine.run import Run
from sqlimpute.errors import FileError
from sqlimpute.files.staging import Staging, writing
from sqlimpute.files.writers import FileOutput, Output, exists, require_writable
from sqlimpute.version import __version__

FORMAT = 1

_SAVED_INPUT = "input.parquet"
_ENTRIES = {"run.sql", "donors.parquet", "manifest.json", "reports", _SAVED_INPUT}


def check_folder(folder: Path, run: Run, output: Output | None, overwrite: bool) -> None:
    """Only an earlier audit folder is ever replaced, and never one that holds anything else."""
    require_writable(folder)
    others = [*run.source.files, *([output.path] if isinstance(output, FileOutput) else [])]
    for path in others:
        if path.resolve().is_relative_to(folder.resolve()):
            raise FileError(f"The audit folder {folder} would contain {path}. Give the audit a folder of its own.")
    if not folder.exists():
        return
    if not folder.is_dir():
        raise FileError(f"Can't write the audit folder {folder}: a file has that name.")
    entries = {entry.name for entry in folder.iterdir()}
    if entries and ("manifest.json" not in entries or entries - _ENTRIES):
        foreign = min(entries - _ENTRIES or entries)
        raise FileError(f"{folder} holds {foreign}, which isn't part of an audit. Choose a new or empty folder.")
    if entries and not overwrite:
        raise exists(f"The audit folder {folder}")


def _manifest(run: Run, rows: str, output: Output | None) -> dict[str, Any]:
    source = run.source
    return {
        "format": FORMAT,
        "plan": {**run.plan.resolved(), "seed": run.seed},
        "seed": run.seed,
        "versions": {
            "sqlimpute": __version__,
            "duckdb": run.database.row("database/version")[0],
            "python": platform.python_version(),
        },
        "input": {
            "name": source.label,
            "database": run.database_path,
            "files": source.files,
            "saved_as": _SAVED_INPUT if source.is_held else None,
            "fingerprint": fingerprint(run.database, "sqlimpute_input"),
        },
        "result": {"name": output, "fingerprint": fingerprint(run.database, rows)},
        "warnings": run.warnings,
    }


def write_folder(
    staging: Staging, folder: Path, run: Run, rows: str, reports: list[str], output: Output | None
) -> None:
    """Writes a draft of the folder. `rows` is the table or view that holds the result."""
    database = run.database
    draft = staging.draft(folder)
    with writing(folder):
        (draft / "reports").mkdir(parents=True)
        saved = folder / _SAVED_INPUT if run.source.is_held else None
        if saved:
            database.aside("files/write", rows="sqlimpute_data", path=str(draft / _SAVED_INPUT), delimiter=None)
        (draft / "run.sql").write_bytes(run.script(saved).encode())
        database.aside("files/write", rows="report_donors", path=str(draft / "donors.parquet"), delimiter=None)
        for name in reports:
            types = database.columns("database/select", table=f"report_{name}")
            database.aside("audit/write_report", name=name, types=types, path=str(draft / "reports" / f"{name}.csv"))
        manifest = json.dumps(_manifest(run, rows, output), indent=2, ensure_ascii=False, default=str)
        (draft / "manifest.json").write_bytes(f"{manifest}\n".encode())
