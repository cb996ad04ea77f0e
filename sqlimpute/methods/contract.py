"""The contract of a method: it reads a frame and proposes values, which the engine commits."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from sqlimpute.compile.scope import Scope
from sqlimpute.donors.serving import Matching
from sqlimpute.frames.commit import Changes, NewRows, Summaries
from sqlimpute.frames.step_run import StepRun
from sqlimpute.plan.steps import DonorKeys, StepKeys
from sqlimpute.plan.traits import Traits

Proposals = Iterator[Matching | Changes | Summaries | NewRows]


class Method(StepKeys):
    """A `[[step]]`. Its fields are the method's keys."""

    TRAITS: ClassVar[Traits]

    @property
    def traits(self) -> Traits:
        """Those of the method, as this step's keys adjust them."""
        return self.TRAITS

    def bind(self, scope: Scope) -> None:
        """Resolves the method's own keys against the data, and reports problems to the scope."""

    def bind_rules(self, scope: Scope) -> None:
        """The same for what depends on the plan's rules, which are resolved after all the steps."""

    @abstractmethod
    def describe(self) -> str:
        """What it does, for run.sql and the report. A method that imputes gives the words after "Imputes income"."""

    @abstractmethod
    def propose(self, run: StepRun) -> Proposals:
        """Each proposal is committed before the method goes on."""


class DonorMethod(Method, DonorKeys):
    """One that imputes, and so has the keys for recipients, donors, classes, groups and rules."""
