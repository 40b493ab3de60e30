"""Normal equations of Kronecker products, kept as a band so that no product is ever formed.

With coefficients A, years down and ages across, (Y kron X) vec(A) is Y A X', and the entries of the
weighted cross-product come from two small matrices (Currie, Durbán and Eilers 2006).
"""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Product:
    """The linear map Y A X' of one surface's coefficients A.

    ``years`` is Y and ``ages`` is X. ``places`` says where each element of A is in the vector of
    all the coefficients.
    """

    years: Floats
    ages: Floats
    places: Ints

    def of(self, coefficients: Floats) -> Floats:
        """Y A X', from the vector of all the coefficients."""
        return self.years @ coefficients[self.places] @ self.ages.T

    def add_transposed(self, values: Floats, vector: Floats) -> None:
        """Add Y' values X to its places in a vector."""
        vector[self.places] += self.years.T @ values @ self.ages


class Block:
    """The entries of left' diag(weights) right that are not always zero, in the lower triangle."""

    def __init__(self, left: Product, right: Product) -> None:
        self._years, year_left, year_right = _overlaps(left.years, right.years)
        self._ages, age_left, age_right = _overlaps(left.ages, right.ages)
        rows = left.places[np.ix_(year_left, age_left)]
        columns = right.places[np.ix_(year_right, age_right)]
        # A block off the diagonal stands for its mirror image too.
        self._kept = (rows >= columns) | (left is not right)
        self.offsets = np.abs(rows - columns)[self._kept]
        self.columns = np.minimum(rows, columns)[self._kept]

    def entries(self, weights: Floats) -> Floats:
        """The block's entries for these weights, in the order of ``offsets`` and ``columns``."""
        return (self._years.T @ weights @ self._ages)[self._kept]

    def add(self, weights: Floats, band: Floats) -> None:
        """Add the block to a matrix that is in LAPACK's lower band storage."""
        band[self.offsets, self.columns] += self.entries(weights)


def _overlaps(left: Floats, right: Floats) -> tuple[Floats, Ints, Ints]:
    """The products of the pairs of columns that overlap, and which columns each pair has."""
    first, second = np.nonzero(np.abs(left).T @ np.abs(right))
    return left[:, first] * right[:, second], first, second
