"""Writes a run's output and audit folder together: both appear, or neither."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from sqlimpute.audit.fingerprints import fingerprint
from sqlimpute.audit.folder import check_folder, write_folder
from sqlimpute.audit.manifest import Outcome
from sqlimpute.engine.run import Run
from sqlimpute.errors import FileError, examples
from sqlimpute.files.paths import format_of
from sqlimpute.files.source import Facts
from sqlimpute.files.staging import Staging, writing
from sqlimpute.files.writers import FileOutput, Output, TableOutput

_FLAGS = {0: "Unchanged", 1: "Imputed", 2: "Set by a rule", 3: "Still missing"}


def problems_with(run: Run, output: Output | None, audit: Path | None, overwrite: bool) -> list[str]:
    problems = []
    try:
        if output is not None:
            output.check(run.source, overwrite)
    except FileError as error:
        problems.append(str(error))
    try:
        if audit is not None:
            check_folder(audit, run, output, overwrite)
    except FileError as error:
        problems.append(str(error))
    return problems


def publish(run: Run, rows: str, output: Output | None, audit: Path | None, reports: list[str]) -> list[str]:
    """`rows` is the table or view that holds the result. Returns warnings about what the output can't keep."""
    database, warnings = run.database, []
    # From text to text, the columns that no step names keep their spelling.
    keeps_text = output is not None and output.is_text and run.source.delimiter is not None
    rereads_input = keeps_text or rows == "sqlimpute_rows" or audit is not None
    if rereads_input:
        run.source.require_unchanged()
    # The output may take the input's place, so the input is fingerprinted before anything is written.
    fingerprints = audit and (fingerprint(database, "sqlimpute_input"), fingerprint(database, rows))
    transaction = database.transaction() if isinstance(output, TableOutput) else nullcontext()
    with Staging() as staging, writing(output), transaction:
        # Begun first, so that it is published first: it can be taken back if the output can't follow.
        draft = None if audit is None else staging.draft(audit)
        if output is not None:
            if keeps_text:
                run.describe_result(is_text=True)
            source = replace(run.source, facts=_facts(run))
            warnings = output.write(database, staging, "sqlimpute_text_rows" if keeps_text else rows, source)
            warnings += _lost_missing_values(run, output)
        if audit is not None and draft is not None and fingerprints:
            written = staging.draft_of(output.path) if isinstance(output, FileOutput) else None
            write_folder(draft, audit, run, reports, Outcome(*fingerprints, output, written))
        if rereads_input:
            run.source.require_unchanged()
        staging.publish()
    return warnings


def _facts(run: Run) -> dict[str, Facts]:
    """The labels of the result's columns: the input's, the plan's, and those of the flags."""
    facts = {}
    for column in run.scope.columns:
        facts[column.name] = replace(run.source.facts.get(column.name, Facts()), value_labels=column.labels)
        if column.has_flag:
            facts[column.name + run.plan.settings.flag_suffix] = Facts(f"Imputation flag of {column.name}", _FLAGS)
    return facts


def _lost_missing_values(run: Run, output: Output) -> list[str]:
    names = [
        name for name, facts in run.source.facts.items() if facts.missing and not run.scope.column(name).is_imputed
    ]
    if not names or (isinstance(output, FileOutput) and format_of(output.path) == "spss"):
        return []
    return [
        f"Only SPSS's format marks user-defined missing values, so in the output those of "
        f"{examples('column', names, len(names))} are ordinary codes."
    ]
