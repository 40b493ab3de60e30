"""STAD (Basellini and Camarda, 2019): one curve of deaths by age, shifted and stretched each year.

This file estimates the model. stad_paths.py forecasts it, and warping.py turns its parameters into
rates.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from xlmort.arguments import yes_or_no
from xlmort.arrays import Flags, Floats, Ints
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import NOT_CONVERGED, unusable
from xlmort.models.contract import Fit
from xlmort.models.description import mortality_model
from xlmort.models.distributions import stad_tables
from xlmort.models.distributions.curves import DeathCurve, aligned_mean, fine_ages
from xlmort.models.distributions.fitted import DistributionFit, fit_over
from xlmort.models.distributions.smoothing import Smooths, yearly_smooths
from xlmort.models.distributions.stad_paths import StadOptions, StadPaths, StadSeries
from xlmort.models.distributions.tables import standard_table
from xlmort.models.distributions.warping import LOWER, SHIFT, UPPER, Standard, plain_warps
from xlmort.models.distributions.windows import LAST_DEFAULT_AGE, adult_window, spread_window
from xlmort.models.forecasting.checks import jump_off_findings, window_findings
from xlmort.models.forecasting.factors import Factors
from xlmort.models.spread.choice import (
    PERSISTENCE,
    PIECEWISE,
    FundOptions,
    PlainOptions,
    chosen_spread,
)
from xlmort.models.window import Window
from xlmort.names import runs
from xlmort.strata import by_stratum
from xlmort.tables import TableMakers
from xlmort.types import Ages, Array, JumpOff, YearList, Years

NAME = "STAD"
_AGES, _YEARS = (30, LAST_DEFAULT_AGE), 35
_FREE = [SHIFT, LOWER, UPPER]
_SERIES = ("s", "bL", "bU")


@mortality_model()
def stad(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    reference: Experience | None = None,
    exclude_years: YearList | None = None,
    free_shift: bool = False,
    dynamics: str = "walk",
    period_order: str | Sequence[int] | None = None,
    drift_uncertainty: bool = False,
    trend_gain: float | None = None,
    regressors: str = PIECEWISE,
    knots: Array | None = None,
    persistence: float | str = PERSISTENCE,
    spread_gain: float | None = None,
    spread: str = "plain",
    fund_prior_sd: Array | None = None,
    fund_volatility: Array | None = None,
    fund_correlation: float | None = None,
) -> Fit:
    """Fit the STAD model: one curve of deaths by age, shifted and stretched in each year.

    STAD is the segmented transformation age-at-death distributions model. Its improvements move up
    to ever older ages, which those of Lee-Carter cannot do. It needs a population of national
    size, and adult ages on both sides of the modal age at death. If a reference is given, STAD is
    fitted to that, and the data are a spread over it, as in SAINT.

    In the formula, d is a life table's deaths, f the standard curve and M its mode. s shifts the
    mode, and a slope bL or bU above 1 compresses the deaths below or above it. The slopes are
    fitted by Poisson likelihood. The rates run to age 120 with no closing rule.

    Formula:
        d(x, t) is proportional to f(M + w(x + 1/2 - M - s(t), t))
        w(y, t) = bL(t) y  if y <= 0,  and bU(t) y  if y > 0
        mu(x, t) = ln(l(x, t) / l(x + 1, t)),  where l(x, t) = d(x, t) + ... + d(150, t)

    Constraints: f is the mean of the years' smoothed curves of deaths, once their modes are aligned
        with the first year's, which is M. Unless the shift is free, s is a year's mode less M. Both
        slopes are positive.

    Source: Basellini and Camarda (2019); chapter 3 of Basellini (2020).

    ages: The ages to fit, by default 30 to 110. The first must be 15 or more.
    years: The years to fit, by default the last 35.
    free_shift: Whether s is fitted by likelihood with the slopes, and not taken from the mode of
        each year's smoothed curve.
    dynamics: How the parameters are forecast. "walk" is a joint random walk with drift of s, ln bL
        and ln bU. "var" is an ARIMA for s, and a VAR(1) with a trend for bL and bU.
    period_order: With dynamics "var", the ARIMA order of s as (p, d, q), or "auto" to choose it by
        AICc. By default s is a random walk with drift.
    drift_uncertainty: With dynamics "walk", whether each simulated path draws its own drift.
    trend_gain: With dynamics "walk", the weight, from 0.01 to 1, that the filtered jump-off gives
        to each new year. By default it is the gain that predicts best.
    """
    options = StadOptions.from_options(dynamics, period_order, drift_uncertainty, trend_gain)
    spread_model = chosen_spread(
        spread,
        reference is not None,
        PlainOptions(regressors, knots, persistence, spread_gain),
        FundOptions(fund_prior_sd, fund_volatility, fund_correlation),
    )
    free, large = yes_or_no(free_shift, "free_shift"), reference or data
    default_years = int(large.years[-1]) - _YEARS + 1, int(large.years[-1])
    window = adult_window(NAME, large, ages, years, exclude_years, _AGES, default_years)
    small_window = reference and spread_window(data, window, years, exclude_years)
    trend = _fit(window, free, options)
    # If the years are too few for the time series, refuse now and not at the first forecast.
    trend.future("fitted")
    return fit_over(spread_model, small_window, trend) if small_window else trend


@dataclass(frozen=True, eq=False)
class StadEstimate:
    """One stratum's standard curve, with a smooth curve and a warp for each year with weight."""

    smooths: Smooths
    standard: Standard
    warps: Floats
    converged: Flags


