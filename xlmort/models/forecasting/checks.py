"""The checks of a forecast that are stricter than a given table could be held to.

They look at single ages, at the very old and at simulated paths. The check that every table of
rates gets is in ``projection/plausibility.py``.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from xlmort.actuarial.values import life_expectancy
from xlmort.arrays import Floats, Ints, inclusive
from xlmort.data.experience import Experience
from xlmort.findings import NOT_CREDIBLE, Finding, doubtful, note, unusable
from xlmort.models.forecasting.factors import Factors
from xlmort.models.window import Window
from xlmort.names import runs
from xlmort.parallel import Chunk
from xlmort.projection.basis import Basis
from xlmort.projection.extent import LAST_AGE, Extent
from xlmort.projection.process import BLOCK, Cells, RateProcess, surface
from xlmort.timeseries.random_walk import innovations, last_surprise, mean_drift

_AGES = (80, 105, LAST_AGE)
YEARS_AHEAD = 50
# The share of today's rate at 105 that is left after those years. Real data leave most of it.
_DOUBTFUL, _IMPOSSIBLE = 0.5, 0.2
# Today's rate at 110 is about 0.7.
_LEAST_RATE_AT_110, _MOST_UNDYING = 0.05, 0.02
# Rates that rise with time matter to a valuation if they do so by this factor, at this many ages
# from the age given.
_LARGE_RISE, _MANY_AGES, _PENSION_AGE = 1.1, 10, 60
CHECKED_YEARS = 30
# Bounds on life expectancy in those years, as a multiple of today's.
_LOWEST, _HIGHEST = 0.9, 2.0
# A trend that is fitted to fewer years than this is doubtful.
SHORT_HISTORY = 10
_MISS = 0.05
_LEAST_LAST_AGE = 85
_AGE = 65
# Life expectancy that falls below this share of today's is not believed.
_LOWEST_GIVEN = 0.95
# A last year is a shock if its change is this many standard deviations from the drift.
SHOCK = 3.0


# A check gives its warnings about the forecast of a window.
Check: TypeAlias = Callable[[Window, RateProcess], Iterable[Finding]]
# A check of credibility also takes the model's name, and gives a warning for each failing stratum.
CredibilityCheck: TypeAlias = Callable[[str, Window, RateProcess], Mapping[int, Finding]]


@dataclass(frozen=True)
class Checks:
    """The checks that a family of models runs on its forecasts.

    ``collapse`` says what is done if the very old all but stop dying. The ``doubts`` look at each
    forecast that is asked for. The checks of ``credibility`` look once, at the forecast from the
    fitted jump-off, and mark it NOT CREDIBLE; if two fail a stratum, the later one's warning holds.
    """

    collapse: Literal["refuse", "warn", "ignore"] = "refuse"
    doubts: tuple[Check, ...] = ()
    credibility: tuple[CredibilityCheck, ...] = ()


def old_age_collapse(process: RateProcess, extent: Extent) -> tuple[Finding | None, bool]:
    """What is wrong with the forecast at the oldest ages, and whether it is fatal.

    A trend fitted to few deaths can tilt until the very old stop dying, and every value is then
    absurd although every rate is finite.
    """
    if extent.first_age > _AGES[0]:
        return None, False
    doubt, year = None, extent.last_data_year
    assert year is not None
    for i, stratum in enumerate(extent.strata):
        now, later = _oldest(process, i, extent.first_age, year)
        fatal = _impossible(now, later)
        if fatal or later[1] < _DOUBTFUL * now[1]:
            grade = unusable if fatal else doubtful
            doubt = grade(
                f"The forecast ({stratum}) is not credible at the oldest ages: by "
                f"{year + YEARS_AHEAD} the rate at 105 goes from {now[1]:.2g} to {later[1]:.2g}, "
                f"and is {later[2]:.2g} at 120. Use more years and older ages, or a large "
                "population as the reference.",
                NOT_CREDIBLE,
            )
        if fatal:
            return doubt, True
    return doubt, False


def collapses(process: RateProcess, stratum: int, first_age: int, year: int) -> bool:
    """Whether the very old in one stratum all but stop dying in the central forecast."""
    return first_age <= _AGES[0] and _impossible(*_oldest(process, stratum, first_age, year))


def _oldest(process: RateProcess, stratum: int, first_age: int, year: int) -> Floats:
    cells = Cells.grid([year, year + YEARS_AHEAD], np.subtract(_AGES, first_age))
    return process.rates(stratum, cells, None).reshape(2, -1)


def _impossible(now: Floats, later: Floats) -> bool:
    return not (later[1] >= _IMPOSSIBLE * now[1] and later[2] >= later[0])


def odd_shapes(rates: Floats, first_age: int) -> dict[str, str]:
    """What is implausible in one stratum's rates, by age at the jump-off and 50 years on.

    Each finding is in a few words, with the ages concerned. Ages five years apart are compared,
    as neighbours differ by little more than their noise.
    """
    now, later = rates
    ages = first_age + np.arange(now.size)
    shapes = {
        "rates rise with time": ages[later > 1.01 * now],
        "rates fall with age": ages[:-5][(later[5:] < later[:-5]) & (ages[:-5] >= 60)],
    }
    return {words: runs(concerned) for words, concerned in shapes.items() if concerned.size}


def _steep_fall(rates: Floats, first_age: int) -> str | None:
    """A few words on the rate at 105, if it all but vanishes between those two rows."""
    now, later = rates[:, max(_AGES[1] - first_age, 0)]
    if later >= _IMPOSSIBLE * now:
        return None
    return f"the rate at {_AGES[1]} falls from {now:.2g} to {later:.2g}, which is not credible"


def far_apart(process: RateProcess, stratum: int, ages: int, year: int) -> Floats:
    """The central rates at the first ``ages`` ages, in ``year`` and 50 years later."""
    cells = Cells.grid([year, year + YEARS_AHEAD], np.arange(ages))
    return process.rates(stratum, cells, None).reshape(2, ages)


def shape_findings(window: Window, process: RateProcess) -> list[Finding]:
    """Warnings of rates that come to rise with time, fall with age, or vanish in the very old."""
    first, year, notes = int(window.ages[0]), int(window.data.years[-1]) + 1, []
    for i, stratum in enumerate(window.data.strata):
        rates = far_apart(process, i, LAST_AGE - first + 1, year)
        fitted = rates[:, : int(window.data.widths.sum())]
        listed = [f"{words} at ages {ages}" for words, ages in odd_shapes(fitted, first).items()]
        listed += [fall] if (fall := _steep_fall(rates, first)) else []
        if listed:
            text = f"In the forecast ({stratum}) to {year + YEARS_AHEAD}, {'; '.join(listed)}."
            now, later = fitted[:, max(_PENSION_AGE - first, 0) :]
            rising = stratum.cause is None and (later > _LARGE_RISE * now).sum() >= _MANY_AGES
            if fall:
                notes.append(doubtful(text, NOT_CREDIBLE))
            else:
                notes.append(doubtful(text) if rising else note(text))
    return notes


def old_age_collapse_in_paths(
    process: RateProcess, data: Experience, stratum: int, first_age: int
) -> str | None:
    """The reason, if the rate at 110 has collapsed after 45 years in many simulated futures."""
    cells = Cells(np.array([data.years[-1] + 45]), np.array([max(110 - first_age, 0)]))
    share = (process.rates(stratum, cells, Chunk(0, 0, BLOCK, 1)) < _LEAST_RATE_AT_110).mean()
    if share <= _MOST_UNDYING:
        return None
    return (
        f"in {share:.0%} of the simulations of {data.name} ({data.strata[stratum]}), the "
        "very old all but stop dying, which spoils any mean or high quantile"
    )


def not_credible(model: str, reason: str) -> Finding:
    """The warning for a forecast that must not be used."""
    advice = "Use a simpler model, or a large population as the reference"
    return unusable(f"{model}'s forecast is NOT CREDIBLE: {reason}. {advice}.", NOT_CREDIBLE)


def runaway(expectancies: Floats, lowest: float = _LOWEST) -> float | None:
    """The furthest that a path of life expectancies goes, if no population could follow it."""
    ratios = expectancies / expectancies[0]
    if ratios.min() < lowest:
        return float(expectancies.min())
    return None if ratios.max() <= _HIGHEST else float(expectancies.max())


def age_findings(window: Window, last_age: int) -> list[Finding]:
    """The warning for a model that is fitted to age bands, or that stops at a young age."""
    if window.banded:
        text = "Each age has the rate of its age band. Life tables and annuities need single ages."
        return [note(text)]
    if last_age >= _LEAST_LAST_AGE:
        return []
    return [
        doubtful(
            f"The ages fitted end at {last_age}, so life expectancies and annuities rest largely "
            "on extrapolation. Fit older ages if you have them."
        )
    ]


def shock_findings(
    years: Ints, levels: Floats, populations: Sequence[str], filtered: bool
) -> list[Finding]:
    """A warning for each population whose last year is a shock. ``levels`` is years by those."""
    surprises = last_surprise(innovations(years, levels, mean_drift(years[:-1], levels[:-1])))
    advice = "Consider excluding it" if filtered else "Exclude it, or use the filtered jump-off"
    return [
        doubtful(
            f"The jump-off year {years[-1]} is a shock in {population}: its change is "
            f"{surprise:.1f} standard deviations from the drift. {advice}."
        )
        for population, surprise in zip(populations, surprises, strict=True)
        if surprise > SHOCK
    ]


def window_findings(window: Window, factors: Factors, filtered: bool) -> list[Finding]:
    """The warnings of ages that stop early, a short history, and a last year that is a shock."""
    name, years = window.data.name, factors.years
    warnings = age_findings(window, int(window.ages[-1]))
    if years.size < SHORT_HISTORY:
        short = f"The forecast rests on only {years.size} years of {name}"
        return [*warnings, doubtful(f"{short}, so its trend and its gaps are uncertain.")]
    levels = factors.indices @ factors.levels(window)
    populations = [f"{name} ({stratum})" for stratum in window.data.strata]
    return warnings + shock_findings(years, levels, populations, filtered)


def jump_off_findings(window: Window, fitted: Floats) -> list[Finding]:
    """A warning if the model misses the last year's deaths at pension ages by more than chance."""
    ages = window.pension_ages
    deaths = window.deaths[:, -1, ages].sum(axis=1)
    expected = (window.exposure * fitted)[:, -1, ages].sum(axis=1)
    missed = np.abs(deaths - expected) > np.maximum(_MISS * expected, SHOCK * np.sqrt(expected))
    return [
        doubtful(
            f"In {window.years[-1]}, {window.data.name} ({window.data.strata[i]}) had "
            f"{deaths[i] / expected[i]:.0%} of the fitted deaths at ages "
            f"{runs(window.ages[ages])}, and the forecast starts from the fitted rates. Fit fewer "
            "years or ages, or use the observed jump-off."
        )
        for i in np.flatnonzero(missed)
    ]


