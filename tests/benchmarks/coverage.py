"""How often 95% intervals cover the truth, for each method and variance route that gives a standard error.

python -m tests.benchmarks.coverage [--only TEXT] [--cluster-sd SD]

Each sample has 4 strata of 10 clusters of 8 people from a synthetic population. Weights vary by stratum, by a group
that is oversampled, and at random. 40% of y is missing, more in some groups than others. The estimate is the mean.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import sqlimpute

STRATA, CLUSTERS, PEOPLE = 4, 10, 8
GROUP_SHARES, SAMPLED_SHARES = np.array([0.5, 0.3, 0.2]), np.full(3, 1 / 3)
STRATUM_SHARES = np.array([0.1, 0.2, 0.3, 0.4])
TRUTH = 10 + 0.3 * STRATUM_SHARES @ np.arange(STRATA) + GROUP_SHARES @ np.arange(3)
BATCH = 250
CLASSES = {"classes": ["g", "h"]}
# EM stops on the slowest class of a whole batch, so most are far nearer convergence than this.
FRACTIONAL = {"method": "fractional", "absolute_tolerance": 0.01}
FITTED = ["g", "h", "x"]
BRACKETS = {"points": [11], "answers": "answer"}

# By name: the step's keys, the plan's, and how many samples. A step that fits a model needs a run for each sample.
METHODS = {
    "replicates: fractional": ({**FRACTIONAL, "impute": "whole", **CLASSES}, {}, 2000),
    "replicates: fractional, bins": ({**FRACTIONAL, "bins": {"y": 3}, **CLASSES}, {}, 2000),
    "replicates: fractional, max_donors": (
        {**FRACTIONAL, "bins": {"y": 3}, "max_donors": 5, **CLASSES},
        {},
        2000,
    ),
    "Rao-Shao: random": ({"method": "random", **CLASSES}, {}, 2000),
    "Rao-Shao: weighted_sequential": ({"method": "weighted_sequential", **CLASSES}, {}, 2000),
    "Rubin: weighted_sequential": ({"method": "weighted_sequential", **CLASSES}, {"implicates": 5}, 2000),
    "Rubin: random, abb": ({"method": "random", "selection": "abb", **CLASSES}, {"implicates": 5}, 2000),
    "Rubin: nearest": ({"method": "nearest", "match": "x", "k": 3, **CLASSES}, {"implicates": 5}, 2000),
    "Rubin: brackets, hotdeck": ({"method": "brackets", **BRACKETS, **CLASSES}, {"implicates": 5}, 2000),
    "Rubin: ratio with residuals": (
        {"method": "ratio", "auxiliary": "20 + x", "residual": True, **CLASSES},
        {"implicates": 5},
        2000,
    ),
    "Rubin: residual": ({"method": "residual", "predictors": FITTED}, {"implicates": 5}, 200),
    "Rubin: nearest, regression": (
        {"method": "nearest", "match": FITTED, "distance": "regression", "k": 5},
        {"implicates": 5},
        200,
    ),
    "Rubin: brackets, mixed": ({"method": "brackets", "predictors": FITTED, **BRACKETS}, {"implicates": 5}, 200),
    "Rubin: weighted_sequential, tree": (
        {"method": "weighted_sequential", "tree": {"predictors": FITTED}},
        {"implicates": 5},
        200,
    ),
}


def draw_sample(number, cluster_sd):
    rng = np.random.default_rng(number)
    size = STRATA * CLUSTERS * PEOPLE
    cluster = np.arange(size) // PEOPLE
    h, g, x = cluster // CLUSTERS, rng.choice(3, size, p=SAMPLED_SHARES), rng.normal(size=size)
    shared = rng.normal(0, cluster_sd, STRATA * CLUSTERS)[cluster]
    y = 10 + 0.3 * h + g + 0.5 * x + shared + rng.normal(size=size)
    is_missing = rng.random(size) < 0.3 + 0.1 * g
    return pd.DataFrame(
        {
            "sample": number,
            "h": h,
            "p": cluster,
            "g": g,
            "x": x,
            "w": STRATUM_SHARES[h] * (GROUP_SHARES / SAMPLED_SHARES)[g] * rng.uniform(0.5, 1.5, size),
            "y": np.where(is_missing, np.nan, y),
            "whole": np.where(is_missing, np.nan, np.floor(y + rng.random(size))),
            "answer": np.where(rng.random(size) < 0.5, np.where(y < 11, 1, 5), 8),
        }
    )


def coverage(step, settings, samples, cluster_sd):
    """Samples share their clusters' labels, so with `sample` a strict class each group of a batch is its own survey."""
    step = {"impute": "y", "strict_classes": "sample", **step}
    plan = {"weight": "w", "design": {"strata": "h", "cluster": "p"}, "step": [step], **settings}
    size = BATCH if "classes" in step else 1
    batches = (pd.concat(draw_sample(start + k, cluster_sd) for k in range(size)) for start in range(0, samples, size))
    found = pd.concat(
        sqlimpute.estimate(batch, plan, seed=seed, mean=step["impute"], by="sample")
        for seed, batch in enumerate(batches)
    )
    naive_margin = 2.028 * found["naive_se"]
    return found.eval(f"lower <= {TRUTH} <= upper").mean(), ((found["estimate"] - TRUTH).abs() <= naive_margin).mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run just the lines with this in their name")
    parser.add_argument("--cluster-sd", type=float, default=0.25, help="of the effect that a cluster shares")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sqlimpute.SqlimputeWarning)
    for name, (keys, plan_keys, count) in METHODS.items():
        if arguments.only in name:
            real, naive = coverage(keys, plan_keys, count, arguments.cluster_sd)
            margin = 1.96 * np.sqrt(0.95 * 0.05 / count)
            print(f"{name:38} {count:5} samples (±{margin:.1%})  {real:.1%}, naive {naive:.1%}", flush=True)
