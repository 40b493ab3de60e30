"""Fitting any age-period-cohort model: the options that they all share."""

from collections.abc import Sequence

import numpy as np

from xlmort.arguments import whole_number
from xlmort.arrays import Floats, inclusive
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.models.forecasting.period_series import PeriodOptions
from xlmort.models.gapc import checks
from xlmort.models.gapc.cohort_curve import COHORT_CURVES
from xlmort.models.gapc.estimation import GapcEstimate, estimate
from xlmort.models.gapc.fitted import GapcFit
from xlmort.models.gapc.forecaster import GapcForecaster
from xlmort.models.gapc.grid import Grid
from xlmort.models.gapc.structure import GapcStructure
from xlmort.models.likelihood import LINKS, force
from xlmort.models.options import ArimaOrder, Weights, YesOrNo
from xlmort.models.weights import DEFAULT_CLIP, refuse_bands, weighted_window
from xlmort.models.window import Window
from xlmort.names import choose, runs
from xlmort.parallel import report_progress
from xlmort.projection.basis import Basis
from xlmort.projection.closing import CLOSING_RULES, STEADY
from xlmort.projection.source import as_source
from xlmort.strata import labels
from xlmort.timeseries.arima import checked_order
from xlmort.types import Ages, Numbers, RateSourceLike, YearList, Years
from xlmort_core.gapc import HIGHEST_LOG_RATE


def fit_gapc(
    structure: GapcStructure,
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    link: str = "log",
    clip: int | None = None,
    exclude_cohorts: YearList | None = None,
    weights: Weights | None = None,
    offset: RateSourceLike | None = None,
    period_order: ArimaOrder | Sequence[ArimaOrder] | None = None,
    cohort_order: ArimaOrder | None = None,
    cohort_curve: str = "auto",
    lookback: int | None = None,
    drift: Numbers | None = None,
    drift_uncertainty: YesOrNo = False,
    gaps: str = "bridge",
    trend_gain: float | None = None,
    closing: str = "kannisto",
    start: GapcFit | None = None,
) -> GapcFit:
    """Fit an age-period-cohort model of the given structure to each stratum by itself.

    ages: The ages to fit, as (55, 89) or "55-89". By default they run up to 100, and from 50 for a
        model with no alpha. Age bands can be fitted by a model with no cohort term, but cannot be
        valued. An open top group is left out.
    closing: The rule that continues the rates from the last fitted age to 120: "kannisto",
        "gompertz", "beard", "hold", which repeats the last rate, or "steady", which keeps the last
        age's cohort effects out of the older ages.
    """
    link = choose(link, LINKS, "link")
    closing = choose(closing, (*CLOSING_RULES, STEADY), "closing rule")
    terms = len(structure.period)
    options = PeriodOptions.from_options(
        terms, period_order, lookback, drift, drift_uncertainty, gaps, trend_gain
    )
    order = (
        structure.cohort_order
        if cohort_order is None
        else checked_order(cohort_order, "cohort_order")
    )
    if clip is None:
        clip = DEFAULT_CLIP if structure.cohort else 0
    clip = whole_number(clip, "clip", 0, 100)
    curve = _cohort_curve(cohort_curve, structure, options, cohort_order)

    window = weighted_window(
        data, ages, years, exclude_years, weights, clip, exclude_cohorts, link, structure.static
    )
    if structure.cohort:
        refuse_bands(window, "a cohort term needs")
    if len(structure.free_terms) > window.weighted.sum() - structure.static:
        raise InputError(
            f"too few years: {structure.name} needs more years than it has free terms."
        )
    offsets, notes = _offsets(offset, window, link)
    strata = range(len(window.data.strata))
    grids = [
        Grid.of(structure, window, i, link, None if offset is None else offsets[i]) for i in strata
    ]

    if start is not None and not (
        isinstance(start, GapcFit)
        and (start.structure.formula, start.window.data.strata)
        == (structure.formula, window.data.strata)
    ):
        raise InputError(f"start must be a fit of {structure.name} to the same sexes and groups.")
    estimates, counts = [], []
    notes += checks.model_findings(structure, window)
    for i, grid in enumerate(grids):
        report_progress(f"Fitting {structure.name}", i, len(grids))
        estimates.append(
            of_stratum := estimate(structure, grid, start.estimates[i] if start else None)
        )
        free, redundant = of_stratum.scorer.counts(of_stratum.parameters)
        counts.append(free + structure.estimates_pivot)
        notes += checks.stratum_findings(of_stratum, window, i, redundant)
    report_progress(f"Fitting {structure.name}", len(grids), len(grids))

    failed = [checks.failure(e, window, i) for i, e in enumerate(estimates) if e.status == "failed"]
    settings = {"clip": str(clip), "cohorts with no weight": runs(window.cohorts_left_out)}
    settings |= {"weights": "given"} if weights is not None else {}
    settings |= {"offset": as_source(offset, None).name} if offset is not None else {}
    settings |= (
        {"drift": f"given: {', '.join(f'{d:g}' for d in options.drift)}"} if options.drift else {}
    )
    settings |= {"look-back": f"{options.lookback} years"} if options.lookback else {}
    moved = (True,) * len(grids) if curve == "period" else ()
    if start and curve == "auto" and not start.failure:
        # A refit keeps the kind of forecast that it started from, or values would jump with it.
        curve, moved = "cohort", start.forecaster.curves_moved
    forecaster = GapcForecaster(
        model=structure.name,
        window=window,
        estimate=[stratum.parameters for stratum in estimates],
        structure=structure,
        grids=grids,
        starts=estimates,
        options=options,
        cohort_order=order,
        closing=closing,
        offsets=offsets,
        curves_moved=moved,
    )
    return GapcFit(
        model=structure.name,
        window=window,
        fitted=np.array([fitted_rates(window, of_stratum) for of_stratum in estimates]),
        parameter_counts=tuple(counts),
        converged=all(of_stratum.status == "converged" for of_stratum in estimates),
        notes=(*window.warnings, *notes),
        reference=None,
        link=link,
        failure=failed[0] if failed else None,
        structure=structure,
        estimates=estimates,
        asked=forecaster,
        guarded=curve == "auto",
        settings=settings,
    )


