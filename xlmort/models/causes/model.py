"""The model lc-coding: Lee-Carter across breaks, and with a reference the three-way model."""

from dataclasses import replace
from typing import Any

import numpy as np

from xlmort.data.experience import Experience, age_label
from xlmort.errors import InputError
from xlmort.models.causes import three_way
from xlmort.models.causes.forecasting import Search
from xlmort.models.causes.lee_carter import CodingModel
from xlmort.models.causes.regimes import Regimes
from xlmort.models.contract import Fit
from xlmort.models.factor_model.fit import FactorFit, fit_factor_model
from xlmort.models.factor_model.populations import common_window
from xlmort.models.groups.reference import matched
from xlmort.models.registry import fit
from xlmort.models.weights import weighted_window
from xlmort.models.window import Window
from xlmort.names import runs
from xlmort.types import Ages, YearList, Years

NAME = "Lee-Carter with coding changes"
_FEWEST_GROUP_YEARS = 3


def lc_coding(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    reference: Experience | None = None,
    breaks: Any = None,
    multipliers: Any = None,
    period_order: Any = "auto",
    differences: int | None = None,
    with_drift: Any = "auto",
    closing: str = "kannisto",
    start: Fit | None = None,
) -> Fit:
    """``years`` also cut any reference. A refit keeps the ARIMA orders of ``start``."""
    search = Search.of(period_order, differences, with_drift)
    if reference is not None:
        options = {"breaks": breaks, "multipliers": multipliers, "period_order": period_order}
        options |= {"differences": differences, "with_drift": with_drift, "closing": closing}
        options["start"] = start.reference if isinstance(start, Fit) else start
        return _by_group(data, ages, years, exclude_years, reference, options)
    window = weighted_window(data, ages, years, exclude_years)
    for i in np.flatnonzero(~window.deaths.any(axis=(1, 2)))[:1]:
        raise InputError(
            f"{data.name} has no deaths ({window.data.strata[i]}) at ages {window.data.age_range}. "
            "Leave it out, or merge it with another cause."
        )
    model = CodingModel(Regimes.of(window, breaks, multipliers), search)
    if start is not None:
        same = isinstance(start, FactorFit) and start.window.data.strata == window.data.strata
        if not (same and isinstance(start, FactorFit) and isinstance(start.tied, CodingModel)):
            raise InputError("start must be a fit of lc-coding to the same sexes and causes.")
        model = replace(model, rules=start.dynamics("fitted").choices[0])
    return fit_factor_model(NAME, model, window, closing)


def _by_group(
    data: Experience,
    ages: Ages | None,
    years: Years | None,
    exclude_years: YearList | None,
    reference: Experience,
    options: dict[str, Any],
) -> Fit:
    # The groups usually have the shorter history, which needs no warning.
    own = data.select(years=years)
    known = own.years[own.observed.any(axis=(0, 2))]
    own = own.select(years=(int(known[0]), int(known[-1]))) if known.size else own
    window = common_window(own, three_way.NAME, ages, None, exclude_years, _FEWEST_GROUP_YEARS)
    reference, follows = matched(reference, window.data)
    bands = int(window.ages[0]), int(window.ages[-1] + window.data.widths[-1] - 1)
    _refuse_other_bands(window, reference.select(bands))
    nation = fit("lc-coding", reference, bands, years, exclude_years=exclude_years, **options)
    assert isinstance(nation, FactorFit)
    if nation.failure:
        raise InputError(f"the reference has no fit. {nation.failure}")
    _refuse_other_bands(window, nation.window.data)
    if lacking := np.setdiff1d(window.weighted_years, nation.window.weighted_years).tolist():
        raise InputError(
            f"the reference must cover every year of the groups, but {reference.name} lacks "
            f"{runs(lacking)}. Fit fewer years."
        )
    found = fit_factor_model(
        three_way.NAME, three_way.ThreeWayModel(nation, follows), window, nation.closing
    )
    notes = (*found.notes, *(warning.prefixed("Of the reference: ") for warning in nation.notes))
    return replace(
        found, reference=nation, notes=notes, converged=found.converged and nation.converged
    )


def _refuse_other_bands(window: Window, reference: Experience) -> None:
    ours, theirs = (list(map(age_label, d.ages, d.widths)) for d in (window.data, reference))
    for band in (band for band in ours if band not in theirs):
        raise InputError(
            f"the groups and the reference need the same age bands, but {window.data.name} has "
            f"{band} and {reference.name} does not. Band them alike, or fit the ages that match."
        )
