"""Reports the rows that a step which mends rows had to leave as they are."""

from collections.abc import Mapping

from sqlimpute.frames.step_run import Turn


def report_unsettled(turn: Turn, sentences: Mapping[str, str]) -> None:
    """From step_unsettled. By reason, `sentences` has a warning with {rows} in it."""
    scope = turn.scope
    found = [] if turn.is_superseded else turn.rows("rules/unsettled")
    for reason, copy, count, ids in found:
        rows = scope.rows_in_words(count, ids)
        turn.warn(sentences[reason].replace("{rows}", rows), copy)
    if found:
        turn.audit.report("unsettled", "rules/report_unsettled")
