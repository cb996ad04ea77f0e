"""A small clustered sample, and the variance of a sum over it, written out."""

import warnings

import numpy as np
import pandas as pd

import sqlimpute

DESIGN = {"strata": "h", "cluster": "p"}
REIMPUTE = {"reimpute": True, "count": 4}


def sample(missing=0.3):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"h": np.arange(120) % 3, "p": np.arange(120) // 3 % 4, "g": rng.integers(0, 2, 120)})
    data = data.assign(w=rng.uniform(1, 5, 120), y=rng.integers(0, 3, 120) + data["g"], x=rng.integers(0, 2, 120))
    return data.assign(y=data["y"].mask(rng.random(120) < missing))


def estimate(data, *steps, plan=None, **request):
    return sqlimpute.estimate(data, {"weight": "w", "design": DESIGN, "step": list(steps), **(plan or {})}, **request)


def with_warnings(data, *steps, **request):
    """The estimates, and all the warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = estimate(data, *steps, **request)
    return found, " ".join(str(warning.message) for warning in caught)


def estimate_warnings(data, *steps, **request):
    return with_warnings(data, *steps, **request)[1]


def taylor(data, y, inside, is_total=False):
    w = data["w"] * inside
    value = (w * y).sum() / (1 if is_total else w.sum())
    z = (w * y if is_total else w * (y - value) / w.sum()).groupby([data["h"], data["p"]]).sum()
    return value, (z.groupby("h").var() * z.groupby("h").size()).sum()
