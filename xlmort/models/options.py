"""The models' options: the type of each, and the help for those that several models share.

A model's docstring gives a line of its own for a shared option only where its meaning differs.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias, TypedDict

import pandas as pd

from xlmort.data.experience import Experience
from xlmort.models.contract import Fit
from xlmort.types import (
    Ages,
    Array,
    ByAge,
    Labelled,
    Model,
    Names,
    Number,
    Numbers,
    NumbersByLabel,
    RatesByAge,
    RateSourceLike,
    YearList,
    Years,
)

YesOrNo: TypeAlias = bool | Literal["yes", "no"]
# An ARIMA's order: (1, 1, 0), "1, 1, 0" or "auto".
ArimaOrder: TypeAlias = str | Sequence[int]
# One number for both sexes, or a female and a male one, as a pair or by name.
BySex: TypeAlias = Number | Sequence[Number] | Mapping[str, Number]
# Weights with ages down and years across.
Weights: TypeAlias = pd.DataFrame | Array
# Loads by year, each one number or by age; or a table with ages down and years across.
LoadsLike: TypeAlias = Labelled | Mapping[int, ByAge] | Mapping[int | str, ByAge] | pd.DataFrame
# A term's shape in age is a name, such as "linear", or numbers by age.
AgeShape: TypeAlias = str | Number | NumbersByLabel
AgeShapes: TypeAlias = AgeShape | Sequence[AgeShape] | pd.DataFrame


class ModelOptions(TypedDict, total=False):
    """Every option of every model, so that a type checker can refuse a misspelt one.

    Each model takes only some of them, which ``describe_model`` lists.
    """

    # Options of several families.
    base: str | RateSourceLike | RatesByAge | None
    closing: str | None
    cohort_curve: str
    cohort_order: ArimaOrder | None
    drift_uncertainty: YesOrNo
    excess_decay: float | None
    link: Literal["log", "logit"] | None
    lookback: int | None
    method: str
    period_order: ArimaOrder | Sequence[ArimaOrder] | None
    reference_clip: int
    reversion: str
    spread: str
    start: Fit | None
    trend_gain: float | None
    weights: Weights | Labelled | None

    # SAINT, and any other model of a spread over a reference.
    background: YesOrNo | None
    baseline: str
    constants: str
    excess_kept: float | None
    frailty: str
    frailty_variance: BySex | None
    fund_correlation: float | None
    fund_prior_sd: Array | None
    fund_volatility: Array | None
    knots: Array | None
    persistence: float | str
    regressors: str
    shock_years: YearList | None
    spread_gain: float | None
    stable_index: BySex | None

    # The age-period-cohort models. The relative model's cohort is a yes or a no.
    adjust: str
    clip: int | None
    cohort: AgeShapes | YesOrNo | None
    cohort_trend: str
    drift: Numbers | None
    exclude_cohorts: YearList | None
    gaps: str
    kappa_zero: str
    modulated: YesOrNo
    offset: RateSourceLike | None
    period: AgeShapes | None
    residual_cohorts: YesOrNo
    static: YesOrNo
    terms: int
    xc: float | str

    # The coherent and cointegrated models.
    alpha: Numbers | None
    beta: Numbers | None
    case: Names
    components: int
    exclude: Names | None
    exogenous: Names | None
    lags: int
    opposite: Names | None
    rank: int | str
    significance: float
    test: str

    # The models of groups and of books.
    convergence_age: int | None
    crossing_age: float | str
    expand: YesOrNo
    indices: int
    reference_ages: Ages | None
    reference_model: Model
    reference_years: Years | None
    top_age: int
    top_rate: float
    trend_start: int | None

    # The laws.
    age_offset: float | None
    also_forecast: Names | None
    negative_g: YesOrNo
    pooled: YesOrNo
    scaled_errors: YesOrNo

    # The models of the distribution of deaths.
    cohorts: Years | None
    dynamics: str
    free_shift: YesOrNo
    hump_drift: YesOrNo
    smoothing: Numbers | None

    # Lee-Carter with changes of coding.
    breaks: YearList | None
    differences: int | None
    multipliers: Mapping[int, Numbers] | Array | str | None
    with_drift: YesOrNo | Literal["auto"]

    # The standard projections.
    addition: ByAge
    age_convergence: ByAge | None
    age_smoothing: float
    alpha_smoothing: float
    base_year: int | None
    beta_smoothing: float
    blend: float
    clean: YesOrNo
    cohort_convergence: ByAge | None
    excess: str | pd.DataFrame | NumbersByLabel | None
    excess_years: Years | None
    floor: float | str | None
    gamma_smoothing: float
    half_life: float | None
    kappa_smoothing: float | None
    level_data: Experience | None
    level_years: Years | None
    loads: LoadsLike | None
    long_term_rate: ByAge | None
    order: int
    size_ratio: float | None
    slope: ByAge
    slope_cap: float | None
    step_back: int
    version: str | int | None
    year_smoothing: float


OPTION_HELP = {
    # The data that are fitted.
    "ages": 'The ages to fit, as (55, 89) or "55-89".',
    "years": 'The years to fit, as (1980, 2019) or "1980-2019". By default all are fitted.',
    "exclude_years": 'Years that get no weight, as [2020, 2021] or "2020-21".',
    "reference": (
        "A large population. If it is given, the model is fitted to it, and the data are modelled "
        "as a spread over it."
    ),
    "weights": (
        "Weights that multiply each cell's log-likelihood, with ages down and years across. Cells "
        "that are not listed have weight 1. In a sheet, give as the options a range with "
        '"weights" in its corner, and put other options after the model\'s name. In Python, a '
        "DataFrame or an array."
    ),
    "clip": (
        "How many of the oldest and of the youngest cohorts get no weight. The default is 3 for a "
        "model with a cohort term, and otherwise 0."
    ),
    "exclude_cohorts": 'Years of birth that get no weight, as [1886] or "1918-19".',
    # The estimation.
    "link": (
        '"log" models log mu, with Poisson deaths on the central exposure. "logit" models logit q, '
        "with binomial deaths on the central exposure plus half the deaths. Give central exposures "
        "for both."
    ),
    "offset": (
        "A Basis or a Fit. The link of its rates is added to the formula and taken as known, in "
        "the forecast too."
    ),
    "start": "A Fit of the same model to much the same data, from which the estimation starts.",
    "kappa_zero": (
        'The constraint on each kappa: "sum" makes it sum to 0, and "first" or "last" makes it 0 '
        "in that year."
    ),
    "cohort_trend": (
        '"zero" holds the linear trend of gamma at zero while it is fitted beside a free beta. '
        '"free" drops that restriction and searches both valleys of the likelihood. The trend that '
        "it finds is often steeper than all improvement and cancelled by kappa, so it is shown "
        "with a warning."
    ),
    # The forecast of the period indices.
    "period_order": (
        'An ARIMA order "p, d, q" for all the period indices or one for each, or "auto" to choose '
        "by AICc with d = 1 and p and q up to 2. Separate ARIMAs lose the correlation between the "
        "indices. By default the indices are a multivariate random walk with drift."
    ),
    "lookback": (
        "How many of the latest years the period indices' time series is estimated from. By "
        "default it uses all of them."
    ),
    "drift": "The random walk's drift, as a number for each kappa. By default it is estimated.",
    "drift_uncertainty": (
        "Whether each simulated path draws its own drift. With 50 years of data, that doubles the "
        "variance 50 years ahead."
    ),
    "gaps": (
        'How the random walk treats a change across excluded years: "bridge" counts it for all the '
        'years that it spans, and "skip" discards it.'
    ),
    "trend_gain": (
        "The weight, from 0.01 to 1, that the filtered jump-off gives to each new year of the "
        "period indices. By default it is the gain that predicts best."
    ),
    "reversion": (
        'How a population\'s own index reverts. "zero" is an AR(1) about zero, with its '
        'coefficient held between -0.99 and 0.99. "mean" adds a constant and caps the coefficient '
        'at 1. "auto" takes the best by AICc of the AR(1) and the stationary ARMAs up to (2, 2) '
        "that have no root above 0.99."
    ),
    # The forecast of the cohort effect.
    "cohort_order": (
        'The cohort effect\'s ARIMA order, as "p, d, q", or "auto" to choose it by AICc. It is '
        "refused if the model has no cohort term."
    ),
    "cohort_curve": (
        'How the smooth part of the cohort effect is forecast. "cohort" leaves it in the cohort '
        'effect, as published. "period" moves it into further period indices. "auto" moves it '
        "only if the published forecast is not credible. The last two change no fitted rate, "
        "and a model with no cohort term leaves this option out."
    ),
    # The table of forecast rates.
    "closing": (
        'The rule that continues the rates from the last fitted age to 120: "kannisto", '
        '"gompertz", "beard", or "hold", which repeats the last rate.'
    ),
    "expand": "Whether the forecasts of data in age bands are expanded to single ages.",
    # A small population as a spread over its reference.
    "regressors": (
        'The shape in age of the spread over the reference: "piecewise" is linear between the '
        'knots, and "quadratic" has a level, a slope and a curvature.'
    ),
    "knots": (
        "The ages at which a piecewise spread may bend, by default 20, 40, 60, 80, 100 and 120. "
        "The spread is level below the first, and zero from the last."
    ),
    "persistence": (
        "The share of the spread that remains after a year, from 0 to 1; 0.99 is a half-life of 69 "
        'years. "diagonal" or "full" estimates it, as 0.99 at most.'
    ),
    "spread_gain": (
        "The weight, from 0.01 to 1, that the filtered jump-off gives to each new year of the "
        "spread. By default it is the gain that predicts best."
    ),
    "spread": (
        'The model of the spread over the reference. "plain" is estimated year by year, as '
        'published. "national" is a Kalman filter for a whole country against a pool; it fades, so '
        'never use it for a fund. "fund" is a Kalman filter of a lasting ratio. The options '
        'regressors, knots, persistence and spread_gain go only with "plain".'
    ),
    "fund_prior_sd": (
        "The standard deviations, before any data, of the fund spread's level at age 80 and of its "
        "slope over 20 years of age. By default they are 0.2, 0.1."
    ),
    "fund_volatility": (
        "The standard deviations of the annual changes in the fund spread's level and slope. By "
        "default they are 0.01, 0.005."
    ),
    "fund_correlation": (
        "The correlation of the fund spread between the sexes, from 0 to 1. By default it is 0.8."
    ),
}
