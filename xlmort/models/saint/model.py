"""The SAINT models (Jarner and Kryger, 2011; Jarner and Jallbjørn, 2022) and their windows."""

from dataclasses import replace

import numpy as np

from xlmort.arguments import Span, number, span, yes_or_no
from xlmort.arrays import Flags
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import doubtful, note
from xlmort.models.contract import Fit
from xlmort.models.description import mortality_model
from xlmort.models.options import BySex
from xlmort.models.saint.baselines import BASELINES, LEE_CARTER
from xlmort.models.saint.original import fit_original
from xlmort.models.saint.profile import Frailty
from xlmort.models.saint.solvers import by_em, by_sweep
from xlmort.models.saint.trend import fit_trend
from xlmort.models.saint.trend_dynamics import CONSTANTS, YOUNG_AGE
from xlmort.models.spread.checks import few_young_lives
from xlmort.models.spread.choice import (
    PERSISTENCE,
    PIECEWISE,
    DefaultNumber,
    DefaultText,
    FundOptions,
    PlainOptions,
    PlainSpread,
    chosen_spread,
    fit_chosen_spread,
    is_given,
)
from xlmort.models.spread.fit import ReferenceFit, trend_strata
from xlmort.models.spread.shock_years import ShockYears
from xlmort.models.spread.state_space import NationalSpread
from xlmort.models.window import Window, coverage_notes, excluded_years, make_window
from xlmort.names import choose, runs
from xlmort.types import Ages, Array, YearList, Years

DEFAULT_AGES = (20, 100)
DEFAULT_FIRST_YEAR = 1970
# The error correction has four equations, each with two coefficients, and their covariance.
_FEWEST_TREND_YEARS = 8
_FEWEST_SPREAD_YEARS = 3
_FEWEST_AGES = 10
_LEAST_LAST_AGE = 85
_SOLVERS = {"sweep": by_sweep, "em": by_em}
_QUADRATIC = DefaultText("quadratic")
_TREND_GAIN, _NATIONAL_TREND_GAIN = DefaultNumber(0.35), 0.25


def _fit_stochastic(
    title: str,
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    reference: Experience | None = None,
    exclude_years: YearList | None = None,
    frailty: str = "gamma",
    frailty_variance: BySex | None = None,
    stable_index: BySex | None = None,
    baseline: str = "saint",
    background: bool | None = None,
    method: str = "sweep",
    constants: str = "jump-off",
    regressors: str = PIECEWISE,
    knots: Array | None = None,
    persistence: float | str = PERSISTENCE,
    trend_gain: float | None = _TREND_GAIN,
    spread_gain: float | None = None,
    spread: str = "plain",
    fund_prior_sd: Array | None = None,
    fund_volatility: Array | None = None,
    fund_correlation: float | None = None,
    shock_years: YearList | None = None,
    excess_decay: float | None = None,
    excess_kept: float | None = None,
) -> Fit:
    """Fit a stochastic frailty trend, and the data's spread over it if there is a reference.

    The models that it fits differ only in their defaults and in the title that each returns.

    ages: The ages to fit, as (20, 100) or "20-100". By default they are 20-100, as far as the data
        reach. The trend needs 10 ages.
    years: The years to fit. By default they run from 1970 to the latest. The trend needs 8 years,
        and the spread 3.
    reference: The large population that the trend is fitted to. Without one, the trend is fitted
        to the data themselves, and there is no spread.
    frailty: The distribution of frailty: "gamma", "inverse-gaussian", "stable" or "none".
    frailty_variance: The variance of frailty, as a number, or as a female and a male one. By
        default it is estimated.
    stable_index: The index of stable frailty, as a number, or as a female and a male one. By
        default it is estimated.
    baseline: The form of log F. "saint" has a level and a slope on each side of age 75, and
        "gompertz" a level and one slope. "log-quadratic" adds kappa(t) (x - 75)^2 to that line.
        "lee-carter" is alpha(x) + beta(x) kappa(t), with a mean beta of 1.
    background: Whether there is background mortality G. Only young ages tell it from F, so by
        default there is if the ages start by 40 and the baseline is not Lee-Carter. An erratic G
        takes simulated values below the forecast's, with a warning.
    method: "sweep" fits one year after another, as c depends only on earlier years. "em" gives the
        same answer more slowly. The Lee-Carter baseline is always fitted by EM.
    constants: The constants of the error correction between the sexes. "jump-off" holds the gap
        between them at its last value, and gives both the female drift. "free" keeps the estimated
        equilibrium and drift, which are wild where the sexes pull weakly on each other, and are
        refused where they do not pull at all.
    trend_gain: The weight, from 0.01 to 1, that the filtered jump-off gives to each new year of
        the trend. With the national spread its default is 0.25.
    shock_years: Years of passing excess mortality, as [2020, 2021, 2022] or "2020-22". Their deaths
        are fitted, but the excess fades from the forecast. Years after the data have no effect.
        With a reference, it needs the national or the fund spread.
    excess_decay: The share of the shock years' excess that remains after each year, from 0 to 0.99.
        By default it is 0.75.
    excess_kept: The share of a shock that lasts and does not fade, from 0 to 1. By default it is 0.
    """
    spread_model = chosen_spread(
        spread,
        reference is not None,
        PlainOptions(regressors, knots, persistence, spread_gain),
        FundOptions(fund_prior_sd, fund_volatility, fund_correlation),
    )
    listed = ShockYears.from_options(shock_years, excess_decay, excess_kept)
    if listed.years and reference is not None and isinstance(spread_model, PlainSpread):
        raise InputError(
            'shock_years does not go with spread="plain", which has no excess to fade. Add '
            'spread="national" for a whole country against a pool, or else spread="fund".'
        )
    national = isinstance(spread_model, NationalSpread)
    default_gain = _NATIONAL_TREND_GAIN if national else _TREND_GAIN
    gain = number(trend_gain if is_given(trend_gain) else default_gain, "trend_gain", 0.01, 1)
    window, spread_window = _windows(data, reference, ages, years, exclude_years)
    shocks, notes = listed.within(window, spread_window)
    _require_changes(window, ~shocks.among(window.weighted_years), "List fewer shock years")
    if national and reference is not None and window.ages[0] >= YOUNG_AGE:
        # The ages fitted cannot tell a fund from a country, but those that were given can.
        notes += few_young_lives(data, reference)
    window = replace(window, warnings=(*window.warnings, *notes))

    def trend(window: Window) -> ReferenceFit:
        strata = window.data.strata
        chosen = choose(baseline, BASELINES, "baseline", {"lc": LEE_CARTER})
        # Lee-Carter's alpha and beta can follow the young ages by themselves.
        asked = False if background is None and chosen == LEE_CARTER else background
        window, has_background = _background(window, asked)
        return fit_trend(
            title,
            window,
            baseline=chosen,
            has_background=has_background,
            frailties=[
                Frailty.from_options(frailty, frailty_variance, stable_index, s) for s in strata
            ],
            solver=_SOLVERS[choose(method, _SOLVERS, "method")],
            constants=choose(constants, CONSTANTS, "constants"),
            gain=gain,
            shocks=shocks,
            widening=NationalSpread.widening if national else 1.0,
        )

    return fit_chosen_spread(spread_model, spread_window, trend(window), shocks)


