"""An output folder fills part by part. It has _INCOMPLETE meanwhile, and _SUCCESS only when all are there."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlimpute.errors import examples
from sqlimpute.files import storage
from sqlimpute.files.paths import COMPLETE, INCOMPLETE
from sqlimpute.files.staging import copy_permissions, writing
from sqlimpute.files.writers import PART_FILE, FolderOutput
from sqlimpute.parts.job import Job, Split


@contextmanager
def being_filled(job: Job, split: Split) -> Iterator[list[str]]:
    """Gives warnings. A complete output is set aside until the new one is, and comes back if no part finishes."""
    output, ledger = job.folder, job.ledger
    if output is None:
        yield []
        return
    with writing(output):
        gone = _begin(job, output, split)
    try:
        yield (
            [f"The input no longer has the {examples('part', gone, len(gone))}, and neither has the output."]
            if gone
            else []
        )
    except BaseException:
        if not ledger.has_parts:
            storage.remove(output.path)
            if ledger.earlier.exists():
                storage.move(ledger.earlier, output.path)
        raise
    with writing(output):
        ledger.write(output.path / COMPLETE, "")
        storage.remove(output.path / INCOMPLETE)
        storage.remove(ledger.earlier)


def _begin(job: Job, output: FolderOutput, split: Split) -> list[str]:
    """Returns the folders of the parts that a resumed output loses."""
    ledger, folder = job.ledger, output.path
    if (folder / COMPLETE).exists() and not (folder / INCOMPLETE).exists():
        storage.remove(ledger.earlier)
        (storage.copy if job.resumes else storage.move)(folder, ledger.earlier)
    ledger.write(folder / INCOMPLETE, "")
    storage.remove(folder / COMPLETE)
    if isinstance(folder, Path) and isinstance(ledger.earlier, Path):
        copy_permissions(ledger.earlier, folder)
    current = {output.file_of(task.part) for task in split.tasks} if job.resumes else set()
    stale = [file.parent for file in storage.files_below(folder) if file.name == PART_FILE and file not in current]
    for place in stale:
        storage.remove(place)
    return ["/".join(storage.below(place, folder)) for place in stale if job.resumes]
