"""The two-stage model of the Dutch AG and the Belgian IA|BE.

The versions are in ag_settings.py, the choice of cells and the first stage in ag_populations.py,
the time series in ag_dynamics.py, the closings in ag_closing.py, the excess term in ag_excess.py,
and the forecast in ag_fit.py.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints, inclusive
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.models.description import mortality_model
from xlmort.models.forecasting.checks import SHOCK, jump_off_findings
from xlmort.models.forecasting.factors import Factors
from xlmort.models.gapc import checks
from xlmort.models.gapc.estimation import GapcEstimate, estimate
from xlmort.models.gapc.fitted import GapcFit
from xlmort.models.gapc.grid import Grid
from xlmort.models.standards.ag_closing import (
    CLOSING_AGES,
    PARAMETERS,
    AgeParameters,
    closed_parameters,
)
from xlmort.models.standards.ag_dynamics import JointDynamics, fit_dynamics
from xlmort.models.standards.ag_excess import estimated_excess, given_excess
from xlmort.models.standards.ag_fit import AgFit
from xlmort.models.standards.ag_populations import common_ages, first_stage, matching_pool
from xlmort.models.standards.ag_settings import NAME, Settings, checked_settings
from xlmort.models.warning_codes import NOT_REVERTING
from xlmort.models.window import Window, excluded_years
from xlmort.names import runs
from xlmort.projection.process import Cells
from xlmort.timeseries.bridging import bridged
from xlmort.timeseries.random_walk import innovations, last_surprise, mean_drift
from xlmort.types import Ages, YearList, Years
from xlmort_core.gapc import HIGHEST_LOG_RATE

# The fewest years of kappa, and the most years that K is extended by, before either is doubted.
_SHORT_HISTORY, _LONG_EXTENSION = 20, 3


@mortality_model()
def ag(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    reference: Experience | None = None,
    version: str | int | None = None,
    reference_years: Years | None = None,
    closing: str | None = None,
    excess: str | pd.Series | pd.DataFrame | Mapping[str, pd.Series] | None = None,
    excess_years: Years | None = None,
    excess_decay: float | None = None,
) -> AgFit:
    """Fit the Dutch and Belgian two-stage model: a country's deviation from a pool's trend.

    Lee-Carter is fitted to the reference by Poisson likelihood. A second Lee-Carter term is then
    fitted to the data, with the first as an offset. The four time series of the two sexes are
    estimated together by maximum likelihood, and are simulated together. The model needs a nation's
    deaths by single age for ten years or more. A refit follows the published method, but is not the
    published table.

    Formula:
        log mu(x, t) = A(x) + B(x) K(t) + alpha(x) + beta(x) kappa(t) + b(x) X(t)
        K(t) = K(t - 1) + theta + e(t)
        kappa(t) = a kappa(t - 1) + c + d(t)
        X(t) = X(t0) excess_decay^(t - t0) after the last year t0 of any excess term

    Constraints: K sums to 0 over the reference's years, and kappa over the data's. B and beta each
        sum to 1; if one has both signs and sums to almost nothing, its absolute values do.

    Source: Koninklijk Actuarieel Genootschap (2020), AG2020; Antonio, Devriendt and Robben, the R
        package MultiMoMo.

    ages: The ages to fit, by default 0-90. The extension to high ages uses the eleven oldest.
    years: The years to fit, in the data and in the reference. By default they are the version's,
        or else each population keeps all its own. The reference's years after the data's last are
        never used, nor the data's before the reference's first.
    reference: The pool of countries whose trend the data follow. It must be given, and in the
        standard it includes the country itself.
    version: "AG2020", "AG2022", "AG2024" or "IA|BE 2020" takes that table's years, closing and
        excess term as the defaults. Any option that is given replaces the version's.
    reference_years: The reference's years to fit, in place of years. If the data go on for longer,
        K is extended by its mean annual change.
    closing: "yearly" applies Kannisto's law in every year of every simulation. "parameters"
        extends the parameters to age 120 once. By default it is the version's, or else "yearly".
    excess: "estimate" takes the excess term from the data's years after those fitted, and "none"
        leaves it out. Or give b(x) X(t0) as a table by age, with one column or one for each sex. In
        a sheet, give as the options a range with "excess" in its corner, and put other options
        after the model's name. By default it is estimated if there are excess_years.
    excess_years: The years that the excess term is estimated from, or the year that a given one is
        for. By default they are the version's, or else all the data's years after those fitted.
    excess_decay: The share of the excess term that remains after a year, from 0 to 1. It must be
        given with an excess term, unless the version has its own.
    """
    settings = checked_settings(
        version, years, reference_years, closing, excess, excess_years, excess_decay
    )
    pool = matching_pool(data, reference)
    age_span, notes = common_ages(data, pool, ages)
    window, pool_fit, year_notes = first_stage(
        data, pool, age_span, settings, excluded_years(exclude_years)
    )
    fit = _second_stage(window, pool_fit, settings, [*notes, *year_notes])
    return fit if fit.failure or settings.excess is None else _with_excess(fit, data, settings)


def _extended_trend(pool_fit: GapcFit, window: Window) -> tuple[Ints, Floats]:
    """K as years by sexes: the pool's own, and then by its drift in the country's later years."""
    years = pool_fit.window.weighted_years
    trend = np.column_stack([stage.parameters.kappa[0] for stage in pool_fit.estimates])
    later = window.weighted_years[window.weighted_years > years[-1]]
    extension = trend[-1] + np.outer(later - years[-1], mean_drift(years, trend))
    return np.append(years, later), np.vstack([trend, extension])


def _second_stage(
    window: Window, pool_fit: GapcFit, settings: Settings, notes: Sequence[Finding]
) -> AgFit:
    """Fit the country's deviation from the pool, and then the time series of both."""
    if pool_fit.failure:
        raise InputError(pool_fit.failure)
    strata, years = window.data.strata, window.weighted_years
    trend_years, trend = _extended_trend(pool_fit, window)
    yearly_trend = bridged(trend_years, trend, window.years)
    structure = replace(pool_fit.structure, name=NAME)
    warnings = [
        *window.warnings,
        *notes,
        *(w.prefixed("Of the reference: ") for w in pool_fit.notes),
    ]
    deviations: list[GapcEstimate] = []
    by_age, counts = [], []
    for i, pool_stage in enumerate(pool_fit.estimates):
        level, loading = pool_stage.parameters.alpha, pool_stage.parameters.beta[0]
        offset = level + np.outer(yearly_trend[:, i], loading)
        deviation = estimate(structure, Grid.of(structure, window, i, "log", offset))
        free, redundant = deviation.scorer.counts(deviation.parameters)
        warnings += checks.stratum_findings(deviation, window, i, redundant)
        deviations.append(deviation)
        counts.append(free)
        by_age.append(
            AgeParameters(level, loading, deviation.parameters.alpha, deviation.parameters.beta[0])
        )

    kappa = np.column_stack([deviation.parameters.kappa[0] for deviation in deviations])
    dynamics = fit_dynamics(trend_years, trend, years, kappa)
    factors = Factors(
        years=years,
        static=np.array([p.A + p.alpha for p in by_age]),
        loadings=np.array([(p.B, p.beta) for p in by_age]),
        uses=np.arange(2 * len(strata)).reshape(2, -1).T,
        indices=np.hstack([yearly_trend[window.weighted], kappa]),
        labels=[f"{name} {s.sex or ''}".strip() for name in ("K", "kappa") for s in strata],
        terms=(("B", "K"), ("beta", "kappa")),
        parameter_counts=tuple(counts),
    )
    fitted = np.exp(np.minimum(factors.predictor(), HIGHEST_LOG_RATE))
    _refuse_rates_of_one(window, fitted)
    if settings.closing == PARAMETERS:
        for i, stratum in enumerate(strata):
            last_age, whose = int(window.ages[-1]), f"{window.data.name} ({stratum})"
            by_age[i], doubts = closed_parameters(
                by_age[i], last_age, trend[-1, i], kappa[:, i], whose
            )
            warnings += doubts
    warnings += [
        *_findings(window, pool_fit.window, dynamics),
        *_pool_shocks(window, pool_fit),
        *jump_off_findings(window, fitted),
    ]
    failures = [
        checks.failure(e, window, i) for i, e in enumerate(deviations) if e.status == "failed"
    ]
    lines = {"version": settings.version or "none"}
    if settings.version and settings.changes:
        lines["changed from the version"] = ", ".join(settings.changes)
    return AgFit(
        model=settings.model,
        window=window,
        fitted=fitted,
        parameter_counts=tuple(counts),
        converged=pool_fit.converged and all(e.status == "converged" for e in deviations),
        notes=tuple(warnings),
        reference=pool_fit,
        failure=failures[0] if failures else None,
        age_parameters=by_age,
        trend_years=trend_years,
        trend=trend,
        factors=factors,
        dynamics=dynamics,
        closing=settings.closing,
        excess=None,
        settings=lines,
    )


