"""The `tree` key of a step.

The defaults were tuned on the simulation in tests/benchmarks/accuracy.py. They grow a much larger tree than the
report's settings do, which is safe here because a leaf that is short of donors is widened.
"""

from typing import Annotated

from pydantic import BeforeValidator, Field

from sqlimpute.plan.keys import Keys, Texts


class TreeKeys(Keys):
    predictors: Annotated[Texts, Field(min_length=1)] | None = None
    response: Annotated[Texts, Field(min_length=1)] | None = None
    min_cut: Annotated[int, Field(ge=1, le=2**31)] = 10
    min_size: Annotated[int, Field(ge=2, le=2**32)] | None = None
    min_gain: Annotated[float, Field(ge=0, le=1)] = 0.0005
    max_depth: Annotated[int, Field(ge=1, le=60)] = 30
    use_weights: bool = False
    score: bool = False

    @property
    def smallest_split_node(self) -> int:
        return max(self.min_size or 0, 2 * self.min_cut)


def _table(value: object) -> object:
    if not isinstance(value, bool | dict):
        raise ValueError("should be true, false or a table")
    return {} if value is True else None if value is False else value


Tree = Annotated[TreeKeys | None, BeforeValidator(_table, json_schema_input_type=bool | TreeKeys)]
