"""The strata, ages and years that a Basis or Simulation covers."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlmort.arguments import whole_numbers
from xlmort.arrays import Ints, inclusive
from xlmort.errors import InputError
from xlmort.limits import MOST_VALUES, OLDEST_AGE, check_request
from xlmort.projection.rating import Rating
from xlmort.strata import AVERAGE, Stratum, describe_strata

LAST_AGE = 120


@dataclass(frozen=True)
class Extent:
    """Ages run to 120. Years run past the horizon, until every cohort alive then reaches 120.

    ``last_data_year`` separates fitted years from forecast ones. A table by age alone has no years.
    In a ``banded`` one, each age has the rate of its age band. A ``rating`` says which of the
    groups each member of a scheme belongs to.
    """

    strata: tuple[Stratum, ...]
    first_age: int
    first_year: int = 0
    horizon_year: int = 0
    last_data_year: int | None = None
    banded: bool = False
    rating: Rating | None = None

    @property
    def by_age_alone(self) -> bool:
        """Whether the same rates hold in every year."""
        return self.first_year == 0

    @property
    def ages(self) -> Ints:
        """Every age held."""
        return inclusive(self.first_age, LAST_AGE)

    @property
    def years(self) -> Ints:
        """Every year held."""
        beyond = 0 if self.by_age_alone else LAST_AGE - self.first_age
        return inclusive(self.first_year, self.horizon_year + beyond)

    @property
    def shape(self) -> tuple[int, int]:
        """The number of years and the number of ages."""
        return self.years.size, self.ages.size

    def averages(self) -> tuple["Extent", list[int]]:
        """The extent of a rated basis's average members alone, and their positions in this one.

        The other groups are meant to differ from any population, so only these are checked for
        plausibility. With no rating, it is the whole extent.
        """
        kept = [i for i, s in enumerate(self.strata) if s.group == AVERAGE]
        if not self.rating or not kept:
            return self, list(range(len(self.strata)))
        return replace(self, strata=tuple(self.strata[i] for i in kept), rating=None), kept

    def locate(self, age: Any, year: Any, valuing: bool = False) -> tuple[Ints, Ints]:
        """The positions of ages and years, broadcast together. Ages past 120 are at 120."""
        if valuing and self.banded:
            raise InputError(
                "these rates are by age band, and a life table or an annuity needs single ages. "
                "Read the data with the option ungroup=yes, and fit again."
            )
        ages = whole_numbers(age, "age")
        if year is None and not self.by_age_alone:
            raise InputError("give the year: these rates change from year to year.")
        years = whole_numbers(0 if year is None else year, "year")
        try:
            ages, years = np.broadcast_arrays(ages, years)
        except ValueError:
            raise InputError(
                f"the ages (shape {ages.shape}) and years (shape {years.shape}) do not fit "
                "together. Give equally many, or a column of one and a row of the other."
            ) from None
        check_request(ages.size, MOST_VALUES, "ages by years")
        if (low := ages[ages < self.first_age]).size:
            raise InputError(f"age {low[0]} is below this table, which starts at {self.first_age}.")
        if (high := ages[ages > OLDEST_AGE]).size:
            raise InputError(f"age {high[0]} is not an age. The age comes before the year.")
        positions = np.asarray(np.minimum(ages, LAST_AGE) - self.first_age)
        if self.by_age_alone:
            return positions, np.zeros_like(positions)
        if (early := years[years < self.first_year]).size:
            raise InputError(
                f"year {early[0]} is before this table, which starts in {self.first_year}."
            )
        if (late := years[years > (self.horizon_year if valuing else self.years[-1])]).size:
            advice = " Forecast with a longer horizon." if self.last_data_year else ""
            raise InputError(f"year {late[0]} is past the horizon, {self.horizon_year}.{advice}")
        return positions, np.asarray(years - self.first_year)

    def describe(self) -> dict[str, object]:
        """Lines for a summary."""
        years = "any" if self.by_age_alone else f"{self.first_year}-{self.horizon_year}"
        strata = describe_strata(self.strata)
        if self.rating:
            factors = ", ".join(factor.name for factor in self.rating.factors)
            strata["groups"] = f"{len(self.rating.groups)}, by {factors}"
        return {
            **strata,
            "ages": f"{self.first_age}-{LAST_AGE}",
            "years": years,
            **({"last year of data": self.last_data_year} if self.last_data_year else {}),
        }