@mortality_model(_fit_stochastic)
def saint() -> str:
    """Fit the SAINT model: a large population's trend with frailty, and a fading spread over it.

    Deaths are Poisson, and each sex is fitted by itself. In the forecast, the female and male alpha
    correct their gap, as do the betas; for one sex they are a random walk with drift. kappa and
    log G are random walks without drift, and y(t) = persistence y(t - 1) + noise. The frailty
    carries the rates to age 120, so no extension to high ages is needed. The option spread offers
    two Kalman filters in place of that y(t), one for a country and one for a fund.

    Formula:
        mu(x, t) = mu_reference(x, t) exp(y(t) . r(x))
        mu_reference(x, t) = c(x, t) F(x, t) + G(t)
        log F(x, t) = alpha(t) + beta(t) (x - 75) + kappa(t) min(x - 75, 0)
        where x is the age, t is the year, r(x) are the spread's regressors,
        G is background mortality, and c is the mean frailty of a cohort's survivors.
        For gamma frailty with variance s2, c = exp(-s2 M),
        where M is the cohort's cumulated crude rate less G.

    Constraints: Frailty has mean 1 at the first age, and G is not negative. s2 maximises the
        profile likelihood, from 0 to 25.

    Source: Jarner and Jallbjørn (2022), "The SAINT model: a decade later", which is chapter 2 of
        Jallbjørn (2022).
    """
    return "SAINT"


@mortality_model(_fit_stochastic, baseline="gompertz", method="em")
def frailty_model() -> str:
    """Fit a stochastic frailty model, by default with a Gompertz baseline and the EM algorithm.

    It is the model "saint" with other defaults, and is forecast in the same way.

    Formula:
        mu(x, t) = mu_reference(x, t) exp(y(t) . r(x))
        mu_reference(x, t) = c(x, t) F(x, t) + G(t)
        log F(x, t) = alpha(t) + beta(t) (x - 75)
        where x is the age, t is the year, r(x) are the spread's regressors,
        G is background mortality, and c is the mean frailty of a cohort's survivors.
        For gamma frailty with variance s2, c = exp(-s2 M),
        where M is the cohort's cumulated crude rate less G.

    Constraints: Frailty has mean 1 at the first age, and G is not negative. s2 maximises the
        profile likelihood, from 0 to 25.

    Source: Jarner and Jallbjørn (2022), "The SAINT model: a decade later"; see section 2.4 of
        Jallbjørn (2022).
    """
    return "Frailty"


