"""The model lc-coding (Villegas, 2015, chapter 3): its options, and its two stages for groups."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from xlmort.data.experience import Experience, age_label
from xlmort.errors import InputError
from xlmort.models.causes import three_way
from xlmort.models.causes.forecasting import OrderSearch
from xlmort.models.causes.lee_carter import CodingModel
from xlmort.models.causes.regimes import Regimes
from xlmort.models.contract import Fit
from xlmort.models.description import mortality_model
from xlmort.models.factor_model.fit import FactorFit, fit_factor_model
from xlmort.models.factor_model.populations import common_window
from xlmort.models.groups.reference import matched
from xlmort.models.registry import fit
from xlmort.models.weights import weighted_window
from xlmort.models.window import Window
from xlmort.names import runs
from xlmort.types import Ages, Array, Numbers, YearList, Years

NAME = "Lee-Carter with coding changes"
_FEWEST_GROUP_YEARS = 3


@mortality_model()
def lc_coding(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    reference: Experience | None = None,
    breaks: YearList | None = None,
    multipliers: Mapping[int, Numbers] | Array | None = None,
    period_order: str | Sequence[int] = "auto",
    differences: int | None = None,
    with_drift: bool | str = "auto",
    closing: str = "kannisto",
    start: Fit | None = None,
) -> Fit:
    """Fit Lee-Carter with coding changes: a jump in level, by age, at each known break.

    When causes of death are classified anew their rates jump, and Lee-Carter reads the jump as
    trend. This model estimates the jumps by Poisson likelihood, and forecasts on the latest coding.
    The breaks divide the years into regimes i. Each sex, group and cause is fitted by itself, and
    each kappa is forecast by an ARIMA.

    If a reference is given, the model is fitted to that nation and taken as known. Each group g of
    the data then gets the second formula, which is the three-way model.

    Formula:
        log mu(x, t) = alpha(x) + beta(x) kappa(t) + delta(x, i)
        log mu(x, t, g) = alpha(x) + alpha(x, g) + beta(x) lambda(g) kappa(t) + delta(x, i)

    Constraints: beta sums to 1, or its absolute values do if its sum is almost nothing. kappa is 0
        in the last year, and delta is 0 in the latest regime. The likelihood cannot tell a jump in
        kappa from one in delta, so kappa is regressed on the regimes and a smooth curve, and its
        jumps are moved into delta. alpha(x, g) and lambda have no constraints.

    Source: Villegas (2015), chapter 3.

    ages: The ages to fit, by default all up to 100.
    years: The years to fit, of the data and of any reference. By default all are fitted.
    reference: The nation, for the three-way model of its groups. It must have the groups' age
        bands and all their years.
    breaks: The first year of each new coding, as "1984, 2001". With none, the model is Lee-Carter.
    multipliers: Breaks whose size is known, as "2001, 0.78": the year, and the factor that puts
        earlier deaths on the new coding. In Python, also a dict by year, in which a factor may be a
        list by age.
    period_order: The ARIMA order of each kappa as "p, d, q", or "auto" for the best by BIC with p
        and q up to 2.
    differences: The d of the orders that "auto" tries: 0, 1 or 2, and by default 1.
    with_drift: Whether an ARIMA with d = 1 has a drift. With "auto", BIC chooses if it also chooses
        the order, and otherwise there is a drift.
    start: An earlier fit of this model to the same strata, whose ARIMA orders are kept.
    """
    search = OrderSearch.from_options(period_order, differences, with_drift)
    if reference is not None:
        options: dict[str, Any] = {"breaks": breaks, "multipliers": multipliers}
        options |= {"period_order": period_order, "differences": differences}
        options |= {"with_drift": with_drift, "closing": closing}
        options["start"] = start.reference if isinstance(start, Fit) else start
        return _by_group(data, ages, years, exclude_years, reference, options)
    window = weighted_window(data, ages, years, exclude_years)
    if (deathless := ~window.deaths.any(axis=(1, 2))).any():
        i = int(deathless.argmax())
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
    """Fit the model to the nation, and then the three-way model to its groups."""
    # The groups usually have the shorter history, which needs no warning.
    groups = data.select(years=years)
    known = groups.years[groups.observed.any(axis=(0, 2))]
    groups = groups.select(years=(int(known[0]), int(known[-1]))) if known.size else groups
    window = common_window(groups, three_way.NAME, ages, None, exclude_years, _FEWEST_GROUP_YEARS)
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
    three_way_fit = fit_factor_model(
        three_way.NAME, three_way.ThreeWayModel(nation, follows), window, nation.closing
    )
    notes = (
        *three_way_fit.notes,
        *(warning.prefixed("Of the reference: ") for warning in nation.notes),
    )
    return replace(
        three_way_fit,
        reference=nation,
        notes=notes,
        converged=three_way_fit.converged and nation.converged,
    )


def _refuse_other_bands(window: Window, reference: Experience) -> None:
    bands, reference_bands = (
        list(map(age_label, d.ages, d.widths)) for d in (window.data, reference)
    )
    if lacking := [band for band in bands if band not in reference_bands]:
        raise InputError(
            f"the groups and the reference need the same age bands, but {window.data.name} has "
            f"{lacking[0]} and {reference.name} does not. Band them alike, or fit the ages that "
            "match."
        )
