"""What the steps that mend rows share: writing what they found, and reporting the rows that they had to leave."""

from collections.abc import Mapping

from sqlimpute.errors import EXAMPLES
from sqlimpute.work import universes
from sqlimpute.work.columns import Column
from sqlimpute.work.turn import Turn


def write_by_rule(turn: Turn, columns: list[Column], amending: list[Column], how: str, has_rules: bool = False) -> None:
    """Writes step_values, which has a state for each column in `amending`, since it may follow from an imputation.

    If it `has_rules`, it names for each column the rules that called for the change.
    """
    turn.audit.log("edit/log_changes", columns=columns, amending=amending, how=how, has_rules=has_rules)
    universes.keep_answer_states(turn, amending)
    turn.run("edit/apply", columns=columns, amending=amending)


def count_edited(turn: Turn) -> None:
    turn.outcome.edited = (turn.outcome.edited or 0) + turn.row("edit/count")[0]


def report_unsettled(turn: Turn, sentences: Mapping[str, str]) -> None:
    """From step_unsettled. By reason, `sentences` has a warning with {rows} in it."""
    scope = turn.scope
    found = [] if turn.is_superseded else turn.rows("rules/unsettled", ids=scope.ids, examples=EXAMPLES)
    for reason, copy, count, ids in found:
        rows = scope.rows_in_words(count, ids)
        turn.warn(sentences[reason].replace("{rows}", rows), copy)
    if found:
        turn.audit.report("unsettled", "rules/report_unsettled", ids=scope.ids)
