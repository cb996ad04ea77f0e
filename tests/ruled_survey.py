"""A survey of incomes, and for each method a plan with rules and five implicates."""

import numpy as np
import pyarrow as pa


def people(rows):
    """One earner in fifty reports a gross income below everyone's net income, so no donor can give that one a net."""
    rng = np.random.default_rng(0)
    gets = rng.random(rows) < 0.6
    gross = (1000 + rng.lognormal(10, 0.7, rows)).round(2)
    net = (gross * rng.uniform(0.6, 0.9, rows)).round(2)
    gap = rng.random(rows)
    tax, gross = (gross - net).round(2), np.where(gap > 0.98, rng.uniform(1, 100, rows).round(2), gross)
    return pa.table(
        {
            "id": np.arange(rows),
            "person": np.arange(rows) // 2,
            "wave": np.arange(rows) % 2,
            "sex": rng.integers(0, 2, rows),
            "age": rng.integers(10, 90, rows),
            "gets": pa.array(gets.astype(int), mask=gap < 0.05),
            "gross": pa.array(gross, mask=~gets | (gap < 0.15)),
            "net": pa.array(net, mask=~gets | (gap < 0.05) | (gap > 0.85)),
            "tax": pa.array(np.where(gap < 0.3, tax * 9, tax), mask=~gets | (gap < 0.05) | (gap > 0.8)),
        }
    )


def _plan(method, rules=None, **keys):
    asked = {"universe": "age >= 16 and gets = 1", "outside": 0}
    return {
        "id": "id",
        "implicates": 5,
        "unimputed": "keep",
        "broken_rules": "keep",
        "columns": {"gets": {"type": "category", "universe": "age >= 16"}, "gross": asked, "net": asked, "tax": asked},
        "rules": {"net": "net <= gross", "sign": "net >= 0", **(rules or {})},
        "step": [{"method": method, **keys}],
    }


_BOTH = {"impute": ["gets", "net"], "classes": "sex"}
_NET = {"impute": "net", "classes": "sex"}
_SUM = {"sum": "net + tax = gross"}
PLANS = {
    "sequential": _plan("sequential", **_BOTH),
    "weighted_sequential": _plan("weighted_sequential", **_BOTH),
    "tree": _plan("weighted_sequential", impute="net", tree={"predictors": ["age", "sex"]}),
    "random": _plan("random", **_BOTH),
    "nearest": _plan("nearest", match=["age"], **_BOTH),
    "residual": _plan("residual", predictors=["age"], **_NET),
    "brackets": _plan("brackets", **_NET),
    "compositional": _plan("compositional", impute=["gross", "net", "tax"], total="gross", classes="sex"),
    "mean": _plan("mean", **_NET),
    "median": _plan("median", **_NET),
    "ratio": _plan("ratio", auxiliary="gross", residual=True, **_NET),
    "carry": _plan("carry", impute="net", unit="person", period="wave"),
    "edit": _plan("edit", set={"net": "coalesce(net, gross * 0.7)"}),
    "outliers": _plan("outliers", column="net", over="gross", classes="sex", blank=3),
    "locate": _plan("locate", _SUM),
    "deduce": _plan("deduce", _SUM),
    "prorate": _plan("prorate", _SUM, parts=["net", "tax"], total="gross"),
}
