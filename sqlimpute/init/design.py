"""Guesses a survey's weight, strata, clusters and replicate weights."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from sqlimpute.init.grouping import Grouping
from sqlimpute.init.profile import FEW_LEVELS, Profile
from sqlimpute.init.sample import Numbers, Sample, standardized

_WEIGHT = re.compile(r"weight|wgt|wght|^wt|wt$|^w$|gewicht|poids|ponder|expansion", re.IGNORECASE)
_BARE = re.compile(r"(weight|wgt|wght|wt|w|gewicht|poids)", re.IGNORECASE)
_BODY = re.compile(r"body|birth|^bmx|(?<![a-z])(kg|lbs?|pounds|grams)(?![a-z])", re.IGNORECASE)
_HEIGHT = re.compile(r"height|^hgt|^ht$|bmi", re.IGNORECASE)
_STRATA = re.compile(r"(?<![a-z])(var|v|w|ve)?strat(a|um)?(?![a-z])|stra$|^vestr$", re.IGNORECASE)
_CLUSTER = re.compile(r"psu|cluster", re.IGNORECASE)
_FEWEST_REPLICATES = 10


@dataclass
class Design:
    weight: Profile | None = None
    offered: list[Profile] = field(default_factory=list)
    """Others that could be the weight, the likeliest first."""
    bodily: list[Profile] = field(default_factory=list)
    """Those that are named like a weight, but may be a body's."""
    other_weights: list[Profile] = field(default_factory=list)
    strata: Profile | None = None
    cluster: Profile | None = None
    replicates: list[Profile] = field(default_factory=list)
    stem: str = ""
    """Of the replicates' names."""
    fay: float | None = None
    """What their spread around the weight suggests."""

    @property
    def columns(self) -> list[Profile]:
        return [*filter(None, (self.weight, self.strata, self.cluster)), *self.other_weights, *self.replicates]


def guess_strata(profiles: list[Profile]) -> Profile | None:
    return _first_called(profiles, _STRATA)


def _first_called(profiles: list[Profile], name: re.Pattern[str]) -> Profile | None:
    codes = [profile for profile in profiles if profile.is_whole or profile.column.type == "VARCHAR"]
    return next(
        (one for one in codes if not one.missing and 1 < one.distinct < one.rows and _is_called(one, name)), None
    )


def guess_design(sample: Sample, profiles: list[Profile], grouping: Grouping) -> Design:
    complete = [profile for profile in sample.profiles if not profile.missing and profile.distinct > 1]
    numbers = [profile for profile in complete if profile.least is not None and profile.column.is_number]
    design = Design()
    design.stem, design.replicates = _replicates(sample, numbers)
    design.strata, design.cluster = guess_strata(profiles), _first_called(profiles, _CLUSTER)
    taken = {*design.columns, *grouping.ids}
    possible = [profile for profile in numbers if (profile.least or 0) >= 0 and profile not in taken]
    named = [profile for profile in possible if _is_called(profile, _WEIGHT) and _varies_like_one(profile)]
    design.bodily = [profile for profile in named if _may_be_bodily(sample, grouping, profile)]
    named = sorted(
        (profile for profile in named if profile not in design.bodily),
        key=lambda profile: (profile.name[-1].isdigit(), profile.least == 0),
    )
    if design.replicates and possible:
        average = np.mean([sample.raw[profile] for profile in design.replicates], axis=0)
        nearest = min(possible, key=lambda profile: np.abs(sample.raw[profile] - average).sum())
        if np.abs(sample.raw[nearest] - average).sum() < 0.2 * average.sum():
            named = list(dict.fromkeys([nearest, *named]))
            design.fay = _fay(sample, nearest, design.replicates)
    design.weight, design.other_weights = next(iter(named), None), named[1:]
    unnamed = [profile for profile in possible if profile not in design.bodily and _has_many_digits(sample, profile)]
    design.offered = named[1:] if named else unnamed
    return design


def _is_called(profile: Profile, name: re.Pattern[str]) -> bool:
    return bool(name.search(profile.name) or name.search(profile.column.label or ""))


def _varies_like_one(profile: Profile) -> bool:
    """A few whole values are likely codes, unless the name leaves no doubt."""
    return profile.distinct > FEW_LEVELS or not profile.is_whole or bool(_BARE.fullmatch(profile.name))


def _has_many_digits(sample: Sample, profile: Profile) -> bool:
    """A weight is computed, so unlike an answer it is seldom round."""
    hundredths = sample.raw[profile] * 100
    return bool(profile.least and np.mean(np.abs(hundredths - np.round(hundredths)) > 1e-3) > 0.5)


def _may_be_bodily(sample: Sample, grouping: Grouping, profile: Profile) -> bool:
    if _is_called(profile, _BODY):
        return True
    values = sample.raw[profile]
    is_shared = profile in grouping.shared
    if not _BARE.fullmatch(profile.name) or is_shared or profile.distinct <= FEW_LEVELS or values.max() > 700:
        return False
    is_like_adults = 45 <= np.median(values) <= 220 and 0.08 <= values.std() / values.mean() <= 0.35
    has_height = any(_is_called(other, _HEIGHT) for other in sample.profiles)
    return has_height or bool(is_like_adults and not _is_set_by_category(sample, values))


def _is_set_by_category(sample: Sample, values: Numbers) -> bool:
    """As a design's weights are by its strata. No category says as much of adults' bodies."""
    scores = standardized(values)
    for other in (other for other in sample.profiles if not other.missing and other.distinct <= sample.rows / 20):
        _, places, counts = np.unique(sample.raw[other], return_inverse=True, return_counts=True)
        if (np.bincount(places, scores) ** 2 / counts).sum() > 0.6:
            return True
    return False


def _replicates(sample: Sample, numbers: list[Profile]) -> tuple[str, list[Profile]]:
    """Numbered columns with nearly one sum, and more values than answers on a scale have."""
    families: dict[str, list[Profile]] = defaultdict(list)
    for profile in numbers:
        if match := re.fullmatch(r"(.*?)\d+", profile.name):
            families[match[1]].append(profile)
    for stem, family in families.items():
        sums = np.array([sample.raw[profile].sum() for profile in family])
        is_varied = _WEIGHT.search(stem) or all(profile.distinct > 10 * FEW_LEVELS for profile in family)
        if len(family) >= _FEWEST_REPLICATES and is_varied and np.ptp(sums) < 0.25 * sums.mean():
            return stem, family
    return "", []


def _fay(sample: Sample, weight: Profile, replicates: list[Profile]) -> float | None:
    """A replicate's factor is off 1 by 1 - fay. None if it is much less, as in a jackknife."""
    base = sample.raw[weight]
    squares = [np.mean((sample.raw[profile][base > 0] / base[base > 0] - 1) ** 2) for profile in replicates]
    off = float(np.sqrt(np.mean(squares)))
    return max(0.0, round(1 - off, 1)) if off > 0.35 else None
