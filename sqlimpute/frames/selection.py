"""Settles which rows `where` and `recipients` choose, for a step whose own values could change that as it goes."""

from sqlimpute.compile.columns import Expression
from sqlimpute.database.conditions import all_of, any_of
from sqlimpute.frames.commit import Changes, commit_changes
from sqlimpute.frames.step_run import StepRun
from sqlimpute.frames.targets import targets_of


def settled(run: StepRun, key: str, condition: str) -> str:
    """SQL for the rows that meet a condition now."""
    table = f"step_{key}_{run.number}"
    run.sql("frames/selection/settle", table=table, condition=condition)
    return f"(({run.frame.imputation_number}, {run.scope.own.row}) in (select (imputation_id, row_id) from {table}))"


def _sql(condition: Expression | None) -> str | None:
    return condition.sql if condition else None


def select(run: StepRun) -> StepRun:
    """For a method that fills values by rule too. It gets a frame that says which rows may change and which may give.

    The values that `overwrite` replaces are blanked first, so that the method finds them missing.
    """
    scope, frame, targets = run.scope, run.frame, targets_of(run)
    where, recipients = _sql(scope.condition(run.keys.where)), _sql(scope.condition(run.keys.recipients))
    if where or recipients:
        chosen = settled(run, "chosen", any_of([frame.is_from_donor_file, all_of([where, recipients])]))
        may_give = [f"not {chosen}"] if recipients and not frame.is_from_donor_file else []
        run = run.with_frame(may_change=chosen, may_give=(*frame.may_give, *may_give))
        if not run.is_superseded:
            run.execute("frames/selection/log_excluded", columns=run.targets)
    if replaced := [target.column for target in targets if target.is_overwritten]:
        lacks_any = None if recipients else any_of(column.when.lacking for column in run.targets)
        takes = all_of([run.inside, frame.is_input, run.frame.may_change, lacks_any])
        run.sql("frames/selection/overwritten", columns=replaced, takes=takes)
        commit_changes(run, Changes(replaced, None, is_counted=False))
    return run
