"""Risk factors and their levels. A risk group is one level of each factor."""

import math
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.studies.input_tables import Rows


@dataclass(frozen=True)
class Factors:
    """The risk factors, and the levels of each.

    Risk groups are numbered with the last factor changing fastest. With no factors there is one
    group.
    """

    names: tuple[str, ...] = ()
    levels: tuple[tuple[str, ...], ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of levels of each factor."""
        return tuple(map(len, self.levels))

    @property
    def groups(self) -> int:
        """The number of risk groups."""
        return math.prod(self.shape)

    @property
    def labels(self) -> list[str]:
        """Every level, as in 'smoking: current'."""
        pairs = zip(self.names, self.levels, strict=True)
        return [f"{name}: {level}" for name, levels in pairs for level in levels]

    def along(self, shares: Floats, factor: int) -> Floats:
        """Reshape shares from cells by groups, so that one factor has an axis to itself.

        The axes become cells, earlier factors, this factor's levels, and later factors.
        """
        return shares.reshape(len(shares), math.prod(self.shape[:factor]), self.shape[factor], -1)

    def margin(self, shares: Floats, factor: int) -> Floats:
        """The shares of one factor's levels, as cells by levels."""
        return np.einsum("cilj->cl", self.along(shares, factor))

    def margins(self, shares: Floats) -> Floats:
        """The shares of every factor's levels, as cells by ``labels``."""
        return np.hstack([shares[:, :0], *(self.margin(shares, i) for i in range(len(self.names)))])

    def levels_in(self, rows: Rows, column: str, factor: int) -> Ints:
        """Each row's level of one factor."""
        return rows.among(column, self.levels[factor], f"level of {self.names[factor]},")
