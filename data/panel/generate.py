"""Writes panel.csv, a synthetic household panel, and budget.csv, a synthetic spending survey. No row is real."""

from pathlib import Path

import numpy as np
import pandas as pd

HOUSEHOLDS, WAVES = 500, (2021, 2022, 2023)
REGIONS = ["North", "East", "South", "West"]
EDUCATION = ["basic", "secondary", "degree"]


def household(number, rng):
    """Its rows in all the waves in which it took part. Some enter late, leave early, or miss a wave."""
    region, wealth, head_age = rng.choice(REGIONS), rng.normal(0, 0.25), int(rng.integers(23, 78))
    children = rng.poisson(1.0) if head_age < 55 else 0
    roles = ["head", *(["partner"] if rng.random() < 0.6 else []), *["child"] * children]
    owns, weight = rng.random() < 0.25 + head_age / 150 + wealth / 2, round(rng.lognormal(5, 0.3), 1)
    waves = [wave for wave in WAVES if rng.random() < 0.9] or WAVES[:1]
    rents = {wave: round(700 * np.exp(wealth + 0.1 * len(roles) + rng.normal(0, 0.08)), -1) for wave in waves}
    for line, role in enumerate(roles, 1):
        age = int(rng.integers(0, 14)) if role == "child" else max(19, head_age + (line > 1) * int(rng.normal(0, 3)))
        education, talent, keen = rng.choice(3, p=[0.25, 0.5, 0.25]), rng.normal(0, 0.3), rng.random()
        for wave in waves:
            works = keen + rng.normal(0, 0.1) < (0.8 if age < 65 else 0.15)
            pay = 2400 * np.exp(wealth + talent + 0.25 * education + 0.03 * (wave - WAVES[0]) + rng.normal(0, 0.08))
            is_adult = role != "child"
            yield {
                "household": number,
                "person": 100 * number + line,
                "wave": wave,
                "role": role,
                "age": age + wave - WAVES[0],
                "region": region,
                "weight": weight,
                "tenure": "owns" if owns else "rents",
                "rent": None if owns else rents[wave],
                "education": EDUCATION[education] if is_adult else None,
                "works": int(works) if is_adult else None,
                "pay": round(pay, -1) if is_adult and works else None,
            }


def with_nonresponse(panel, rng):
    def rows(rate):
        return rng.random(len(panel)) < rate

    def households(rate):
        groups = panel.groupby(["household", "wave"]).ngroup()
        return (rng.random(groups.max() + 1) < rate)[groups]

    panel = panel.astype(dict.fromkeys(("rent", "works", "pay"), "Int64"))
    panel.loc[households(0.04), ["tenure", "rent"]] = None
    panel.loc[households(0.1) | rows(0.1), "rent"] = None
    panel.loc[rows(0.12), "education"] = None
    panel.loc[rows(0.04), ["works", "pay"]] = None
    panel.loc[rows(0.15), "pay"] = None
    return panel


def budget(rng):
    size, tenure = 1 + rng.poisson(1.2, 800), rng.choice(["owns", "rents"], 800)
    food = 160 * size**0.8 * np.where(tenure == "owns", 1.15, 1) * rng.lognormal(0, 0.25, 800)
    known = {"case": np.arange(800) + 1, "region": rng.choice(REGIONS, 800), "tenure": tenure, "size": size}
    return pd.DataFrame(known | {"food": food.round().astype(int), "factor": rng.lognormal(4.5, 0.3, 800).round(1)})


if __name__ == "__main__":
    generator = np.random.default_rng(2026)
    people = pd.DataFrame([row for number in range(1, HOUSEHOLDS + 1) for row in household(number, generator)])
    people = people.sort_values(["household", "wave", "person"], ignore_index=True)
    with_nonresponse(people, generator).to_csv(Path(__file__).with_name("panel.csv"), index=False)
    budget(generator).to_csv(Path(__file__).with_name("budget.csv"), index=False)
