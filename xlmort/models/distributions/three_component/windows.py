"""The ages and years of a model that needs to see a whole life."""

from dataclasses import replace

from xlmort.arguments import Span, span
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.models.window import Window, coverage_notes, excluded_years, make_window
from xlmort.names import runs
from xlmort.types import Ages, YearList, Years

_FEWEST_YEARS, _USUAL_YEARS = 10, 70
# Each year needs exposure, and all the years together some deaths, in each of these.
_STAGES = ((0, 0), (1, 4), (18, 26), (50, 69), (70, 89))
_FEWEST_DEATHS = 20


def whole_life_window(
    model: str,
    data: Experience,
    ages: Ages | None,
    years: Years | None,
    exclude_years: YearList | None,
    last_ages: Span,
) -> Window:
    """The ages and years to fit, refusing data that do not cover a whole life.

    ``last_ages`` are the lowest last age that is accepted, and the default one.
    """
    asked = (0, last_ages[1]) if ages is None else span(ages, "ages")
    available = int(data.years[0]), int(data.years[-1])
    period = (
        (available[1] - _USUAL_YEARS + 1, available[1]) if years is None else span(years, "years")
    )
    window = make_window(data, asked, period, excluded_years(exclude_years), _FEWEST_YEARS)
    exposed = window.ages[window.exposure.any(axis=(0, 1))]
    first, last = int(exposed[0]), int(exposed[-1])
    if first > 0 or last < last_ages[0]:
        raise InputError(
            f"{model} splits a whole life into childhood, the hump and senescence, so it needs "
            f"ages from 0 to {last_ages[0]} or more, and has {first}-{last} of {data.name}. Fit "
            "those ages, or use a model of adult ages, such as lc or stad."
        )
    if last < window.ages[-1]:
        window = make_window(data, (0, last), period, window.excluded, _FEWEST_YEARS)
    _check_stages(model, window)
    notes = [*window.warnings]
    if ages is not None:
        notes += coverage_notes("ages", asked, (0, last))
    if years is not None:
        notes += coverage_notes("years", period, available)
    return replace(window, warnings=tuple(notes))


def _check_stages(model: str, window: Window) -> None:
    """Refuse a population that has too little exposure or too few deaths at some stage of life."""
    years = window.weighted_years
    for i, stratum in enumerate(window.data.strata):
        whose = f"{window.data.name} ({stratum})"
        deaths, exposure = window.deaths[i, window.weighted], window.exposure[i, window.weighted]
        for first, last in _STAGES:
            stage = slice(first, last + 1)
            where = f"ages {first}-{last}" if last else "age 0"
            if (unexposed := ~exposure[:, stage].any(axis=1)).any():
                raise InputError(
                    f"{whose} has no exposure at {where} in {runs(years[unexposed])}, and {model} "
                    "needs it in every year. Add it, or exclude those years."
                )
            if (total := deaths[:, stage].sum()) < _FEWEST_DEATHS:
                raise InputError(
                    f"{whose} has {total:.0f} deaths at {where} in {runs(years)}, and {model} "
                    f"needs {_FEWEST_DEATHS}. Fit more years, or a population of national size."
                )
