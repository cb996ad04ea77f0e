"""The keys that every donor method shares, and the hooks through which it takes its turn.

A method that serves all its recipients in one go subclasses OnePassStep, and has two hooks: `check_method` and
`prepare`. One that needs several passes subclasses DonorStep, and has `fill` in place of `prepare`. Either may mix in
ConstrainedStep for `require`, add to `remedies`, and declare its `variance_routes` and `takes_copies_together`.
"""

from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import Annotated

from pydantic import Field

from sqlimpute.errors import in_toml, listed
from sqlimpute.matching import donor_files, groups
from sqlimpute.matching.classes import imputed_in
from sqlimpute.matching.imputing_step import ImputingStep
from sqlimpute.matching.pools import Pooling
from sqlimpute.matching.requirement import Requirement, obeying
from sqlimpute.matching.roles import Roles, assign_roles
from sqlimpute.matching.rounds import Matcher, serve
from sqlimpute.matching.tree.keys import Tree
from sqlimpute.matching.tree.leaves import assign_leaves, check_tree, plant_tree
from sqlimpute.plan.keys import RuleNames, Text, Texts
from sqlimpute.rules.blocks import columns_of
from sqlimpute.rules.book import Rule, Rulebook
from sqlimpute.rules.look_ahead import bearing_on
from sqlimpute.work import universes
from sqlimpute.work.columns import Column
from sqlimpute.work.donor_file import DonorFileKeys
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Rest
from sqlimpute.work.turn import Turn


class DonorStep(ImputingStep):
    classes: Texts = Field(default=[])
    strict_classes: Texts = Field(default=[])
    tree: Tree = None
    min_donors: Annotated[int, Field(ge=1, le=2**31)] | None = None
    per: Texts = Field(default=[])
    donor_input: Text | None = None
    donor_id: Texts = Field(default=[])
    donor_weight: Text | None = None

    @property
    def donor_file(self) -> DonorFileKeys | None:
        name = self.donor_input
        weight = self.donor_weight if self.uses_weights else "1"
        return None if name is None else DonorFileKeys(name, tuple(self.donor_id), weight)

    @property
    def groups(self) -> list[str]:
        return self.per

    @property
    def uses_weights(self) -> bool:
        """Whether the donors' weights have any say."""
        return self.tree is not None and self.tree.use_weights

    def circumstances(self) -> list[str | None]:
        alike = [*self.strict_classes, *self.classes, *(["a tree's leaves"] if self.tree is not None else [])]
        return [
            f"in classes of {listed(alike)}" if alike else None,
            f"once for each {listed(self.per)}" if self.per else None,
            self.donor_input and f"with the donors of {self.donor_input}",
            *super().circumstances(),
        ]

    def binds_columns(self, scope: Scope) -> bool:
        """Whether the value that a row may take depends on its other imputed columns."""
        return False

    def refuse_keys(self, scope: Scope, keys: list[str], sentence: str) -> None:
        """Reports each that the plan gives. `sentence` has {} for the key."""
        for key in keys:
            if getattr(self, key) != type(self).model_fields[key].default:
                scope.problem(sentence.format(key))

    def check(self, scope: Scope) -> None:
        if self.donor_file:
            donor_files.add_columns(scope, scope.donor_files[self.donor_file], self.impute)
            unused = [] if self.uses_weights else ["donor_weight"]
            self.refuse_keys(scope, unused, "{} would have no effect, since this step doesn't draw by weight.")
        else:
            self.refuse_keys(scope, ["donor_id", "donor_weight"], "{} needs donor_input.")
        super().check(scope)

    def check_donors(self, scope: Scope) -> None:
        if self.donor_file:
            donor_files.check_condition(scope, scope.donor_files[self.donor_file], self.donors)
        else:
            super().check_donors(scope)

    def check_classes(self, scope: Scope, columns: list[Column]) -> None:
        for key, texts in (("strict_classes", self.strict_classes), ("classes", self.classes)):
            for text in texts:
                advice = "A recipient has no value there to be classed by."
                expression = scope.find_expression(key, text)
                scope.refuse_targets(key, expression, columns, advice)
                scope.footprint.strict.update(expression.columns if expression and key == "strict_classes" else ())
        if self.tree is not None:
            check_tree(scope, self.tree, columns, bool(self.impute))
        groups.check_per(scope, self.per, columns)

    def roles(self, turn: Turn) -> Roles:
        roles, scope = super().roles(turn), turn.scope
        strict = [scope.expression(text) for text in self.strict_classes]
        classes = replace(
            roles.classes,
            strict_classes=strict,
            classes=[scope.expression(text) for text in self.classes],
            imputed_in_strict=imputed_in(strict, turn.targets),
        )
        return replace(roles, classes=classes)

    @property
    def pooling(self) -> Pooling:
        return Pooling(self.min_donors)

    def remedies(self) -> dict[str, list[str]]:
        remedies = {
            "move a column from strict_classes to classes": self.strict_classes,
            "lower min_donors": (self.min_donors or 1) > 1,
        }
        own = [remedy for remedy, applies in remedies.items() if applies]
        return {"recipient": [*own, *super().remedies()["recipient"]]}

    def constrain(self, turn: Turn, roles: Roles) -> Roles:
        """The roles with the conditions that follow from the plan's rules, if the method obeys them."""
        return roles

    def stand_in(self, turn: Turn) -> tuple[Turn, Rest]:
        scope, inner = turn.scope, turn
        turn.outcome.caveat = self._caveat(turn)
        hand_backs: list[Rest] = []
        if self.donor_file:
            inner, hand_back = donor_files.stack(inner, self, scope.donor_files[self.donor_file], self.donors)
            hand_backs.append(hand_back)
        if self.per:
            per = [scope.column(name) for name in self.per]
            inner, hand_back = groups.gather(
                inner, per, self.targets_in(turn), scope.uses_of(self), self.binds_columns(scope)
            )
            hand_backs.append(hand_back)

        def rest() -> None:
            for hand_back in reversed(hand_backs):
                hand_back()

        return inner, rest

    def _caveat(self, turn: Turn) -> str | None:
        history = turn.history
        filled = history.may_be_filled(column for column in turn.targets if column in history.changed_in_cycle)
        takes_per = not (self.groups or self.multiplies_rows) and all(
            name in turn.scope for name in self.strict_classes
        )
        if not filled or not takes_per or self.donor_file or not self.strict_classes:
            return None
        return (
            f'An earlier step imputed "{filled[0].name}", and an imputed value is never given again. To give all the '
            f"members of a group one value, use per = {in_toml(self.strict_classes)} in place of strict_classes."
        )


