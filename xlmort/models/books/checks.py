"""The warnings about a book's data and its spread."""

import numpy as np

from xlmort.findings import Finding, doubtful, note
from xlmort.models.books.dynamics import REVERTING, SpreadDynamics
from xlmort.models.books.spread import FURTHEST_CROSSING, NEAREST_CROSSING, Spread
from xlmort.models.window import Window
from xlmort.names import runs
from xlmort.timeseries.var import RESCALED_RADIUS

# Villegas (2015, section 4.8): what a book should have, and below which little can be said.
ENOUGH_LIVES, FEWEST_LIVES = 25_000, 15_000
ENOUGH_YEARS, FEWEST_YEARS = 12, 8
# Those sizes are of pensioners, of whom about one in 25 dies each year.
PENSIONER_AGE, _LIVES_A_DEATH = 60, 25
# The most of its reference that a book can be, but for rounding.
WHOLE = 1.001


def lives_a_year(window: Window, stratum: int) -> float:
    """The mean exposure of the years that have weight."""
    data, years = window.data, slice(window.years.size)
    counted = data.observed[stratum, years] & window.weighted[:, None]
    return float(data.exposure[stratum, years].sum(where=counted) / window.weighted.sum())


def effective_lives(window: Window, stratum: int) -> float:
    """The lives a year from age 60, and as many more as would give the deaths at younger ages."""
    data, years = window.data, slice(window.years.size)
    counted = data.observed[stratum, years] & window.weighted[:, None]
    deaths, exposure = data.deaths[stratum, years], data.exposure[stratum, years]
    lives = np.where(data.ages < PENSIONER_AGE, _LIVES_A_DEATH * deaths, exposure)
    return float(lives.sum(where=counted) / window.weighted.sum())


def share_of_reference(window: Window, stratum: int, reference: Window, match: int) -> float:
    """The book's exposure over its reference's, in the cells that both have weight in."""
    years = reference.years.searchsorted(window.years[window.weighted])
    book = window.exposure[stratum, window.weighted]
    large = reference.exposure[match][np.ix_(years, window.ages - reference.ages[0])]
    return float(book[large > 0].sum() / large[book > 0].sum())


def counting_rule(window: Window) -> str:
    """How effective_lives differs from a plain count, if it does."""
    if window.ages[0] >= PENSIONER_AGE:
        return ""
    return f" (counting {_LIVES_A_DEATH} lives for each death below age {PENSIONER_AGE})"


def size_findings(window: Window, stratum: int) -> list[Finding]:
    """Warnings of a book too small or too short for its spread to be told from chance."""
    lives, years = round(effective_lives(window, stratum)), int(window.weighted.sum())
    whose, notes = f"{window.data.name} ({window.data.strata[stratum]})", []
    if lives < ENOUGH_LIVES:
        how = "FAR TOO SMALL" if lives < FEWEST_LIVES else "small"
        notes.append(
            doubtful(
                f"The book is {how} for a study of basis risk: {whose} has {lives:,} lives a year "
                f"at ages {window.data.age_range}{counting_rule(window)}, and {ENOUGH_LIVES:,} are "
                "wanted. The model takes chance in its deaths for changes in its spread, and so "
                "overstates the risk."
            )
        )
    if years < ENOUGH_YEARS:
        how = "FAR TOO SHORT" if years < FEWEST_YEARS else "short"
        notes.append(
            doubtful(
                f"The book's history is {how} for a study of basis risk: {window.data.name} has "
                f"{years} years, and {ENOUGH_YEARS} are wanted. The spread's future is poorly "
                "known."
            )
        )
    return notes


def spread_findings(spread: Spread, window: Window, stratum: int, share: float) -> list[Finding]:
    """Warnings of missing ages, a book larger than its reference, and an unknown crossing age.

    The book's exposure is ``share`` times its reference's.
    """
    whose, notes = f"{window.data.name} ({window.data.strata[stratum]})", []
    if lacking := sorted({*spread.ages.tolist()} - {*window.ages.tolist()}):
        notes.append(
            note(
                f"{whose} has no data at ages {runs(lacking)}, so its spread there is carried over "
                "from the ages that it has."
            )
        )
    if share > WHOLE:
        notes.append(
            doubtful(
                f"{whose} is larger than its reference, whose parameters are taken as known. Are "
                "the two swapped, or are the data weighted by amounts?"
            )
        )
    if spread.model.estimates_crossing and spread.model.crossing:
        distance = spread.model.crossing - spread.ages.mean()
        if not 1.01 * NEAREST_CROSSING < distance < 0.99 * FURTHEST_CROSSING:
            notes.append(
                doubtful(
                    f"In {whose}, the crossing age runs to its limit, {spread.model.crossing:.0f}: "
                    "the data do not determine it."
                )
            )
    return notes


def dynamics_findings(dynamics: SpreadDynamics, kind: str, whose: str, model: str) -> list[Finding]:
    """A warning of a spread that does not revert by itself, or is not allowed to."""
    if kind != REVERTING and dynamics.parameters.kappa.size:
        return [
            note(
                "A random walk takes each year's chance in the book's deaths for a lasting change, "
                "and so overstates the risk of any but a very large book. Read it as the worst "
                "case."
            )
        ]
    if not dynamics.radius >= 1:
        return []
    return [
        doubtful(
            f"Under {model}, the spread of {whose} does not revert to a mean: its spectral radius "
            f"is {dynamics.radius:.2f}. It is scaled to {RESCALED_RADIUS}, which flatters a hedge. "
            "Try spread=random walk."
        )
    ]
