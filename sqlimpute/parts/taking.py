"""A worker's task: the ordinary run, on one part's rows."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from sqlimpute.audit import manifest
from sqlimpute.audit.excerpts import Recorded
from sqlimpute.audit.folder import AuditPlace, RunAudit
from sqlimpute.audit.reports import lines_of, make_reports
from sqlimpute.engine.attempts import with_room
from sqlimpute.engine.options import Options
from sqlimpute.engine.run import Run
from sqlimpute.errors import FileError, counted
from sqlimpute.files import storage
from sqlimpute.files.addresses import Location
from sqlimpute.files.part_folders import PART_FILE
from sqlimpute.files.parts import Part
from sqlimpute.files.paths import Listing
from sqlimpute.files.staging import writing
from sqlimpute.parts.checkpoints import Done, signature
from sqlimpute.parts.job import Job, Task, Wanted
from sqlimpute.publishing import outgoing


@dataclass(frozen=True)
class Taken:
    part: Part
    done: Done
    is_kept: bool = False
    """An earlier run finished it."""
    reports: tuple[str, ...] = ()
    recorded: Recorded | None = None


def take_part(job: Job, task: Task) -> Taken:
    job.check_worker()
    part, signed = task.part, signature(job.signature, task.part.key, task.digest, *sorted(job.options.widened))
    if job.resumes and (done := _kept(job, part, signed)):
        return Taken(part, done, is_kept=True)
    job.checkpoints.drop(part)
    if job.folder:
        storage.remove(job.folder.path / part.folder, [PART_FILE])
    options = replace(
        job.options, data=task.data, tables=task.donors, part=part, connection=None, whole_design=task.whole_design
    )
    return with_room(partial(_attempt, job, task, signed), replace(options, is_audited=bool(job.wanted & ~Wanted.ROWS)))


def _attempt(job: Job, task: Task, signed: str, options: Options) -> Taken:
    with Run.open(job.plan, options) as run:
        if isinstance(task.data, Listing):
            _check_folder(run, task)
        run.execute([])
        return _deliver(job, task, run, signed)


def _rows_of(job: Job, part: Part) -> Location:
    return job.folder.file_of(part) if job.folder else job.checkpoints.rows_of(part)


def audit_of(job: Job, part: Part, signed: str) -> Location | None:
    """It waits in the ledger until the run is complete, and is then in the audit folder."""
    for folder in (job.checkpoints.audit_of(part), *([job.audit.of_part(part).folder] if job.audit else [])):
        with suppress(FileError):
            if manifest.read_manifest(folder).get("part", {}).get("signature") == signed:
                return folder
    return None


def _kept(job: Job, part: Part, signed: str) -> Done | None:
    done = job.checkpoints.done(part)
    if done is None or done.signature != signed or done.stamp != storage.stamp(_rows_of(job, part)):
        return None
    return done if Wanted.AUDIT not in job.wanted or audit_of(job, part, signed) else None


def _check_folder(run: Run, task: Task) -> None:
    """The split saw only the input's first file, and the names of the folders."""
    found, wanted = run.source.columns, task.columns
    for name in {**wanted, **found}:
        if found.get(name) != wanted.get(name):
            raise FileError(
                f'The input\'s files disagree: "{name}" is {found.get(name, "absent")} in this part and '
                f"{wanted.get(name, 'absent')} in the first."
            )
    if list(found) != list(wanted):
        raise FileError("The input's files disagree: this part has its columns in another order than the first.")
    if strays := run.database.row("parts/strays", part=task.part, types=found)[0]:
        raise FileError(f"Its folder has {counted(strays, 'row')} whose own columns say that they are of another part.")


def _deliver(job: Job, task: Task, run: Run, signed: str) -> Taken:
    checkpoints, part, output, database = job.checkpoints, task.part, job.folder, run.database
    reports = make_reports(run) if job.wanted & (Wanted.AUDIT | Wanted.REPORTS) else []
    checksum = None
    with checkpoints.drafts() as drafts:
        if output:
            result = outgoing(run, "sqlimpute_rows", output)
            output.write_part(result, part, drafts / PART_FILE, run.summary.rows)
            run.warnings += result.losses.warnings()
            checksum = manifest.checksum(drafts / PART_FILE)
        elif Wanted.ROWS in job.wanted:
            _store(job, part, run, ["donors", *reports] if Wanted.REPORTS in job.wanted else [])
        if Wanted.AUDIT in job.wanted:
            notes = {"part": {"key": part.key, "seed": run.seed, "signature": signed}}
            home = job.audit.of_part(part).folder if job.audit else checkpoints.audit_of(part)
            audit = RunAudit(run, AuditPlace(home), "sqlimpute_rows", reports, notes)
            audit.write(drafts / "audit", manifest.written(None, None), [])
        run.source.require_unchanged()
        checkpoints.require_alive()
        for draft, place in ((drafts / "audit", checkpoints.audit_of(part)), (drafts / PART_FILE, _rows_of(job, part))):
            if draft.exists():
                with writing(place):
                    storage.put(draft, place)
    columns = database.columns("database/select", table="sqlimpute_rows")
    stamp = storage.stamp(_rows_of(job, part))
    totals = lines_of(database, "totals") if "totals" in reports else []
    done = Done(signed, run.workspace.rows, columns, run.summary, totals, run.warnings, stamp, checksum)
    checkpoints.record(part, done)
    return Taken(part, done, False, ("donors", *reports), Recorded.of(run) if Wanted.SQL in job.wanted else None)


def _store(job: Job, part: Part, run: Run, reports: list[str]) -> None:
    """For gathering into one file or table."""
    tables = {"rows": "sqlimpute_rows"} | {f"report_{name}": f"report_{name}" for name in reports}
    if run.source.delimiter is not None:
        run.describe_result(is_text=True)
        tables["text"] = "sqlimpute_text_rows"
    with job.checkpoints.new_database(run.database, job.checkpoints.rows_of(part)) as catalog:
        run.database.execute("parts/store", catalog=catalog, tables=tables)
        context = {"workspace": run.workspace, "own": run.scope.own, "has_original": run.plan.settings.original}
        run.database.execute("parts/places", catalog=catalog, **context)
