"""What a Basis and a Simulation share, so that each value is written once for both."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from xlmort.arguments import whole_numbers
from xlmort.arrays import Flags, Floats, Ints
from xlmort.errors import InputError
from xlmort.findings import Finding
from xlmort.limits import MOST_VALUES, check_request
from xlmort.projection.extent import Extent
from xlmort.projection.query import Query
from xlmort.strata import only
from xlmort.tables import Tabular
from xlmort.types import Sex

if TYPE_CHECKING:
    from xlmort.projection.basis import Basis

# Given rates (cells by paths) and the row of each year and age in them, gives values by paths.
Computation = Callable[[Floats, Ints], Floats]


class RateSource(Tabular, ABC):
    """Forces of mortality, constant on each age-by-year square."""

    extent: Extent
    name: str
    warnings: tuple[Finding, ...]

    @abstractmethod
    def answer(self, query: Query) -> Floats:
        """A vector of values; for a Simulation, paths by values."""

    @abstractmethod
    def central(self) -> "Basis":
        """The path with no shocks."""

    def check_room(self, values: int) -> None:
        """Refuse, before any work, more values than the memory may hold."""
        check_request(values, MOST_VALUES, "values")

    def evaluate(self, stratum: int, wanted: Flags, compute: Computation) -> Floats:
        """The answer for the cells of one stratum that are marked in ``wanted``."""
        return self.answer(Query(self.extent, {stratum: wanted}, lambda b: compute(*b[stratum])))

    def rate(
        self,
        age: Any,
        year: Any = None,
        sex: Sex | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> Any:
        """The force of mortality at an age in a year.

        age: Age last birthday. Ages and years broadcast; a Simulation adds a first axis of paths.
        year: Calendar year. It may be left out for a table by age alone.
        sex: "female" or "male". Like group and cause, it may be left out when there is only one.
        """
        stratum = only(self.extent.strata, sex, group, cause)
        ages, years = self.extent.locate(age, year)
        self.check_room(ages.size)
        wanted = np.zeros(self.extent.shape, dtype=np.bool_)
        wanted[years, ages] = True
        rates = self.evaluate(stratum, wanted, lambda rates, rows: rates[rows[years, ages].ravel()])
        return shaped(rates, ages.shape)

    def q(
        self,
        age: Any,
        year: Any = None,
        sex: Sex | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> Any:
        """The probability of dying within the year, 1 - exp(-rate).

        age: Age last birthday. Ages and years broadcast.
        year: Calendar year.
        """
        q = -np.expm1(-self.rate(age, year, sex, group, cause))
        return float(q) if np.ndim(q) == 0 else q


def shaped(values: Floats, shape: tuple[int, ...]) -> Any:
    """Values in the shape of the ages and years asked for; a plain float if there is just one."""
    result = values.reshape(values.shape[:-1] + shape)
    return float(result) if result.ndim == 0 else result


@runtime_checkable
class Forecastable(Protocol):
    """A Fit, as the layers below the models see it."""

    def central_basis(self, year: int) -> RateSource:
        """Fitted rates and the central forecast, with a horizon of ``year`` or later."""

    def simulation_to(self, year: int) -> RateSource:
        """Random futures, likewise."""


def as_source(basis: object, year: Any) -> RateSource:
    """A Basis or Simulation as it is, or a Fit as its fitted rates and central forecast."""
    if isinstance(basis, RateSource):
        return basis
    if isinstance(basis, Forecastable):
        years = whole_numbers(0 if year is None else year, "year")
        return basis.central_basis(int(years.max(initial=0)))
    raise InputError(
        f"a Basis, a Simulation or a Fit is needed here, not {type(basis).__name__}. Fit a model "
        "to data first, or make a table with basis(q=...)."
    )
