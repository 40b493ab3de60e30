"""A base table with its improvements, which the analysis of change takes apart again."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.errors import InputError
from xlmort.projection.basis import Basis
from xlmort.projection.borrowed_trend import improved_by
from xlmort.projection.extent import Extent
from xlmort.studies.serialisation import from_data, to_data


@dataclass(frozen=True, eq=False)
class Standard:
    """A basis by sex, before any adjustment to the scheme.

    Its rates in ``base_year`` are its base table, and their changes from then are its improvements,
    which were applied to q if ``in_q`` and otherwise to mu.
    """

    basis: Basis
    base_year: int
    in_q: bool = False

    def with_improvements_of(self, other: "Standard") -> "Standard":
        """This base table, with the improvements of another standard."""
        year = max(self.base_year, other.basis.extent.first_year)
        basis = improved_by(rates_of_year(self.basis, year), other.basis, year, other.in_q)
        # Either of the two may be that already, and then knows its own years before the table's.
        same = (standard for standard in (self, other) if _alike(standard.basis, basis))
        return next(same, Standard(basis, year, other.in_q))

    def to_plain(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {"basis": to_data(self.basis), "base_year": self.base_year, "in_q": self.in_q}

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "Standard":
        """Make the standard that ``to_plain`` described."""
        return cls(from_data(plain["basis"], as_recorded=True), plain["base_year"], plain["in_q"])


def _alike(one: Basis, other: Basis) -> bool:
    """Whether two bases have the same rates, but for rounding, in the years that they share."""
    extents = one.extent, other.extent
    if len({(extent.strata, extent.first_age) for extent in extents}) > 1:
        return False
    first, last = max(e.first_year for e in extents), min(e.horizon_year for e in extents)
    shared = [
        basis.rates[:, first - basis.extent.first_year : last + 1 - basis.extent.first_year]
        for basis in (one, other)
    ]
    return first <= last and np.allclose(shared[0], shared[1], rtol=1e-10, atol=0)


def rates_of_year(basis: Basis, year: int) -> Basis:
    """One year's rates as a table by age alone. A table that has no years is left as it is."""
    extent = basis.extent
    if extent.by_age_alone:
        return basis
    if not extent.first_year <= year <= extent.horizon_year:
        raise InputError(
            f"{basis.name} has no rates for {year}: it runs from {extent.first_year} to "
            f"{extent.horizon_year}."
        )
    rates = basis.rates[:, [year - extent.first_year]]
    return Basis(Extent(extent.strata, extent.first_age), rates, basis.name, basis.warnings)
