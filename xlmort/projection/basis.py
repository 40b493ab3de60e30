"""One table of mortality, and what it shares with a Simulation of many."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import InitVar, dataclass, field
from typing import Any, overload

import numpy as np
import pandas as pd

from xlmort.argument_help import with_shared_help
from xlmort.arrays import Flags, Floats, Ints, freeze_arrays
from xlmort.findings import Finding
from xlmort.limits import MOST_VALUES, check_request
from xlmort.projection.checked_warnings import CheckedWarnings, alarm
from xlmort.projection.columns_of_lives import takes_columns
from xlmort.projection.extent import Extent
from xlmort.projection.plausibility import Fault, faults
from xlmort.projection.query import Query
from xlmort.strata import by_stratum, only
from xlmort.tables import TableMakers, Tabular, summary_table
from xlmort.types import BasisLike, Number, Numbers, Sex, Sexes

# Given rates (cells by paths) and the row of each year and age in them, gives values by paths.
Computation = Callable[[Floats, Ints], Floats]


class RateSource(Tabular, ABC):
    """What a Basis and a Simulation share, so that each value is written once for both.

    Each holds forces of mortality, which are constant within a year of age and a calendar year.
    """

    extent: Extent
    name: str
    warnings: tuple[Finding, ...]

    @abstractmethod
    def answer(self, query: Query) -> Floats:
        """Run a calculation, giving a vector of values; for a Simulation, paths by values.

        query: The calculation, with the cells that it needs.
        """

    @abstractmethod
    def central(self) -> "Basis":
        """The path with no shocks."""

    def check_room(self, values: int) -> None:
        """Refuse, before any work, more values than the memory may hold.

        values: How many values are wanted on each path.
        """
        check_request(values, MOST_VALUES, "values")

    def evaluate(self, stratum: int, wanted: Flags, compute: Computation) -> Floats:
        """Run a calculation on the rates of one stratum, as ``answer`` does.

        stratum: Its position among the strata.
        wanted: Marks the cells that are needed, years by ages.
        compute: The calculation.
        """
        return self.answer(Query(self.extent, {stratum: wanted}, lambda b: compute(*b[stratum])))

    @overload
    def rate(
        self: BasisLike,
        age: Number,
        year: Number | None = None,
        sex: Sex | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> float: ...
    @overload
    def rate(
        self,
        age: Numbers,
        year: Numbers | None = None,
        sex: Sexes | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> Floats: ...
    @with_shared_help
    @takes_columns
    def rate(
        self,
        age: Numbers,
        year: Numbers | None = None,
        sex: Sexes | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> float | Floats:
        """The force of mortality at an age in a year.

        age: Age last birthday. A column of ages with a row of years gives a grid. In Python, a
            Simulation adds a first axis of paths.
        year: Calendar year. It may be left out for a table by age alone.
        """
        stratum = only(self.extent.strata, sex, group, cause)
        ages, years = self.extent.locate(age, year)
        self.check_room(ages.size)
        wanted = np.zeros(self.extent.shape, dtype=np.bool_)
        wanted[years, ages] = True
        rates = self.evaluate(stratum, wanted, lambda rates, rows: rates[rows[years, ages].ravel()])
        return shaped(rates, ages.shape)

    @overload
    def q(
        self: BasisLike,
        age: Number,
        year: Number | None = None,
        sex: Sex | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> float: ...
    @overload
    def q(
        self,
        age: Numbers,
        year: Numbers | None = None,
        sex: Sexes | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> Floats: ...
    @with_shared_help
    @takes_columns
    def q(
        self,
        age: Numbers,
        year: Numbers | None = None,
        sex: Sexes | None = None,
        group: str | None = None,
        cause: str | None = None,
    ) -> float | Floats:
        """The probability of dying within the year, 1 - exp(-rate).

        age: Age last birthday. A column of ages with a row of years gives a grid.
        year: Calendar year.
        """
        q = -np.expm1(-self.rate(age, year, sex, group, cause))
        return float(q) if np.ndim(q) == 0 else q


def shaped(values: Floats, shape: tuple[int, ...]) -> Any:
    """Values in the shape of the ages and years asked for; a plain float if there is just one."""
    result = values.reshape(values.shape[:-1] + shape)
    return float(result) if result.ndim == 0 else result


@dataclass(frozen=True, eq=False, repr=False)
class Basis(RateSource):
    """Forces of mortality by stratum, year and age, closed at 120. It needs no model.

    Its ``warnings`` are those given, and whatever the plausibility check finds in its rates.
    With ``checked``, the warnings given are complete already, as those of a stored record are.
    ``earlier_rates`` is a table rolled back from its base year, if its scale covers earlier years.
    """

    extent: Extent
    rates: Floats
    name: str
    warnings: tuple[Finding, ...] = CheckedWarnings.field()
    earlier_rates: Floats | None = field(default=None, kw_only=True)
    checked: InitVar[bool] = field(default=False, kw_only=True)

    def __post_init__(self, checked: bool) -> None:
        freeze_arrays(self)
        if checked:
            CheckedWarnings.keep(self)

    def _faults(self) -> list[Fault]:
        extent, kept = self.extent.averages()
        return faults(extent, self.rates[kept])

    def answer(self, query: Query) -> Floats:
        rows = np.arange(self.rates[0].size, dtype=np.int64).reshape(self.extent.shape)
        # Copies, since numba would compile every kernel again for a read-only array.
        return query.compute(
            {i: (self.rates[i].reshape(-1, 1).copy(), rows) for i in query.wanted}
        )[:, 0]

    def central(self) -> "Basis":
        return self

    def _table_makers(self) -> TableMakers:
        makers = {
            "summary": lambda: summary_table(
                {"basis": self.name, **self.extent.describe()}, self.warnings
            ),
            "mu": lambda: self._age_by_year(self.rates, "mu"),
            "q": lambda: self._age_by_year(-np.expm1(-self.rates), "q"),
        }
        return makers if self.extent.by_age_alone else makers | {"improvement": self._improvement}

    def _improvement(self) -> pd.DataFrame:
        """The table of yearly falls in mortality, 1 - mu(t) / mu(t-1)."""
        with np.errstate(divide="ignore", invalid="ignore"):
            falls = 1 - self.rates[:, 1:] / self.rates[:, :-1]
        return self._age_by_year(falls, "improvement", skipped=1)

    def _age_by_year(self, values: Floats, heading: str, skipped: int = 0) -> pd.DataFrame:
        extent = self.extent
        years = range(extent.first_year + skipped, extent.horizon_year + 1)
        columns = [heading] if extent.by_age_alone else list(years)
        ages = pd.Index(extent.ages, name="age")
        frames = (
            pd.DataFrame(grid[: len(years)].T, ages, columns).reset_index() for grid in values
        )
        return by_stratum(extent.strata, frames)

    def __repr__(self) -> str:
        facts = ", ".join(f"{item} {value}" for item, value in self.extent.describe().items())
        return f"<Basis: {self.name}; {facts}{alarm(self.warnings)}>"
