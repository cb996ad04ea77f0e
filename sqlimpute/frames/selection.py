"""Settles which rows `where` and `recipients` choose, for a step whose own values could change that as it goes."""

from sqlimpute.compile.columns import Expression
from sqlimpute.database.conditions import all_of, any_of
from sqlimpute.frames.commit import Changes, commit_changes
from sqlimpute.frames.step_run import Turn
from sqlimpute.frames.targets import targets_of


def settled(turn: Turn, key: str, condition: str) -> str:
    """SQL for the rows that meet a condition now."""
    table = f"step_{key}_{turn.number}"
    turn.run("frames/settle", table=table, condition=condition)
    return f"(({turn.frame.copy_number}, {turn.scope.own.row}) in (select (copy_id, row_id) from {table}))"


def _sql(condition: Expression | None) -> str | None:
    return condition.sql if condition else None


def select(turn: Turn) -> Turn:
    """For a method that fills values by rule too. It gets a frame that says which rows may change and which may give.

    The values that `overwrite` replaces are blanked first, so that the method finds them missing.
    """
    scope, frame, targets = turn.scope, turn.frame, targets_of(turn)
    where, recipients = _sql(scope.condition(turn.keys.where)), _sql(scope.condition(turn.keys.recipients))
    if where or recipients:
        chosen = settled(turn, "chosen", any_of([frame.is_from_donor_file, all_of([where, recipients])]))
        may_give = [f"not {chosen}"] if recipients and not frame.is_from_donor_file else []
        turn = turn.with_frame(may_change=chosen, may_give=(*frame.may_give, *may_give))
        if not turn.is_superseded:
            turn.execute("frames/log_excluded", columns=turn.targets)
    if replaced := [target.column for target in targets if target.is_overwritten]:
        lacks_any = None if recipients else any_of(column.when.lacking for column in turn.targets)
        takes = all_of([turn.inside, frame.is_input, turn.frame.may_change, lacks_any])
        turn.run("frames/overwritten", columns=replaced, takes=takes)
        commit_changes(turn, Changes(replaced, None, is_counted=False))
    return turn
