"""Orders the work of a partitioned run. It sees the parts' keys and summaries, and none of their rows."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import TypeVar
from urllib.parse import quote

from sqlimpute.audit.folder import AuditPlace
from sqlimpute.database import types
from sqlimpute.engine.options import NO_OUTPUT, Options
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.run import Progress, quietly
from sqlimpute.errors import FileError, ImputationError, PlanError, SqlimputeError, counted
from sqlimpute.files.part_folders import checkpoints_beside
from sqlimpute.files.parts import Part, named
from sqlimpute.files.paths import INCOMPLETE
from sqlimpute.files.staging import exists, require_writable
from sqlimpute.files.writers import FolderOutput, Output, TableOutput
from sqlimpute.parts import folders
from sqlimpute.parts.checkpoints import Checkpoints
from sqlimpute.parts.executors import InProcess, Workers
from sqlimpute.parts.gathering import Finished, publish_parts
from sqlimpute.parts.job import Job, Split, Task, Wanted
from sqlimpute.parts.splitting import split_input
from sqlimpute.parts.taking import Taken, take_part
from sqlimpute.parts.totals import by_part
from sqlimpute.scratch import Scratch

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Writing:
    """How `run` was asked to write."""

    audit: AuditPlace | None
    overwrite: bool
    resume: bool


def _answer(future: Future[Answer]) -> Answer:
    try:
        return future.result()
    except SqlimputeError:
        raise
    except Exception as error:
        if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
            raise ImputationError("Its worker died. If that was for lack of memory, lower --memory-limit.") from error
        raise ImputationError(f"{type(error).__name__}: {error}") from error


def _is_portable(options: Options) -> bool:
    """A caller's connection and tables can be read only here."""
    given = (options.data, *options.tables.values())
    return options.connection is None and all(isinstance(data, str | os.PathLike | None) for data in given)


def _on_a_worker(job: Job, workers: Workers, call: Callable[[], Answer]) -> Answer:
    return _answer((workers.executor if _is_portable(job.options) else InProcess()).submit(call))


def _split(job: Job, workers: Workers, progress: Progress) -> Split:
    progress(0, 1, "Finding the parts")
    split = _on_a_worker(job, workers, partial(split_input, job))
    if isinstance(job.output, FolderOutput):
        replace(job.output, parts=tuple(task.part for task in split.tasks)).require_named()
    return split


def _widened(task: Task, taken: Taken) -> frozenset[str]:
    """The input's whole columns for which the part had fractions."""
    found = taken.done.columns
    return frozenset(name for name, kind in task.columns.items() if types.is_integer(kind) and found[name] == "DOUBLE")


def _take(job: Job, split: Split, workers: Workers, progress: Progress) -> list[Taken]:
    """Where some parts had fractions for a whole column, the others run again with it widened too."""
    taken: dict[int, Taken] = {}
    due = dict(enumerate(split.tasks))
    while due:
        taken |= zip(due, _take_tasks(job, list(due.values()), workers, progress), strict=True)
        widened = [_widened(task, taken[place]) for place, task in enumerate(split.tasks)]
        job = replace(job, options=replace(job.options, widened=frozenset().union(*widened)), resumes=False)
        due = {place: task for place, task in enumerate(split.tasks) if widened[place] != job.options.widened}
    for other in taken.values():
        if other.done.columns != taken[0].done.columns:
            raise ImputationError(f"The parts {taken[0].part} and {other.part} came out with different columns.")
    return list(taken.values())


def _take_tasks(job: Job, tasks: list[Task], workers: Workers, progress: Progress) -> list[Taken]:
    """A part that fails doesn't stop the others."""
    sent = replace(job, options=replace(job.options, data=None, tables={}, connection=None))
    futures, finished, size = [], count(1), len(tasks)

    def announce(part: Part, future: Future[Taken]) -> None:
        if not future.cancelled():
            how = "failed" if future.exception() else "was kept" if future.result().is_kept else "is done"
            progress(next(finished), size, f"Part {part} {how}")

    try:
        for task in tasks:
            futures.append(workers.executor.submit(partial(take_part, sent, task)))
            futures[-1].add_done_callback(partial(announce, task.part))
        wait(futures)
    finally:
        for future in futures:
            future.cancel()
    taken, failures = [], []
    for task, future in zip(tasks, futures, strict=True):
        try:
            taken.append(_answer(future))
        except SqlimputeError as error:
            failures.append((task.part, error))
    if failures:
        raise _failure(job, failures, size)
    return taken


