"""One table of mortality."""

from dataclasses import InitVar, dataclass, field

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, freeze_arrays
from xlmort.findings import Finding
from xlmort.projection.checked_warnings import CheckedWarnings, alarm
from xlmort.projection.extent import Extent
from xlmort.projection.plausibility import Fault, faults
from xlmort.projection.query import Query
from xlmort.projection.source import RateSource
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers, summary_table


@dataclass(frozen=True, eq=False, repr=False)
class Basis(RateSource):
    """Forces of mortality by stratum, year and age, closed at 120. It needs no model.

    Its ``warnings`` are those given, and whatever the plausibility check finds in its rates.
    With ``checked``, the warnings given are complete already, as those of a stored record are.
    """

    extent: Extent
    rates: Floats
    name: str
    warnings: tuple[Finding, ...] = CheckedWarnings.field()
    checked: InitVar[bool] = field(default=False, kw_only=True)

    def __post_init__(self, checked: bool) -> None:
        freeze_arrays(self)
        if checked:
            CheckedWarnings.keep(self)

    def _faults(self) -> list[Fault]:
        return faults(self.extent, self.rates)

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
