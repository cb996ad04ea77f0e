"""manifest.json: what was run, on what, and what came of it."""

import datetime
import hashlib
import json
import platform
from pathlib import Path
from typing import Any

from sqlimpute.database.session import DUCKDB_VERSION
from sqlimpute.engine.run import Run
from sqlimpute.errors import FileError, PlanError
from sqlimpute.files.addresses import Location
from sqlimpute.files.names import as_stored
from sqlimpute.files.part_folders import PART_FILE
from sqlimpute.files.parts import Part, named
from sqlimpute.files.source import Source
from sqlimpute.files.storage import contents
from sqlimpute.files.writers import FileOutput, FolderOutput, Output, TableOutput
from sqlimpute.version import __version__

Manifest = dict[str, Any]

FORMAT = 2
NAME = "manifest.json"
_KEYS = {"plan", "input", "result", "checksums"}


def checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def heading(run: Run) -> Manifest:
    """How every manifest begins."""
    return {
        "format": FORMAT,
        "made": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "plan": {**run.plan.resolved(), "seed": run.plan_seed},
        "seed": run.plan_seed,
        "versions": {"sqlimpute": __version__, "duckdb": DUCKDB_VERSION, "python": platform.python_version()},
    }


def databases(run: Run) -> Manifest:
    attached = run.options.attached_by(run.plan)
    return {"database": run.options.database_of(run.plan), **({"attach": attached} if attached else {})}


def described(source: Source) -> Manifest:
    """A file that run.sql doesn't read is checked by its bytes."""
    return {
        "name": source.label,
        "files": list(map(str, source.places)),
        "checksums": list(map(checksum, source.files)) if source.is_held else None,
    }


def written(output: Output | None, draft: Path | None) -> Manifest:
    """`draft` is that of a file or a folder."""
    found: Manifest = {"file": None, "checksum": None, "table": None}
    if isinstance(output, FileOutput) and draft:
        return found | {"file": str(output), "checksum": checksum(draft)}
    if isinstance(output, FolderOutput) and draft:
        return written_parts(output, {part.folder: checksum(draft / part.folder / PART_FILE) for part in output.parts})
    return found | {"table": output.entry.portable_sql} if isinstance(output, TableOutput) else found


def written_parts(output: FolderOutput, checksums: dict[str, str]) -> Manifest:
    """`checksums` are by each part's folder."""
    return written(None, None) | {"folder": str(output), "checksums": checksums}


def chosen_parts(manifest: Manifest, name: str | None) -> list[Part]:
    """The one that --part names, or else all that there are."""
    parts = [Part(entry["key"], entry["folder"]) for entry in manifest.get("parts", [])]
    if name is not None and not parts:
        raise PlanError("--part is for a plan with a partition, and this audit's has none.")
    return parts if name is None else [named(parts, name)]


def checksums_in(draft: Path) -> dict[str, str]:
    """Of the folder's own files. A part's are in its own manifest."""
    files = [*draft.glob("*"), *draft.glob("reports/*")]
    names = sorted(file.relative_to(draft).as_posix() for file in files if file.is_file() and file.name != NAME)
    return {name: checksum(draft / name) for name in names}


def write_manifest(draft: Path, manifest: Manifest) -> None:
    """`draft` is the audit folder with all its other files."""
    content = manifest | {"checksums": checksums_in(draft)}
    (draft / NAME).write_bytes(f"{json.dumps(content, indent=2, ensure_ascii=False, default=str)}\n".encode())


def _listed(folder: Location, start: str, present: set[str]) -> list[str]:
    """The files that the manifest below `start` lists, those of its parts, and last itself."""
    if as_stored(start + NAME) not in present:
        return []
    try:
        manifest = read_manifest(folder / start)
        parts = [f"parts/{part.folder}/" for part in chosen_parts(manifest, None) if not start]
        names = [start + name for name in manifest["checksums"]]
    except (FileError, KeyError, TypeError):
        return []
    return [*(name for part in parts for name in _listed(folder, part, present)), *names, start + NAME]


def own_files(folder: Location) -> list[str]:
    """The files in a folder that its manifest lists, in the order in which to remove them."""
    present = [name for name, is_plain in contents(folder).items() if is_plain]
    order = {as_stored(name): place for place, name in enumerate(_listed(folder, "", set(map(as_stored, present))))}
    return sorted((name for name in present if as_stored(name) in order), key=lambda name: order[as_stored(name)])


def read_manifest(folder: Location) -> Manifest:
    try:
        manifest: Manifest = json.loads((folder / NAME).read_bytes())
        version = manifest["format"]
    except OSError as error:
        raise FileError(f"{folder} isn't an audit folder: can't read its {NAME} ({error.strerror}).") from error
    except (ValueError, KeyError, TypeError) as error:
        raise FileError(f"{folder / NAME} is damaged.") from error
    if version not in range(1, FORMAT + 1):
        raise FileError(f"{folder} has format {version}, which needs a later release of sqlimpute.")
    if not manifest.keys() >= _KEYS:
        raise FileError(f"{folder / NAME} is damaged.")
    return manifest
