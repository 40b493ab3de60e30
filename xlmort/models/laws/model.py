"""Fitting a law to every year of every stratum, with the options that all the laws share."""

from xlmort.arguments import number, yes_or_no
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.models.laws import checks
from xlmort.models.laws.cells import law_window
from xlmort.models.laws.estimates import estimate
from xlmort.models.laws.fitted import LawFit
from xlmort.models.laws.law import Law
from xlmort.models.laws.paths import OWN_CLOSING
from xlmort.models.options import Weights
from xlmort.names import choose
from xlmort.projection.closing import CLOSING_RULES
from xlmort.types import Ages, Names, YearList, Years


def fit_law(
    law: Law,
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    pooled: bool = False,
    weights: Weights | None = None,
    scaled_errors: bool = False,
    also_forecast: Names | None = None,
    closing: str = OWN_CLOSING,
    negative_g: bool = False,
    age_offset: float | None = None,
) -> LawFit:
    """Fit a law to each year of each stratum by Poisson likelihood.

    ages: The ages to fit, as (40, 100) or "40-100". By default they are 30 and over. Age bands are
        refused, and an open group from 105 or later counts as its first age.
    pooled: Whether to make one fit to all the years chosen, as a small fund needs, in place of a
        fit to each year. It stands for the middle of those years, and has no trend.
    scaled_errors: Whether to widen the standard errors and bands by the square root of each fit's
        dispersion. No law is true of a nation, so plain errors flatter it.
    also_forecast: Other parameters to forecast, such as "m, g", or "all". By default only u and
        log c are forecast, as a random walk with drift, and the others keep their last values.
    closing: How the rates continue from the last fitted age to 120: "law" runs the law on, and the
        other rules are "kannisto", "gompertz", "beard" and "hold".
    negative_g: Whether g may go below 0, where it is no variance and life ends at a finite age.
        It is refused by a law that has no g.
    age_offset: The fraction of a year, from 0 to 1, that is added to the age last birthday to give
        the exact age x. By default it is 0.5. Basellini (2020) uses 0.
    """
    law = _varied(law, negative_g, age_offset)
    window = law_window(law, data, ages, years, exclude_years, weights)
    estimates = estimate(law, window, yes_or_no(pooled, "pooled"))
    scaled = yes_or_no(scaled_errors, "scaled_errors")
    failure = checks.failure(estimates)
    notes = [*([failure] if failure else []), *window.warnings, *checks.of_fit(estimates, scaled)]
    return LawFit(
        model=law.title,
        window=window,
        fitted=estimates.fitted,
        parameter_counts=(estimates.values[0].size,) * len(data.strata),
        converged=bool(estimates.converged.all()) and not failure,
        notes=tuple(notes),
        reference=None,
        failure=failure,
        estimates=estimates,
        scaled_errors=scaled,
        moving=_moving(law, also_forecast),
        closing=choose(closing, (OWN_CLOSING, *CLOSING_RULES), "extension to high ages"),
    )


def _varied(law: Law, negative_g: bool, age_offset: float | None) -> Law:
    if (negative := yes_or_no(negative_g, "negative_g")) and "g" not in law.names:
        raise InputError(f"{law.name} has no parameter g; leave negative_g out.")
    offset = law.offset if age_offset is None else number(age_offset, "age_offset", 0, 1)
    return law.varied(negative, offset) if negative or offset != law.offset else law


def _moving(law: Law, listed: Names | None) -> tuple[bool, ...]:
    """Whether each parameter is forecast. Case counts, as Heligman-Pollard has both c and C."""
    given = listed if isinstance(listed, list | tuple) else str(listed or "none").split(",")
    names = {str(name).strip() for name in given} - {"none"}
    if unknown := sorted(names - {"all", *law.names}):
        raise InputError(
            f"also_forecast names {unknown[0]!r}, but the parameters of {law.name} are "
            f"{', '.join(law.names)}. List some of those, or give all."
        )
    return tuple("all" in names or name in {"u", "c", *names} for name in law.names)
