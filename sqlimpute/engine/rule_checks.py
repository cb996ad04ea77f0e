"""Checks the plan's rules on the input and on the result."""

from contextlib import suppress
from fnmatch import fnmatchcase

from sqlimpute.compile.columns import Column, any_filled, reached_from
from sqlimpute.compile.scope import Scope
from sqlimpute.database.conditions import any_of
from sqlimpute.database.quoting import fold, loosely
from sqlimpute.database.session import Database, Row, error_context
from sqlimpute.engine.plan import PlanContent
from sqlimpute.errors import ImputationError
from sqlimpute.files.source import Source
from sqlimpute.frames.step_run import StepRun
from sqlimpute.plan.expressions import ExpressionError, Parser
from sqlimpute.rules.book import Rule, Rulebook, read_levels
from sqlimpute.rules.contradictions import check_consistency
from sqlimpute.rules.truth import rule_sql

_CAUSES = {
    "changed": "the run changed one of its values",
    "restored": "a later step gave back a value that locate had blanked. If that step has per, make its group's "
    "columns before locate",
}


def with_rule_columns(database: Database, plan: PlanContent, source: Source) -> PlanContent:
    """By default a step may change a rule's input columns and their gates, unless they describe the sample."""
    if not plan.rules:
        return plan
    parser, inputs, settings = Parser(database), {loosely(name): name for name in source.columns}, plan.settings

    def read_by(text: str) -> list[str]:
        with suppress(ExpressionError):
            names = [text] if loosely(text) in inputs else parser.parse(text).columns
            return [inputs[loosely(name)] for name in names if loosely(name) in inputs]
        return []

    design = settings.design
    texts = [*settings.id, *filter(None, [settings.weight]), *((*design.strata, *design.cluster) if design else ())]
    fixed = {name for text in texts for name in read_by(text)}
    for pattern in design.replicate_weights if design else ():
        fixed |= {name for name in source.columns if fnmatchcase(fold(name), fold(pattern))}
    universes = {loosely(name): keys.universe for name, keys in plan.columns.items() if keys.universe}

    def with_gates(names: list[str]) -> list[str]:
        for name in names:
            universe = universes.get(loosely(name))
            names += [gate for gate in (read_by(universe) if universe else ()) if gate not in names]
        return [name for name in names if name not in fixed]

    return plan.with_rule_columns({name: with_gates(read_by(text)) for name, text in plan.rules.items()})


def prepare(scope: Scope, plan: PlanContent) -> None:
    """Once the rows are read: learns the categories' levels, and reports rules that contradict each other."""
    by_name = plan.constants()
    constants = {column: by_name[loosely(column.name)] for column in scope.columns if column.is_imputed and plan.rules}
    with error_context("The rules"):
        read_levels(scope, constants)
        check_consistency(scope)


def _through_change(rule: Rule) -> str:
    """Whether the run changed one of its columns, one that such was computed from, or the gate that skips it."""

    def computed_from(column: Column) -> list[Column]:
        return [source for source in column.sources if column.is_derived and source not in column.loose_sources]

    changes = []
    for column in reached_from(rule.expression.columns, computed_from):
        if column.has_state:
            when, gates = column.when, reached_from(column.gates, lambda found: found.gates)
            was_there = f"({column.state} = 'edited' or {column.cleaned()} is not null)"
            changes += [when.filled, *([] if column.is_derived else [f"{when.changed} and {was_there}"])]
            changes.append(f"{when.skipped} and {any_filled(gate for gate in gates if gate.has_state)}")
    return any_of(changes)


def _judge(start: StepRun, rules: list[Rule], when: str, rows: str) -> str:
    """Returns the table of the rows that fail a rule, or may. The first imputation's are counted and reported."""
    # A report reads its table only when it is asked for.
    table = f"work_doubtful_{when}_{start.number}" if start.audit.is_reported else "work_doubtful"
    start.execute("rules/checks/doubtful", table=table, rules=rules, rows=rows)
    if start.imputations.first.number == 1:
        total, *counts = start.row("rules/checks/counts", rules=rules, doubtful=table)
        start.audit.report("broken", "rules/checks/report_broken", rules=rules, when=when, doubtful=table)
        for rule, (fails, unknown) in zip(rules, counts, strict=True):
            found = {"passes": total - fails - unknown, "fails": fails, "unknown": unknown}
            record = start.workspace.rule_counts.setdefault(rule.name, {})
            record |= {f"{what}_{when}": number for what, number in found.items()}
    return table


def count(start: StepRun, when: str) -> None:
    """Notes each rule's passes, failures and unknowns in the first imputation, under the word `when`."""
    rules = Rulebook.of(start.scope).rules
    if rules and start.imputations.first.number == 1:
        with error_context("The rules"):
            _judge(start, rules, when, start.frame.first_rows)


def _broken(start: StepRun, rules: list[Rule]) -> list[Row]:
    doubtful = _judge(start, rules, "after", "work_rows")
    step_runs = start.workspace.step_runs[start.number :]
    located = {column for run in step_runs if run.method == "locate" for column in run.targets}
    is_broken = start.row("rules/checks/failing", rules=rules, doubtful=doubtful)
    causes = {
        place: rule_sql(
            "cause", _through_change(rule), [found for found in rule.expression.columns if found in located]
        )
        for place, rule in enumerate(rules)
        if is_broken[place]
    }
    return start.rows("rules/checks/broken", causes=causes, doubtful=doubtful) if causes else []


def settle(start: StepRun, keep: bool) -> list[str]:
    """For the batch that `start` began. Raises if the run broke a rule and the plan doesn't keep that; else warns."""
    scope, rules = start.scope, Rulebook.of(start.scope).rules
    if not rules:
        return []
    with error_context("The rules"):
        lines = _broken(start, rules)
    errors, warnings = [], []
    for place, cause, imputation, number, ids in lines:
        rule, rows = rules[place], scope.rows_in_words(number, ids)
        name = f'Rule "{rule.name}" ({rule.expression.text})'
        if cause:
            which = (
                f" of implicate {start.workspace.imputations[imputation - 1].implicate}"
                if start.workspace.implicates > 1
                else ""
            )
            errors.append(f"{name} is broken in {rows}{which}, where {_CAUSES[cause]}.")
        elif start.imputations.first.number == 1:
            warnings.append(f"{name} is broken by reported values alone in {rows}.")
    if errors and not keep:
        raise ImputationError(
            "\n".join(errors) + "\nImpute those columns by a method that obeys rules, mend them with locate, deduce or "
            'prorate, or set broken_rules = "keep".'
        )
    return [*errors, *warnings]
