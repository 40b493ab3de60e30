"""STAD's three parameters as time series, and the rates that their paths give."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.models.distributions.warping import LEAST_SLOPE, Standard, plain_warps
from xlmort.models.forecasting.factors import Factors
from xlmort.models.forecasting.period_series import PeriodOptions, period_series
from xlmort.names import choose
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells
from xlmort.timeseries.arima import Order, checked_order, fit_arima
from xlmort.timeseries.projected import ProjectedSeries, correlated, side_by_side
from xlmort.timeseries.var import spectral_radius, trending_var

DYNAMICS = ("walk", "var")
_FEWEST_PAIRS = 9


@dataclass(frozen=True, eq=False)
class StadOptions:
    """How STAD's parameters are forecast.

    If ``kind`` is "walk", (s, ln bL, ln bU) is a random walk with the options ``walk``. If it is
    "var", s is an ARIMA of ``order``, or of the best order if that is None.
    """

    kind: str
    walk: PeriodOptions
    order: Order | None

    @classmethod
    def from_options(
        cls, kind: str, order: Any, drift_uncertainty: Any, gain: Any
    ) -> "StadOptions":
        """Check the options dynamics, period_order, drift_uncertainty and trend_gain."""
        kind = choose(kind, DYNAMICS, "dynamics", {"random walk": "walk"})
        walk = PeriodOptions.from_options(3, None, None, None, drift_uncertainty, "bridge", gain)
        if kind == "walk" and order is not None:
            raise InputError("period_order is that of s under dynamics=var; set that too.")
        if kind == "var" and walk.drift_uncertainty:
            raise InputError("drift_uncertainty applies to the random walk, not to dynamics=var.")
        return cls(kind, walk, (0, 1, 0) if order is None else checked_order(order, "period_order"))

    @property
    def in_logs(self) -> bool:
        """Whether the series are of the slopes' logs."""
        return self.kind == "walk"

    def series(self, factors: Factors, measures: Sequence[Floats] | None) -> "StadSeries":
        """Estimate the time series of the indices (s, ln bL, ln bU).

        They start from a filtered level if ``measures`` are given, which are the weights of the
        combination that the filter is to predict best.
        """
        if self.in_logs:
            indices = [factors.indices[:, uses].T for uses in factors.uses]
            walk = period_series(self.walk, factors.years, indices, measures)
            return StadSeries(walk.series, ("random walk with drift",) * len(factors.labels))
        published = _arima_and_var(factors, self.order)
        if measures is None:
            return published
        unfiltered = note(
            "The filtered jump-off is for the random walk; dynamics=var starts as fitted."
        )
        return replace(published, notes=(*published.notes, unfiltered))


@dataclass(frozen=True, eq=False)
class StadSeries:
    """The three series of each stratum in turn, with the name of each one's model."""

    projected: ProjectedSeries
    models: tuple[str, ...]
    notes: tuple[Finding, ...] = ()


def _arima_and_var(factors: Factors, order: Order | None) -> StadSeries:
    """An ARIMA for s, and a VAR(1) with a trend for (bL, bU), with correlated shocks."""
    years, adjacent = factors.years, np.diff(factors.years) == 1
    if adjacent.sum() < _FEWEST_PAIRS:
        raise InputError(
            f"too few years: dynamics=var needs {_FEWEST_PAIRS} changes from one year to the next, "
            f"and has {adjacent.sum()}. Fit more years, or use the random walk."
        )
    processes, errors, models, notes = [], [], [], []
    for shift, *slopes in factors.uses:
        arima = fit_arima(years, factors.indices[:, shift], order, "s")
        var, misses = trending_var(years, np.exp(factors.indices[:, slopes]))
        processes += [arima.process, var]
        errors += [arima.errors(years, factors.indices[:, shift])[1:][adjacent], *misses.T]
        models += [str(arima), *["VAR(1) with a trend"] * 2]
        if (root := spectral_radius(var.transition[:2, :2])) >= 1:
            notes.append(
                doubtful(
                    f"The VAR of {factors.labels[slopes[0]]} is explosive, with a root of "
                    f"{root:.3f}. Fit more years, or use the random walk."
                )
            )
    process, starts = side_by_side(processes)
    positions = np.column_stack([starts[::2], starts[1::2], starts[1::2] + 1]).ravel()
    reaches = [slice(at, at + 1 if j % 3 else positions[j + 1]) for j, at in enumerate(positions)]
    history = factors.history
    history[:, factors.uses[:, 1:]] = np.exp(history[:, factors.uses[:, 1:]])
    joint = correlated(process, reaches, np.column_stack(errors))
    return StadSeries(ProjectedSeries(history, joint, positions), tuple(models), tuple(notes))


def slopes_of(values: Floats, in_logs: bool) -> Floats:
    """The slope bL or bU from the values of its series, kept positive and finite."""
    return np.exp(np.clip(values, -20, 20)) if in_logs else np.maximum(values, LEAST_SLOPE)


@dataclass(frozen=True, eq=False)
class StadPaths:
    """A RateProcess that turns paths of the parameters into the rates that are asked for."""

    standards: Sequence[Standard]
    series: ProjectedSeries
    in_logs: bool
    warnings: tuple[Finding, ...]
    known_until: int = 0

    def warps(self, stratum: int, last_year: int, chunk: Chunk | None = None) -> Floats:
        """A stratum's warps from the first year on, as years by paths by parameters."""
        positions = slice(3 * stratum, 3 * stratum + 3)
        shift, *slopes = self.series.paths(last_year, positions, chunk, self.known_until).swapaxes(
            0, 1
        )
        return plain_warps(shift, *(slopes_of(slope, self.in_logs) for slope in slopes))

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The rates in the cells, on each path of the chunk or else on the central path."""
        warps = self.warps(stratum, cells.last_year, chunk)
        rows = cells.years - self.series.first_year
        return self.standards[stratum].rates_at(warps, rows, cells.ages)
