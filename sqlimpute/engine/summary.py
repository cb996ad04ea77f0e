"""The counts that describe a finished run."""

from dataclasses import asdict, dataclass, fields

from sqlimpute.errors import EXAMPLES, counted, examples
from sqlimpute.work.turn import Tally, Turn, Workspace

Record = dict[str, str | int | float | None]


@dataclass(frozen=True)
class Summary:
    rows: int
    steps: list[Record]
    columns: list[Record]
    warnings: list[str]
    filled: dict[str, int]
    """By column, the values that a step imputed, whether or not an edit then amended them."""


def _step(turn: Turn) -> Record:
    tally = asdict(turn.tally) if turn.tally else dict.fromkeys(field.name for field in fields(Tally))
    return {"step": turn.step, "method": turn.method, **tally, "edited": turn.edited}


def stale_universes(workspace: Workspace) -> list[str]:
    """A step's universe is applied on its turn only, so a later step can leave a gate and its follow-up at odds."""
    warnings = []
    for turn in workspace.final_turns:
        changed_later = [column for later in workspace.turns[turn.number + 1 :] for column in later.targets]
        if turn.implicate == workspace.implicate and turn.universe and turn.universe.reads(changed_later):
            for column in turn.targets:
                count, ids = turn.row("result/stale_universe", column=column, ids=turn.scope.ids, examples=EXAMPLES)
                if count and column not in changed_later:
                    warnings.append(
                        f'Step "{turn.step}": a later step changed what its universe reads, and "{column.name}" is '
                        f"at odds with it in {counted(count, 'row')} ({examples(turn.scope.id_noun, ids, count)}). "
                        "Put the gate's step first, or give the column a universe of its own under [columns]."
                    )
    return warnings


def summarize(workspace: Workspace) -> Summary:
    scope, database = workspace.scope, workspace.database
    flagged = [column for column in scope.columns if column.has_flag]
    rows, *counts = database.row("result/counts", columns=flagged)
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
    steps = [_step(turn) for turn in workspace.reported_turns]
    return Summary(rows, steps, columns, warnings, filled)
