"""Explains the values that are still missing when the last step has run."""

from dataclasses import dataclass
from itertools import groupby

from sqlimpute.compile.columns import Column
from sqlimpute.compile.scope import Scope
from sqlimpute.errors import EXAMPLES, ImputationError, as_sentence, counted, in_toml
from sqlimpute.frames.step_run import StepRun, Workspace
from sqlimpute.plan.traits import applying

_KEEP = 'or set unimputed = "keep"'
_BY_RULES = ["put locate and deduce steps before it", "give it a list of fewer rules and prorate afterward"]
_CONSTRAINTS = {
    "require": ("no donor that meets require", ["loosen require"]),
    "radius": ("no donor inside radius", ["widen radius"]),
    "radius and require": ("no donor inside radius that meets require", ["widen radius", "loosen require"]),
    "rules": ("no donor that leaves the rules satisfiable", _BY_RULES),
    "radius and rules": ("no donor inside radius that leaves the rules satisfiable", ["widen radius", *_BY_RULES]),
    "pattern": ("no donor that agrees on the reported items", []),
    "sign": ("no donor with a part of the same sign as what is left of the total", []),
    "require and sign": (
        "no donor that meets require and has a part of the same sign as what is left of the total",
        ["loosen require"],
    ),
    "value against require": ("a value that fails require", ["impute them in a later step", "loosen require"]),
    "value against rules": ("a value that would break a rule", ["impute them in a later step", "prorate afterward"]),
    "few pairs": ("a link with fewer than min_donors units", []),
    "auxiliary": ("no value of auxiliary", ["impute it in an earlier step"]),
    "zero total": ("only donors whose auxiliary adds up to 0", ["impute them by another method in a later step"]),
    "no start": ("no reported value in the same run of periods, and no auxiliary in its first", []),
    "no ratio": ("no reported value in the same run of periods, and no donor for a ratio in its first", []),
    "max_uses": ("only donors that have reached max_uses", ["raise max_uses"]),
    "without_replacement": ("no unused donor left", ['set selection = "with_replacement"']),
}
"""By the constraint that turned a recipient away: what it has, and the remedies that any such step can take."""
_LACKING_DONORS = ("recipient", "pattern", "sign", "require and sign")
"""The constraints that more donors could overcome."""


@dataclass(frozen=True)
class _Gap:
    run: int | None
    reason: str | None
    column: str | None
    class_label: str | None
    donors: int | None
    min_donors: int | None
    rows: int
    ids: list[str]
    classes: int
    """How many classes of this step have such rows."""


def _rows(gap: _Gap, scope: Scope) -> tuple[str, str]:
    return counted(gap.rows, "row"), f"({scope.ids_in_words(gap.rows, gap.ids)})"


def _advice(remedies: list[str]) -> str:
    return as_sentence(", ".join([*remedies, _KEEP]))


def _untaken(workspace: Workspace, column: Column, rows: str, ids: str) -> tuple[str, str]:
    causes, remedies = [], []
    blanking = [run.step for run in workspace.final_runs if run.outcome.blanks and column in run.targets]
    if blanking:
        causes.append(f'step "{blanking[-1]}" or an edit blanked them after the last step that imputes the column')
        remedies.append("impute it after that")
    elif column.is_edited:
        causes.append("an edit blanked them after the last step that imputes the column")
        remedies.append("put the edit before that step")
    if column.gates:
        causes.append("their universe was NULL, or false, when the column's steps ran")
        remedies += ["put the gate's steps first", 'write the universe as "(...) is true" to put NULL outside']
    cause = ", or ".join(causes) or "no step that imputes the column ran on them"
    return (
        f'Column "{column.name}" is still missing in {rows} that no step could take as recipients {ids}.',
        f"{as_sentence(cause)} {_advice(remedies or ['add a step for it'])}",
    )


def _remedies(run: StepRun, reason: str) -> list[str]:
    keys = run.keys
    shared = {
        "move a column from strict_classes to classes": keys.strict_classes,
        "lower min_donors": (keys.min_donors or 1) > 1 and reason == "recipient",
        "loosen donors": keys.donors,
        "narrow recipients": keys.recipients,
    }
    return [*(applying(shared) if reason in _LACKING_DONORS else ()), *run.traits.remedies.get(reason, ())]


def _caveat(run: StepRun) -> list[str]:
    """A likely cause of recipients without donors."""
    history, keys = run.history, run.keys
    filled = history.may_be_filled(column for column in run.targets if column in history.changed_in_cycle)
    takes_per = keys.strict_classes and all(name in run.scope for name in keys.strict_classes)
    return [
        f'An earlier step imputed "{column.name}", and an imputed value is never given again. To give all the '
        f"members of a group one value, use per = {in_toml(keys.strict_classes)} in place of strict_classes."
        for column in filled[:1]
        if takes_per and not keys.groups and not keys.donor_input
    ]