class OnePassStep(DonorStep):
    """Roles, a tree if there is one, pools, the method's matches, write-back."""

    @abstractmethod
    def prepare(self, turn: Turn, roles: Roles) -> tuple[Roles, Matcher]:
        """The roles with what the method adds to them, and what makes its matches. It may call `draft_roles`."""

    @property
    def shares_work(self) -> bool:
        return self.tree is not None

    def unsettled_by(self, turn: Turn) -> list[Column]:
        """The shared write-back fills no skipped value, so only follow-ups can be out of line."""
        return universes.follow_ups(turn.scope, turn.targets)

    def fill(self, turn: Turn, roles: Roles) -> Rest:
        roles, match = self.prepare(turn, roles)
        roles = self.constrain(turn, roles)
        assign_roles(turn, roles)
        if self.tree is None:
            return partial(self._serve, turn, roles, match)
        # The draws of a recipient that is turned away depend on the depth of the whole tree.
        planting = plant_tree(turn, self.tree, "step_roles", is_whole=roles.is_constrained)
        held = f"step_roles_{turn.number}"
        turn.execute("database/rename", table="step_roles", name=held)

        def rest() -> None:
            turn.execute("database/rename", table=held, name="step_roles")
            classes = replace(roles.classes, tree_depths=assign_leaves(planting))
            if classes.tree_depth:
                turn.run("tree/join_leaves")
            self._serve(turn, replace(roles, classes=classes), match)

        return rest

    def _serve(self, turn: Turn, roles: Roles, match: Matcher) -> None:
        if roles.requirement:
            roles.requirement.define(turn)
        serve(turn, roles, self.pooling, match)


class ConstrainedStep(DonorStep):
    """A donor step that honours `require`, and obeys the plan's rules."""

    require: Text | None = None
    rules: RuleNames = True

    def circumstances(self) -> list[str | None]:
        return [*super().circumstances(), self.require and f"such that {self.require}"]

    def obeyed(self, scope: Scope) -> list[Rule]:
        columns = [scope.column(name) for name in self.impute if name in scope]
        return bearing_on(Rulebook.of(scope).chosen(self.rules), columns)

    def check_rules(self, scope: Scope, names: list[str]) -> None:
        book = Rulebook.of(scope)
        book.check_selection(scope, self.rules, names)
        obeyed = self.obeyed(scope)
        scope.footprint.reads.update(columns_of(obeyed))
        for rule in book.chosen(self.rules) if isinstance(self.rules, list) else ():
            if rule not in obeyed:
                scope.problem(f'rules names "{rule.name}", which has no bearing on what this step imputes.')

    def constrain(self, turn: Turn, roles: Roles) -> Roles:
        return obeying(turn, roles, self.obeyed(turn.scope))

    def binds_columns(self, scope: Scope) -> bool:
        return len(self.impute) > 1 and bool(self.require or self.obeyed(scope))

    def check(self, scope: Scope) -> None:
        super().check(scope)
        condition = scope.find_condition("require", self.require)
        targets = [scope.column(name) for name in self.impute if name in scope]
        for column in targets if condition else ():
            if condition and column.state in condition.sql:
                advice = "Leave that out." if column.is_derived else "Use reported()."
                scope.problem(f'require asks imputed("{column.name}"), which isn\'t settled yet. {advice}')
        if condition is not None and not condition.reads(targets):
            scope.problem("require reads no column that this step imputes, so no donor could change its outcome.")

    def roles(self, turn: Turn) -> Roles:
        requirement = None if self.require is None else Requirement(turn.scope.expression(self.require))
        return replace(super().roles(turn), requirement=requirement)
