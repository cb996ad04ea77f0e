"""To a step, the values that an earlier step put outside its universe are gaps. This warns of what comes of that."""

from dataclasses import dataclass

from sqlimpute.compile.columns import Column
from sqlimpute.errors import counted
from sqlimpute.frames.step_run import StepRun

_KEEP_ANSWERS = "To keep their answers, use recipients and donors in its place."
_FILLED = f"To keep such rows blank, give the column that universe under [columns]. {_KEEP_ANSWERS}"


@dataclass(frozen=True)
class Outside:
    run: StepRun
    columns: list[Column]

    @classmethod
    def before(cls, run: StepRun) -> "Outside":
        """Notes those values, before the step run changes any."""
        columns = [column for column in run.targets if column in run.history.narrowed and not run.is_superseded]
        if columns:
            run.execute("frames/universes/note_outside", columns=columns)
        return cls(run, columns)

    def warn(self) -> None:
        """After the step run."""
        run = self.run
        context = {"columns": self.columns}
        found = run.rows("frames/universes/outside_since", **context) if self.columns else []
        for place, was_reported, is_filled, count, ids in found:
            column = self.columns[place]
            was, them = ("was", "it") if count == 1 else ("were", "them")
            values = counted(count, "reported value" if was_reported else "value")
            later = f'the later step "{run.step}"'
            fate = f"{later} filled {them}" if is_filled else f"{later}, whose universe has {them}, left {them} so"
            run.outcome.warnings.append(
                f'Column "{column.name}": {values} outside the universe of step "{run.history.narrowed[column]}" '
                f"{was} {'blanked' if was_reported else 'left blank'}, and {fate} "
                f"({run.scope.ids_in_words(count, ids)}). {_FILLED if is_filled else _KEEP_ANSWERS}"
            )