def _failure(job: Job, failures: list[tuple[Part, SqlimputeError]], size: int) -> SqlimputeError:
    causes = by_part(((part, str(error)) for part, error in failures), 0)
    notes = by_part(((part, note) for part, error in failures for note in getattr(error, "__notes__", ())), size)
    lines = [f"{len(failures):,} of {counted(size, 'part')} failed.", *causes, *notes]
    if job.options.will_write and len(failures) < size:
        lines.append("The others are finished. Once the input or the machine is mended, --resume does only the rest.")
        if job.checkpoints.earlier.is_complete:
            lines.append(f"Until then, the earlier output is in {job.checkpoints.earlier.path}.")
    is_bad_input = all(error.exit_status == PlanError.exit_status for _, error in failures)
    return (PlanError if is_bad_input else ImputationError)("\n".join(lines))


def _output(plan: PlanContent, options: Options) -> Output | None:
    with closing(options.connect(plan)) as database:
        output = options.output_of(plan, database)
    return FolderOutput(output.path.resolve()) if isinstance(output, FolderOutput) else output


@contextmanager
def passing(plan: PlanContent, options: Options, wanted: Wanted) -> Iterator[Job]:
    """A job that publishes nothing, and whose ledger lasts as long as this."""
    with Scratch() as scratch:
        checkpoints = Checkpoints.at(scratch.path / "ledger")
        with checkpoints.claimed():
            yield Job(plan, options, wanted, checkpoints, overwrite=True)


def take_parts(job: Job, workers: Workers, progress: Progress = quietly, only: str | None = None) -> Finished:
    """`only` names one part."""
    job = replace(job, options=workers.limited(job.options))
    split = _split(job, workers, progress)
    if only is not None:
        part = named([task.part for task in split.tasks], only)
        split = replace(split, tasks=[task for task in split.tasks if task.part == part])
    return Finished(job, split, _take(job, split, workers, progress))


def check_parts(plan: PlanContent, options: Options, progress: Progress) -> Finished:
    with passing(plan, options, Wanted.NOTHING) as job:
        return take_parts(replace(job, output=_output(plan, options)), Workers(), progress)


def _checkpoints_of(plan: PlanContent, options: Options, output: Output) -> Checkpoints:
    database = options.database_of(plan)
    if isinstance(output, TableOutput):
        assert database is not None
        require_writable(database)
        return Checkpoints.at(
            checkpoints_beside(database.parent / f"{database.name}.{quote(str(output.entry), safe='')}")
        )
    require_writable(output.path)
    return Checkpoints.at(checkpoints_beside(output.path))


def _resuming(job: Job, writing: Writing) -> Job:
    """To resume a folder is to replace what is in it, and its audit."""
    earlier, is_folder = job.checkpoints.plan, job.folder is not None
    is_same = earlier == job.signature
    if writing.resume and earlier and not is_same and not writing.overwrite:
        raise FileError(
            f"The finished parts of {job.output} are of another plan, seed or release, or of another build of "
            "sqlimpute. Start again with --overwrite."
        )
    if is_same and job.checkpoints.has_parts and not (writing.resume or writing.overwrite):
        if job.folder is None:
            raise FileError(
                f"An earlier run finished some parts of {job.output}. Pass --resume to keep them, or --overwrite."
            )
        if (job.folder.path / INCOMPLETE).exists():
            raise FileError(f"{exists(f'The output {job.output}')} To keep its finished parts, pass --resume.")
    resumes = writing.resume and is_same
    return replace(job, resumes=resumes, overwrite=writing.overwrite or (resumes and is_folder))


def run_parts(
    plan: PlanContent, options: Options, writing: Writing, workers: Workers, progress: Progress
) -> tuple[Finished, list[str]]:
    """Writes the output and the audit. Returns the warnings too."""
    output = _output(plan, options)
    if output is None:
        raise PlanError(*plan.problems, NO_OUTPUT)
    checkpoints = _checkpoints_of(plan, options, output)
    wanted = Wanted.ROWS | (Wanted.AUDIT if writing.audit else Wanted.NOTHING)
    with checkpoints.claimed():
        job = _resuming(Job(plan, workers.limited(options), wanted, checkpoints, output, writing.audit), writing)
        split = _split(job, workers, progress)
        checkpoints.begin(job.signature, job.resumes)
        with folders.being_filled(job, split) as warnings:
            finished = Finished(job, split, _take(job, split, workers, progress))
            progress(1, 1, "Writing")
            warnings += _on_a_worker(job, workers, partial(publish_parts, finished))
            if writing.audit and not writing.audit.folder.exists():
                raise FileError(
                    f"A worker wrote {writing.audit.folder} on its own disk. Choose a place that all share."
                )
        checkpoints.forget("rows", "audits", *([] if job.folder else ["done"]))
    return finished, [*finished.warnings, *warnings]
