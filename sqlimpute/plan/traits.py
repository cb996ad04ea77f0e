"""What a method declares about itself.

The refusals of a plan, its JSON Schema, the manual's table of features and the test of every method with every feature
all come from this declaration.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Literal

from sqlimpute.database.quoting import Scalar

VarianceMethod = Literal["fractional", "rubin", "rao-shao"]


class Feature(Enum):
    """Each is named by its key. The first ones are keys of a step, and the others are the plan's."""

    WHERE = "where"
    RECIPIENTS = "recipients"
    OVERWRITE = "overwrite"
    CLASSES = "classes"
    TREE = "tree"
    PER = "per"
    DONOR_INPUT = "donor_input"
    REQUIRE = "require"
    RULES = "rules"
    IMPLICATES = "implicates"
    CYCLES = "cycles"
    STEP_ORDER = "step_order"
    PARTITION = "partition"
    DONOR_SUFFIX = "donor_suffix"
    REIMPUTE = "reimpute"
    AFTER_FRACTIONAL = "an earlier fractional step"

    @property
    def is_key_of_step(self) -> bool:
        return [*Feature].index(self) <= [*Feature].index(Feature.RULES)


@dataclass(frozen=True)
class Refusal:
    feature: Feature
    reason: str
    """The statistical reason, to follow "because"."""
    key: str | None = None
    """If set, only a step that gives this key is refused."""
    value: str | None = None
    """If set, only one that gives it this value."""


@dataclass(frozen=True)
class Traits:
    label: str
    """The method's name in words."""
    refusals: Sequence[Refusal] = ()

    by_weight: bool = False
    """The donors' weights have a say in its values."""
    keeps_spread: bool = True
    """Its values vary as reported ones do. If not, only their mean can be trusted."""
    resamples: bool = True
    """With implicates, it draws from a bootstrap sample of its donors."""
    candidates: int | None = None
    """How many donors a recipient draws among but for ties, if the step sets a number."""
    variance: Sequence[VarianceMethod] = ()
    """Those that the coverage benchmark shows sound after it."""

    adds_rows: bool = False
    replaces_values: bool = False
    """It may change a value that is there, without being told to by `overwrite`."""
    fills_by_rule: bool = False
    """Some of its values follow from the row's own answers, so `where` and `recipients` must be settled beforehand."""
    binds_columns: bool = False
    """The value that a row may take in one column depends on its other imputed columns."""
    yields_to_edits: bool = False
    """By default it ignores the rules that a later step can mend, as `prorate` does after a ratio."""
    takes_imputations_together: bool = False
    """Its statements carry the key column of imputations. If not, it runs once for each imputation."""
    is_costly: bool = False
    """Its statements take so long that a step with no other beside it divides its imputations among workers."""

    lists_pairs: bool = False
    """Its reports list each recipient with its donor and their distance."""
    pairs_table: str | None = None
    """Where its pairs of row_id and donor_id stand, if the log of changes isn't the place."""
    remedies: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """What its own keys could do for a recipient that it can't serve, by the reason; "recipient" for too few donors."""
    constants: Mapping[str, Scalar] = field(default_factory=dict)
    """By loosely(column), a value of the plan's that it may write. That gives an empty column its type."""

    @property
    def refused_keys(self) -> set[str]:
        """The shared keys that a step of the method can never have."""
        return {found.feature.value for found in self.refusals if found.feature.is_key_of_step and not found.key}


def applying(remedies: Mapping[str, object]) -> list[str]:
    """Those whose condition is true."""
    return [remedy for remedy, applies in remedies.items() if applies]
