"""What to know about any tied model's forecast, in plain words."""

import numpy as np

from xlmort.actuarial.values import life_expectancy
from xlmort.arrays import Floats, inclusive
from xlmort.findings import Finding, doubtful, note
from xlmort.models.gapc.cohort_curve import CHECKED_YEARS, runaway
from xlmort.models.plausibility import (
    not_credible,
    undying,
)
from xlmort.models.tied.factors import Factors
from xlmort.models.window import Window
from xlmort.names import runs
from xlmort.projection.basis import Basis
from xlmort.projection.extent import Extent
from xlmort.projection.process import RateProcess, surface
from xlmort.timeseries.random_walk import innovations, last_surprise, mean_drift

_SHORT_HISTORY = 10
_SHOCK = 3.0
_MISS = 0.05
_LEAST_LAST_AGE = 85
_AGE = 65
# Life expectancy that falls below this share of today's is not believed.
_LOWEST = 0.95


def window_findings(window: Window, factors: Factors, filtered: bool) -> list[Finding]:
    """A short history, ages that stop early, and a last year that is a shock."""
    name, years, notes = window.data.name, factors.years, []
    if window.banded:
        notes.append(
            note(
                "Each age has the rate of its age band. Life tables and annuities need single ages."
            )
        )
    elif window.ages[-1] < _LEAST_LAST_AGE:
        notes.append(
            doubtful(
                f"The ages fitted end at {window.ages[-1]}, so life expectancies and annuities "
                "rest largely on extrapolation. Fit older ages if you have them."
            )
        )
    if years.size < _SHORT_HISTORY:
        short = f"The forecast rests on only {years.size} years of {name}"
        return [*notes, doubtful(f"{short}, so its trend and its gaps are uncertain.")]
    levels = factors.indices @ factors.levels(window)
    surprises = last_surprise(innovations(years, levels, mean_drift(years[:-1], levels[:-1])))
    advice = "Consider excluding it" if filtered else "Exclude it, or use the filtered jump-off"
    return notes + [
        doubtful(
            f"The jump-off year {years[-1]} is a shock in {name} ({stratum}): its change is "
            f"{surprise:.1f} standard deviations from the drift. {advice}."
        )
        for stratum, surprise in zip(window.data.strata, surprises, strict=True)
        if surprise > _SHOCK
    ]


def jump_off_findings(window: Window, fitted: Floats) -> list[Finding]:
    """A last year whose deaths at pension ages the model misses by more than chance would."""
    ages = window.pension_ages
    deaths = window.deaths[:, -1, ages].sum(axis=1)
    expected = (window.exposure * fitted)[:, -1, ages].sum(axis=1)
    missed = np.abs(deaths - expected) > np.maximum(_MISS * expected, _SHOCK * np.sqrt(expected))
    return [
        doubtful(
            f"In {window.years[-1]}, {window.data.name} ({window.data.strata[i]}) had "
            f"{deaths[i] / expected[i]:.0%} of the fitted deaths at ages "
            f"{runs(window.ages[ages])}, and the forecast starts from the fitted rates. Fit fewer "
            "years or ages, or use the observed jump-off."
        )
        for i in np.flatnonzero(missed)
    ]


def incredible(model: str, window: Window, process: RateProcess) -> dict[int, Finding]:
    """A warning for each stratum whose forecast no population could follow."""
    if window.banded:
        return {}
    data, first, found = window.data, int(window.ages[0]), {}
    last, age = int(data.years[-1]), int(np.clip(_AGE, first, window.ages[-1]))
    extent = Extent(data.strata, first, last, last + CHECKED_YEARS, last)
    # A floor, so that a rate that has collapsed still gives a finite life expectancy.
    basis = Basis(extent, np.maximum(surface(process, extent), 1e-6), "")
    for i, stratum in enumerate(data.strata):
        path = life_expectancy(
            basis, age, inclusive(last, last + CHECKED_YEARS), **stratum._asdict()
        )
        if (furthest := runaway(path, _LOWEST)) is not None:
            found[i] = (
                f"it takes life expectancy at {age} in {data.name} ({stratum}) from "
                f"{path[0]:.1f} to {furthest:.1f} years by {last + CHECKED_YEARS}"
            )
        elif words := undying(process, data, i, first):
            found[i] = words
    return {i: not_credible(model, words) for i, words in found.items()}
