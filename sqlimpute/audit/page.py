"""report.html: one page that needs nothing else. Long tables are cut, and the CSV files beside it have them whole."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from sqlimpute.engine.run import Run
from sqlimpute.version import __version__

Lines = list[dict[str, Any]]

_MOST_ROWS, _FEWEST_ROWS, _PAGE_ROWS = 30, 8, 1500
_MOST_PLOTS = 250
_PAGE_SQL, _LEAST_SQL = 400_000, 1500
_MOST_WARNINGS = 200
_STEP_TABLES = {
    "donor_use": ("Donor reuse", "How many donors served how many recipients."),
    "classes": ("Widened classes", "Classes that were short of donors, and what they were widened to."),
    "tree": ("Tree", "The leaves, those with the most recipients first."),
    "deck": ("Decks", "Each class's gets, puts and final deck."),
    "regression": ("Regression", ""),
    "averages": ("Averages", "Each class's mean, median or ratio."),
    "links": ("Links", "Those that a value was chained through. One that no unit defines is 1."),
    "outliers": ("Outliers", "The distance is from the class's median, in quartile distances."),
    "unsettled": ("Rows left as they were", ""),
    "pairs": ("Pairs", "The most distant of those that aren't equal."),
    "contradictions": ("Contradictions", "Rows that came to the step with values that break its rule."),
    "dataflag": ("Contradictory brackets (dataflag)", ""),
    "meanbrkt": ("Imputed amounts by bracket (meanbrkt)", "Each lies between d and e."),
    "compare1": ("Valid against imputed amounts (compare1)", ""),
    "compare2": ("People by kind of answer (compare2)", ""),
    "patterns": ("Missing-data patterns", ""),
}


@dataclass(frozen=True)
class Table:
    lines: Lines
    total: int = 0
    file: str = ""

    @property
    def names(self) -> list[str]:
        return [name for name in self.lines[0] if any(line[name] is not None for line in self.lines)]

    def is_numeric(self, name: str) -> bool:
        return any(type(line[name]) in (int, float) for line in self.lines)


def _cell(value: object, name: str = "") -> str:
    if isinstance(value, dict):
        return ", ".join(map(str, value.values()))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float) and name not in ("id", "recipient", "donor", "node"):
        return f"{value:,.0f}" if isinstance(value, int) or abs(value) >= 1000 else f"{value:.4g}"
    text = "" if value is None else str(value)
    return text if len(text) <= 400 else f"{text[:400]}…"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("html")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"] = _cell
    return environment


def _by(run: Run, report: str, key: str, most: int) -> dict[str, Table]:
    """A report's first rows for each step or column."""
    names = list(run.database.columns("database/select", table=f"report_{report}"))
    groups: dict[str, Lines] = defaultdict(list)
    totals = {}
    for total, *values in run.database.rows("audit/page_rows", report=report, key=key, most=most):
        line = dict(zip(names, values, strict=True))
        totals[line[key]] = total
        hidden = ("depth", "is_leaf", "condition", "gain") if report == "tree" else ()
        groups[line[key]].append({name: value for name, value in line.items() if name not in ("step", *hidden)})
    return {name: Table(lines, totals[name], f"reports/{report}.csv") for name, lines in groups.items()}


def _still_broken(run: Run) -> Table:
    lines = run.database.rows("audit/still_broken", most=_MOST_ROWS)
    return Table([{"rule": rule, "id": id} for _, rule, id in lines], lines[0][0] if lines else 0, "reports/broken.csv")


def summary_html(run: Run) -> str:
    """For a notebook."""
    listed = (run.summary.columns, run.summary.steps, run.summary.rules)
    tables = [Table(lines[:_MOST_ROWS], len(lines)) for lines in listed if lines]
    return _environment().get_template("summary.html").render(run=run, tables=tables, most=_MOST_ROWS)


def parts_html(manifest: dict[str, Any], records: dict[str, Lines]) -> str:
    tables = [Table(lines, len(lines)) for lines in records.values() if lines]
    return _environment().get_template("parts.html").render(manifest=manifest, tables=tables)


def page_html(run: Run, reports: list[str], warnings: list[str]) -> str:
    from sqlimpute.audit import plots

    turns = run.workspace.reported_turns
    most = max(_FEWEST_ROWS, min(_MOST_ROWS, _PAGE_ROWS // max(1, len(turns))))
    tables = {
        name: _by(run, name, "step", _FEWEST_ROWS if name == "pairs" else most)
        for name in _STEP_TABLES
        if name in reports
    }
    values = _by(run, "values", "column", 1000) if "values" in reports else {}
    history = _by(run, "iterations", "step", 20_000) if "iterations" in reports else {}
    settling = _by(run, "cycles", "column", 1000) if "cycles" in reports else {}
    budget = max(_LEAST_SQL, _PAGE_SQL // max(1, len(turns)))
    with plots.styled():
        columns: Lines = []
        for record in sorted(run.summary.columns, key=lambda record: -int(record["imputed"] or 0)):
            table = values.get(str(record["column"]), Table([]))
            inside = next((line for line in table.lines if line["line"] == "in universe"), {})
            levels = [line for line in table.lines if line["line"] == "value" and line["value"] is not None]
            is_plotted = record["imputed"] and levels and len(columns) < _MOST_PLOTS
            plot = plots.distribution(levels) if is_plotted else None
            columns.append(
                {**record, "rate": inside.get("imputation_rate"), "plot": plot, "is_cut": table.total > 1000}
            )
        steps = []
        for turn, record in zip(turns, run.summary.steps, strict=True):
            name = str(turn.step)
            sql = "\n\n".join(f"{statement};" for statement in turn.outcome.statements)
            found = [(*_STEP_TABLES[report], by_step[name]) for report, by_step in tables.items() if name in by_step]
            plot = plots.iterations(history[name].lines) if name in history else None
            steps.append(
                {"record": record, "tables": found, "plot": plot, "sql": sql[:budget], "is_cut": len(sql) > budget}
            )
        cycle_lines = [line for table in settling.values() for line in table.lines]
        cycle_plot = plots.cycles(cycle_lines)
    return (
        _environment()
        .get_template("report.html")
        .render(
            run=run,
            version=__version__,
            warnings=warnings[:_MOST_WARNINGS],
            columns=columns,
            steps=steps,
            rule_table=Table([{**line, "condition": run.plan.rules[str(line["rule"])]} for line in run.summary.rules]),
            broken=_still_broken(run) if "broken" in reports else Table([]),
            step_table=Table(run.summary.steps),
            cycle_plot=cycle_plot,
            cycle_table=Table(cycle_lines[: 2 * _MOST_ROWS], len(cycle_lines), "reports/cycles.csv"),
            colours=(plots.REPORTED, plots.IMPUTED),
        )
    )
