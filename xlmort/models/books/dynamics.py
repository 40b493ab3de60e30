"""The time series of one stratum's spread. They are independent of the reference's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints, inclusive
from xlmort.errors import InputError
from xlmort.models.books.spread import Spread
from xlmort.models.forecasting.period_series import cohort_series
from xlmort.models.gapc.grid import Parameters
from xlmort.names import counted
from xlmort.timeseries.arima import Arima, fit_arima
from xlmort.timeseries.bridging import lines_between
from xlmort.timeseries.process import LinearProcess
from xlmort.timeseries.projected import ProjectedSeries
from xlmort.timeseries.random_walk import innovations, mean_drift, still, walk
from xlmort.timeseries.var import fewest_pairs, fit_reverting

REVERTING, WALK, DRIFTING = "mean reverting", "random walk", "random walk with drift"
KINDS = REVERTING, WALK, DRIFTING


@dataclass(frozen=True, eq=False)
class SpreadDynamics:
    """One stratum's spread parameters, with their time series.

    ``radius`` is the autoregression's spectral radius as estimated, or NaN if there is none.
    """

    parameters: Parameters
    history: Floats
    process: LinearProcess
    radius: float
    arima: Arima | None
    cohorts: ProjectedSeries | None


def spread_dynamics(
    kind: str, spread: Spread, estimates: Sequence[Parameters], near: SpreadDynamics | None = None
) -> list[SpreadDynamics]:
    """Fit the time series of each set of parameters: the fit's, or many replicates'.

    A replicate's cohort ARIMA starts from that of ``near``.
    """
    grid, years = spread.grid, spread.grid.years
    values = np.array([p.kappa.T for p in estimates])
    if not values.size:
        # An index of zeros stands in.
        values = np.zeros((len(estimates), years.size, 1))
        series = [(still(int(years[-1]), np.zeros(1)), np.nan)] * len(estimates)
    elif kind == REVERTING:
        _check_length(spread, int((np.diff(years) == 1).sum()), fewest_pairs(values.shape[2]), kind)
        series = [(var.process, var.radius) for var in fit_reverting(years, values)]
    else:
        _check_length(spread, years.size - 1, values.shape[2] + 1, kind)
        series = [(_walk(years, indices, kind == DRIFTING), np.nan) for indices in values]
    if (every := inclusive(years[0], years[-1])).size > years.size:
        values = lines_between(years, every) @ values

    def cohorts(gamma: Floats) -> tuple[Arima | None, ProjectedSeries | None]:
        if not gamma.size:
            return None, None
        arima = fit_arima(grid.cohorts, gamma, (1, 0, 0), "gamma", near.arima if near else None)
        return arima, cohort_series(arima, grid.cohorts, gamma, years[0] - spread.ages[-1])

    return [
        SpreadDynamics(p, history, process, radius, *cohorts(p.gamma))
        for p, history, (process, radius) in zip(estimates, values, series, strict=True)
    ]


def all_parameters(replicates: Sequence[SpreadDynamics]) -> Parameters:
    """The replicates' parameters, stacked along a last axis."""
    parts = zip(*(vars(replicate.parameters).values() for replicate in replicates), strict=True)
    return Parameters(*(np.moveaxis(np.array(part), 0, -1) for part in parts))


def _walk(years: Ints, values: Floats, drifting: bool) -> LinearProcess:
    drift = mean_drift(years, values) * drifting
    errors = innovations(years, values, drift)
    noise = errors.T @ errors / (len(errors) - drifting)
    return walk(int(years[-1]), values[-1], drift, noise, np.zeros_like(noise))


def _check_length(spread: Spread, changes: int, fewest: int, kind: str) -> None:
    if changes < fewest:
        raise InputError(
            f"too few years: the {kind} spread of {spread.model.name} needs {fewest + 1} years of "
            f"the book in a row, or {fewest} changes from one year to the next, and it has "
            f"{counted(changes, 'change')}. Add years, or use a model with fewer indices."
        )
