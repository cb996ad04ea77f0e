"""The counts that describe a finished run."""

from dataclasses import asdict, dataclass, fields
from itertools import groupby

from sqlimpute.compile.columns import Column
from sqlimpute.errors import EXAMPLES, counted, examples
from sqlimpute.frames.step_run import StepRun, Tally, Workspace, rows_where

Record = dict[str, str | int | float | None]


@dataclass(frozen=True)
class Summary:
    rows: int
    """Of the result."""
    steps: list[Record]
    columns: list[Record]
    rules: list[Record]
    warnings: list[str]
    filled: dict[str, int]
    """By column, the values that a step imputed, whether or not an edit then amended them."""

    @property
    def reports(self) -> dict[str, list[Record]]:
        return {"steps": self.steps, "columns": self.columns, "rules": self.rules}


def _step(run: StepRun) -> Record:
    outcome = run.outcome
    tally = asdict(outcome.tally) if outcome.tally else dict.fromkeys(field.name for field in fields(Tally))
    return {"step": run.step, "method": run.method, **tally, "edited": outcome.edited}


def stale_universes(start: StepRun) -> list[str]:
    """A step's universe is applied when it runs only, so a later step can leave a gate and its follow-up at odds."""
    warnings: list[str] = []
    changed_later: set[Column] = set()
    for _, group in groupby(reversed(start.workspace.step_runs[start.number :]), lambda run: id(run.info)):
        run = next(group)
        universe = run.universe
        if not run.is_superseded and universe and universe.reads(changed_later):
            warnings[:0] = [
                f'Step "{run.step}": a later step changed what its universe reads, and "{column.name}" is '
                f"at odds with it in {run.scope.rows_in_words(count, ids)}. "
                "Put the gate's step first, or move the universe from the step to the column, under [columns]."
                for column in run.targets
                if column not in changed_later
                for _, count, ids in start.rows(
                    "engine/gaps/stale_universe", universe=universe, column=column, ids=run.scope.ids, examples=EXAMPLES
                )
            ]
        changed_later.update(run.targets)
    return warnings


def _left_blank(workspace: Workspace) -> list[str]:
    """In a column that a step imputes, such a value is an unimputed one."""
    step_runs = [run for run in workspace.reported_runs if run.outcome.blanks]
    blanked = list(dict.fromkeys(column for run in step_runs for column in run.targets if not column.is_imputed))
    counts = workspace.database.row("engine/gaps/left_blank", columns=blanked) if blanked else ()
    left = [f'"{column.name}" ({count:,})' for column, count in zip(blanked, counts, strict=True) if count]
    where = examples("column", left, len(left))
    return [f"Blanked values stay missing in the {where}, which no step imputes."] if left else []


def _restored(workspace: Workspace) -> list[str]:
    columns = [column for column in workspace.scope.columns if column.may_be_excluded and column.has_flag]
    first = workspace.on_first_imputation
    found = [(column, rows_where(first, column.when.restored)) for column in columns]
    return [
        f'Column "{column.name}": a later step gave an outlier back in {rows.words}, after it was blanked. It stays, '
        "but neither gives nor enters a fit."
        for column, rows in found
        if rows
    ]


def summarize(workspace: Workspace, has_original: bool) -> Summary:
    scope, database = workspace.scope, workspace.database
    flagged = [column for column in scope.columns if column.has_flag]
    rows, *counts = database.row("engine/gaps/counts", columns=flagged)
    rows += workspace.rows if has_original else 0
    columns: list[Record] = []
    filled = {}
    warnings = []
    for column, found in zip(flagged, counts, strict=True):
        imputed, by_rule, missing, blanked, amended = (count or 0 for count in found)
        filled[column.name] = imputed + amended
        columns.append(
            {
                "column": column.name,
                "label": column.label,
                "imputed": imputed,
                "set_by_rule": by_rule,
                "still_missing": missing,
            }
        )
        if blanked:
            warnings.append(
                f'Column "{column.name}": {counted(blanked, "reported value")} outside the universe '
                f"{'was' if blanked == 1 else 'were'} blanked."
            )
    steps = [_step(run) for run in workspace.reported_runs]
    rules: list[Record] = [{"rule": name, **counts} for name, counts in workspace.rule_counts.items()]
    return Summary(rows, steps, columns, rules, [*warnings, *_left_blank(workspace), *_restored(workspace)], filled)
