"""Lets a statement read only some of a step run's imputations."""

from dataclasses import replace

from sqlimpute.frames.frame import Frame
from sqlimpute.frames.step_run import StepRun


def reading_only(run: StepRun, among: list[int]) -> StepRun:
    """Its frame can't be written to. The tables that are made from it keep their key column.

    The frame of a group's members may have more imputations than the step run, if that is on a stretch of them.
    """
    frame, members = run.frame, run.frame.members
    if members:
        has_own_key = members.frame.imputations.are_several and not frame.imputations.are_several
        view = f"(select * from {members.view} where imputation_id = {among[0]})" if has_own_key else members.view
        rows = _only(replace(members.frame, imputations=frame.imputations), among)
        members = replace(members, frame=rows, view=view)
    return run.on(replace(_only(frame, among), members=members))


def _only(frame: Frame, among: list[int]) -> Frame:
    condition = frame.imputations.condition(frame.own.imputation, among)
    return replace(frame, table=f"(select * from {frame.table} where {condition})") if condition else frame
