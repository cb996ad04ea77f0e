"""Writes incomes.csv, a synthetic survey of older couples' incomes. No row describes a real person."""

from pathlib import Path

import numpy as np
import pandas as pd

HOUSEHOLDS = 900
ITEMS = {"earnings": (10.2, [10_000, 25_000, 60_000]), "pension": (9.3, [5_000, 12_000, 30_000])}


def answers(rng, people, name):
    """One item as the questionnaire records it: a control, an amount, and for some a run of bracket answers."""
    size, (level, points) = len(people), ITEMS[name]
    retired = (people["age"] - 64) / 4
    has = rng.random(size) < 1 / (1 + np.exp(retired if name == "earnings" else 0.5 - retired))
    amount = np.exp(level + 0.09 * (people["schooling"] - 13) + 0.25 * people["male"] + rng.normal(0, 0.6, size)).round(
        -2
    )
    unsure = rng.random(size) < 0.03
    declines = has & ~unsure & (rng.random(size) < np.where(amount > points[1], 0.35, 0.15))
    item = {
        f"has_{name}": np.where(unsure, 8, np.where(has, 1, 5)),
        name: np.where(declines, 9_999_998, np.where(has & ~unsure, amount, np.nan)),
    }
    for number, point in enumerate(points, 1):
        answer = np.where(abs(amount - point) < 0.03 * point, 3, np.where(amount < point, 1, 5))
        item[f"{name}_{number}"] = np.where(declines, np.where(rng.random(size) < 0.2, 8, answer), np.nan)
    return pd.DataFrame(item, index=people["household"])


def survey(rng):
    respondents = pd.DataFrame({"household": np.arange(HOUSEHOLDS) + 1, "respondent": 1})
    respondents["age"] = rng.integers(52, 82, HOUSEHOLDS)
    respondents["male"] = rng.integers(0, 2, HOUSEHOLDS)
    respondents["schooling"] = rng.integers(8, 19, HOUSEHOLDS)
    spouses = respondents[rng.random(HOUSEHOLDS) < 0.62].assign(
        respondent=0,
        age=lambda couple: couple["age"] + rng.integers(-5, 6, len(couple)),
        male=lambda couple: 1 - couple["male"],
        schooling=lambda couple: (couple["schooling"] + rng.integers(-3, 4, len(couple))).clip(8, 18),
    )
    people = pd.concat([respondents, spouses]).sort_values(["household", "respondent"], ascending=[True, False])
    for name in ITEMS:
        people = people.join(answers(rng, respondents, name), on="household")
        people = people.join(answers(rng, spouses, name).add_prefix("spouse_"), on="household")
    people.insert(0, "person", people["household"] * 10 + 2 - people["respondent"])
    return people.astype("Int64")


if __name__ == "__main__":
    survey(np.random.default_rng(2001)).to_csv(Path(__file__).with_name("incomes.csv"), index=False)
