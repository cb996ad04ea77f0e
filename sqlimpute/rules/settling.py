"""Reports the rows that a step which mends rows had to leave as they are."""

from collections.abc import Mapping

from sqlimpute.frames.step_run import StepRun


def report_unsettled(run: StepRun, sentences: Mapping[str, str]) -> None:
    """From step_unsettled. By reason, `sentences` has a warning with {rows} in it."""
    scope = run.scope
    found = [] if run.is_superseded else run.rows("rules/checks/unsettled")
    for reason, imputation, count, ids in found:
        rows = scope.rows_in_words(count, ids)
        run.warn(sentences[reason].replace("{rows}", rows), imputation)
    if found:
        run.audit.report("unsettled", "rules/checks/report_unsettled")
