"""The ages and years of a model that needs to see adult deaths rise to a mode and fall again."""

from dataclasses import replace

from xlmort.arguments import Span, span
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.models.spread.fit import trend_strata
from xlmort.models.window import Window, closed_ages, coverage_notes, excluded_years, make_window
from xlmort.names import runs
from xlmort.types import Ages, YearList, Years

LAST_DEFAULT_AGE = 110
_FEWEST_YEARS, _FEWEST_AGES = 3, 15
# The first age is refused below the first of these, and warned of outside the other two.
_CHILDHOOD, _HUMP, _LATE_START = 15, 30, 55
_EARLY_END = 95
_FEW_DEATHS = 3000


def adult_window(
    model: str,
    data: Experience,
    ages: Ages | None,
    years: Years | None,
    exclude_years: YearList | None,
    usual_ages: Span,
    usual_years: Span,
    born: Span | None = None,
) -> Window:
    """The window of the ages and years asked for, or else the usual ones, with its warnings.

    Given years of birth, it keeps only the years in which some of those are at these ages.
    """
    age_span = usual_ages if ages is None else span(ages, "ages")
    asked = usual_years if years is None else span(years, "years")
    year_span = _years_of(data.select(age_span, asked), born) if born else asked
    window = make_window(data, age_span, year_span, excluded_years(exclude_years), _FEWEST_YEARS)
    exposed = window.ages[window.exposure.any(axis=(0, 1))]
    first, last = int(exposed[0]), int(exposed[-1])
    if first > window.ages[0]:
        window = make_window(data, (first, age_span[1]), year_span, window.excluded, _FEWEST_YEARS)
    if first < _CHILDHOOD:
        raise InputError(
            f"{model} needs mortality that rises with age, and cannot fit age {first}. Fit from "
            f"{usual_ages[0]}, or use a model of all ages, such as lc."
        )
    if exposed.size < _FEWEST_AGES:
        raise InputError(
            f"too few ages: {model} needs {_FEWEST_AGES}, on both sides of the modal age, and "
            f"{data.name} has {runs(exposed)}. Fit from {usual_ages[0]} to {_EARLY_END} or more."
        )
    notes = [*window.warnings, *_age_notes(model, first, last), *_size_notes(model, window)]
    if ages is not None:
        notes += coverage_notes("ages", age_span, (first, int(window.ages[-1])))
    if years is not None:
        notes += coverage_notes("years", asked, (int(data.years[0]), int(data.years[-1])))
    return replace(window, warnings=tuple(notes))


def _years_of(data: Experience, born: Span) -> Span:
    """The years in which those ``born`` in a span are at the ages of the data."""
    (youngest, oldest), first, last = closed_ages(data), int(data.years[0]), int(data.years[-1])
    if born[0] + youngest > last or born[1] + oldest < first:
        raise InputError(
            f"{data.name} has no cohorts in {born[0]}-{born[1]}. At these ages and years it has "
            f"those born in {first - oldest}-{last - youngest}."
        )
    return max(first, born[0] + youngest), min(last, born[1] + oldest)


def _age_notes(model: str, first: int, last: int) -> list[Finding]:
    """Warnings of ages that start too young or too old, or that end too soon."""
    notes = []
    if first < _HUMP:
        notes.append(
            doubtful(
                f"{model} has no term for the accidents of young adults, so it fits ages under "
                f"{_HUMP} poorly."
            )
        )
    if first > _LATE_START:
        notes.append(
            note(
                f"Below age {first}, {model}'s curve of deaths is only a straight line. As deaths "
                "move later, the forecast at the youngest ages comes to rest on that line. Fit "
                "younger ages if you have them."
            )
        )
    if last < _EARLY_END:
        notes.append(
            doubtful(
                f"{model} sees little of the deaths above the mode, as the ages end at {last}. Fit "
                f"to {_EARLY_END} or more if you can."
            )
        )
    return notes


def _size_notes(model: str, window: Window) -> list[Finding]:
    """Warnings of strata that have too few deaths to place a mode well."""
    most = window.deaths.sum(axis=2).max(axis=1)
    return [
        doubtful(
            f"{window.data.name} ({stratum}) has at most {deaths:,.0f} deaths a year, too few to "
            f"place a mode well, so {model}'s trend is noisy and its intervals wide. Give a large "
            "population as the reference."
        )
        for stratum, deaths in zip(window.data.strata, most, strict=True)
        if deaths < _FEW_DEATHS
    ]


def spread_window(
    data: Experience, trend: Window, years: Years | None, exclude_years: YearList | None
) -> Window:
    """The window of a population's spread: the trend's ages, from the trend's first year on."""
    ages = int(trend.ages[0]), int(trend.ages[-1])
    last = int(data.years[-1]) if years is None else span(years, "years")[1]
    excluded = excluded_years(exclude_years)
    window = make_window(data, ages, (int(trend.years[0]), last), excluded, _FEWEST_YEARS)
    trend_strata(window, trend)
    if closed_ages(data)[1] <= ages[1]:
        return window
    left_out = note(
        f"Ages above {ages[1]} in {data.name} are left out, as the trend is fitted to none."
    )
    return replace(window, warnings=(*window.warnings, left_out))
