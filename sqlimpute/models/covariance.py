"""The covariance of some numbers, and the coordinates in which their Mahalanobis distance is the ordinary one."""

import math
from dataclasses import dataclass

COLLINEAR = 1e-11
"""A term is dropped if the earlier ones leave less than this share of its variance."""


@dataclass(frozen=True)
class Covariance:
    means: list[float]
    matrix: list[list[float]]

    def whitening(self, terms: list[int]) -> dict[int, dict[int, float]]:
        """By Gram and Schmidt: for each term, the factors that give what the earlier ones leave of it, at variance 1.

        A term that is constant or collinear has no entry.
        """
        forms: dict[int, dict[int, float]] = {}
        for term in terms:
            form, left = {term: 1.0}, self.matrix[term][term]
            for earlier in forms.values():
                shared = math.fsum(factor * self.matrix[term][other] for other, factor in earlier.items())
                left -= shared * shared
                for other, factor in earlier.items():
                    form[other] = form.get(other, 0) - shared * factor
            if left > COLLINEAR * self.matrix[term][term] > 0:
                forms[term] = {other: factor / math.sqrt(left) for other, factor in form.items()}
        return forms
