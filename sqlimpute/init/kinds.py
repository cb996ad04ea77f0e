"""Guesses which whole numbers are nominal codes, and which are counts or amounts."""

import re

import numpy as np

from sqlimpute.init.profile import FEW_LEVELS, Profile
from sqlimpute.init.sample import Mask, Numbers, Sample

MOST_CODES = 60
"""A column with more values is a number, unless it is named like a code."""
_COUNT = re.compile(
    r"^(n|num|no|nr)_|^num|count(?!r|y)|siz|rooms|people|persons|adults|children|kids|members|^age|age$|years|days|hours",
    re.IGNORECASE,
)
_CODE = re.compile(r"state|^st$|region|division|domain|county|country|fips|puma|zip|code$|industry|occup|type", re.I)
_LABELLED_COUNT = re.compile(r"number of|how many|^#", re.IGNORECASE)


def guess_categories(sample: Sample, profiles: list[Profile]) -> set[Profile]:
    """Those that the input itself takes for numbers. One with two values splits the same either way."""
    coded = [
        profile
        for profile in profiles
        if profile.column.is_number and profile.is_whole and 2 < profile.distinct <= max(FEW_LEVELS, profile.rows / 10)
    ]
    others = [profile for profile in profiles if profile not in sample.levels or profile.distinct == 2]
    scores = sample.ranks(others)
    return {profile for profile in coded if _is_nominal(sample, profile, scores, others.index(profile))}


def _is_nominal(sample: Sample, profile: Profile, scores: Numbers, own: int) -> bool:
    """`scores` has the ranks of all columns, its own at the place `own`."""
    if _COUNT.search(profile.name) or _LABELLED_COUNT.search(profile.column.label or ""):
        return False
    tally = sample.tally(profile)
    answers = np.flatnonzero(~np.isin(tally.levels, [code for code in profile.codes if isinstance(code, int)]))
    levels, counts = tally.levels[answers], tally.counts[answers]
    if len(levels) < 3 or _CODE.search(profile.name):
        return True
    if len(levels) > MOST_CODES:
        return False

    def share_of_trend() -> float | None:
        dummies = tally.places[:, None] == answers
        return _share_of_trend(dummies, counts, scores, own) if len(levels) > 5 else None

    if len(levels) > FEW_LEVELS:
        return np.median(np.diff(levels)) == 1 and (share := share_of_trend()) is not None and share < 0.4
    is_unbroken = np.all(np.diff(levels[counts >= 0.01 * counts.sum()]) == 1)
    if not is_unbroken:
        return bool(np.median(np.diff(levels)) < 10)
    is_like_count = _has_one_peak(counts) and (levels[0] == 0 or len(levels) > 5)
    return not is_like_count and (share_of_trend() or 0) <= 0.85


def _has_one_peak(counts: Numbers) -> bool:
    """Give or take chance, and a top code."""
    rises = np.diff(np.sqrt(counts[:-1]))
    peak = int(counts[:-1].argmax())
    return bool(np.all(rises[:peak] > -2) and np.all(rises[peak:] < 2))


def _share_of_trend(dummies: Mask, counts: Numbers, scores: Numbers, own: int) -> float | None:
    """Of what the levels say about the other columns, the part that their order says. None if they say little."""
    is_answer = dummies.any(axis=1)
    if not is_answer.all():
        scores = scores.compress(is_answer, axis=1)
        scores -= scores.mean(axis=1, keepdims=True)
    sums = np.delete(scores @ dummies[is_answer].astype(np.float32), own, 0)
    noise = np.delete(np.vecdot(scores, scores), own) / counts.sum()
    ranks = np.cumsum(counts) - counts / 2 - counts.sum() / 2
    between = (sums**2 / counts).sum(axis=1) - (len(counts) - 1) * noise
    trend = (sums @ ranks) ** 2 / (counts @ ranks**2) - noise
    telling = between > 5 * np.sqrt(2 * len(counts)) * noise
    return float(trend[telling].sum() / between[telling].sum()) if telling.any() else None