@mortality_model()
def saint_original(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    reference: Experience | None = None,
    exclude_years: YearList | None = None,
    regressors: str = _QUADRATIC,
    knots: Array | None = None,
    persistence: float | str = PERSISTENCE,
    spread_gain: float | None = None,
    spread: str = "plain",
    fund_prior_sd: Array | None = None,
    fund_volatility: Array | None = None,
    fund_correlation: float | None = None,
) -> Fit:
    """Fit the original SAINT model: a deterministic trend with gamma frailty, and a random spread.

    Deaths are Poisson, and each sex is fitted by itself. The trend is forecast by its formula, so
    only the spread is random: y(t) = persistence y(t - 1) + noise.

    Formula:
        mu(x, t) = mu_reference(x, t) exp(y(t) . r(x))
        mu_reference(x, t) = F(x, t) / (1 + s2 M0(x, t)) + G(t)
        log F(x, t) = th1 + th2 t + th3 x + th4 t x + th5 x^2
        log G(t) = th6 + th7 t
        where t counts years from the last one fitted, x counts years of age from 75,
        M0 is F summed along the cohort from the first age,
        and r(x) are the spread's regressors

    Constraints: Frailty has mean 1 at the first age, and its variance s2 is from 0 to 25. G may be
        zero, and its log changes by at most 0.2 a year.

    Source: Jarner and Kryger (2011), "Modelling adult mortality in small populations: the SAINT
        model".

    ages: The ages to fit, as (20, 100) or "20-100". By default they are 20-100, as far as the data
        reach. The trend needs 10 ages.
    years: The years to fit. By default they run from 1970 to the latest. The trend needs 8 years,
        and the spread 3.
    reference: The large population that the trend is fitted to. Without one, the trend is fitted
        to the data themselves, and there is no spread.
    """
    chosen = chosen_spread(
        spread,
        reference is not None,
        PlainOptions(regressors, knots, persistence, spread_gain),
        FundOptions(fund_prior_sd, fund_volatility, fund_correlation),
    )
    window, spread_window = _windows(data, reference, ages, years, exclude_years)
    return fit_chosen_spread(chosen, spread_window, fit_original("Original SAINT", window))


def default_years(data: Experience, large: Experience) -> Span:
    """The years fitted by default: from 1970 if ``large`` has enough since, to the latest."""
    modern = large.years[-1] - DEFAULT_FIRST_YEAR + 1 >= _FEWEST_TREND_YEARS
    first = max(DEFAULT_FIRST_YEAR, large.years[0]) if modern else large.years[0]
    return int(first), int(max(data.years[-1], large.years[-1]))


def _background(window: Window, asked: bool | None) -> tuple[Window, bool]:
    """The window, with any warning, and whether the trend has background mortality.

    Only young ages tell the background from the baseline, so by default it needs them.
    """
    wanted = asked is None or yes_or_no(asked, "background")
    if not wanted or window.ages[0] <= YOUNG_AGE:
        return window, wanted
    cause = f"Ages from {window.ages[0]} cannot tell background mortality from the baseline"
    if asked is None:
        warning = note(f"{cause}, so the trend has none.")
    else:
        warning = doubtful(f"{cause}, so it is poorly determined, and is not simulated.")
    return replace(window, warnings=(*window.warnings, warning)), asked is not None


def _require_changes(window: Window, counted: Flags | slice, remedy: str) -> None:
    """Refuse a trend with too few adjacent years among the ``counted`` years with weight."""
    changes = int((np.diff(window.weighted_years[counted]) == 1).sum())
    if changes < _FEWEST_TREND_YEARS - 1:
        raise InputError(
            f"too few years in a row: {window.data.name} has {changes} changes from one year with "
            f"weight to the next, and the trend needs {_FEWEST_TREND_YEARS - 1}. {remedy}."
        )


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
    _require_changes(trend, slice(None), "Exclude fewer years")

    spread, notes = None, []
    if last_age < _LEAST_LAST_AGE:
        notes.append(
            doubtful(
                f"The ages fitted end at {last_age}, so life expectancies and annuities rest "
                "largely on extrapolation. Fit older ages if you have them."
            )
        )
    if reference is not None:
        spread_years = year_span if years is not None else (0, year_span[1])
        whole = make_window(data, age_span, spread_years, excluded, _FEWEST_SPREAD_YEARS)
        exposed = whole.ages[whole.exposure.any(axis=(0, 1))]
        if outside := [age for age in exposed if not first_age <= age <= last_age]:
            raise InputError(
                f"{data.name} has ages {runs(outside)}, which are outside the reference's ages "
                f"({first_age}-{last_age} in {reference.name}). Use a reference that covers them, "
                f"or limit the ages to {first_age}-{last_age}."
            )
        shared_years = (int(trend.years[0]), year_span[1])
        spread = make_window(
            data, (first_age, last_age), shared_years, excluded, _FEWEST_SPREAD_YEARS
        )
        trend_strata(spread, trend)
        if max(whole.years[0], DEFAULT_FIRST_YEAR if years is None else 0) < trend.years[0]:
            notes.append(
                note(f"Years before {trend.years[0]} have no reference, and are left out.")
            )

    last_year = max(int(window.data.years[-1]) for window in (trend, spread or trend))
    if ages is not None:
        notes += coverage_notes("ages", age_span, (first_age, last_age))
    if years is not None:
        notes += coverage_notes("years", year_span, (int(large.years[0]), last_year))
    return replace(trend, warnings=(*trend.warnings, *notes)), spread
