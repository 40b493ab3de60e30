"""What becomes of a standard's own ages and years when it is compared with other models."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from xlmort.actuarial.values import annuity
from xlmort.arguments import span
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.models.contract import Fit
from xlmort.models.standards.apci import USUAL_YEARS
from xlmort.models.standards.fsa_benchmark import IMPROVEMENT_YEARS
from xlmort.names import runs
from xlmort.studies.comparison.entrants import Entrant
from xlmort.studies.comparison.trial import Terms

# The methods that are defined on a number of the latest years.
_LATEST_YEARS = {"apci": USUAL_YEARS, "fsa-benchmark": IMPROVEMENT_YEARS}
# A refit with a smaller share of those years than this is no longer a test of the method.
_LEAST_SHARE = 0.6
# An annuity that the common window moves by more than this does not stand for the standard's.
_MATERIAL = 0.005


def with_own_lookback(entrants: Sequence[Entrant]) -> list[Entrant]:
    """The entrants, with a named fsa-benchmark still taking its improvements from 20 years."""
    return [
        replace(entrant, options={"lookback": IMPROVEMENT_YEARS, **entrant.options})
        if entrant.model == "fsa-benchmark" and "years" in entrant.replaced_defaults
        else entrant
        for entrant in entrants
    ]


def common_window_warnings(
    entrants: Sequence[Entrant], fits: Mapping[str, Fit | str], terms: Terms
) -> list[Finding]:
    """For each named standard, say how far the common ages and years move its annuity."""
    warnings = []
    for entrant in entrants:
        fit = fits[entrant.label]
        if not entrant.replaced_defaults or not isinstance(fit, Fit):
            continue
        text = f"{entrant.label} is fitted to the common {_extent(fit)}, and not to its own"
        last_year = int(fit.window.data.years[-1])
        defaults = dict.fromkeys(entrant.replaced_defaults) | {"clip": 0}
        try:
            usual = replace(entrant, options={**entrant.options, **defaults}).fit(last_year)
            gaps = _annuities(fit, last_year, terms) / _annuities(usual, last_year, terms) - 1
        except InputError:
            warnings.append(note(f"{text}."))
            continue
        if _extent(usual) == _extent(fit) and not gaps.any():
            continue
        worst = int(np.abs(gaps).argmax())
        text += (
            f" {_extent(usual)}. That moves its annuity at {terms.age} by {gaps[worst]:+.2%} "
            f"({fit.window.data.strata[worst]})."
        )
        if abs(gaps[worst]) > _MATERIAL:
            warnings.append(doubtful(f"{text} For the standard's own figures, fit it by itself."))
        else:
            warnings.append(note(text))
    return warnings


def short_refit_warnings(entrants: Sequence[Entrant], first_origin: int) -> list[Finding]:
    """Warn of each standard whose earliest refit has fewer years than its method takes."""
    warnings = []
    for entrant in entrants:
        if entrant.model not in _LATEST_YEARS:
            continue
        wanted = int(entrant.options.get("lookback") or _LATEST_YEARS[entrant.model])
        first_year = int(entrant.data.years[0])
        if (years := entrant.options.get("years")) is not None:
            first_year = max(first_year, span(years, "years")[0])
        if (count := first_origin - first_year + 1) < wanted:
            grade = doubtful if count < _LEAST_SHARE * wanted else note
            warnings.append(
                grade(
                    f"{entrant.label} takes {wanted} years, but its refit to {first_origin} has "
                    f"only {count}. If you have years before {first_year}, give those data and "
                    "the model's name, since a fitted model keeps only the years that it used."
                )
            )
    return warnings


def _extent(fit: Fit) -> str:
    return f"ages {fit.window.data.age_range} and years {runs(fit.window.years)}"


def _annuities(fit: Fit, last_year: int, terms: Terms) -> Floats:
    """Each stratum's annuity at the start of the year after the data."""
    basis = fit.forecast(max(last_year + 1 - fit.last_data_year, 0), terms.jump_off)
    return np.array(
        [
            annuity(basis, terms.age, last_year + 1, interest=terms.interest, **stratum._asdict())
            for stratum in fit.window.data.strata
        ]
    )
