"""What `estimate` is asked for: checks it, and turns it into statistics."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from sqlimpute.compile.scope import Scope
from sqlimpute.database.quoting import fold
from sqlimpute.errors import PlanError
from sqlimpute.inference.formulas import category, expression, number, quotient, regression
from sqlimpute.inference.quantiles import Poverty, Quantile
from sqlimpute.inference.regressions import Regression
from sqlimpute.inference.statistic import Ratio, Share, Statistic, Total

POVERTY_LINE = 0.6
_RESERVED = ("statistic", "column", "level", "estimate", "se", "naive_se", "lower", "upper")


@dataclass(frozen=True)
class Request:
    mean: list[str] = field(default_factory=list)
    total: list[str] = field(default_factory=list)
    share: list[str] = field(default_factory=list)
    median: list[str] = field(default_factory=list)
    quantile: list[str] = field(default_factory=list)
    at: list[float] = field(default_factory=list)
    ratio: list[str] = field(default_factory=list)
    poverty: list[str] = field(default_factory=list)
    line: float | None = None
    regress: list[str] = field(default_factory=list)
    logistic: bool = False
    by: list[str] = field(default_factory=list)
    confidence: float = 0.95

    def resolve(self, scope: Scope) -> list[Statistic]:
        """Has the work table hold its columns. The statistics are complete only if the scope got no problem."""
        scope.where = "The estimate"
        self._check_settings(scope)
        for text in self.by:
            expression(scope, "by", text)
            if fold(text) in _RESERVED:
                scope.problem(f'by: "{text}" is the name of a column of the estimates. Write it as "({text})".')
        shares, line = list(dict.fromkeys(self.at)), self.line or POVERTY_LINE
        return [
            *(Ratio("mean", text, number(scope, "mean", text)) for text in self.mean),
            *(Total("total", text, number(scope, "total", text)) for text in self.total),
            *(Share("share", text, category(scope, "share", text)) for text in self.share),
            *(Quantile("median", text, number(scope, "median", text), [0.5]) for text in self.median),
            *(Quantile("quantile", text, number(scope, "quantile", text), shares) for text in self.quantile),
            *(Ratio("ratio", text, quotient(scope, text)) for text in self.ratio),
            *(Poverty("poverty", text, number(scope, "poverty", text), line) for text in self.poverty),
            *(Regression("coefficient", text, *regression(scope, text), self.logistic) for text in self.regress),
        ]

    def _check_settings(self, scope: Scope) -> None:
        asked = (self.mean, self.total, self.share, self.median, self.quantile, self.ratio, self.poverty, self.regress)
        problems = {
            "ask for at least one mean, total, share, median, quantile, ratio, poverty rate or regression.": not any(
                asked
            ),
            f"confidence should lie between 0 and 1, not {self.confidence}.": not 0 < self.confidence < 1,
            "quantile needs at: the shares, such as 0.1 and 0.9.": self.quantile and not self.at,
            "at is for quantile.": self.at and not self.quantile,
            "at should have shares between 0 and 1, such as 0.9.": not all(0 < share < 1 for share in self.at),
            "line is for poverty.": self.line is not None and not self.poverty,
            "line is a fraction of the median, such as 0.6.": self.line is not None and not 0 < self.line <= 10,
            "logistic is for regress.": self.logistic and not self.regress,
        }
        for problem in (problem for problem, holds in problems.items() if holds):
            scope.problem(problem)


def parse_shares(given: object) -> list[float]:
    """From a number, a text with commas, or a list of either."""
    parts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    try:
        return [float(share) for part in parts for share in str(part).split(",")]
    except ValueError:
        raise PlanError(f"The estimate: at should have shares such as 0.1,0.9, not {given!r}.") from None