def _refuse_rates_of_one(window: Window, fitted: Floats) -> None:
    """Kannisto's law cannot continue a force of mortality of 1 or more."""
    if (too_high := (fitted[..., -CLOSING_AGES:] >= 1).any(axis=(0, 1))).any():
        raise InputError(
            f"the fitted rates of {window.data.name} reach 1 at ages "
            f"{runs(window.ages[-CLOSING_AGES:][too_high])}, so Kannisto's law cannot extend the "
            "table. End the ages earlier; the standard ends at 90."
        )


def _findings(window: Window, pool: Window, dynamics: JointDynamics) -> list[Finding]:
    """The warnings about the two populations and their time series."""
    name, warnings = window.data.name, []
    for stratum, a in zip(window.data.strata, dynamics.a, strict=True):
        if abs(a) >= 1:
            warnings.append(
                doubtful(
                    f"kappa does not revert in {name} ({stratum}): its coefficient a is {a:.3f}, "
                    "so the forecast moves ever further from the reference's. Fit other years, or "
                    "use a reference that the data follow.",
                    NOT_REVERTING,
                )
            )
    if (count := window.weighted_years.size) < _SHORT_HISTORY:
        warnings.append(
            doubtful(
                f"kappa has only {count} years, where the published tables have over 30. It will "
                "seem to revert faster than it does, so the forecast and its risk are uncertain."
            )
        )
    if (extension := inclusive(pool.years[-1] + 1, window.years[-1])).size:
        text = (
            f"K is extended to {runs(extension)} by its mean annual change, which counts as data."
        )
        if extension.size > _LONG_EXTENSION:
            advice = "So many years with no shock understate its risk. Add them to the reference."
            warnings.append(doubtful(f"{text} {advice}"))
        else:
            warnings.append(note(text))
    country_size, pool_size = (w.deaths.sum() / w.weighted.sum() for w in (window, pool))
    if pool_size < country_size / 2:
        warnings.append(
            doubtful(
                f"The reference has {pool_size:,.0f} deaths a year, and {name} has "
                f"{country_size:,.0f}. Check that the two are not swapped."
            )
        )
    if len(window.data.strata) == 1:
        warnings.append(
            note(
                "The time series are estimated from one sex or from both added up. The published "
                "method estimates those of men and women together, which gives slightly other ones."
            )
        )
    return warnings


