"""Fitting a book in two stages: the options that every book model shares."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from xlmort.arguments import span
from xlmort.arrays import Floats, inclusive
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import note
from xlmort.models import registry
from xlmort.models.books import cells, checks
from xlmort.models.books.dynamics import KINDS, REVERTING
from xlmort.models.books.fitted import BookFit
from xlmort.models.books.spread import Spread, fit_spread
from xlmort.models.books.terms import BookModel
from xlmort.models.gapc import checks as gapc_findings
from xlmort.models.gapc.fitted import GapcFit
from xlmort.models.likelihood import force
from xlmort.models.options import ArimaOrder, YesOrNo
from xlmort.models.window import Window
from xlmort.names import choose, key
from xlmort.projection.process import Cells
from xlmort.types import Ages, YearList, Years
from xlmort_core.gapc import HIGHEST_LOG_RATE

# What APC and Renshaw-Haberman have by default, and M7 by itself has not.
_M7_COHORT_ORDER = 1, 1, 0


def fit_book(
    model: BookModel,
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    reference: Experience | None = None,
    link: str = "logit",
    spread: str = REVERTING,
    reference_clip: int = 0,
    cohort_order: ArimaOrder | None = None,
    cohort_curve: str = "auto",
    drift_uncertainty: YesOrNo = False,
    closing: str = "kannisto",
    start: BookFit | None = None,
) -> BookFit:
    """Fit the reference, and then each of the book's strata as a spread over the same sex's.

    ages: The ages to fit, as (60, 89) or "60-89", which is the default. The book's ages and years
        must lie within the reference's.
    reference: The large population that the book is a spread over. It must be given. It is fitted
        first, and its fitted rates are then the book's offset. Its indices are forecast as a
        random walk with drift.
    spread: How the spread's indices are forecast: "mean reverting", which bounds the gap and so
        flatters a hedge, "random walk", or "random walk with drift".
    reference_clip: How many of the reference's oldest and youngest cohorts get no weight.
    cohort_order: The ARIMA order of the reference's cohort effect, as "p, d, q", or "auto" to
        choose it by AICc. Over M7, APC and Renshaw-Haberman it is 1, 1, 0 by default.
    cohort_curve: How the smooth part of the reference's cohort effect is forecast. "cohort" leaves
        it in the cohort effect, as published. "period" moves it into further period indices.
        "auto" moves it only if the forecast made as published is not credible.
    drift_uncertainty: Whether each simulated path draws its own drift for the reference's indices.
    closing: The rule that continues the rates from the last fitted age to 120: "kannisto",
        "gompertz", "beard", "hold" or "steady".
    """
    if reference is None:
        raise InputError(
            f"{model.name} models a book against a large population: give that as the reference."
        )
    if start is not None and not (isinstance(start, BookFit) and start.model == model.name):
        raise InputError(f"start must be a fit of {model.name}.")
    kind = choose(spread, KINDS, "spread", {"var": REVERTING})
    name, specified = registry.specified(model.reference)
    if "offset" not in registry.option_names(name) or "offset" in specified:
        raise InputError(
            f"reference_model must be an age-period-cohort model with no offset, such as 'rh' or "
            f"'plat', not {model.reference!r}."
        )
    options: dict[str, Any] = {"clip": reference_clip, "closing": closing}
    options |= {"drift_uncertainty": drift_uncertainty, "cohort_curve": cohort_curve}
    free = cohort_order is None and key(cohort_curve) == "auto"
    if name == "m7" and cohort_order is None and key(cohort_curve) != "period":
        cohort_order = _M7_COHORT_ORDER
    options |= {"cohort_order": cohort_order}
    options |= {"link": link, **specified} | ({"start": start.reference} if start else {})

    reference, ages = cells.needed_part(data, reference), cells.age_span(ages, reference)
    large = registry.fit(name, reference, ages, years, exclude_years=exclude_years, **options)
    assert isinstance(large, GapcFit)
    asked = None if years is None else span(years, "years")
    moved = _with_curve_moved(large, reference, start) if free else None
    fit = fit_over(model, data.select(ages, asked), moved or large, kind)
    warning = note(
        f"The published method of forecasting {large.model} gives rates that are not credible for "
        f"{reference.name}, so the smooth part of its cohort effect is forecast with the period "
        "indices instead. The option cohort_curve=cohort gives the published method."
    )
    return replace(fit, notes=(warning, *fit.notes)) if moved else fit


def _with_curve_moved(large: GapcFit, data: Experience, start: BookFit | None) -> GapcFit | None:
    """The reference with cohort_curve=period, where only that gives it a credible forecast.

    A refit keeps the choice of its start, or one-year VaR would measure the switch.
    """
    with suppress(InputError):
        held = start and key(start.reference.recipe.options["cohort_curve"]) == "period"
        if held if start else large.incredible:
            moved = large.refit(data, cohort_curve="period", cohort_order=None)
            assert isinstance(moved, GapcFit)
            return moved if held or not moved.incredible else None
    return None


def fit_over(model: BookModel, data: Experience, reference: GapcFit, kind: str) -> BookFit:
    """The second stage alone, on all of ``data``. Many books can share one reference's fit."""
    if reference.window.banded:
        raise InputError(
            f"{reference.window.data.name} has age bands, and a book model needs single ages. Read "
            "it with the option ungroup=yes."
        )
    link, large = reference.link, reference.future("fitted")
    window, matches = (
        cells.book_window(model, data, reference.window, link),
        cells.matched(data, reference.window.data),
    )
    wanted = Cells.grid(window.years, window.ages - large.first_age)
    spreads, fitted, counts, notes = [], [], [], list(window.warnings)
    for i, j in enumerate(matches):
        betas = large.functions[j].loadings[: len(reference.structure.period), :, 0]
        ages = inclusive(large.first_age, large.first_age + betas.shape[1] - 1)
        if window.ages[-1] > ages[-1]:
            raise InputError(
                f"{reference.window.data.name} ({reference.window.data.strata[j]}) has no data "
                f"above age {ages[-1]}. Fit only the ages that it has."
            )
        rates = large.rates(j, wanted, None).reshape(window.deaths.shape[1:])
        offset = np.log(np.expm1(rates) if link == "logit" else rates)
        spreads.append(spread := fit_spread(model, window, i, link, offset, ages, betas))
        fitted.append(force(link, np.minimum(offset + _filled(spread, window), HIGHEST_LOG_RATE)))
        free, redundant = spread.estimate.scorer.counts(spread.estimate.parameters)
        counts.append(free + model.estimates_crossing)
        notes += checks.size_findings(window, i)
        notes += gapc_findings.stratum_findings(spread.estimate, window, i, redundant)
        share = checks.share_of_reference(window, i, reference.window, j)
        notes += checks.spread_findings(spread, window, i, share)

    statuses = [spread.estimate.status for spread in spreads]
    failed = [
        gapc_findings.failure(spread.estimate, window, i)
        for i, spread in enumerate(spreads)
        if statuses[i] == "failed"
    ]
    return BookFit(
        model=model.name,
        window=window,
        fitted=np.array(fitted),
        parameter_counts=tuple(counts),
        converged=reference.converged and set(statuses) == {"converged"},
        notes=tuple(
            dict.fromkeys(
                [*notes, *(warning.prefixed("Reference: ") for warning in reference.notes)]
            )
        ),
        reference=reference,
        link=link,
        failure=failed[0] if failed else None,
        book_model=model,
        matches=matches,
        spreads=spreads,
        kind=kind,
    )


def _filled(spread: Spread, window: Window) -> Floats:
    """The spread in every cell of the window. What has no weight takes after its neighbours."""
    p, grid, at = spread.estimate.parameters, spread.grid, window.ages - spread.ages[0]
    alpha = spread.filling @ p.alpha
    betas = p.beta @ spread.filling.T if spread.model.free else spread.fixed_betas
    total = np.tile(alpha[at], (window.years.size, 1))
    for beta, kappa in zip(betas, p.kappa, strict=True):
        total += np.outer(np.interp(window.years, grid.years, kappa), beta[at])
    if p.gamma.size:
        total += np.interp(window.years[:, None] - window.ages, grid.cohorts, p.gamma)
    return total
