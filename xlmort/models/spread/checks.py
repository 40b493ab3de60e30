"""The warnings about a fitted spread."""

from collections.abc import Iterable, Sequence

import numpy as np

from xlmort.arrays import Floats
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import NOT_CONVERGED, Finding, doubtful, note, unusable
from xlmort.models.contract import Fit
from xlmort.models.spread.estimates import SpreadEstimates
from xlmort.models.spread.filtered_paths import FilteredSpread
from xlmort.models.spread.state_space import NationalSpread
from xlmort.models.window import Window
from xlmort.names import runs

_FEW_DEATHS = 50
# Data are taken for a fund's if their share of exposure below this age is under this part of the
# reference's share.
_YOUNG_AGE, _FEW_YOUNG = 40, 0.5
# The deaths in a year, of one sex, below which data are taken for a fund's. Iceland has about 900.
_FEW_FOR_A_COUNTRY = 250
# The fit of the fund spread is judged in these ten-year bands of age. A band's deaths must differ
# from the fitted ones by so many standard deviations, and by a share that matters.
_BANDS, _RECENT_YEARS = (60, 70, 80, 90), 10
_BEYOND_CHANCE, _NOTED_MISS, _DOUBTED_MISS = 4, 0.05, 0.1


def spread_findings(
    window: Window, reference: Fit, estimates: Sequence[SpreadEstimates]
) -> list[Finding]:
    """Warnings about the years, ages and deaths that the spread rests on.

    Data that cannot be right are refused.
    """
    name = window.data.name
    notes = _fitting_findings(window, reference, all(estimate.converged for estimate in estimates))
    if any(estimate.identified_terms < len(estimate.regressors) for estimate in estimates):
        ages = window.ages[window.exposure.any(axis=(0, 1))]
        notes.append(
            note(
                f"The exposure in {name} covers ages {ages[0]}-{ages[-1]}. The spread at other "
                "ages has no data of its own, and is tied to the spread at the nearest of those."
            )
        )
    if shrunk := max(estimate.shrunk_years for estimate in estimates):
        notes.append(
            note(
                f"At some ages {name} has too few deaths to estimate the spread year by year. In "
                f"{shrunk} of {window.weighted.sum()} years it is shrunk there towards the "
                "estimate from all years together."
            )
        )
    return notes + _totals_findings(window, (estimate.expected for estimate in estimates))


def filter_findings(spread: FilteredSpread, reference: Fit) -> list[Finding]:
    """The same warnings for a national or fund spread, and any if the data do not suit it."""
    window, name = spread.window, spread.window.data.name
    notes = _fitting_findings(window, reference, spread.converged)
    if spread.dispersion > 1:
        notes.append(
            doubtful(
                f"The deaths in {name} have {spread.dispersion:,.0f} times the variance of counts "
                "of lives, as deaths weighted by amounts do. The spread allows for that by giving "
                "them less weight. If they are meant to be counts of lives, check the data."
            )
        )
    if isinstance(spread.model, NationalSpread):
        notes += few_young_lives(window.data, reference.window.data) or _few_deaths(spread)
    else:
        notes += _misfit_by_age(spread)
    return notes + _totals_findings(window, spread.expected)


def _misfit_by_age(spread: FilteredSpread) -> list[Finding]:
    """A warning of the pensioners' age band that the fund spread's straight line fits worst."""
    window, recent = spread.window, np.flatnonzero(spread.window.weighted)[-_RECENT_YEARS:]
    fitted = spread.expected * np.exp(spread.coefficients @ spread.design)
    misses = []
    for stratum, deaths, means in zip(window.data.strata, window.deaths, fitted, strict=True):
        for first in _BANDS:
            band = (window.ages >= first) & (window.ages < first + 10)
            actual, expected = (cells[recent][:, band].sum() for cells in (deaths, means))
            deviations = 2 * abs(actual**0.5 - expected**0.5) / spread.dispersion**0.5
            if expected > 0 and deviations > _BEYOND_CHANCE:
                misses.append((actual / expected - 1, stratum, runs(window.ages[band])))
    if not misses:
        return []
    miss, stratum, ages = max(misses, key=lambda band: abs(band[0]))
    if abs(miss) < _NOTED_MISS:
        return []
    text = (
        f"In its last {recent.size} years, {window.data.name} ({stratum}) has {abs(miss):.0%} "
        f"{'more' if miss > 0 else 'fewer'} deaths at ages {ages} than were fitted. The fund "
        "spread is a straight line in age from 60 to 100, and is level below 60, so it cannot "
        "follow that. Leave out any ages under 60, or try another reference or the plain spread."
    )
    return [(doubtful if abs(miss) > _DOUBTED_MISS else note)(text)]


