"""The synthetic surveys of the coverage benchmark, and the true values that they estimate."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

GROUP_SHARES, SAMPLED_SHARES = np.array([0.5, 0.3, 0.2]), np.full(3, 1 / 3)
UNSHARED = 2.0
"""About the variance of y that isn't its cluster's."""
SLOPE = 0.5


@dataclass(frozen=True)
class Survey:
    """Weights vary by stratum h, by a group g that is oversampled, and at random. Some groups lack more of y."""

    shared: float = 0.03
    """The part of y's variance that the members of a cluster p share."""
    missing: float = 0.4
    strata: int = 4
    clusters: int = 10
    people: int = 8
    z_effect: float = 0
    """On y, of a yes or no that has nothing to do with the design."""
    weight_effect: float = 0
    """On y, of the random part of the weight."""

    def draw(self, number):
        rng = np.random.default_rng(number)
        size = self.strata * self.clusters * self.people
        cluster = np.arange(size) // self.people
        h, g, x = cluster // self.clusters, rng.choice(3, size, p=SAMPLED_SHARES), rng.normal(size=size)
        level, z, factor = 4 * h // self.strata, rng.integers(0, 2, size), rng.uniform(0.5, 1.5, size)
        effects = rng.normal(0, np.sqrt(UNSHARED * self.shared / (1 - self.shared)), self.strata * self.clusters)
        y = 10 + 0.3 * level + g + SLOPE * x + effects[cluster] + rng.normal(size=size)
        y += self.z_effect * z + self.weight_effect * factor
        factor = factor**3 if self.weight_effect else factor
        is_missing = rng.random(size) < self.missing + 0.1 * (g - 1)
        columns = {"sample": number, "h": h, "p": cluster, "g": g, "x": x, "z": z, "true": y}
        return pd.DataFrame(columns).assign(
            w=(level + 1) * (GROUP_SHARES / SAMPLED_SHARES)[g] * factor,
            y=np.where(is_missing, np.nan, y),
            whole=np.where(is_missing, np.nan, np.floor(y + rng.random(size))),
            answer=np.where(rng.random(size) < 0.5, np.where(y < 11, 1, 5), 8),
        )

    @cache  # noqa: B019
    def truth(self, statistic, by):
        """From a census of four million people, for each value of `by`."""
        people = replace(self, clusters=4_000_000 // self.strata, people=1).draw(10**9).assign(all=0)
        values = {
            "mean": lambda rows: np.average(rows["true"], weights=rows["w"]),
            "median": lambda rows: np.quantile(rows["true"], 0.5, weights=rows["w"], method="inverted_cdf"),
            "regress": lambda rows: SLOPE,
        }
        return {group: values[statistic](rows) for group, rows in people.groupby(by)}
