"""The ages and years that a law is fitted to."""

from dataclasses import replace

import numpy as np

from xlmort.arguments import Span, span
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful
from xlmort.models.laws.law import Law
from xlmort.models.options import Weights
from xlmort.models.weights import weight_table
from xlmort.models.window import Window, coverage_notes, excluded_years, make_window
from xlmort.names import runs
from xlmort.projection.extent import LAST_AGE
from xlmort.types import Ages, YearList, Years

# An open group from this age on counts as its first age. An earlier one holds too many older lives.
_OPEN_FROM = 105
# A law of the whole of life needs ages on both sides of these.
_CHILD, _OLD = 5, 50
_ADULT = 20


def law_window(
    law: Law,
    data: Experience,
    ages: Ages | None,
    years: Years | None,
    exclude_years: YearList | None,
    weights: Weights | None,
) -> Window:
    """The window of a law, less any ages at the ends that have no weight. One year is enough."""
    if np.isinf(data.widths[-1]) and _OPEN_FROM <= data.ages[-1] <= LAST_AGE:
        data = replace(data, widths=np.append(data.widths[:-1], 1.0))
    held = int(data.years[0]), int(data.years[-1])
    age_span = default_ages(law, data) if ages is None else span(ages, "ages")
    year_span = held if years is None else span(years, "years")
    excluded, chosen = excluded_years(exclude_years), data.select(age_span, year_span)

    used, table = chosen.observed & ~np.isin(chosen.years, excluded)[:, None], None
    if weights is not None:
        table = weight_table(weights, chosen)
        used &= table.reindex(chosen.ages, columns=chosen.years, fill_value=1.0).to_numpy().T > 0
        emptied = chosen.observed.any(axis=(0, 2)) & ~used.any(axis=(0, 2))
        excluded += tuple(chosen.years[emptied].tolist())
    exposed = chosen.ages[used.any(axis=(0, 1))]
    lived = (int(exposed[0]), int(exposed[-1])) if exposed.size else age_span
    window = make_window(chosen, lived, year_span, excluded, 1)
    if table is not None:
        by_cell = table.reindex(window.ages, columns=window.years, fill_value=1.0).to_numpy().T
        deaths, exposure = window.deaths * (by_cell > 0), window.exposure * (by_cell > 0)
        window = replace(window, deaths=deaths, exposure=exposure, weights=by_cell)

    notes = [*coverage_notes("years", year_span, held), *_unsuited(law, window)]
    if ages is not None:
        notes += coverage_notes("ages", age_span, (int(window.ages[0]), int(window.ages[-1])))
    return replace(window, warnings=(*window.warnings, *notes)) if notes else window


def default_ages(law: Law, data: Experience) -> Span:
    """The ages from the law's own first age on, or all of them if the data end by then."""
    first = law.first_age if data.ages[-1] >= law.first_age + 10 else 0
    return first, LAST_AGE


def suits(law: Law, first: int, last: int) -> bool:
    """Whether a law can be fitted from the first age to the last."""
    return law.first_age > 0 or (first <= _CHILD and last >= _OLD)


def _unsuited(law: Law, window: Window) -> list[Finding]:
    ages = window.ages
    if not suits(law, ages[0], ages[-1]):
        raise InputError(
            f"{law.name} is a law of the whole of life, and needs ages from {_CHILD} or below to "
            f"{_OLD} or above, not {runs(ages)}. Widen the ages, or use makeham or perks."
        )
    if law.in_log_age and ages[0] + law.offset == 0:
        raise InputError(f"{law.name} has no hazard at exact age 0. Start from a later age.")
    if law.first_age and ages[0] < _ADULT:
        return [
            doubtful(
                f"{law.title} is a law of adult life. It cannot follow ages "
                f"{runs(ages[ages < _ADULT])}, and including them distorts the fit at every age. "
                f"Fit from {law.first_age}, or use siler or heligman-pollard."
            )
        ]
    return []
