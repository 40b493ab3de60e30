"""STAD: one curve of deaths by age, slid and stretched each year (Basellini and Camarda, 2019).

Each year is smoothed, and the standard is the mean of the curves once their modes are aligned.
s is a year's mode less the first year's; bL and bU, above 1, compress the deaths on either side.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from xlmort.arguments import yes_or_no
from xlmort.arrays import Flags, Floats, Ints
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import NOT_CONVERGED, unusable
from xlmort.models.contract import Fit
from xlmort.models.distributions import stad_tables
from xlmort.models.distributions.curves import DeathCurve, aligned_mean, fine_ages
from xlmort.models.distributions.fitted import DistributionFit, spread_fitter
from xlmort.models.distributions.smoothing import Smooths, yearly_smooths
from xlmort.models.distributions.stad_paths import Series, StadOptions, StadPaths
from xlmort.models.distributions.warping import LOWER, SHIFT, UPPER, Standard, plain_warps
from xlmort.models.distributions.windows import LAST_DEFAULT_AGE, adult_window, own_window
from xlmort.models.forecasting.checks import jump_off_findings, window_findings
from xlmort.models.forecasting.factors import Factors
from xlmort.models.window import Window
from xlmort.names import runs
from xlmort.tables import TableMakers
from xlmort.types import Ages, JumpOff, YearList, Years

NAME = "STAD"
_AGES, _YEARS = (30, LAST_DEFAULT_AGE), 35
_FREE = [SHIFT, LOWER, UPPER]
_SERIES = ("s", "bL", "bU")


def stad(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    reference: Experience | None = None,
    exclude_years: YearList | None = None,
    free_shift: bool = False,
    dynamics: str = "walk",
    period_order: Any = None,
    drift_uncertainty: bool = False,
    trend_gain: float | None = None,
    regressors: str = "piecewise",
    knots: Any = None,
    persistence: float | str = 0.99,
    spread_gain: float | None = None,
) -> Fit:
    """With a reference, that has the STAD, and the data a spread over it as in SAINT."""
    chosen = StadOptions.from_options(dynamics, period_order, drift_uncertainty, trend_gain)
    lean = spread_fitter(regressors, knots, persistence, spread_gain)
    free, large = yes_or_no(free_shift, "free_shift"), reference or data
    usual = int(large.years[-1]) - _YEARS + 1, int(large.years[-1])
    window = adult_window(NAME, large, ages, years, exclude_years, _AGES, usual)
    own = reference and own_window(data, window, years, exclude_years)
    trend = _fit(window, free, chosen)
    # If the data cannot bear the time series, that is better said now than at the first forecast.
    trend.future("fitted")
    return lean(own, trend) if own else trend


@dataclass(frozen=True, eq=False)
class StadEstimate:
    """One stratum. Arrays have a row for each year with weight."""

    smooths: Smooths
    standard: Standard
    warps: Floats
    converged: Flags


def _estimate(
    window: Window, stratum: int, free_shift: bool, earlier: Smooths | None
) -> StadEstimate:
    """``earlier`` are the smooths of the first years, if those are known already."""
    deaths, exposure = (a[stratum, window.weighted] for a in (window.deaths, window.exposure))
    years, first = window.weighted_years, int(window.ages[0])
    whose = f"{window.data.name} ({window.data.strata[stratum]})"
    new = slice(earlier.modes.size if earlier else 0, None)
    middles = window.ages.astype(np.float64) + 0.5
    found = yearly_smooths(deaths[new], exposure[new], middles, first, years[new], whose)
    smooths = earlier.followed_by(found) if earlier else found
    fine, modes = fine_ages(first), smooths.modes
    mean = aligned_mean(fine, smooths.curves, modes, geometric=False)
    standard = Standard(DeathCurve(fine, mean), float(modes[0]), first)
    warps, converged = standard.fit(plain_warps(modes - modes[0]), [LOWER, UPPER], deaths, exposure)
    if free_shift:
        warps, converged = standard.fit(warps, _FREE, deaths, exposure)
    if (flat := warps[:, LOWER] <= 0).any():
        raise InputError(
            f"the deaths of {whose} do not rise to their mode in {runs(years[flat])}. Fit younger "
            "ages, leave out those years, or give a large population as the reference."
        )
    return StadEstimate(smooths, standard, warps, converged)


def _fit(
    window: Window, free_shift: bool, dynamics: StadOptions, like: "StadFit | None" = None
) -> "StadFit":
    data, years = window.data, window.weighted_years
    estimates = tuple(
        _estimate(window, i, free_shift, like.smooths_within(window, i) if like else None)
        for i in range(len(data.strata))
    )
    notes = [
        unusable(
            f"{NAME} DID NOT CONVERGE on {data.name} ({stratum}) in {runs(years[~own.converged])}.",
            NOT_CONVERGED,
        )
        for stratum, own in zip(data.strata, estimates, strict=True)
        if not own.converged.all()
    ]
    factors = _linearised(window, estimates)
    history = factors.history[:, factors.uses].transpose(1, 2, 0)
    fitted = [
        own.standard.rates(plain_warps(shift, *np.exp(slopes)))[:, : window.ages.size]
        for own, (shift, *slopes) in zip(estimates, history, strict=True)
    ]
    return StadFit(
        model=NAME,
        window=window,
        fitted=np.array(fitted),
        parameter_counts=factors.parameter_counts,
        converged=not notes,
        notes=(*window.warnings, *notes),
        reference=None,
        estimates=estimates,
        factors=factors,
        free_shift=free_shift,
        dynamics=dynamics,
    )


def _linearised(window: Window, estimates: tuple[StadEstimate, ...]) -> Factors:
    """(s, ln bL, ln bU) as indices, whose loadings are their effects on the last log rates.

    A filter and the search for a shock can then weigh them, as in a model that is linear.
    """
    strata, years, ages = window.data.strata, window.weighted_years, window.ages.size
    indices, static, loadings = [], [], []
    for own in estimates:
        indices += [own.warps[:, SHIFT], *np.log(own.warps[:, [LOWER, UPPER]]).T]
        rates, slopes = own.standard.gradients(own.warps[-1], _FREE)
        static.append(np.log(rates[:ages]))
        loadings.append(slopes[:, :ages] * [[1], [own.warps[-1, LOWER]], [own.warps[-1, UPPER]]])
    # As its authors count the standard: a coefficient for every three ages to 120, and three more.
    count = 3 * years.size + (121 - int(window.ages[0])) // 3 + 3
    return Factors(
        years,
        np.array(static),
        np.array(loadings),
        np.arange(len(indices)).reshape(-1, 3),
        np.column_stack(indices),
        [f"{name} ({stratum})" for stratum in strata for name in _SERIES],
        [("", name) for name in _SERIES],
        (count,) * len(strata),
    )


@dataclass(frozen=True, eq=False, repr=False)
class StadFit(DistributionFit):
    """In a year with no weight, ``fitted`` follows parameters drawn straight across the gap."""

    estimates: tuple[StadEstimate, ...]
    factors: Factors
    free_shift: bool
    dynamics: StadOptions
    _futures: dict[str, StadPaths] = field(default_factory=dict, init=False)

    def fitted_to(self, window: Window) -> "StadFit":
        return _fit(window, self.free_shift, self.dynamics, self)

    def smooths_within(self, window: Window, stratum: int) -> Smooths | None:
        """Its own smooths of a stratum, if the window is its own with later years added."""
        i, held = self.window.data.strata.index(window.data.strata[stratum]), self.window.years.size
        same = np.array_equal(window.deaths[stratum, :held], self.window.deaths[i])
        return self.estimates[i].smooths if same and window.years.size > held else None

    @cached_property
    def series(self) -> Series:
        """The time series, from the last fitted values."""
        return self.dynamics.series(self.factors, None)

    def future(self, jump_off: JumpOff, known_until: int = 0) -> StadPaths:
        if jump_off not in self._futures:
            window, filtered = self.window, jump_off == "filtered"
            measures = list(self.factors.loadings[..., window.pension_ages].mean(axis=2))
            series = self.dynamics.series(self.factors, measures) if filtered else self.series
            notes = (
                *series.notes,
                *window_findings(window, self.factors, filtered),
                *jump_off_findings(window, self.fitted),
            )
            standards = [own.standard for own in self.estimates]
            paths = StadPaths(standards, series.continued, self.dynamics.in_logs, notes)
            self._futures[jump_off] = paths
        return replace(self._futures[jump_off], known_until=known_until)

    @property
    def effects(self) -> tuple[str, ...]:
        """What s, bL and bU each do to the deaths."""
        return "shift", "compression_below", "compression_above"

    def parameters_in(self, stratum: int, years: Ints) -> Floats:
        """s, bL and bU in each year, fitted or forecast."""
        warps = self.future("fitted").warps(stratum, int(years.max()))
        return warps[years - self.window.years[0], 0][:, _FREE]

    def rates_of(self, stratum: int, parameters: Floats) -> Floats:
        """For each row of s, bL and bU, the rates from the first age to 120."""
        return self.estimates[stratum].standard.rates(plain_warps(*parameters.T))

    def describe(self) -> Mapping[str, object]:
        years = self.window.weighted_years
        items: dict[str, object] = {
            "shift": "fitted with the slopes" if self.free_shift else "from the smoothed mode",
            "dynamics": "joint random walk with drift of s, ln bL and ln bU"
            if self.dynamics.in_logs
            else "an ARIMA for s, and a VAR(1) with a trend for bL and bU",
        }
        for stratum, own in zip(self.window.data.strata, self.estimates, strict=True):
            modes = own.standard.mode + own.warps[:, SHIFT]
            items[f"modal age in {years[-1]} ({stratum})"] = float(modes[-1])
            rise = 10 * (modes[-1] - modes[0]) / (years[-1] - years[0])
            items[f"its rise in years a decade ({stratum})"] = float(rise)
        return items

    def _model_tables(self) -> TableMakers:
        return {name: partial(make, self) for name, make in stad_tables.TABLES.items()}
