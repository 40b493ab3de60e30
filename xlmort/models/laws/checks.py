"""The warnings about a law's fit."""

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.findings import NOT_CONVERGED, Finding, doubtful, note, unusable
from xlmort.models.laws.estimates import Estimates, no_curve
from xlmort.models.warning_codes import MODEL_FAULT
from xlmort.models.window import Window
from xlmort.names import counted, runs
from xlmort.projection.plausibility import Fault

_OVERDISPERSED = 2.0
_LISTED_RUNS = 5
_MOSTLY_CHANCE = 0.5
# What a law comes to when a parameter is at its lower bound of 0.
_MEANINGS = {
    "m": "the data ask for no constant term",
    "g": "the data ask for no levelling off at old ages",
}
# A law is set against the deaths of the last ten years, five adult ages at a time. It misses them
# if it is out by this share, and by this many standard deviations.
_RECENT_YEARS, _ADULT_AGES, _BAND = 10, (30, 100), 5
_MISS, _BEYOND_CHANCE = 0.2, 5.0


def failure(estimates: Estimates) -> Finding | None:
    """Why the fit may give no table, if that is so."""
    if not (places := _places(estimates, no_curve(estimates.law, estimates.values))):
        return None
    advice = "Fit more ages" if estimates.pooled else "Give the option pooled=yes, fit more ages"
    return unusable(
        f"{estimates.law.title} DID NOT CONVERGE on {estimates.window.data.name}: u or c runs to "
        f"its bound {places}, so the deaths there do not follow this law. {advice}, or use a "
        "simpler law.",
        NOT_CONVERGED,
    )


def of_fit(estimates: Estimates, scaled_errors: bool) -> list[Finding]:
    """Warnings of unfinished searches, parameters at their bounds, and errors that flatter."""
    law, notes = estimates.law, []
    if places := _places(estimates, ~estimates.converged):
        notes.append(
            unusable(
                f"{law.title} DID NOT CONVERGE on {estimates.window.data.name} {places}. Use a "
                "simpler law, or pool the years.",
                NOT_CONVERGED,
            )
        )
    for j, parameter in enumerate(law.parameters[2:], 2):
        for at, bound in zip(
            estimates.at_bounds[..., j], (parameter.low, parameter.high), strict=True
        ):
            if places := _places(estimates, at):
                meaning = f": {_MEANINGS[parameter.name]}" if bound == 0 else ""
                notes.append(
                    note(
                        f"{parameter.name} is at its bound of {bound:g} {places}{meaning}. It has "
                        "no standard error there."
                    )
                )
    dispersion = np.median(estimates.dispersions, axis=1).max()
    if dispersion > _OVERDISPERSED and not scaled_errors:
        notes.append(
            note(
                "The deaths depart from the law by more than chance would explain, with a "
                f"dispersion of about {dispersion:.1f}, so the standard errors and intervals are "
                "too narrow. The option scaled_errors=yes widens them; look at the residuals too."
            )
        )
    return notes


def sampling_noise(estimates: Estimates) -> list[Finding]:
    """A warning if the walk of u would mostly carry on the chance in each year's few deaths."""
    chance = 2 * np.median((estimates.roots[:, :, 0] ** 2).sum(axis=2), axis=1)
    noisy = chance > _MOSTLY_CHANCE * np.diff(estimates.values[..., 0]).var(axis=1, ddof=1)
    if not noisy.any():
        return []
    data = estimates.window.data
    whose = "; ".join(
        str(stratum) for stratum, is_noisy in zip(data.strata, noisy, strict=True) if is_noisy
    )
    return [
        doubtful(
            f"In {data.name} ({whose}), most of the annual change in u is chance in the number of "
            "deaths. The forecast starts from one noisy year, and its intervals are too wide. Use "
            "saint with a reference population, or graduate with the option pooled=yes."
        )
    ]


def _places(estimates: Estimates, fits: Flags) -> str:
    """Where the marked fits are, as 'in 2003-2005 (female) and in 12 of 39 years (male)'.

    It is empty if none is marked.
    """
    places = []
    for stratum, marked in zip(estimates.window.data.strata, fits, strict=True):
        if marked.any():
            when = estimates.when(marked)
            if when.count(",") >= _LISTED_RUNS:
                last = ", the last among them" if marked[-1] else ""
                when = f"{marked.sum()} of {counted(marked.size, 'year')}{last}"
            places.append(f"in {when} ({stratum})")
    return " and ".join(places)


def misfits(law: str, window: Window, fitted: Floats) -> list[Fault]:
    """The adult ages, if any, at which the law has lately been far from the deaths."""
    ages, rows = window.ages, np.flatnonzero(window.weighted)[-_RECENT_YEARS:]
    adult = np.flatnonzero((ages >= _ADULT_AGES[0]) & (ages < _ADULT_AGES[1]))
    if not adult.size:
        return []
    bands, faults = (ages[adult] - ages[adult[0]]) // _BAND, []
    for i, stratum in enumerate(window.data.strata):
        cells = window.deaths[i, rows], window.exposure[i, rows] * fitted[i, rows]
        actual, expected = (
            np.bincount(bands, np.nansum(deaths, axis=0)[adult]) for deaths in cells
        )
        beyond_chance = 2 * np.abs(np.sqrt(actual) - np.sqrt(expected)) > _BEYOND_CHANCE
        ratios = np.where(beyond_chance, expected / np.maximum(actual, 0.5), 1.0)
        band = np.abs(ratios - 1).argmax()
        if abs(ratios[band] - 1) < _MISS:
            continue
        where = f"ages {runs(ages[adult[bands == band]])}"
        miss = f"{abs(ratios[band] - 1):.0%} too {'high' if ratios[band] > 1 else 'low'}"
        text = (
            f"{law} does not follow the deaths of {window.data.name} ({stratum}): at {where} its "
            f"rates are {miss} in {runs(window.years[rows])}. Fit a narrower range of ages, or "
            "another law."
        )
        faults.append(Fault(i, f"{miss} at {where}", doubtful(text, MODEL_FAULT)))
    return faults
