"""The methods, one module each, and those that other packages add."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TYPE_CHECKING

from sqlimpute.errors import PlanError
from sqlimpute.methods.contract import Method

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints

_CLASSES = {
    "sequential": "sequential.Sequential",
    "weighted_sequential": "weighted_sequential.WeightedSequential",
    "random": "random.Random",
    "nearest": "nearest.Nearest",
    "residual": "residual.Residual",
    "brackets": "brackets.method.Brackets",
    "compositional": "compositional.Compositional",
    "fractional": "fractional.method.Fractional",
    "mean": "averages.Mean",
    "median": "averages.Median",
    "ratio": "ratio.Ratio",
    "carry": "carry.Carry",
    "edit": "edit.Edit",
    "outliers": "outliers.Outliers",
    "locate": "reasoning.Locate",
    "deduce": "reasoning.Deduce",
    "prorate": "prorate.Prorate",
}
ENTRY_POINT = "sqlimpute.methods"


class _Methods(Mapping[str, type[Method]]):
    """A method is imported when it is asked for, since all of them take a tenth of a small run."""

    def __getitem__(self, name: str) -> type[Method]:
        module, _, kind = _CLASSES[name].rpartition(".")
        method: type[Method] = getattr(import_module(f"{__name__}.{module}"), kind)
        return method

    def __iter__(self) -> Iterator[str]:
        return iter(_CLASSES)

    def __len__(self) -> int:
        return len(_CLASSES)


METHODS = _Methods()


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
    if step.method != "ratio" or not step.given("unit", "period"):
        return step
    from sqlimpute.methods.links import Links

    return Links.model_construct(step.model_fields_set, **dict(step))
