"""Tells one build of sqlimpute from another, since only the same code is sure to give the same values."""

import hashlib
from functools import cache
from pathlib import Path

from sqlimpute.database.session import DUCKDB_VERSION
from sqlimpute.database.templates import template_folder
from sqlimpute.methods import plug_ins
from sqlimpute.version import __version__


def source_digest(package: Path, templates: Path) -> str:
    """It is the same for a checkout and its wheel, on every system, and whatever the line endings."""
    files = {
        file.relative_to(folder).as_posix(): file
        for folder, pattern in ((package, "*.py"), (package, "*.html"), (package, "*.css"), (templates, "*.sql"))
        for file in folder.rglob(pattern)
    }
    digest = hashlib.sha256()
    # Editors and file managers leave hidden files.
    for name in sorted(name for name in files if "/." not in f"/{name}"):
        digest.update(b"\0".join([name.encode(), files[name].read_bytes().replace(b"\r\n", b"\n"), b""]))
    return digest.hexdigest()[:12]


@cache
def this_build() -> str:
    digest = source_digest(Path(__file__).parent.parent, template_folder())
    added = sorted({f", {point.dist.name} {point.dist.version}" for point in plug_ins() if point.dist})
    return f"sqlimpute {__version__} (build {digest}) with DuckDB {DUCKDB_VERSION}{''.join(added)}"
