"""A law's future: u and log c walk on with their drifts, and the others keep their last values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Ints, inclusive
from xlmort.findings import Finding
from xlmort.models.forecasting.factors import Factors
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.forecasting.joint_series import Rule, joint_series
from xlmort.models.laws.law import Law
from xlmort.models.window import Window
from xlmort.parallel import Chunk
from xlmort.projection.closing import close, closing_ages
from xlmort.projection.process import Cells
from xlmort.timeseries.bridging import bridged
from xlmort.timeseries.projected import Ensemble, ProjectedSeries
from xlmort.timeseries.random_walk import still

# The closing in which the law itself runs on to 120.
OWN_CLOSING = "law"
# A drift and the noise about it need this many fits.
FEWEST_YEARS = 3
_HELD = {"model": "held at its last value", "drift": 0.0}


def as_factors(law: Law, window: Window, years: Ints, values: Floats) -> Factors:
    """The working parameters as indices, whose loadings are the last fit's gradient."""
    strata, count = window.data.strata, len(law.names)
    return Factors(
        years,
        np.zeros((len(strata), window.ages.size)),
        law.slopes(window.ages, values[:, -1]),
        np.arange(len(strata) * count).reshape(-1, count),
        np.hstack(list(values)),
        [f"{name} ({stratum})" for stratum in strata for name in law.working_names],
        [("", name) for name in law.working_names],
        (values[0].size,) * len(strata),
        static_name="",
    )


def walks(
    law: Law, window: Window, years: Ints, values: Floats, moving: Sequence[bool], filtered: bool
) -> IndexSeries:
    """All strata's parameters as one series, so that their shocks are joint.

    A parameter that is not ``moving`` is still filtered, as it trades off against u and c.
    """
    alone, size = tuple((i,) for i in range(len(values))), values[:, 0].size
    if years.size < FEWEST_YEARS:
        history = bridged(years, np.hstack(list(values)), inclusive(window.years[0], years[-1]))
        held = still(int(years[-1]), history[-1])
        return IndexSeries(ProjectedSeries(history, held, np.arange(size)), [_HELD] * size)
    factors, moves = as_factors(law, window, years, values), np.tile(moving, len(values))
    free = joint_series(window, factors, [Rule("walk")] * size, alone, filtered)
    process, both = free.series.process, np.outer(moves, moves)
    process = replace(
        process,
        state=np.clip(process.state, *np.tile(law.bounds, len(values))),
        constant=process.constant * moves,
        noise=process.noise * both,
        uncertainty=process.uncertainty * both,
    )
    rows = [
        {name: row[name] for name in _HELD} if move else _HELD
        for row, move in zip(free.rows, moves, strict=True)
    ]
    return IndexSeries(replace(free.series, process=process), rows)


@dataclass(frozen=True, eq=False)
class LawPaths:
    """A RateProcess whose rates are a law's, with its parameters following a time series.

    ``ages`` are those fitted, and ``curvatures`` are the closing rule's, by stratum.
    """

    law: Law
    ages: Ints
    series: Ensemble
    closing: str = OWN_CLOSING
    curvatures: Sequence[float] = ()
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The rates of the cells, by the chunk's paths or on the central path."""
        values = self.values(stratum, cells.last_year, chunk)
        rows = cells.years - self.series.members[0].first_year
        return self.rates_from(stratum, values, rows, cells.ages + self.ages[0])

    def values(self, stratum: int, last_year: int, chunk: Chunk | None) -> Floats:
        """The working parameters from the first year on: parameters by years by paths."""
        count = len(self.law.names)
        values = self.series.paths(last_year, slice(stratum * count, (stratum + 1) * count), chunk)
        return np.clip(values.transpose(1, 0, 2), *self.law.bounds[..., None, None])

    def rates_from(self, stratum: int, values: Floats, rows: Ints, ages: Ints) -> Floats:
        """Each cell's rates by path, from its age and its row of the working parameters."""
        rates = self.law.table_rates(ages[:, None], values[:, rows])
        first, last = int(self.ages[0]), int(self.ages[-1])
        if self.closing != OWN_CLOSING and (old := ages > last).any():
            basis = self.ages[-max(closing_ages(first, last, self.closing), 1) :]
            for row in np.unique(rows[old]):
                oldest = self.law.table_rates(basis, values[:, row, :, None])
                closed = close(oldest, int(basis[0]), self.closing, self.curvatures[stratum])[0]
                in_year = old & (rows == row)
                rates[in_year] = closed[:, ages[in_year] - basis[0]].T
        return rates
