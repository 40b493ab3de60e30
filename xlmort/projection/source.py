"""Taking a Fit wherever a Basis or a Simulation is wanted."""

from typing import Any, Protocol, runtime_checkable

from xlmort.arguments import whole_numbers
from xlmort.errors import InputError
from xlmort.projection.basis import RateSource


@runtime_checkable
class Forecastable(Protocol):
    """A Fit, as the layers below the models see it."""

    def central_basis(self, year: int) -> RateSource:
        """Fitted rates and the central forecast, with a horizon of ``year`` or later."""

    def simulation_to(self, year: int) -> RateSource:
        """Random futures, with a horizon of ``year`` or later."""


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
