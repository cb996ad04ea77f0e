"""Writes business.csv, a synthetic business survey with gaps and errors. No row describes a real firm."""

from pathlib import Path

import numpy as np
import pandas as pd

ROWS = 1200
INDUSTRIES = {"retail": (28, 5.0), "manufacturing": (42, 2.2), "services": (50, 0.5)}
"""Each with its wage for an employee, in thousands, and its purchases for a unit of wages."""
AMOUNTS = ["turnover", "domestic", "exports", "costs", "wages", "purchases", "other_costs", "profit"]


def firms(rng):
    def about(value, spread):
        return (value * rng.lognormal(0, spread, ROWS)).round()

    industry = rng.choice(list(INDUSTRIES), ROWS)
    wage, buying = np.array([INDUSTRIES[name] for name in industry]).T
    employees = np.where(rng.random(ROWS) < 0.06, 0, 1 + rng.lognormal(2.2, 1, ROWS).round())
    size = wage * np.maximum(employees, 1)
    wages = np.where(employees > 0, about(size, 0.15), 0)
    purchases, other_costs = about(size * buying, 0.3), about(size * 0.4, 0.3)
    costs = wages + purchases + other_costs
    turnover = about(costs * 1.08, 0.08)
    exports = (turnover * rng.beta(1, 4, ROWS) * (rng.random(ROWS) < 0.35)).round()
    return pd.DataFrame(
        {
            "firm": np.arange(ROWS) + 1,
            "industry": industry,
            "weight": np.where(employees >= 50, 1, np.where(employees >= 10, 4, 12)),
            "tax_turnover": about(turnover, 0.1),
            "employees": employees,
            "turnover": turnover,
            "domestic": turnover - exports,
            "exports": exports,
            "costs": costs,
            "wages": wages,
            "purchases": purchases,
            "other_costs": other_costs,
            "profit": turnover - costs,
        }
    )


def as_reported(survey, rng):
    def some(rate):
        return rng.random(ROWS) < rate

    for name in AMOUNTS:
        survey.loc[some(0.01), name] *= 10
        survey.loc[some(0.004), name] += 3
        survey.loc[some(0.05), name] = None
    survey.loc[some(0.004), "turnover"] *= 1000
    survey.loc[some(0.03), "employees"] = None
    survey.loc[some(0.04), ["wages", "purchases", "other_costs"]] = None
    survey.loc[some(0.04), ["domestic", "exports"]] = None
    survey.loc[some(0.03), AMOUNTS] = None
    return survey.astype(dict.fromkeys(["tax_turnover", "employees", *AMOUNTS], "Int64"))


if __name__ == "__main__":
    generator = np.random.default_rng(2026)
    as_reported(firms(generator), generator).to_csv(Path(__file__).with_name("business.csv"), index=False)
