"""Each law as a model: its options, and its fit to every year of every stratum."""

from collections.abc import Callable
from typing import Any

from xlmort.arguments import number, yes_or_no
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.models.contract import Fit
from xlmort.models.laws import checks
from xlmort.models.laws.catalogue import LAWS
from xlmort.models.laws.cells import law_window
from xlmort.models.laws.estimates import estimate
from xlmort.models.laws.fitted import LawFit
from xlmort.models.laws.forecasting import OWN_CLOSING
from xlmort.models.laws.law import Law
from xlmort.names import choose
from xlmort.projection.closing import CLOSING_RULES
from xlmort.types import Ages, YearList, Years


def _model(usual: Law) -> Callable[..., Fit]:
    def fit(
        data: Experience,
        ages: Ages | None = None,
        years: Years | None = None,
        exclude_years: YearList | None = None,
        pooled: Any = False,
        weights: Any = None,
        scaled_errors: Any = False,
        also_forecast: Any = None,
        closing: str = OWN_CLOSING,
        negative_g: Any = False,
        age_offset: Any = None,
    ) -> Fit:
        law = _varied(usual, negative_g, age_offset)
        window = law_window(law, data, ages, years, exclude_years, weights)
        found = estimate(law, window, yes_or_no(pooled, "pooled"))
        scaled = yes_or_no(scaled_errors, "scaled_errors")
        failure = checks.failure(found)
        notes = [*([failure] if failure else []), *window.warnings, *checks.of_fit(found, scaled)]
        return LawFit(
            model=law.title,
            window=window,
            fitted=found.fitted,
            parameter_counts=(found.values[0].size,) * len(data.strata),
            converged=bool(found.converged.all()) and not failure,
            notes=tuple(notes),
            reference=None,
            failure=failure,
            estimates=found,
            scaled_errors=scaled,
            moving=_moving(law, also_forecast),
            closing=choose(closing, (OWN_CLOSING, *CLOSING_RULES), "closing rule"),
        )

    return fit


def _varied(law: Law, negative_g: Any, age_offset: Any) -> Law:
    if (negative := yes_or_no(negative_g, "negative_g")) and "g" not in law.names:
        raise InputError(f"{law.name} has no parameter g; leave negative_g out.")
    offset = law.offset if age_offset is None else number(age_offset, "age_offset", 0, 1)
    return law.varied(negative, offset) if negative or offset != law.offset else law


def _moving(law: Law, listed: Any) -> tuple[bool, ...]:
    """Whether each parameter is forecast. Case counts, as Heligman-Pollard has both c and C."""
    given = listed if isinstance(listed, list | tuple) else str(listed or "none").split(",")
    names = {str(name).strip() for name in given} - {"none"}
    if unknown := sorted(names - {"all", *law.names}):
        raise InputError(
            f"also_forecast names {unknown[0]!r}, but the parameters of {law.name} are "
            f"{', '.join(law.names)}. List some of those, or give all."
        )
    return tuple("all" in names or own in {"u", "c", *names} for own in law.names)


def __getattr__(name: str) -> Callable[..., Fit]:
    if (law := name.replace("_", "-")) not in LAWS:
        raise AttributeError(name)
    return _FITS[law]


_FITS = {name: _model(law) for name, law in LAWS.items()}