def _no_donor(title: str, run: StepRun, gaps: list[_Gap]) -> tuple[str, str]:
    reason = gaps[0].reason or ""
    otherwise, remedies = _CONSTRAINTS.get(reason, ("no donor", []))
    remedies = [*remedies, *_remedies(run, reason)]
    if reason.endswith("rules") and run.keys.require:
        otherwise += " or fail require" if reason.startswith("value") else " and meets require"
    weighs = " and has a positive weight" if run.scope.weight else ""
    lines = []
    for gap in gaps:
        rows, ids = _rows(gap, run.scope)
        has = "has" if gap.rows == 1 else "have"
        place = "" if gap.class_label == "all rows" else f" in class {gap.class_label}"
        if gap.donors and gap.min_donors and gap.donors < gap.min_donors:
            lack = f"only {counted(gap.donors, 'donor')}, fewer than min_donors = {gap.min_donors},"
        else:
            lack = otherwise
        lines.append(f"{title}: {rows} {has} {lack}{place} {ids}.")
    if gaps[0].classes > len(gaps):
        lines.append(f"{title}: so do rows in {counted(gaps[0].classes - len(gaps), 'more class', 'more classes')}.")
    lines += _caveat(run) if reason == "recipient" else []
    return "\n".join(lines), _advice(remedies or [f"check that some row reports the value{weighs}"])


def _explained(workspace: Workspace, gaps: list[_Gap]) -> tuple[str, str | None]:
    """What happened, and what to do about it; no advice if the plan asked for it."""
    gap = gaps[0]
    rows, ids = _rows(gap, workspace.scope)
    if gap.run is None:
        return _untaken(workspace, workspace.scope.column(gap.column or ""), rows, ids)
    run = workspace.step_runs[gap.run]
    title = f'Step "{run.step}"'
    if gap.reason == "excluded":
        key = " or ".join(run.keys.given("where", "recipients")) or "recipients"
        return f"{title}: a value stays missing in {rows} that {key} leaves out {ids}.", None
    if gap.reason == "undecided":
        return (
            f"{title}: the universe is NULL, neither true nor false, in {rows} with a missing value {ids}.",
            f'Impute its columns in an earlier step, write it as "(...) is true" to put such rows outside, {_KEEP}.',
        )
    if gap.reason == "contradiction":
        return (
            f"{title}: the reported parts exceed the total in {rows} with a missing part {ids}.",
            f"Blank the total or a part there with an earlier edit, {_KEEP}.",
        )
    if gap.reason == "imputed contradiction":
        return (
            f"{title}: after an earlier imputation, the parts exceed the total in {rows} with a missing part {ids}.",
            f"Put the total under [rules], so that the earlier step obeys it, {_KEEP}.",
        )
    if gap.reason == "deduction":
        return (
            f"{title}: the sum of the parts fails require in {rows} with a missing total {ids}.",
            f"Loosen require, blank a part there with an earlier edit, {_KEEP}.",
        )
    return _no_donor(title, run, gaps)


def _gapped(start: StepRun) -> dict[int, list[Column]]:
    """By imputation, the imputed columns that have something to explain."""
    columns = [column for column in start.scope.columns if column.is_imputed]
    logged: dict[int, list[str]] = dict(start.rows("engine/gaps/given_up"))
    found: dict[int, list[bool]] = dict(start.rows("engine/gaps/gapped", columns=columns)) if columns else {}
    gapped = {
        imputation: [
            column
            for column, is_open in zip(columns, found.get(imputation, [False] * len(columns)), strict=True)
            if is_open or column.name in logged.get(imputation, ())
        ]
        for imputation in start.imputations.numbers
    }
    return {
        imputation: open_columns for imputation, open_columns in gapped.items() if open_columns or imputation in logged
    }


def settle_gaps(start: StepRun, keep: bool) -> list[str]:
    """For the batch that `start` began. Raises if values are unfilled and the plan doesn't keep them; else warns."""
    gapped, warnings = _gapped(start), []
    for one in start.imputations.one_by_one():
        if one.first.number in gapped:
            context = {"columns": gapped[one.first.number], "ids": start.scope.ids, "examples": EXAMPLES}
            gaps = [_Gap(*row) for row in start.with_frame(imputations=one).rows("engine/gaps/gaps", **context)]
            causes = groupby(gaps, lambda gap: (gap.run, gap.reason, gap.column))
            explained = [_explained(start.workspace, list(group)) for _, group in causes]
            errors = [f"{what}\n{advice}" for what, advice in explained if advice]
            if errors and not keep:
                raise ImputationError("\n".join(errors))
            warnings += [what for what, _ in explained]
    return warnings
