"""Chooses an item's predictors among many columns, each for what it adds to those before it in a linear model."""

import math

import numpy as np

from sqlimpute.init.profile import Profile
from sqlimpute.init.sample import Mask, Numbers, Sample, standardized

KEPT_WHOLE = 20
"""With no more other columns than this, an item is predicted by them all."""
_OF_VALUE = 8
_OF_GAPS = 2
_SELDOM_KNOWN = 2
"""How many may follow that most of the item's recipients lack too."""
_LEVELS = 12
_LEAST_GAIN = 0.002


class Selection:
    def __init__(self, sample: Sample, profiles: list[Profile], categories: set[Profile]) -> None:
        self._sample, self._profiles, self._categories = sample, profiles, categories
        blocks = [_terms(sample.values[profile], profile in categories) for profile in profiles]
        self._owners = np.repeat(np.arange(len(profiles)), [len(block) for block in blocks])
        self._terms = np.concatenate(blocks, dtype=np.float32)
        self._products = self._terms @ self._terms.T
        self._sizes = np.bincount(self._owners, minlength=len(profiles))

    def predictors(self, item: Profile, asked: Mask, allowed: list[Profile]) -> list[Profile]:
        """Those of its values, then those of who lacks one."""
        missing = self._sample.missing
        recipients = missing[item] & asked
        places = {profile: place for place, profile in enumerate(self._profiles)}
        known = np.zeros(len(self._profiles))
        for profile in allowed:
            known[places[profile]] = 1 - missing[profile][recipients].mean() if recipients.any() else 1
        if len(allowed) <= KEPT_WHOLE:
            return [profile for profile in allowed if known[places[profile]]]
        own = self._products[:, self._owners == places[item]]
        own = own if item in self._categories else own[:, :1]
        reported = max(1, int((~missing[item]).sum()))
        chosen = self._forward(own, reported, [(known * (known >= 0.5), _OF_VALUE), (known, _SELDOM_KNOWN)])
        gaps = standardized(np.where(asked, missing[item], np.nan)).astype(np.float32)
        # A handful of gaps would seem to follow from any rare level.
        if recipients.sum() >= 30:
            chosen += self._forward(self._terms @ gaps[:, None], int(asked.sum()), [(1.0 * (known >= 0.9), _OF_GAPS)])
        return [self._profiles[place] for place in dict.fromkeys(chosen)]

    def _forward(self, crossed: Numbers, rows: int, stages: list[tuple[Numbers, int]]) -> list[int]:
        """`crossed` has each term's products with the response's terms. A stage is the columns' worth, and how many."""
        crossed, count = crossed.astype(float), max(1, crossed.shape[1])
        left = np.ones(len(self._owners))
        factors = np.zeros((0, len(self._owners)))
        chosen: list[int] = []
        unexplained = 1.0
        freedom = self._sizes * count
        by_chance = (
            (freedom + 2 * np.sqrt(freedom * math.log(len(freedom))) + 2 * math.log(len(freedom))) / rows / count
        )
        for worth, most in stages:
            for _ in range(most):
                parts = np.where(left > 0.02, (crossed**2).sum(axis=1) / np.maximum(left, 0.02), 0) / count
                gains = np.bincount(self._owners, parts, len(freedom)) - by_chance * unexplained
                best = int(np.argmax(gains * worth))
                if gains[best] * worth[best] < _LEAST_GAIN * unexplained / count or best in chosen:
                    break
                chosen.append(best)
                for term in np.flatnonzero(self._owners == best):
                    if left[term] > 0.02:
                        factor = (self._products[term] - factors[:, term] @ factors) / math.sqrt(left[term])
                        explained = crossed[term] / math.sqrt(left[term])
                        unexplained = max(0.01, unexplained - float(explained @ explained) / count)
                        crossed = crossed - factor[:, None] * explained
                        left, factors = left - factor**2, np.vstack([factors, factor])
        return chosen


def _terms(values: Numbers, is_category: bool) -> Numbers:
    """Uncorrelated, and of length 1. A number has its rank and a bend; a category, each level against the rarer."""
    if not is_category:
        rank = standardized(values, by_rank=True)
        bend = standardized(np.where(np.isnan(values), np.nan, rank**2))
        bend -= (bend @ rank) * rank
        size = np.linalg.norm(bend)
        terms = [rank, *([bend / size] if size > 0.5 else [])]
    else:
        levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        rest, terms = values, []
        for place in np.argsort(-counts, kind="stable")[: min(len(levels) - 1, _LEVELS)]:
            if not terms or np.count_nonzero(~np.isnan(rest)) - counts[place] >= 0.002 * len(values):
                terms.append(standardized(np.where(np.isnan(rest), np.nan, rest == levels[place])))
            rest = np.where(rest == levels[place], np.nan, rest)
    return np.array([term for term in terms if term.any()]).reshape(-1, len(values))