def _cohort_curve(
    asked: str, structure: GapcStructure, options: PeriodOptions, order: ArimaOrder | None
) -> str:
    """Check the option cohort_curve. Time series that the user chose are never replaced."""
    curve = choose(asked, COHORT_CURVES, "cohort_curve")
    if not structure.cohort and (curve != "auto" or order is not None):
        raise InputError(
            f"{structure.name} has no cohort term, so leave out cohort_order and cohort_curve."
        )
    chosen = order is not None or bool(options.orders or options.drift)
    if chosen and curve == "period":
        raise InputError(
            "cohort_curve=period sets the time series: leave out the orders and the drift."
        )
    return "cohort" if chosen or not structure.cohort else curve


def fitted_rates(window: Window, of_stratum: GapcEstimate) -> Floats:
    """One stratum's fitted rates in the window. They are NaN where a parameter is lacking."""
    grid, rates = of_stratum.scorer.grid, np.full(window.deaths.shape[1:], np.nan)
    eta = np.minimum(grid.predictor(of_stratum.parameters, absent=np.nan), HIGHEST_LOG_RATE)
    with np.errstate(invalid="ignore"):
        on_grid = force(grid.link, eta)
    if on_grid.shape == rates.shape:
        return on_grid
    rates[np.ix_(grid.rows, grid.columns)] = on_grid
    return rates


def _offsets(
    offset: RateSourceLike | None, window: Window, link: str
) -> tuple[Floats, list[Finding]]:
    """The link of a basis's rates, strata by years by ages, as far ahead as it goes."""
    strata = window.data.strata
    if offset is None:
        return np.zeros((len(strata), 1, int(window.data.widths.sum()))), []
    basis = as_source(offset, None)
    if not isinstance(basis, Basis) or window.banded:
        raise InputError("offset must be a Basis or a Fit, and the data must be by single age.")
    last = int(
        window.years[-1]
        if basis.extent.by_age_alone
        else max(basis.extent.years[-1], window.years[-1])
    )
    years = inclusive(window.years[0], last)[:, None]
    extent = basis.extent
    if (
        window.ages[0] < extent.first_age
        or window.years[0] < extent.first_year
        or last > max(extent.years[-1], last * extent.by_age_alone)
    ):
        raise InputError(
            f"the offset, {basis.name}, must cover ages {window.data.age_range} in "
            f"{runs(window.years)}."
        )
    split = [field for field in ("group", "cause") if labels(basis.extent.strata, field)]
    mu = np.array(
        [basis.rate(window.ages, years, s.sex, **{f: getattr(s, f) for f in split}) for s in strata]
    )
    if (invalid := np.argwhere(~(np.isfinite(mu) & (mu > 0)))).size:
        _, t, x = invalid[0]
        raise InputError(f"the offset's rate at age {window.ages[x]} in {years[t, 0]} has no log.")
    known = note(f"The offset, {basis.name}, is taken as known, with no uncertainty of its own.")
    return np.log(np.expm1(mu) if link == "logit" else mu), [
        known,
        *(warning.prefixed("Of the offset: ") for warning in basis.warnings),
    ]
