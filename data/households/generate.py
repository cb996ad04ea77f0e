"""Writes households.csv, a synthetic household survey. No row describes a real household."""

from pathlib import Path

import numpy as np
import pandas as pd

ROWS = 2400


def population(rng):
    county = np.sort(rng.integers(1, 25, ROWS))
    region = np.array(["North", "East", "South", "West"])[(county - 1) // 6]
    tract = rng.integers(1, 9, ROWS)
    wealth = rng.normal(0, 0.25, 25)[county] + rng.normal(0, 0.15, (25, 9))[county, tract]
    is_rural = county % 3 == 0
    building = np.where(
        is_rural,
        rng.choice([1, 2, 3], ROWS, p=[0.15, 0.8, 0.05]),
        rng.choice([1, 2, 3], ROWS, p=[0.03, 0.55, 0.42]),
    )
    age = rng.normal(51, 16, ROWS).clip(19, 90).round()
    adults = 1 + rng.binomial(2, np.where(building == 3, 0.25, 0.45))
    children = rng.poisson(np.where(age < 50, 1.0, 0.15))
    income = np.exp(10.4 + wealth + 0.25 * adults - ((age - 50) / 35) ** 2 + rng.normal(0, 0.5, ROWS)).round(-2)
    odds = np.exp(0.03 * (age - 45) + np.log(income / 50_000) - 2.2 * (building == 3) + 1.2)
    owns = rng.random(ROWS) < odds / (1 + odds)
    value = np.exp(12.3 + wealth + 0.4 * np.log(income / 50_000) - (building == 1) + rng.normal(0, 0.3, ROWS))
    rent = np.exp(6.8 + wealth + 0.25 * np.log(income / 50_000) + rng.normal(0, 0.2, ROWS))
    heats = rng.random(ROWS) < np.where(region == "South", 0.75, 0.97)
    fuel = np.where(
        is_rural,
        rng.choice(["electric", "oil", "wood"], ROWS, p=[0.4, 0.35, 0.25]),
        rng.choice(["gas", "electric", "oil"], ROWS, p=[0.6, 0.35, 0.05]),
    )
    return pd.DataFrame(
        {
            "serial": np.arange(ROWS) + 10_001,
            "region": region,
            "county": [f"{number:03}" for number in county],
            "tract": tract,
            "weight": (np.where(is_rural, 90, 210) * rng.lognormal(0, 0.3, ROWS)).round(1),
            "building": building,
            "age": age,
            "people": adults + children,
            "adults": adults,
            "children": children,
            "tenure": np.where(owns, 1, 2),
            "value": np.where(owns, value.round(-3), np.nan),
            "tax": np.where(owns, (value * rng.normal(0.011, 0.002, ROWS)).round(-1), np.nan),
            "rent": np.where(owns, np.nan, rent.round(-1)),
            "heats": np.where(heats, 1, 2),
            "fuel": np.where(heats, fuel, None),
            "income": income,
        }
    )


def with_nonresponse(survey, rng):
    def some(rate):
        return rng.random(ROWS) < rate

    survey = survey.astype({name: "Int64" for name in survey if name not in ("region", "county", "weight", "fuel")})
    survey.loc[some(0.03), "age"] = None
    survey.loc[some(0.004), "age"] = 199
    survey.loc[some(0.02), ["adults", "children"]] = None
    survey.loc[some(0.01), "children"] = None
    survey.loc[some(0.01), ["people", "adults"]] = None
    survey.loc[some(0.03), "tenure"] = 9
    survey.loc[some(0.08), ["value", "tax"]] = None
    survey.loc[some(0.05), "tax"] = None
    survey.loc[some(0.07), "rent"] = None
    survey.loc[some(0.03), ["heats", "fuel"]] = None
    survey.loc[some(0.02), "heats"] = None
    survey.loc[some(0.04), "fuel"] = None
    survey.loc[some(np.where(survey["tenure"] == 1, 0.14, 0.06)), "income"] = -7
    survey.loc[some(0.05), "income"] = -9
    return survey


if __name__ == "__main__":
    generator = np.random.default_rng(2026)
    with_nonresponse(population(generator), generator).to_csv(Path(__file__).with_name("households.csv"), index=False)