def _checked_age(window: Window) -> int:
    return int(np.clip(_AGE, window.ages[0], window.ages[-1]))


def period_expectancies(window: Window, process: RateProcess) -> list[Floats]:
    """Each stratum's period life expectancy at about 65, for 30 years from the last of data."""
    strata, last = window.data.strata, int(window.data.years[-1])
    extent = Extent(strata, int(window.ages[0]), last, last + CHECKED_YEARS, last)
    # A floor, so that a rate that has collapsed still gives a finite life expectancy.
    basis = Basis(extent, np.maximum(surface(process, extent), 1e-6), "")
    age, years = _checked_age(window), inclusive(last, last + CHECKED_YEARS)
    return [life_expectancy(basis, age, years, **stratum._asdict()) for stratum in strata]


def describe_course(window: Window, stratum: int, start: float, furthest: float) -> str:
    """In words, how far one stratum's life expectancy moves in those years."""
    data = window.data
    return (
        f"life expectancy at {_checked_age(window)} in {data.name} ({data.strata[stratum]}) from "
        f"{start:.1f} to {furthest:.1f} years by {data.years[-1] + CHECKED_YEARS}"
    )


def credibility_findings(model: str, window: Window, process: RateProcess) -> dict[int, Finding]:
    """A warning for each stratum whose forecast no population could follow."""
    if window.banded:
        return {}
    reasons = {}
    for i, expectancies in enumerate(period_expectancies(window, process)):
        if (furthest := runaway(expectancies, _LOWEST_GIVEN)) is not None:
            reasons[i] = f"it takes {describe_course(window, i, expectancies[0], furthest)}"
        elif collapse := old_age_collapse_in_paths(process, window.data, i, int(window.ages[0])):
            reasons[i] = collapse
    return {i: not_credible(model, reason) for i, reason in reasons.items()}


# The checks of a model that is fitted to be compared with others, so that a poor forecast is shown
# with a warning and is not refused. The check of shapes covers the oldest ages.
STANDARD_CHECKS = Checks("ignore", (shape_findings,), (credibility_findings,))
