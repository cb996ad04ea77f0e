"""What the driver sends to workers. None of it holds rows."""

from dataclasses import dataclass, field
from enum import Flag, auto

from sqlimpute.audit.folder import AuditPlace
from sqlimpute.audit.manifest import Manifest
from sqlimpute.compile.scope import WholeDesign
from sqlimpute.engine.options import Options
from sqlimpute.engine.plan import PlanContent
from sqlimpute.errors import ImputationError
from sqlimpute.files.handover import Staged
from sqlimpute.files.parts import Part
from sqlimpute.files.paths import Listing
from sqlimpute.files.writers import FolderOutput, Output
from sqlimpute.parts.build import this_build
from sqlimpute.parts.checkpoints import Checkpoints, signature


class Wanted(Flag):
    """What a part leaves besides its summary."""

    NOTHING = 0
    ROWS = auto()
    AUDIT = auto()
    REPORTS = auto()
    """As tables, beside its rows."""
    SQL = auto()


@dataclass(frozen=True)
class Job:
    plan: PlanContent
    options: Options
    wanted: Wanted
    checkpoints: Checkpoints
    output: Output | None = None
    audit: AuditPlace | None = None
    overwrite: bool = False
    resumes: bool = False
    versions: str = field(default_factory=this_build)
    """The driver's."""

    @property
    def folder(self) -> FolderOutput | None:
        """The output, if the parts are to write it themselves."""
        return self.output if isinstance(self.output, FolderOutput) and Wanted.ROWS in self.wanted else None

    @property
    def signature(self) -> str:
        """Where the input and the output are doesn't change a value."""
        settings: dict[str, object] = {"input": None, "output": None, "database": None}
        settings |= {"seed": self.options.seed_of(self.plan)}
        return signature(self.plan.resolved() | settings, self.versions)

    def check_worker(self) -> None:
        if self.versions != this_build():
            raise ImputationError(
                f"A worker has {this_build()}, and the driver {self.versions}. "
                "Install the same on both, and start the worker again."
            )
        self.checkpoints.require_alive()


@dataclass(frozen=True)
class Task:
    part: Part
    data: Listing | Staged
    donors: dict[str, Staged]
    columns: dict[str, str]
    """The types that every part must have."""
    digest: str
    """It changes when its rows or the donors do."""
    whole_design: WholeDesign | None


@dataclass(frozen=True)
class Split:
    tasks: list[Task]
    whole: Staged
    """The input's columns, without rows."""
    manifest: Manifest
    """What the audit says of the inputs."""
    warnings: list[str]
