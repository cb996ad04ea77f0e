"""Binds the keys that all donor methods share to the data."""

from sqlimpute.compile.columns import Column
from sqlimpute.compile.scope import Scope
from sqlimpute.database.quoting import loosely
from sqlimpute.donors.constraints import bearing
from sqlimpute.frames import donor_file, groups
from sqlimpute.models.predictors import bind_predictors
from sqlimpute.models.tree.forest import bind_tree
from sqlimpute.plan.steps import DonorKeys, Role
from sqlimpute.plan.traits import Traits
from sqlimpute.rules.blocks import columns_of
from sqlimpute.rules.book import Rulebook


def uses_weights(keys: DonorKeys, traits: Traits) -> bool:
    """Whether the donors' weights have any say."""
    return traits.by_weight or (keys.tree is not None and keys.tree.use_weights)


def bind_donor_keys(scope: Scope, keys: DonorKeys, traits: Traits) -> None:
    """Also binds the method's own keys that have the role of a predictor, a match column, a unit or a period."""
    if file := scope.bound.donor_file:
        donor_file.add_columns(scope, file, keys.targets)
        donor_file.check_condition(scope, file, keys.donors)
        unused = [] if uses_weights(keys, traits) else ["donor_weight"]
        scope.refuse_given(unused, "{} would have no effect, since this step doesn't draw by weight.")
    else:
        scope.refuse_given(["donor_id", "donor_weight"], "{} needs donor_input.")
    columns = _bind_targets(scope, keys)
    scope.find_condition("donors", None if file else keys.donors)
    scope.find_condition("recipients", keys.recipients)
    scope.find_condition("where", keys.where)
    _bind_universe(scope, keys, columns)
    for key, texts in keys.named(Role.CLASS).items():
        for text in texts:
            advice = "A recipient has no value there to be classed by."
            scope.refuse_targets(key, scope.find_expression(key, text), columns, advice)
    if keys.tree is not None:
        bind_tree(scope, keys.tree, scope.found(keys.impute), bool(keys.impute))
    for key, texts in keys.named(Role.MEASURED | Role.UNIT | Role.PERIOD).items():
        bind_predictors(scope, key, texts, columns)
    groups.bind_per(scope, keys.per, columns)
    _check_overwrite(scope, keys)
    _bind_require(scope, keys, columns)


def _bind_targets(scope: Scope, keys: DonorKeys) -> list[Column]:
    if not keys.impute and keys.recipients is None:
        scope.problem("impute is required. (To record pairs and change nothing, give recipients alone.)")
    columns: list[Column] = []
    for key, names in keys.named(Role.TARGET).items():
        for name in names:
            column = scope.find_target(key, name)
            if column in columns:
                scope.problem(f'{key} names "{name}" twice.' if key == "impute" else f"{key} repeats impute.")
            elif column is not None:
                column.is_imputed = True
                columns.append(column)
    return columns


def _bind_universe(scope: Scope, keys: DonorKeys, columns: list[Column]) -> None:
    universe = scope.find_condition("universe", keys.universe)
    advice = "Give the follow-up a universe of its own under [columns], or impute the gate in an earlier step."
    if len(columns) == 1:
        advice = "A recipient has no value there. To narrow who gives, use donors; to blank values, an edit."
    scope.refuse_targets("universe", universe, columns, advice)
    if keys.outside is not None and (keys.universe is None or not keys.impute):
        scope.problem("outside needs universe and impute.")
    for column in columns:
        scope.check_fits("outside", column, keys.outside)
        column.may_be_outside |= universe is not None
        column.step_gates.extend(universe.columns if universe else ())


def _check_overwrite(scope: Scope, keys: DonorKeys) -> None:
    if isinstance(keys.overwrite, list):
        for name in keys.overwrite:
            if loosely(name) not in map(loosely, keys.targets):
                scope.problem(f'overwrite names "{name}", which isn\'t in impute.')
    elif keys.overwrite and not keys.impute:
        scope.problem("overwrite needs impute.")


def _bind_require(scope: Scope, keys: DonorKeys, columns: list[Column]) -> None:
    condition = scope.find_condition("require", keys.require)
    if condition is None:
        return
    for column in (column for column in columns if column.state in condition.sql):
        advice = "Leave that out." if column.is_derived else "Use reported()."
        scope.problem(f'require asks imputed("{column.name}"), which isn\'t settled yet. {advice}')
    if not condition.reads(columns):
        scope.problem("require reads no column that this step imputes, so no donor could change its outcome.")


def bind_donor_rules(scope: Scope, keys: DonorKeys) -> None:
    book, found = Rulebook.of(scope), bearing(scope, keys)
    book.check_selection(scope, keys.rules)
    scope.bound.reads.update(columns_of(found))
    for rule in book.chosen(keys.rules) if isinstance(keys.rules, list) else ():
        if rule not in found:
            scope.problem(f'rules names "{rule.name}", which has no bearing on what this step imputes.')
