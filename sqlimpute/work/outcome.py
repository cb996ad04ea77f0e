"""What a turn leaves for the summary, the messages and the reports."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from sqlimpute.work.columns import Expression
from sqlimpute.work.donor_file import DonorFile


@dataclass
class Tally:
    """The counts of a donor step, in the turn's first copy."""

    recipients: int = 0
    donors: int = 0
    classes: int = 0
    widened: int = 0
    no_donor: int = 0


@dataclass
class Outcome:
    statements: list[str] = field(default_factory=list)
    """Its part of run.sql."""
    workings: list[str] = field(default_factory=list)
    """The statements that grew its trees and fitted its models. Those of a wave's trees are in several turns."""
    tally: Tally | None = None
    dropped: Counter[str] = field(default_factory=Counter)
    """By the label of a class, the recipients in the tally whose widening gave it up."""
    predictors: list[Expression] = field(default_factory=list)
    """Those that its tree took by default."""
    edited: int | None = None
    blanks: bool = False
    """It blanks values that it finds wrong, for later steps to fill."""
    last_resorts: dict[int, int] = field(default_factory=lambda: defaultdict(int))
    """By copy, the recipients whose donors' own strict class was imputed."""
    universe: Expression | None = None
    remedies: dict[str, list[str]] = field(default_factory=dict)
    """What the plan could change to serve the recipients that got no donor, by the reason in work_gaps."""
    has_require: bool = False
    caveat: str | None = None
    """A likely cause of such recipients, as a sentence."""
    donor_file: DonorFile | None = None
    warnings: list[str] = field(default_factory=list)
    reports: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """The tables that hold its part of each report."""
