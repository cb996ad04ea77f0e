"""The methods, one module each."""

from sqlimpute.methods.averages import Mean, Median
from sqlimpute.methods.brackets.step import Brackets
from sqlimpute.methods.carry import Carry
from sqlimpute.methods.compositional import Compositional
from sqlimpute.methods.edit import Edit
from sqlimpute.methods.fractional.step import Fractional
from sqlimpute.methods.nearest import Nearest
from sqlimpute.methods.outliers import Outliers
from sqlimpute.methods.prorate import Prorate
from sqlimpute.methods.random import Random
from sqlimpute.methods.ratio import Ratio
from sqlimpute.methods.reasoning import Deduce, Locate
from sqlimpute.methods.residual import Residual
from sqlimpute.methods.sequential import Sequential
from sqlimpute.methods.weighted_sequential import WeightedSequential
from sqlimpute.work.step import Step

METHODS: dict[str, type[Step]] = {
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
