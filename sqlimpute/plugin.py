"""What another package needs to add a method. It is provisional: these names may change in any release.

docs/plug-ins.md shows how to use them.
"""

from sqlimpute.compile.scope import Scope
from sqlimpute.donors.constraints import Ranked
from sqlimpute.donors.roles import roles_of
from sqlimpute.donors.serving import Matching
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.contract import DonorMethod, Method, Proposals
from sqlimpute.plan.steps import Role
from sqlimpute.plan.traits import Feature, Refusal, Traits

__all__ = [
    "DonorMethod",
    "Feature",
    "Matching",
    "Method",
    "Proposals",
    "Ranked",
    "Refusal",
    "Role",
    "Scope",
    "StepRun",
    "Traits",
    "roles_of",
]
