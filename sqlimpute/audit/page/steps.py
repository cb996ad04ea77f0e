"""Each step in words, with its settings, its counts and its own reports."""

from dataclasses import dataclass, field
from typing import Any

from sqlimpute.audit.page.tables import Table, first_lines
from sqlimpute.donors.constraints import bearing, is_lenient
from sqlimpute.engine.run import Run
from sqlimpute.engine.script import in_words
from sqlimpute.methods.contract import DonorMethod, Method
from sqlimpute.plan.spelling import toml

MOST_ROWS, _FEWEST_ROWS, _PAGE_ROWS = 30, 8, 1500
_PAGE_SQL, _LEAST_SQL = 400_000, 1500
_STEP_TABLES = {
    "donor_use": ("Donor reuse", "How many donors served how many recipients."),
    "classes": ("Widened classes", "How many times each was widened, to what, and how many donors it then had."),
    "tree": ("Tree", "The leaves, those with the most recipients first."),
    "deck": (
        "Decks",
        "By class: recipients (gets), donors (puts), gets per 100 puts, and the values left in the deck.",
    ),
    "regression": ("Regression", ""),
    "averages": ("Averages", "Each class's mean, median or ratio."),
    "links": ("Links", "Those that a value was chained through. One that no unit defines is 1."),
    "outliers": ("Outliers", "The distance is from the class's median, in quartile distances."),
    "unsettled": ("Rows left as they were", ""),
    "pairs": ("Pairs", "The most distant of those that aren't equal."),
    "contradictions": ("Contradictions", "Rows that came to the step with values that break its rule."),
    "dataflag": ("Contradictory brackets (dataflag)", ""),
    "meanbrkt": (
        "Imputed amounts by bracket (meanbrkt)",
        "Each lies between d and e. s has the answers; t is 3 for a closed bracket, 4 or 5 for one open below or "
        "above, 6 for none, and 7 where ownership was imputed too.",
    ),
    "compare1": (
        "Valid against imputed amounts (compare1)",
        "People's amounts other than 0. The ratio is that of the counts.",
    ),
    "compare2": ("People by kind of answer (compare2)", ""),
    "patterns": ("Missing-data patterns", ""),
}
_WITHOUT_MICRODATA = ("donor_use", "patterns")
"""Any other may name a row, a class of one, or a value that one row gave."""


@dataclass
class ShownStep:
    number: int
    step: Method
    counts: dict[str, Any]
    settings: dict[str, str]
    line: int | None = None
    """In run.sql."""
    tables: list[tuple[str, str, Table]] = field(default_factory=list)
    plot: str | None = None
    sql: str = ""
    is_cut: bool = False

    @property
    def words(self) -> str:
        return in_words(self.step)


def _settings(run: Run, step: Method) -> dict[str, str]:
    """All that has a value, defaults too, and the universes of its columns."""
    keys = step.model_dump(exclude_none=True, exclude={"name", "method", "enabled"})
    settings = {
        key: toml(value)
        for key, value in keys.items()
        if value not in ([], {}) and (key in step.model_fields_set or type(value) is not bool)
    }
    universes = {name: run.scope.column(name).keys.universe for name in step.targets}
    if isinstance(step, DonorMethod) and (rules := bearing(run.scope, step)):
        unless = ", unless a later step can mend them" if is_lenient(step, step.traits) else ""
        settings[f"rules that its values must fit{unless}"] = ", ".join(rule.name for rule in rules)
    return settings | {f"universe of {name}": text for name, text in universes.items() if text}


def shown_steps(run: Run) -> list[ShownStep]:
    """As each last ran."""
    last = {step.name: step for steps in run.plan.cycles for step in steps}
    return [
        ShownStep(number, last[str(counts["step"])], dict(counts), _settings(run, last[str(counts["step"])]))
        for number, counts in enumerate(run.summary.steps)
    ]


def add_reports(run: Run, steps: list[ShownStep], reports: list[str], has_microdata: bool) -> None:
    most = max(_FEWEST_ROWS, min(MOST_ROWS, _PAGE_ROWS // max(1, len(steps))))
    for name, (title, about) in _STEP_TABLES.items():
        if name in reports and (has_microdata or name in _WITHOUT_MICRODATA):
            tables = first_lines(run.database, name, "step", _FEWEST_ROWS if name == "pairs" else most)
            if name == "donor_use":
                # No one row gives a mean or a ratio.
                tables = {step: table for step, table in tables.items() if table.lines[-1]["times_used"]}
            for shown in steps:
                shown.tables += [(title, about, tables[shown.step.name])] if shown.step.name in tables else []
    budget = max(_LEAST_SQL, _PAGE_SQL // max(1, len(steps)))
    for shown, step_run in zip(steps, run.workspace.reported_runs, strict=True):
        sql = "\n\n".join(f"{statement};" for statement in step_run.outcome.statements) if has_microdata else ""
        shown.sql, shown.is_cut = sql[:budget], len(sql) > budget
