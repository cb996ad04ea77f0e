"""The methods, one module each, and those that other packages add."""

from typing import TYPE_CHECKING

from sqlimpute.errors import PlanError
from sqlimpute.methods.averages import Mean, Median
from sqlimpute.methods.brackets.method import Brackets
from sqlimpute.methods.carry import Carry
from sqlimpute.methods.compositional import Compositional
from sqlimpute.methods.contract import Method
from sqlimpute.methods.edit import Edit
from sqlimpute.methods.fractional.method import Fractional
from sqlimpute.methods.links import Links
from sqlimpute.methods.nearest import Nearest
from sqlimpute.methods.outliers import Outliers
from sqlimpute.methods.prorate import Prorate
from sqlimpute.methods.random import Random
from sqlimpute.methods.ratio import Ratio
from sqlimpute.methods.reasoning import Deduce, Locate
from sqlimpute.methods.residual import Residual
from sqlimpute.methods.sequential import Sequential
from sqlimpute.methods.weighted_sequential import WeightedSequential

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints

METHODS: dict[str, type[Method]] = {
    "sequential": Sequential,
    "weighted_sequential": WeightedSequential,
    "random": Random,
    "nearest": Nearest,
    "residual": Residual,
    "brackets": Brackets,
    "compositional": Compositional,
    "fractional": Fractional,
    "mean": Mean,
    "median": Median,
    "ratio": Ratio,
    "carry": Carry,
    "edit": Edit,
    "outliers": Outliers,
    "locate": Locate,
    "deduce": Deduce,
    "prorate": Prorate,
}
ENTRY_POINT = "sqlimpute.methods"


def installed() -> list[str]:
    """The names of our methods, and then those of plug-ins."""
    return list(dict.fromkeys([*METHODS, *sorted(point.name for point in plug_ins())]))


def plug_ins() -> "EntryPoints":
    from importlib.metadata import entry_points

    return entry_points(group=ENTRY_POINT)


def find_method(name: str) -> type[Method] | None:
    """A plug-in is imported only when it is asked for, and can't replace one of ours."""
    return METHODS.get(name) or _plug_in(name)


def _plug_in(name: str) -> type[Method] | None:
    points = list(plug_ins().select(name=name))
    if len({point.value for point in points}) > 1:
        raise PlanError(f'Two packages add the method "{name}": {points[0].value} and {points[1].value}. Remove one.')
    for point in points:
        try:
            method = point.load()
        except Exception as error:
            raise PlanError(f'The method "{name}" can\'t be loaded from {point.value}: {error}') from error
        if not (isinstance(method, type) and issubclass(method, Method) and hasattr(method, "TRAITS")):
            raise PlanError(f'The method "{name}" is {point.value}, which is no sqlimpute.plugin.Method with TRAITS.')
        return method
    return None


def specific(step: Method) -> Method:
    """One name stands for two methods: `ratio` with periods is a chain of links."""
    is_linked = isinstance(step, Ratio) and step.given("unit", "period")
    return Links.model_construct(step.model_fields_set, **dict(step)) if is_linked else step
