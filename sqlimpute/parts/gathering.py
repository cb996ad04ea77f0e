"""Puts finished parts together: their rows into one table, and their audits into one folder."""

import shutil
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from sqlimpute.audit import manifest
from sqlimpute.audit.excerpts import Recorded
from sqlimpute.audit.folder import AuditPlace, write_reports
from sqlimpute.audit.manifest import Manifest
from sqlimpute.audit.page.writing import parts_page
from sqlimpute.audit.reports import add_records
from sqlimpute.database import attaching
from sqlimpute.database.fingerprints import fingerprint
from sqlimpute.database.quoting import literal
from sqlimpute.engine.run import Run
from sqlimpute.engine.summary import Record, Summary
from sqlimpute.errors import FileError
from sqlimpute.files.addresses import Location
from sqlimpute.files.handover import Staged
from sqlimpute.files.parts import Part
from sqlimpute.files.paths import literal_pattern
from sqlimpute.files.staging import Staging, writing
from sqlimpute.files.storage import Mirror
from sqlimpute.parts.job import Job, Split, Wanted
from sqlimpute.parts.taking import Taken, audit_of
from sqlimpute.parts.totals import added_totals, by_part, total
from sqlimpute.publishing import publish

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class Finished:
    """A run whose parts are all done."""

    job: Job
    split: Split
    taken: list[Taken]

    @cached_property
    def summary(self) -> Summary:
        return total([taken.done.summary for taken in self.taken])

    @property
    def warnings(self) -> list[str]:
        messages = ((taken.part, text) for taken in self.taken for text in taken.done.warnings)
        return [*by_part(messages, len(self.taken)), *self.split.warnings]

    @property
    def recorded(self) -> list[tuple[Part, Recorded]]:
        return [(taken.part, taken.recorded) for taken in self.taken if taken.recorded]


class GatheredRun(Run):
    """It knows the plan and the input's columns as any run does, and has its rows from the parts."""

    finished: Finished
    reports: list[str]

    @classmethod
    def of(cls, finished: Finished) -> "GatheredRun":
        job, split = finished.job, finished.split
        donors = {name: Staged(staged.source) for name, staged in split.tasks[0].donors.items()}
        run = cls.open(job.plan, replace(job.options, data=split.whole, tables=donors))
        run.finished, run.summary, run.warnings, run.reports = finished, finished.summary, finished.warnings, []
        return run

    def gather(self) -> None:
        """Makes the view sqlimpute_rows, in the input's order, and the reports if the parts kept theirs."""
        job, database = self.finished.job, self.database
        tables = ["rows"] if self.source.delimiter is None else ["rows", "text"]
        reports: dict[str, list[str]] = defaultdict(list)
        for number, (task, taken) in enumerate(zip(self.finished.split.tasks, self.finished.taken, strict=True), 1):
            names = taken.reports if Wanted.REPORTS in job.wanted else ()
            files = [job.checkpoints.rows_of(task.part), *([task.data.file] if isinstance(task.data, Staged) else [])]
            with job.checkpoints.drafts() as folder, ExitStack() as stack:
                paths = [Mirror(folder).fetch(file) for file in files if file]
                catalog, *staged = (stack.enter_context(attaching.attached(database, path)) for path in paths)
                context = {"catalog": catalog, "staged": "".join(staged), "tables": tables, "reports": names}
                database.execute("parts/gather", number=number, part=task.part, own=self.scope.own, **context)
            for name in names:
                reports[name].append(f"report_{name}_{number}")
        for name, listed in reports.items():
            database.execute("audit/reports/union", name=name, tables=listed)
        self.reports = [name for name in reports if name != "donors"]
        self.describe_result()

    def _order(self) -> dict[str, object]:
        return {"own": self.scope.own, "has_implicates": self.plan.settings.implicates > 1}

    def positions(self) -> "pa.ChunkedArray":
        return self.database.arrow("parts/positions", **self._order()).column(0)

    def describe_result(self, is_text: bool = False) -> None:
        self.database.execute("parts/rows", is_text=is_text, **self._order())


@dataclass(frozen=True)
class PartsAudit:
    """The totals, and each part's own audit under parts/."""

    run: GatheredRun
    place: AuditPlace

    def write(self, draft: Path, written: Manifest, warnings: list[str]) -> None:
        run, finished = self.run, self.run.finished
        with writing(self.place.folder):
            parts = [self._add_part(draft, taken) for taken in finished.taken]
            result = written | {"rows": run.summary.rows, "columns": finished.taken[0].done.columns}
            if written["table"]:
                result["fingerprint"] = fingerprint(run.database, written["table"])
            content = manifest.heading(run) | finished.split.manifest
            content["input"] = content["input"] | {"rows": sum(taken.done.input_rows for taken in finished.taken)}
            content |= {"result": result, "parts": parts, "warnings": [*run.warnings, *warnings]}
            totals = added_totals([taken.done.totals for taken in finished.taken])
            records = {"parts": list(map(_record, finished.taken)), "totals": totals, **run.summary.reports}
            write_reports(run.database, draft, add_records(run.database, records, "total_"), "total_")
            page = parts_page(run, content, totals, records["parts"], self.place.has_microdata)
            (draft / "report.html").write_bytes(page.encode())
            manifest.write_manifest(draft, content)

    def _add_part(self, draft: Path, taken: Taken) -> Manifest:
        job, part = self.run.finished.job, taken.part
        found, place = audit_of(job, part, taken.done.signature), draft / "parts" / part.folder
        if found is None:
            raise FileError(f"The audit of the part {part} is gone. Run again with --resume.")
        with job.checkpoints.drafts() as folder:
            shutil.copytree(Mirror(folder).fetch_folder(found), place)
        _relocate(place, self.place.of_part(part).folder)
        return {"key": part.key, "folder": part.folder, "manifest": manifest.checksum(place / manifest.NAME)}


def _record(taken: Taken) -> Record:
    summary = taken.done.summary
    counts = {
        key: sum(int(record[key] or 0) for record in summary.columns)
        for key in ("imputed", "set_by_rule", "still_missing")
    }
    return {"part": str(taken.part), "rows": summary.rows, **counts, "warnings": len(taken.done.warnings)}


def _relocate(draft: Path, folder: Location) -> None:
    """run.sql names the copies of inputs that are saved with it by their whole path."""
    content = manifest.read_manifest(draft)
    script = before = (draft / "run.sql").read_bytes().decode()
    for entry in (content["input"], *content.get("donor_inputs", {}).values()):
        if was := entry["saved_as"]:
            entry["saved_as"] = str(folder / Path(was).name)
            script = script.replace(literal(literal_pattern(was)), literal(literal_pattern(entry["saved_as"])))
    if script != before:
        (draft / "run.sql").write_bytes(script.encode())
        manifest.write_manifest(draft, content)


def publish_parts(finished: Finished) -> list[str]:
    """A worker's last task: writes the audit, and an output that isn't a folder. Returns the warnings of that."""
    job = finished.job
    job.check_worker()
    with GatheredRun.of(finished) as run:
        audit = PartsAudit(run, job.audit) if job.audit else None
        if job.output and not job.folder:
            run.gather()
            return publish(run, "sqlimpute_rows", job.output, audit, job.overwrite)
        if job.folder and audit:
            checksums = {taken.part.folder: str(taken.done.checksum) for taken in finished.taken}
            with Staging(job.overwrite) as staging:
                audit.write(audit.place.draft(staging), manifest.written_parts(job.folder, checksums), [])
                staging.publish()
        return []
