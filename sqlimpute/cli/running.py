"""Runs a plan for a command, and says its warnings."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from sqlimpute.audit.folder import AuditPlace, RunAudit
from sqlimpute.audit.reports import make_reports
from sqlimpute.cli.display import progress_bar, warn
from sqlimpute.engine.attempts import with_room
from sqlimpute.engine.options import NO_OUTPUT, Options
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.run import Run
from sqlimpute.errors import FileError, PlanError
from sqlimpute.files.writers import Output
from sqlimpute.publishing import early_refusals, keeps_text, problems_with, publish, reading_losses, rehearse


@contextmanager
def executed(
    plan: PlanContent,
    options: Options,
    audit: AuditPlace | None = None,
    overwrite: bool = True,
    quiet: bool = False,
    tries_output: bool = True,
) -> Iterator[Run]:
    """Runs the plan, and writes the output if the options say so."""

    def attempt(options: Options) -> Run:
        run = Run.open(plan, options)
        try:
            output, problems = _checked_output(run, audit, overwrite)
            if output is not None and tries_output and not problems:
                problems = early_refusals(run, output)
            run.execute(problems, progress)
            run.warnings += reading_losses(run, keeps_text(run, output))
            if output is not None and options.will_write:
                progress(1, 1, "Writing")
                prepared = RunAudit(run, audit, "sqlimpute_rows", make_reports(run)) if audit else None
                run.warnings += publish(run, "sqlimpute_rows", output, prepared, overwrite)
            elif output is not None and tries_output:
                run.warnings += rehearse(run, output)
        except BaseException as error:
            run.close(error)
            raise
        return run

    with progress_bar(not quiet) as progress:
        run = with_room(attempt, options)
    with closing(run):
        yield run
    warn(run.warnings, options.will_write)


def _checked_output(run: Run, audit: AuditPlace | None, overwrite: bool) -> tuple[Output | None, list[str]]:
    try:
        output = run.output()
    except FileError as error:
        return None, [str(error)]
    problems = problems_with(run, output, audit, overwrite)
    if output is None and run.options.will_write:
        problems.append(NO_OUTPUT)
    return output, problems


def require_partition(plan: PlanContent, **flags: object) -> None:
    for flag, value in flags.items():
        if value and not plan.settings.partition:
            raise PlanError(*plan.problems, f"--{flag} is for a plan with a partition, and this one has none.")
