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
    """ "walk" is of (s, ln bL, ln bU). In "var", s is an ARIMA of ``order``, None for the best."""

    kind: str
    walk: PeriodOptions
    order: Order | None

    @classmethod
    def from_options(cls, kind: str, order: Any, doubt: Any, gain: Any) -> "StadOptions":
        """From the user's options."""
        kind = choose(kind, DYNAMICS, "dynamics", {"random walk": "walk"})
        walk = PeriodOptions.from_options(3, None, None, None, doubt, "bridge", gain)
        if kind == "walk" and order is not None:
            raise InputError("period_order is that of s under dynamics=var; set that too.")
        if kind == "var" and walk.drift_uncertainty:
            raise InputError("drift_uncertainty applies to the random walk, not to dynamics=var.")
        return cls(kind, walk, (0, 1, 0) if order is None else checked_order(order, "period_order"))

    @property
    def in_logs(self) -> bool:
        """Whether the series are of the slopes' logs."""
        return self.kind == "walk"

    def series(self, factors: Factors, measures: Sequence[Floats] | None) -> "Series":
        """Of the indices (s, ln bL, ln bU), filtered if there are ``measures`` to predict."""
        if self.in_logs:
            indices = [factors.indices[:, own].T for own in factors.uses]
            found = period_series(self.walk, factors.years, indices, measures)
            return Series(found.series, ("random walk with drift",) * len(factors.labels))
        unfiltered = note(
            "The filtered jump-off is for the random walk; dynamics=var starts as fitted."
        )
        published = _published(factors, self.order)
        return replace(published, notes=(*published.notes, *[unfiltered] * (measures is not None)))


@dataclass(frozen=True, eq=False)
class Series:
    """Each stratum's three in turn, and the name of each one's model."""

    continued: ProjectedSeries
    models: tuple[str, ...]
    notes: tuple[Finding, ...] = ()


def _published(factors: Factors, order: Order | None) -> Series:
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
    return Series(ProjectedSeries(history, joint, positions), tuple(models), tuple(notes))


def slopes_of(values: Floats, in_logs: bool) -> Floats:
    """bL or bU from its series."""
    return np.exp(np.clip(values, -20, 20)) if in_logs else np.maximum(values, LEAST_SLOPE)


@dataclass(frozen=True, eq=False)
class StadPaths:
    """A RateProcess. It keeps the parameters' series, and makes only the rates asked for."""

    standards: Sequence[Standard]
    series: ProjectedSeries
    in_logs: bool
    warnings: tuple[Finding, ...]
    known_until: int = 0

    def warps(self, stratum: int, last_year: int, chunk: Chunk | None = None) -> Floats:
        """From the first year on: years by paths by parameters."""
        own = slice(3 * stratum, 3 * stratum + 3)
        shift, *slopes = self.series.paths(last_year, own, chunk, self.known_until).swapaxes(0, 1)
        return plain_warps(shift, *(slopes_of(slope, self.in_logs) for slope in slopes))

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """See RateProcess."""
        warps = self.warps(stratum, cells.last_year, chunk)
        rows = cells.years - self.series.first_year
        return self.standards[stratum].rates_at(warps, rows, cells.ages)
