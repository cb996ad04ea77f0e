"""Writes a run's output and audit folder together: both appear, or neither."""

from contextlib import nullcontext
from dataclasses import replace

from sqlimpute.audit.folder import Audit, AuditPlace, check_folder
from sqlimpute.audit.manifest import written
from sqlimpute.database import types
from sqlimpute.engine.run import Run
from sqlimpute.errors import FileError
from sqlimpute.files.outgoing import Outgoing
from sqlimpute.files.part_folders import PartFolder, file_of
from sqlimpute.files.source import Facts
from sqlimpute.files.staging import Staging, writing
from sqlimpute.files.writers import FileOutput, FolderOutput, Output, TableOutput
from sqlimpute.scratch import Scratch

_FLAGS = {0: "Unchanged", 1: "Imputed", 2: "Set by a rule", 3: "Still missing"}


def problems_with(run: Run, output: Output | None, audit: AuditPlace | None, overwrite: bool) -> list[str]:
    problems = []
    try:
        if output is not None:
            output.check(run.source, overwrite)
    except FileError as error:
        problems.append(str(error))
    try:
        if audit is not None:
            read = [file for source in (run.source, *run.donor_sources.values()) for file in source.places]
            check_folder(audit.folder, read, output, overwrite)
    except FileError as error:
        problems.append(str(error))
    return problems


def early_refusals(run: Run, output: Output) -> list[str]:
    """What the output's format can't hold, as far as that shows before any step: names, and untouched columns."""
    columns, suffix = run.scope.columns, run.plan.settings.flag_suffix
    untouched = {column.name: column.type for column in columns if not column.is_written}
    names = [*(column.name for column in columns), *(column.name + suffix for column in columns if column.has_flag)]
    if donor_suffix := run.plan.settings.donor_suffix:
        names += [column.name + donor_suffix for column in columns if column.is_imputed]
    return output.refusals(Outgoing(run.database, "sqlimpute_input", untouched, run.source), list(dict.fromkeys(names)))


def keeps_text(run: Run, output: Output | None) -> bool:
    """From text to text, the columns that no step changes keep their spelling."""
    return output is not None and output.kind == "text" and run.source.delimiter is not None


def reading_losses(run: Run, is_spelling_kept: bool = False) -> list[str]:
    """Warnings of what reading changed, for the columns where that shows in the result."""
    column = run.scope.column
    changed = run.source.losses.warnings(lambda name: column(name).is_named or not is_spelling_kept)
    return changed + run.source.tidied.warnings(lambda name: not column(name).is_named and not is_spelling_kept)


def rehearse(run: Run, output: Output) -> list[str]:
    """Writes the result to a private folder and removes it. Returns the warnings that publishing would."""
    if not isinstance(output, FileOutput):
        return []
    result = outgoing(run, "sqlimpute_rows", output)
    with Scratch() as scratch:
        output.write_to(result, scratch.path / output.path.name, run.summary.rows)
    return result.losses.warnings()


def publish(run: Run, rows: str, output: Output, audit: Audit | None, overwrite: bool) -> list[str]:
    """`rows` is the table or view that holds the result. Returns warnings about what the output can't keep."""
    rereads_input = keeps_text(run, output) or rows == "sqlimpute_rows" or audit is not None
    if rereads_input:
        run.source.require_unchanged()
    transaction = run.database.transaction() if isinstance(output, TableOutput) else nullcontext()
    with Staging(overwrite) as staging, writing(output), transaction:
        # Begun first, so that it is published first: it can be taken back if the output can't follow.
        draft = audit and audit.place.draft(staging)
        result = outgoing(run, rows, output)
        output.write(result, staging, run.summary.rows)
        # A frame itself comes back whole, so what reading it changed shows only in a file.
        warnings = [*(reading_losses(run) if run.source.frame else ()), *result.losses.warnings()]
        if audit and draft:
            file = None if isinstance(output, TableOutput) else staging.draft_of(output.path)
            audit.write(draft, written(output, file), warnings)
        if rereads_input:
            run.source.require_unchanged()
        staging.publish()
    if isinstance(output, FolderOutput):
        try:
            PartFolder.at(output.path).record(map(file_of, output.parts))
        except FileError as error:
            warnings.append(
                f"{error} The output is whole, but a run that replaces it will know its files only by name."
            )
    return warnings


def outgoing(run: Run, rows: str, output: Output) -> Outgoing:
    """What the plan and the run add to the input's labels and levels is written where there is a place for it."""
    if keeps_text(run, output):
        run.describe_result(is_text=True)
        rows = "sqlimpute_text_rows"
    source, keeps = run.source, output.keeps
    facts, levels = {}, {}
    for column in run.scope.columns:
        known = source.facts.get(column.name, Facts())
        labels = column.labels if "value labels" in keeps else known.value_labels
        has_codes_left = not column.is_imputed or "missing values" in keeps
        facts[column.name] = replace(known, value_labels=labels, missing=known.missing if has_codes_left else [])
        if column.levels and (column.name in source.levels or ("levels" in keeps and types.is_text(column.type))):
            levels[column.name] = column.levels
        if column.has_flag and "labels" in keeps:
            flag = Facts(f"Imputation flag of {column.name}", _FLAGS if "value labels" in keeps else {})
            facts[column.name + run.plan.settings.flag_suffix] = flag
    found = run.database.columns("database/select", table=rows)
    return Outgoing(run.database, rows, found, replace(source, facts=facts, levels=levels))
