"""The SAINT models as the user calls them: their options, defaults and windows."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from xlmort.arguments import Span, number, span, yes_or_no
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import doubtful, note
from xlmort.models.contract import Fit
from xlmort.models.saint.baselines import BASELINES, LEE_CARTER
from xlmort.models.saint.original import fit_original
from xlmort.models.saint.profile import Frailty
from xlmort.models.saint.solvers import by_em, by_sweep
from xlmort.models.saint.trend import fit_trend
from xlmort.models.saint.trend_dynamics import CONSTANTS, YOUNG_AGE
from xlmort.models.spread.dynamics import chosen_persistence
from xlmort.models.spread.fit import ReferenceFit, fit_spread, trend_strata
from xlmort.models.spread.regressors import Regressors
from xlmort.models.window import Window, coverage_notes, excluded_years, make_window
from xlmort.names import choose, runs
from xlmort.types import Ages, YearList, Years

DEFAULT_AGES = (20, 100)
DEFAULT_FIRST_YEAR = 1970
# The error correction has four equations, each with two coefficients, and their covariance.
_FEWEST_TREND_YEARS = 8
_FEWEST_SPREAD_YEARS = 3
_FEWEST_AGES = 10
_LEAST_LAST_AGE = 85
_SOLVERS = {"sweep": by_sweep, "em": by_em}


def _stochastic(
    model: str,
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    reference: Experience | None = None,
    exclude_years: YearList | None = None,
    frailty: str = "gamma",
    frailty_variance: Any = None,
    stable_index: Any = None,
    baseline: str = "saint",
    background: bool | None = None,
    method: str = "sweep",
    constants: str = "jump-off",
    regressors: str = "piecewise",
    knots: Any = None,
    persistence: float | str = 0.99,
    trend_gain: float = 0.35,
    spread_gain: float | None = None,
) -> Fit:
    def trend(window: Window) -> ReferenceFit:
        strata = window.data.strata
        chosen = choose(baseline, BASELINES, "baseline", {"lc": LEE_CARTER})
        # Lee-Carter's alpha and beta can follow the young ages by themselves.
        asked = False if background is None and chosen == LEE_CARTER else background
        window, has_background = _background(window, asked)
        return fit_trend(
            model,
            window,
            baseline=chosen,
            has_background=has_background,
            frailties=[
                Frailty.from_options(frailty, frailty_variance, stable_index, s) for s in strata
            ],
            solver=_SOLVERS[choose(method, _SOLVERS, "method")],
            constants=choose(constants, CONSTANTS, "constants"),
            gain=_gain(trend_gain, "trend_gain"),
        )

    windows = _windows(data, reference, ages, years, exclude_years)
    return _two_stages(trend, *windows, regressors, knots, persistence, spread_gain)


saint = partial(_stochastic, "SAINT")
frailty_model = partial(_stochastic, "Frailty", baseline="gompertz", method="em")


def saint_original(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    reference: Experience | None = None,
    exclude_years: YearList | None = None,
    regressors: str = "quadratic",
    knots: Any = None,
    persistence: float | str = 0.99,
    spread_gain: float | None = None,
) -> Fit:
    """The deterministic trend of Jarner and Kryger (2011), with a random spread."""
    windows = _windows(data, reference, ages, years, exclude_years)
    trend = partial(fit_original, "Original SAINT")
    return _two_stages(trend, *windows, regressors, knots, persistence, spread_gain)


def default_years(data: Experience, large: Experience) -> Span:
    """From 1970, if the population that sets the trend has enough years since, to the latest."""
    modern = large.years[-1] - DEFAULT_FIRST_YEAR + 1 >= _FEWEST_TREND_YEARS
    first = max(DEFAULT_FIRST_YEAR, large.years[0]) if modern else large.years[0]
    return int(first), int(max(data.years[-1], large.years[-1]))


def _background(window: Window, asked: Any) -> tuple[Window, bool]:
    """Only young ages tell the background from the baseline, so without them it is left out."""
    wanted = asked is None or yes_or_no(asked, "background")
    if not wanted or window.ages[0] <= YOUNG_AGE:
        return window, wanted
    cause = f"Ages from {window.ages[0]} cannot tell background mortality from the baseline"
    if asked is None:
        warning = note(f"{cause}, so the trend has none.")
    else:
        warning = doubtful(f"{cause}, so it is poorly determined, and is not simulated.")
    return replace(window, warnings=(*window.warnings, warning)), asked is not None


def _gain(value: Any, what: str) -> float:
    return number(value, what, 0.01, 1)


def _two_stages(
    trend: Callable[[Window], ReferenceFit],
    trend_window: Window,
    own_window: Window | None,
    regressors: str,
    knots: Any,
    persistence: Any,
    gain: Any,
) -> Fit:
    spread_options = (
        Regressors.from_options(regressors, knots),
        chosen_persistence(persistence),
        None if gain is None else _gain(gain, "spread_gain"),
    )
    reference = trend(trend_window)
    return fit_spread(own_window, reference, *spread_options) if own_window else reference


def _windows(
    data: Experience,
    reference: Experience | None,
    ages: Ages | None,
    years: Years | None,
    exclude_years: YearList | None,
) -> tuple[Window, Window | None]:
    """The trend's window, and the spread's if there is a reference."""
    large = data if reference is None else reference
    excluded = excluded_years(exclude_years)
    age_span = DEFAULT_AGES if ages is None else span(ages, "ages")
    year_span = default_years(data, large) if years is None else span(years, "years")
    trend = make_window(large, age_span, year_span, excluded, _FEWEST_TREND_YEARS)
    first_age, last_age = int(trend.ages[0]), int(trend.ages[-1])
    if trend.ages.size < _FEWEST_AGES:
        raise InputError(
            f"too few ages: the trend needs {_FEWEST_AGES}, and {large.name} has only "
            f"{first_age}-{last_age} within {age_span[0]}-{age_span[1]}."
        )
    if (changes := int((np.diff(trend.weighted_years) == 1).sum())) < _FEWEST_TREND_YEARS - 1:
        raise InputError(
            f"too few years in a row: {large.name} has {changes} changes from one year with weight "
            f"to the next, and the trend needs {_FEWEST_TREND_YEARS - 1}. Exclude fewer years."
        )

    own, notes = None, []
    if last_age < _LEAST_LAST_AGE:
        notes.append(
            doubtful(
                f"The ages fitted end at {last_age}, so life expectancies and annuities rest "
                "largely on extrapolation. Fit older ages if you have them."
            )
        )
    if reference is not None:
        own_years = year_span if years is not None else (0, year_span[1])
        whole = make_window(data, age_span, own_years, excluded, _FEWEST_SPREAD_YEARS)
        exposed = whole.ages[whole.exposure.any(axis=(0, 1))]
        if outside := [age for age in exposed if not first_age <= age <= last_age]:
            raise InputError(
                f"{data.name} has ages {runs(outside)}, which are outside the reference's ages "
                f"({first_age}-{last_age} in {reference.name}). Use a reference that covers them, "
                f"or limit the ages to {first_age}-{last_age}."
            )
        shared_years = (int(trend.years[0]), year_span[1])
        own = make_window(data, (first_age, last_age), shared_years, excluded, _FEWEST_SPREAD_YEARS)
        trend_strata(own, trend)
        if max(whole.years[0], DEFAULT_FIRST_YEAR if years is None else 0) < trend.years[0]:
            notes.append(
                note(f"Years before {trend.years[0]} have no reference, and are left out.")
            )

    last_year = max(int(window.data.years[-1]) for window in (trend, own or trend))
    if ages is not None:
        notes += coverage_notes("ages", age_span, (first_age, last_age))
    if years is not None:
        notes += coverage_notes("years", year_span, (int(large.years[0]), last_year))
    return replace(trend, warnings=(*trend.warnings, *notes)), own
