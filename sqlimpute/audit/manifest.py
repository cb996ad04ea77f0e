"""manifest.json: what was run, on what, and what came of it."""

import hashlib
import json
import platform
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlimpute.audit.fingerprints import fingerprint
from sqlimpute.engine.run import Run
from sqlimpute.errors import FileError
from sqlimpute.files.source import Source
from sqlimpute.files.writers import FileOutput, Output, TableOutput
from sqlimpute.version import __version__

FORMAT = 1
NAME = "manifest.json"
_KEYS = {"plan", "input", "result", "checksums"}


def checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@dataclass(frozen=True)
class Outcome:
    input_fingerprint: dict[str, Any]
    result_fingerprint: dict[str, Any]
    output: Output | None
    written: Path | None
    """The draft of an output file."""


def _described(source: Source, saved: Path | None, digest: dict[str, Any]) -> dict[str, Any]:
    return {
        "name": source.label,
        "files": source.files,
        "checksums": [checksum(file) for file in source.files] if saved else None,
        "saved_as": saved,
        "fingerprint": digest,
    }


def write_manifest(draft: Path, run: Run, saved: dict[str, Path], outcome: Outcome) -> None:
    """`draft` is the audit folder with all its other files."""
    output, written = outcome.output, outcome.written
    donor_inputs = {
        name: {"table": source.table}
        | _described(source, saved.get(source.table), fingerprint(run.database, source.table))
        for name, source in run.donor_sources.items()
    }
    manifest = {
        "format": FORMAT,
        "plan": {**run.plan.resolved(), "seed": run.seed},
        "seed": run.seed,
        "versions": {
            "sqlimpute": __version__,
            "duckdb": run.database.row("database/version")[0],
            "python": platform.python_version(),
        },
        "input": {"database": run.database_path}
        | _described(run.source, saved.get("sqlimpute_data"), outcome.input_fingerprint),
        **({"donor_inputs": donor_inputs} if donor_inputs else {}),
        "result": {
            "file": output.path if isinstance(output, FileOutput) else None,
            "checksum": checksum(written) if written else None,
            "table": output.entry.portable_sql if isinstance(output, TableOutput) else None,
            "fingerprint": outcome.result_fingerprint,
        },
        "checksums": {
            file.relative_to(draft).as_posix(): checksum(file) for file in sorted(draft.rglob("*")) if file.is_file()
        },
        "warnings": run.warnings,
    }
    (draft / NAME).write_bytes(f"{json.dumps(manifest, indent=2, ensure_ascii=False, default=str)}\n".encode())


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest: dict[str, Any] = json.loads((folder / NAME).read_bytes())
        version = manifest["format"]
    except OSError as error:
        raise FileError(f"{folder} isn't an audit folder: can't read its {NAME} ({error.strerror}).") from error
    except (ValueError, KeyError, TypeError) as error:
        raise FileError(f"{folder / NAME} is damaged.") from error
    if version != FORMAT:
        raise FileError(f"{folder} has format {version}, which needs a later release of sqlimpute.")
    if not manifest.keys() >= _KEYS:
        raise FileError(f"{folder / NAME} is damaged.")
    return manifest
