"""Chooses an item's predictors among many columns, each for what it adds to those before it in a linear model."""

import math

import numpy as np

from sqlimpute.init.profile import Profile
from sqlimpute.init.sample import Mask, Numbers, Sample, Tally, packed, standardized

KEPT_WHOLE = 20
"""With no more other columns than this, an item is predicted by them all."""
_OF_VALUE = 8
_OF_GAPS = 2
_SELDOM_KNOWN = 2
"""How many may follow that most of the item's recipients lack too."""
_FEWEST_GAPS = 30
"""Fewer would seem to follow from any rare level."""
_LEVELS = 12
_LEAST_GAIN = 0.002


class Selection:
    def __init__(
        self, sample: Sample, profiles: list[Profile], categories: set[Profile], asked: dict[Profile, Mask]
    ) -> None:
        """`asked` has the items, each with the rows that were asked it."""
        self._sample, self._profiles, self._categories, self._asked = sample, profiles, categories, asked
        self._places = {profile: place for place, profile in enumerate(profiles)}
        self._missing = np.array([packed(sample.missing[profile]) for profile in profiles])
        blocks = [_terms(sample.tally(profile), profile in categories) for profile in profiles]
        self._sizes = np.array([len(block) for block in blocks])
        self._owners = np.repeat(np.arange(len(profiles)), self._sizes)
        terms = np.concatenate(blocks)
        self._products = terms @ terms.T
        items = [item for item in asked if np.count_nonzero(sample.missing[item] & asked[item]) >= _FEWEST_GAPS]
        gaps = np.empty((len(items), sample.rows), np.float32)
        for row, item in zip(gaps, items, strict=True):
            row[:] = standardized(np.where(asked[item], sample.missing[item], np.nan))
        self._with_gaps = dict(zip(items, gaps @ terms.T, strict=True))
        """The terms' products with who lacks an item."""

    def predictors(self, item: Profile, allowed: list[Profile]) -> list[Profile]:
        """Those of its values, then those of who lacks one."""
        missing, asked = self._sample.missing[item], self._asked[item]
        recipients = missing & asked
        places = [self._places[profile] for profile in allowed]
        lacking = np.bitwise_count(self._missing & packed(recipients)).sum(axis=1)
        known = np.zeros(len(self._profiles))
        known[places] = 1 - lacking[places] / max(1, np.count_nonzero(recipients))
        if len(allowed) <= KEPT_WHOLE:
            return [self._profiles[place] for place in places if known[place]]
        own = self._products[self._owners == self._places[item]]
        own = own if item in self._categories else own[:1]
        reported = max(1, int((~missing).sum()))
        chosen = self._forward(own, reported, [(known * (known >= 0.5), _OF_VALUE), (known, _SELDOM_KNOWN)])
        if item in self._with_gaps:
            chosen += self._forward(self._with_gaps[item][None], int(asked.sum()), [(1.0 * (known >= 0.9), _OF_GAPS)])
        return [self._profiles[place] for place in dict.fromkeys(chosen)]

    def _forward(self, crossed: Numbers, rows: int, stages: list[tuple[Numbers, int]]) -> list[int]:
        """`crossed` has the products of the response's terms with all. A stage is the columns' worth, and how many."""
        crossed, count = crossed.astype(float), max(1, len(crossed))
        left = np.ones(len(self._owners))
        factors = np.empty((_LEVELS * sum(most for _, most in stages), len(self._owners)))
        used = 0
        chosen: list[int] = []
        unexplained = 1.0
        freedom = self._sizes * count
        by_chance = (
            (freedom + 2 * np.sqrt(freedom * math.log(len(freedom))) + 2 * math.log(len(freedom))) / rows / count
        )
        for worth, most in stages:
            for _ in range(most):
                parts = (
                    np.where(left > 0.02, np.einsum("rt,rt->t", crossed, crossed) / np.maximum(left, 0.02), 0) / count
                )
                gains = np.bincount(self._owners, parts, len(freedom)) - by_chance * unexplained
                best = int(np.argmax(gains * worth))
                if gains[best] * worth[best] < _LEAST_GAIN * unexplained / count or best in chosen:
                    break
                chosen.append(best)
                for term in np.flatnonzero(self._owners == best):
                    if left[term] > 0.02:
                        factor = self._products[term] - factors[:used, term] @ factors[:used]
                        factor /= math.sqrt(left[term])
                        explained = crossed[:, term] / math.sqrt(left[term])
                        unexplained = max(0.01, unexplained - float(explained @ explained) / count)
                        crossed -= explained[:, None] * factor
                        left -= factor**2
                        factors[used] = factor
                        used += 1
        return chosen


def _terms(tally: Tally, is_category: bool) -> Numbers:
    """Uncorrelated, and of length 1. A number has its rank and a bend; a category, each level against the rarer."""
    counts, rows = tally.counts, len(tally.places)
    if not is_category:
        rank, squares = tally.ranks(), tally.middles**2
        bend = tally.spread(squares - squares @ counts / max(1, counts.sum()))
        bend -= (bend @ rank) * rank
        size = np.linalg.norm(bend)
        terms = [rank, *([bend / size] if size > 0.5 else [])]
    else:
        rest, terms = counts.copy(), []
        for place in np.argsort(-counts, kind="stable")[: min(len(counts) - 1, _LEVELS)]:
            if not terms or rest.sum() - counts[place] >= 0.002 * rows:
                is_level = np.arange(len(counts)) == place
                terms.append(tally.spread(np.where(rest, is_level - counts[place] / rest.sum(), 0)))
            rest[place] = 0
    return np.array([term for term in terms if term.any()], np.float32).reshape(-1, rows)
