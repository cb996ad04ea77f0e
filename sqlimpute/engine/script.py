"""Puts run.sql together: its contents, the checks of its input, and the statements that the run recorded."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate

from sqlimpute.database.quoting import comment, literal
from sqlimpute.database.statements import Definition, without_repeats
from sqlimpute.database.templates import render
from sqlimpute.engine.run import Run
from sqlimpute.errors import listed
from sqlimpute.files.addresses import Location
from sqlimpute.files.paths import literal_pattern
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.contract import DonorMethod, Method
from sqlimpute.version import __version__

_WIDTH = 111


@dataclass(frozen=True)
class Script:
    text: str
    lines: dict[str, int]
    """By step, where it first begins."""


def _inputs(run: Run) -> dict[str, str]:
    """The tables that the steps read, each with what it is in words."""
    donors = {source.table: f"the donor file {literal(name)}" for name, source in run.donor_sources.items()}
    return {"sqlimpute_input": "the input", **donors}


def _statements(run: Run, saved: Mapping[str, Location]) -> list[str]:
    settings, *recorded = run.database.script
    inputs = _inputs(run)
    opening = [settings, render("engine/script/afresh", tables=inputs)]
    if attached := {name: str(path) for name, path in run.options.attached_by(run.plan).items()}:
        opening.append(render("engine/script/attach", files=attached))
    for table, path in saved.items():
        types = run.database.columns("database/select", table=table)
        context = {"table": table, "what": run.held[table], "path": literal_pattern(path)}
        opening.append(render("audit/donors/saved_input", types=types, **context))
    checks = [
        render("engine/script/guard", table=name, what=what, found=run.fingerprints[name])
        for name, what in inputs.items()
    ]
    read = run.reading_statements - 1
    last = render("engine/script/checked_table", tables=inputs)
    return without_repeats([*opening, *recorded[:read], *checks, *recorded[read:], last])


def _first_statements(step_runs: list[StepRun]) -> Iterator[tuple[StepRun, str]]:
    for step_run in step_runs:
        own = [sql for sql in step_run.outcome.statements if not isinstance(sql, Definition)]
        if own and step_run.step is not None and step_run.imputations.first.number == 1:
            yield step_run, own[0]


def in_words(step: Method) -> str:
    """What a step does, in a sentence for run.sql and the report."""
    if not isinstance(step, DonorMethod):
        return step.describe()
    alike = [*step.strict_classes, *step.classes, *(["a tree's leaves"] if step.tree else [])]
    clauses = [
        f"{f'Imputes {listed(step.impute)}' if step.impute else 'Pairs rows'} {step.describe()}",
        alike and f"in classes of {listed(alike)}",
        step.per and f"once for each {listed(step.per)}",
        step.donor_input and f"with the donors of {step.donor_input}",
        step.universe and f"where {step.universe}",
        step.where and f"only in the rows with {step.where}",
        step.recipients and f"for the rows with {step.recipients}",
        step.donors and f"from donors with {step.donors}",
        step.require and f"such that {step.require}",
    ]
    return f"{', '.join(str(clause) for clause in clauses if clause)}."


def sentences(run: Run) -> dict[str, str]:
    """By step. One whose keys change from cycle to cycle has a sentence for each form."""
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for step in run.plan.variants:
        found[step.name][in_words(step)] = None
    return {name: " Later: ".join(forms) for name, forms in found.items()}


def assemble(run: Run, saved: Mapping[str, Location]) -> Script:
    """The files `saved` stand in for the tables that are held."""
    statements = _statements(run, saved)
    starts = list(accumulate((sql.count("\n") + 2 for sql in statements), initial=0))
    start_of = {id(sql): start for sql, start in zip(statements, starts, strict=False)}
    words = sentences(run)
    entries, firsts, cycle = [(0, "Read the input, check it, and make the work table.")], dict[str, int](), 1
    for step_run, sql in _first_statements(run.workspace.step_runs):
        name, start = str(step_run.step), start_of[id(sql)]
        if step_run.info.cycle > cycle:
            cycle = step_run.info.cycle
            entries.append((start, f"Cycle {cycle} takes the steps again, on the values that the last one left."))
        if name not in firsts:
            firsts[name] = start
            entries.append((start, f'"{name}": {words[name]}'))
    entries.append((starts[-3], "Put the result together."))
    wrapped = [(start, textwrap.wrap(comment(text), _WIDTH, subsequent_indent="  ")) for start, text in entries]

    def header(offset: int) -> str:
        contents = [("" if at else start + offset, text) for start, texts in wrapped for at, text in enumerate(texts)]
        context = {"contents": contents, "width": max(4, len(str(starts[-1] + offset)))}
        return render(
            "engine/script/header", version=__version__, seed=run.seed, held={} if saved else run.held, **context
        )

    offset = header(0).count("\n") + 3
    text = "\n\n".join([header(offset), *(f"{sql};" for sql in statements)]) + "\n"
    return Script(text, {name: start + offset for name, start in firsts.items()})


def workings(run: Run) -> str:
    """The statements that grew trees and fitted models, each under the titles of the step runs that it served."""
    served: dict[int, tuple[str, list[str]]] = {}
    for step_run in run.workspace.step_runs:
        # A draft of the roles counts only as the sample of a model.
        is_fitted = any("step_draft as\n" not in sql for sql in step_run.outcome.workings)
        for sql in step_run.outcome.workings if is_fitted else ():
            served.setdefault(id(sql), (sql, []))[1].append(f"-- {comment(step_run.title())}.\n")
    return "".join(f"{''.join(titles)}{sql};\n\n" for sql, titles in served.values())
