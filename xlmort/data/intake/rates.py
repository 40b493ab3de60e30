"""Rates as they are published: per thousand or not, mu or q, and by period or by cohort."""

from dataclasses import replace

import numpy as np

from xlmort.data.experience import BY_YEAR_OF_BIRTH
from xlmort.data.intake.cubes import Cube
from xlmort.data.intake.options import Options
from xlmort.errors import InputError
from xlmort.findings import note

# No population's usual rate below this age is as high as this.
_YOUNG, _TOO_HIGH = 75, 0.5


def as_fractions(cube: Cube, options: Options, measure: str) -> Cube:
    """The rates divided by any stated scale, and made yearly.

    Rates that need a scale are refused.
    """
    per = options.per or cube.facts.per or 1.0
    if per > 1 and not options.per:
        _refuse_fractions(cube, per, measure)
    cube = replace(cube, values=cube.values / per)
    young = cube.values[..., cube.ages + cube.widths <= _YOUNG]
    young = young[young > 0]
    impossible = cube.values > {"q": 1, "improvements": 0.25}.get(measure, 1e3)
    if impossible.any() or (measure == "mu" and young.size > 3 and np.median(young) > _TOO_HIGH):
        cells = impossible if impossible.any() else cube.values > _TOO_HIGH
        raise InputError(
            f"{measure} is {cube.values[cells][0]:g} {cube.at(cells)}, which is too high. If it is "
            "per cent, per mille or the like, say so with an option such as per=1000."
        )
    if (count := cube.periods_a_year) == 1:
        return cube
    yearly = 1 - (1 - cube.values) ** count if measure == "q" else cube.values * count
    return replace(cube, values=yearly, periods_a_year=1.0)


def _refuse_fractions(cube: Cube, per: float, measure: str) -> None:
    """Refuse rates that state a scale, but look like fractions already.

    A spreadsheet shows 0.02 as 2%, and a title's "per 100,000" may be about the survivors.
    """
    sizes = np.abs(cube.values[np.abs(cube.values) > 0])
    if sizes.size and np.quantile(sizes, 0.9) <= (0.25 if measure == "improvements" else 1):
        raise InputError(
            f"{cube.name} says per {per:,.0f}, but its numbers may be fractions already. If they "
            f"are, take that out of its title or heading, or set the option per=1; if not, set "
            f"per={per:.0f}."
        )


def refuse_hidden_cohorts(cube: Cube, options: Options) -> None:
    """Refuse a table whose years look like years of birth, although it does not say so.

    Cohorts that are still alive have no rates past the same calendar year.
    """
    if cube.facts.by_cohort or options.cohort is not None or not cube.years[0]:
        return
    known = ~np.isnan(cube.values).all(axis=0)
    calendar = cube.years[:, None] + cube.ages
    unreached = calendar > calendar[known].max(initial=0)
    if (known != unreached).all() and (unreached & (cube.ages < 90)).sum() >= 10:
        raise InputError(
            f"the years of {cube.name} look like years of birth, as its numbers stop at an age "
            "that falls with the year. Set the option cohort=yes, or cohort=no."
        )


def by_period(cube: Cube) -> Cube:
    """The cube by calendar year, if it is by year of birth.

    Each cohort's age is put in the year in which it reaches that age.
    """
    if not cube.facts.by_cohort:
        return cube
    if (cube.widths[:-1] != 1).any():
        raise InputError(f"{cube.name} is by cohort and age band, which no calendar year fits.")
    calendar = cube.years[:, None] + cube.ages
    known = ~np.isnan(cube.values).all(axis=0)
    if not known.any():
        raise InputError(f"{cube.name} has no numbers.")
    years = np.arange(calendar[known].min(), calendar[known].max() + 1)
    values = np.full((len(cube.strata), years.size, cube.ages.size), np.nan)
    values[:, calendar[known] - years[0], np.nonzero(known)[1]] = cube.values[:, known]
    moved = note(
        f"The years of {cube.name} are years of birth. Each age is put in the year of birth plus "
        "that age, though half of it is lived in the year after.",
        BY_YEAR_OF_BIRTH,
    )
    return replace(
        cube,
        years=years,
        values=values,
        closing=values,
        locate=lambda stratum, year, age: cube.locate(stratum, year - age, age),
        warnings=(*cube.warnings, moved),
    )