def _pool_shocks(window: Window, pool_fit: GapcFit) -> list[Finding]:
    """A warning if K is extended from a last year that is a shock, such as 2020."""
    years = pool_fit.window.weighted_years
    if years[-1] == window.years[-1]:
        # The forecast's own check of its jump-off year covers this case.
        return []
    trend = _extended_trend(pool_fit, window)[1][: years.size]
    surprises = last_surprise(innovations(years, trend, mean_drift(years[:-1], trend[:-1])))
    return [
        doubtful(
            f"The reference's last year, {years[-1]}, is a shock ({stratum}): its change is "
            f"{surprise:.1f} standard deviations from the drift, and K is extended from it. "
            "Exclude it, or end reference_years earlier."
        )
        for stratum, surprise in zip(window.data.strata, surprises, strict=True)
        if surprise > SHOCK
    ]


def _with_excess(fit: AgFit, data: Experience, settings: Settings) -> AgFit:
    """The fit with its excess term, or with a warning if the data give it none."""
    window = fit.window
    last_fitted, is_estimated = int(window.years[-1]), isinstance(settings.excess, str)
    first, last = settings.excess_years or (last_fitted + 1, max(data.years[-1], last_fitted + 1))
    first = first if is_estimated else last
    if first <= last_fitted and not settings.excess_is_implied:
        raise InputError(
            f"the excess term must come after the years fitted, which end in {last_fitted}, but it "
            f"starts in {first}. End years earlier, or choose later excess_years."
        )
    if is_estimated and (first <= last_fitted or first > data.years[-1]):
        reason = "those years are fitted" if first <= last_fitted else f"{data.name} ends earlier"
        warning = doubtful(
            f"There is no excess term: it would be estimated from {runs(range(first, last + 1))}, "
            f"but {reason}. Give the term as a table, change the years, or set excess=none."
        )
        return replace(fit, notes=(*fit.notes, warning))

    notes = []
    if is_estimated:
        ages = int(window.ages[0]), int(window.ages[-1])
        later = data.select(ages, (first, last))
        if later.years[-1] < last:
            notes.append(
                doubtful(
                    f"The excess term should run to {last}, but {data.name} ends in "
                    f"{later.years[-1]}, so it fades from then."
                )
            )
        process, cells = fit.future("fitted"), Cells.grid(later.years, later.ages - ages[0])
        rates = np.array([process.rates(i, cells, None) for i in range(len(later.strata))])
        excess = estimated_excess(later, rates.reshape(later.deaths.shape), settings.excess_decay)
        # The window runs on through these years, so that a refit of its data finds them again.
        observed = data.select(ages, (int(window.years[0]), int(later.years[-1])))
        unfitted = observed.years[observed.years > last_fitted].tolist()
        window = replace(
            window, data=observed, excluded=tuple(sorted({*window.excluded, *unfitted}))
        )
    else:
        excess = given_excess(
            settings.excess, window.data.strata, fit.first_age, last, settings.excess_decay
        )
    if unused := range(int(excess.years[-1]) + 1, int(data.years[-1]) + 1):
        notes.append(note(f"The data of {runs(unused)} follow the excess term, and are unused."))
    if skipped := range(last_fitted + 1, int(excess.years[0])):
        notes.append(note(f"The rates of {runs(skipped)} are the trend's, with no excess term."))
    return replace(fit, window=window, excess=excess, notes=(*fit.notes, *excess.notes, *notes))
