"""Fills the page's templates."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from sqlimpute.audit.manifest import Manifest
from sqlimpute.audit.page import columns as column_words
from sqlimpute.audit.page.columns import SORTS, Shown, ranks, shown_columns
from sqlimpute.audit.page.histograms import histograms
from sqlimpute.audit.page.steps import MOST_ROWS, ShownStep, add_reports, shown_steps
from sqlimpute.audit.page.tables import Lines, Table, amount, cell, first_lines, percent
from sqlimpute.audit.reports import lines_of
from sqlimpute.engine.run import Run
from sqlimpute.plan.spelling import plan_text

_MOST_PLOTS, _MOST_WARNINGS, _MOST_DONORS = 250, 200, 10
_FEWEST_TO_PLOT = 20
"""Without microdata, of the imputed values and of the others."""


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("html")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(cell=cell, amount=amount, percent=percent)
    environment.filters["file_name"] = lambda name: str(name).replace("\\", "/").rsplit("/", 1)[-1]
    return environment


def summary_html(run: Run) -> str:
    """For a notebook."""
    listed = (run.summary.columns, run.summary.steps, run.summary.rules)
    tables = [Table(lines[:MOST_ROWS], len(lines)) for lines in listed if lines]
    return _environment().get_template("summary.html").render(run=run, tables=tables, most=MOST_ROWS)


def _page(run: Run, manifest: Manifest, columns: list[Shown], steps: list[ShownStep], **sections: Any) -> str:
    rules = [{**line, "condition": run.plan.rules[str(line["rule"])]} for line in run.summary.rules]
    context = {
        "manifest": manifest,
        "run": run,
        "plan": plan_text(run.plan.resolved(with_defaults=False) | {"seed": run.plan_seed}),
        "warnings": manifest["warnings"][:_MOST_WARNINGS],
        "is_weighted": run.plan.settings.weight is not None,
        "columns": columns,
        "by_doubt": sorted(columns, key=SORTS["doubts"]),
        "ranks": ranks(columns),
        "limits": column_words,
        "steps": steps,
        "step_numbers": {shown.step.name: shown.number for shown in steps},
        "step_table": Table(run.summary.steps),
        "rule_table": Table(rules),
    }
    absent = dict.fromkeys(("broken", "influence", "cycle_plot", "cycle_table", "parts"))
    return _environment().get_template("report.html").render(context | absent | sections)


def parts_page(run: Run, manifest: Manifest, totals: Lines, parts: Lines, has_microdata: bool) -> str:
    columns = shown_columns(run, totals, [], has_microdata)
    return _page(run, manifest, columns, shown_steps(run), parts=parts, has_microdata=has_microdata)


def _add_distributions(run: Run, columns: list[Shown], has_microdata: bool) -> None:
    from sqlimpute.audit.page import plots

    amounts = {}
    for shown in sorted(columns, key=SORTS["doubts"]):
        column, imputed = run.scope.column(shown.name), shown.counts["imputed"]
        is_enough = has_microdata or min(imputed, shown.sums.get("rows_before", 0)) >= _FEWEST_TO_PLOT
        if column.is_number and shown.sums and not shown.shares and imputed and is_enough:
            amounts[column] = shown
    for column, histogram in histograms(run, list(amounts)[:_MOST_PLOTS]).items():
        amounts[column].plot = plots.distribution(histogram)


def _tables_with_ids(run: Run, reports: list[str], influence: Lines) -> dict[str, Table]:
    broken = run.database.rows("audit/donors/still_broken", most=MOST_ROWS) if "broken" in reports else []
    has_weight = run.plan.settings.weight is not None
    lines = [line | ({} if has_weight else {"weight_given": None}) for line in influence[:_MOST_DONORS]]
    return {
        "influence": Table(lines, len(influence), "reports/influence.csv"),
        "broken": Table(
            [{"rule": rule, "id": id} for _, rule, id in broken], broken[0][0] if broken else 0, "reports/broken.csv"
        ),
    }


def run_page(run: Run, manifest: Manifest, reports: list[str], lines: dict[str, int], has_microdata: bool) -> str:
    """`lines` are where the steps begin in run.sql."""
    from sqlimpute.audit.page import plots

    database = run.database
    totals, influence, settling = (
        lines_of(database, name) if name in reports else [] for name in ("totals", "influence", "cycles")
    )
    columns, steps = shown_columns(run, totals, influence, has_microdata), shown_steps(run)
    add_reports(run, steps, reports, has_microdata)
    history = first_lines(database, "iterations", "step", 20_000) if "iterations" in reports else {}
    sections: dict[str, Any] = {"has_microdata": has_microdata}
    with plots.styled():
        _add_distributions(run, columns, has_microdata)
        for shown in steps:
            name = shown.step.name
            shown.line, shown.plot = lines.get(name), plots.iterations(history[name].lines) if name in history else None
        sections["cycle_plot"] = plots.cycles(settling)
    if has_microdata and settling:
        imputed = {line["column"]: line["imputed"] for line in settling}
        by_column = sorted(settling, key=lambda line: (-imputed[line["column"]], line["column"], line["cycle"]))
        sections["cycle_table"] = Table(by_column[:MOST_ROWS], len(settling), "reports/cycles.csv")
    if has_microdata:
        sections |= _tables_with_ids(run, reports, influence)
    return _page(run, manifest, columns, steps, **sections)
