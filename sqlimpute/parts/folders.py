"""An output folder fills part by part. It has _INCOMPLETE meanwhile, and _SUCCESS only when all are there."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlimpute.errors import examples
from sqlimpute.files import storage
from sqlimpute.files.names import as_stored
from sqlimpute.files.part_folders import PART_FILE, PartFolder, file_of
from sqlimpute.files.paths import COMPLETE, INCOMPLETE
from sqlimpute.files.staging import writing
from sqlimpute.parts.job import Job, Split


@contextmanager
def being_filled(job: Job, split: Split) -> Iterator[list[str]]:
    """Gives warnings. A complete output is set aside until the new one is, and comes back if no part finishes."""
    if job.folder is None:
        yield []
        return
    output, earlier = PartFolder.at(job.folder.path), job.checkpoints.earlier
    files = [file_of(task.part) for task in split.tasks]
    is_new = not output.path.exists()
    with writing(output.path):
        gone = _begin(job, output, files)
    try:
        yield (
            [f"The input no longer has the {examples('part', gone, len(gone))}, and neither has the output."]
            if gone
            else []
        )
    except BaseException:
        if not job.checkpoints.has_parts:
            with writing(output.path):
                output.remove()
                if earlier.is_complete:
                    earlier.copy_to(output)
                    earlier.remove()
                if is_new:
                    storage.remove_if_empty(output.path)
        raise
    with writing(output.path):
        job.checkpoints.write(output.path / COMPLETE, "")
        storage.remove(output.path, [INCOMPLETE])
        output.record(files)
        earlier.remove()


def _begin(job: Job, output: PartFolder, files: list[str]) -> list[str]:
    """Returns the folders of the parts that a resumed output loses."""
    checkpoints, own = job.checkpoints, output.own_files()
    if output.is_complete:
        checkpoints.earlier.remove()
        output.copy_to(checkpoints.earlier)
    checkpoints.write(output.path / INCOMPLETE, "")
    kept = {COMPLETE, INCOMPLETE, *map(as_stored, files if job.resumes else ())}
    stale = [name for name in own if as_stored(name) not in kept]
    storage.remove(output.path, [COMPLETE, *stale])
    output.record(files)
    return [name.removesuffix(f"/{PART_FILE}") for name in stale if job.resumes]