def _estimate(
    window: Window, stratum: int, free_shift: bool, earlier: Smooths | None
) -> StadEstimate:
    """Fit one stratum. ``earlier`` holds the smooths of its first years, if they are known."""
    deaths, exposure = (a[stratum, window.weighted] for a in (window.deaths, window.exposure))
    years, first = window.weighted_years, int(window.ages[0])
    whose = f"{window.data.name} ({window.data.strata[stratum]})"
    new = slice(earlier.modes.size if earlier else 0, None)
    middles = window.ages.astype(np.float64) + 0.5
    new_smooths = yearly_smooths(deaths[new], exposure[new], middles, first, years[new], whose)
    smooths = earlier.followed_by(new_smooths) if earlier else new_smooths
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
    """Fit every stratum, reusing the smooths of the fit ``like`` where its data are the same."""
    data, years = window.data, window.weighted_years
    estimates = tuple(
        _estimate(window, i, free_shift, like.smooths_within(window, i) if like else None)
        for i in range(len(data.strata))
    )
    notes = [
        unusable(
            f"{NAME} DID NOT CONVERGE on {data.name} ({stratum}) in "
            f"{runs(years[~estimate.converged])}.",
            NOT_CONVERGED,
        )
        for stratum, estimate in zip(data.strata, estimates, strict=True)
        if not estimate.converged.all()
    ]
    factors = _linearised(window, estimates)
    history = factors.history[:, factors.uses].transpose(1, 2, 0)
    fitted = [
        estimate.standard.rates(plain_warps(shift, *np.exp(slopes)))[:, : window.ages.size]
        for estimate, (shift, *slopes) in zip(estimates, history, strict=True)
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
    """Treat (s, ln bL, ln bU) as indices, with their effects on the last log rates as loadings.

    A filter and the search for a shock can then weigh them, as in a model that is linear.
    """
    strata, years, ages = window.data.strata, window.weighted_years, window.ages.size
    indices, static, loadings = [], [], []
    for estimate in estimates:
        indices += [estimate.warps[:, SHIFT], *np.log(estimate.warps[:, [LOWER, UPPER]]).T]
        rates, slopes = estimate.standard.gradients(estimate.warps[-1], _FREE)
        static.append(np.log(rates[:ages]))
        loadings.append(
            slopes[:, :ages] * [[1], [estimate.warps[-1, LOWER]], [estimate.warps[-1, UPPER]]]
        )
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
    """A fitted STAD model.

    In a year with no weight, the fitted rates follow parameters that are interpolated.
    """

    estimates: tuple[StadEstimate, ...]
    factors: Factors
    free_shift: bool
    dynamics: StadOptions

    def fitted_to(self, window: Window) -> "StadFit":
        return _fit(window, self.free_shift, self.dynamics, self)

    def smooths_within(self, window: Window, stratum: int) -> Smooths | None:
        """This fit's smooths of a stratum, if the window only adds later years to its data."""
        i, known_years = (
            self.window.data.strata.index(window.data.strata[stratum]),
            self.window.years.size,
        )
        same = np.array_equal(window.deaths[stratum, :known_years], self.window.deaths[i])
        return self.estimates[i].smooths if same and window.years.size > known_years else None

    @cached_property
    def series(self) -> StadSeries:
        """The time series, from the last fitted values."""
        return self.dynamics.series(self.factors, None)

    def future(self, jump_off: JumpOff, known_until: int = 0) -> StadPaths:
        paths = self._filtered_paths if jump_off == "filtered" else self._fitted_paths
        return replace(paths, known_until=known_until)

    @cached_property
    def _fitted_paths(self) -> StadPaths:
        return self._paths(self.series, filtered=False)

    @cached_property
    def _filtered_paths(self) -> StadPaths:
        measures = list(self.factors.loadings[..., self.window.pension_ages].mean(axis=2))
        return self._paths(self.dynamics.series(self.factors, measures), filtered=True)

    def _paths(self, series: StadSeries, filtered: bool) -> StadPaths:
        notes = (
            *series.notes,
            *window_findings(self.window, self.factors, filtered),
            *jump_off_findings(self.window, self.fitted),
        )
        standards = [estimate.standard for estimate in self.estimates]
        return StadPaths(standards, series.projected, self.dynamics.in_logs, notes)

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
        for stratum, estimate in zip(self.window.data.strata, self.estimates, strict=True):
            modes = estimate.standard.mode + estimate.warps[:, SHIFT]
            items[f"modal age in {years[-1]} ({stratum})"] = float(modes[-1])
            rise = 10 * (modes[-1] - modes[0]) / (years[-1] - years[0])
            items[f"its rise in years a decade ({stratum})"] = float(rise)
        return items

    def _model_tables(self) -> TableMakers:
        window, paths = self.window, self.future("fitted")
        return {
            "parameters": self._parameters_table,
            "dynamics": lambda: stad_tables.dynamics(window, paths, self.series.models),
            "period_forecast": lambda: stad_tables.period_forecast(window, paths),
            "lifespan": lambda: stad_tables.lifespan(window, paths),
            "deaths_by_age": lambda: stad_tables.deaths_in_three_years(window, paths),
            "standard": lambda: standard_table(window, paths.standards),
        }

    def _parameters_table(self) -> pd.DataFrame:
        frames = (
            pd.DataFrame(
                {
                    "year": self.window.weighted_years,
                    "modal_age": estimate.standard.mode + estimate.warps[:, SHIFT],
                    "s": estimate.warps[:, SHIFT],
                    "bL": estimate.warps[:, LOWER],
                    "bU": estimate.warps[:, UPPER],
                    "smoothing": estimate.smooths.smoothing,
                }
            )
            for estimate in self.estimates
        )
        return by_stratum(self.window.data.strata, frames)