def few_young_lives(data: Experience, reference: Experience) -> list[Finding]:
    """A warning for the national spread, if the data lack the young lives that a country has."""
    own, usual = (
        np.nansum(both.exposure[..., both.ages < _YOUNG_AGE]) / np.nansum(both.exposure)
        for both in (data, reference)
    )
    if own >= _FEW_YOUNG * usual:
        return []
    return _not_a_country(
        f"Only {own:.0%} of the exposure in {data.name} is below age {_YOUNG_AGE}, against "
        f"{usual:.0%} in the reference"
    )


def _few_deaths(spread: FilteredSpread) -> list[Finding]:
    """A warning for the national spread, if the data are smaller than nearly any country."""
    window = spread.window
    sexes, years = len(spread.members[0]), int(window.weighted.sum())
    annual = window.deaths.sum() / (spread.dispersion * sexes * years)
    if annual >= _FEW_FOR_A_COUNTRY:
        return []
    return _not_a_country(
        f"There are only about {annual:.0f} deaths a year of each sex in {window.data.name}"
    )


def _not_a_country(evidence: str) -> list[Finding]:
    return [
        doubtful(
            f"{evidence}, so it may not be a whole country. The national spread fades, which "
            'misvalues a fund: for one, use spread="fund".'
        )
    ]


def _fitting_findings(window: Window, reference: Fit, converged: bool) -> list[Finding]:
    """Warnings of a spread that did not converge, or that ends before or after its reference."""
    name, last, reference_last = (
        window.data.name,
        int(window.years[-1]),
        int(reference.window.years[-1]),
    )
    notes = []
    if not converged:
        notes.append(
            unusable(f"The spread of {name} DID NOT CONVERGE. Do not rely on it.", NOT_CONVERGED)
        )
    if last > reference_last:
        later = runs(year for year in window.weighted_years if year > reference_last)
        notes.append(
            note(
                f"The reference's last year with weight is {reference_last}, so the spread of "
                f"{name} in {later} is measured against the reference's central forecast."
            )
        )
    elif last < reference_last:
        notes.append(
            note(
                f"The last year with weight in {name} is {last}, before the reference's "
                f"{reference_last}. Its spread is forecast from then."
            )
        )
    return notes


def _totals_findings(window: Window, all_expected: Iterable[Floats]) -> list[Finding]:
    """Warnings from each stratum's actual and expected deaths, where gross errors show."""
    name, notes, ratios = window.data.name, [], {}
    for stratum, deaths, cells in zip(window.data.strata, window.deaths, all_expected, strict=True):
        actual, expected = deaths.sum(), cells.sum()
        if actual == 0 and expected > 10:
            raise InputError(
                f"{name} has no deaths ({stratum}) where {expected:,.0f} are expected. Check the "
                "deaths column."
            )
        if actual < _FEW_DEATHS:
            notes.append(
                doubtful(
                    f"There are only {actual:.0f} deaths in {name} ({stratum}), so its level of "
                    "mortality is very uncertain."
                )
            )
        else:
            ratios[stratum] = actual / expected
        if not 0.5 < actual / expected < 2 and abs(actual**0.5 - expected**0.5) > 2:
            notes.append(
                doubtful(
                    f"Deaths in {name} ({stratum}) are {actual / expected:.0%} of what the "
                    "reference's rates would give. Check that the exposures are person-years, and "
                    "that the deaths are complete."
                )
            )
    for stratum, ratio in ratios.items():
        male = ratios.get(stratum._replace(sex="male"))
        if stratum.sex == "female" and male and not 1 / 1.5 < ratio / male < 1.5:
            notes.append(
                doubtful(
                    f"In {name}, deaths are {ratio:.0%} of the reference's rates for women but "
                    f"{male:.0%} for men. Check that the sexes are not swapped, and both complete."
                )
            )
    return notes
