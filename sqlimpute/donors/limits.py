"""`max_uses`: no donor serves more than so many recipients.

Recipients propose, each donor accepts as many as it has room for (the nearest first, then at random), and those turned
away propose again among the donors that have room left.
"""

from sqlimpute.donors.roles import Roles
from sqlimpute.donors.serving import Matcher
from sqlimpute.frames.step_run import StepRun

LIMIT_WITH_IMPLICATES = "a limit ties the recipients' draws together, which hides part of the variance"


def within_limit(propose: Matcher, max_uses: int | None, key: str = "max_uses", queue: str = "distance") -> Matcher:
    """`key` is what the plan calls the limit. `queue` is SQL over step_matches: a donor accepts the lowest first."""

    def match(run: StepRun, roles: Roles) -> None:
        has_values = roles.write_back and roles.write_back.has_values and not roles.formulas
        columns = roles.columns if has_values else []
        run.sql("donors/limits/begin", max_uses=max_uses, is_first=not roles.classes.is_retry, columns=columns)
        while True:
            propose(run, roles)
            run.sql("donors/limits/accept", max_uses=max_uses, queue=queue, columns=columns)
            waiting = [imputation for (imputation,) in run.rows("donors/limits/waiting")]
            if not waiting:
                break
            run.draws.start_round(waiting)
        # To name the constraint at fault, see whom the method could serve if there were no limit.
        with run.workspace.database.recording([]):
            run.sql("donors/limits/lift")
            propose(run, roles)
            run.sql("donors/limits/refusals", key=key)
        run.sql("donors/limits/end")

    return propose if max_uses is None else match
