"""Deaths and central exposure, from any two of deaths, rates and those at risk."""

from dataclasses import replace

import numpy as np

from xlmort.arrays import Floats
from xlmort.data.experience import Experience
from xlmort.data.intake.cubes import Cube
from xlmort.data.intake.joining import joined
from xlmort.data.intake.options import (
    CENTRAL,
    DECEMBER,
    EXPOSURE_TYPES,
    INITIAL,
    JANUARY,
    MID_YEAR,
    Options,
)
from xlmort.data.intake.rates import as_fractions, by_period, refuse_hidden_cohorts
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import counted, key, runs

_HOW = {
    CENTRAL: "central, as given",
    INITIAL: "initial, less half the deaths",
    JANUARY: "the mean of the population on 1 January and a year later",
    MID_YEAR: "the population at mid-year",
    DECEMBER: "the mean of the population on 31 December and a year earlier",
}
# Few values rest on the rates from this age.
_OLD_AGE = 100


def experience_from(
    deaths: Cube | None, at_risk: Cube | None, rates: Cube | None, options: Options
) -> Experience:
    """An Experience from exactly two of the deaths, those at risk and the rates."""
    assumed: list[Finding] = []
    kind = _exposure_type(at_risk, options, assumed) if at_risk else None
    reading = {"exposure": _HOW[kind] if kind else "deaths over the rates"}
    # A rate that is not named further is deaths over whatever exposure comes with it.
    is_q = bool(rates and rates.facts.measure in (("q", "rate") if kind == INITIAL else ("q",)))
    rates = rates and as_fractions(rates, options, "q" if is_q else "mu")
    at_risk = _person_years(at_risk, kind) if at_risk and kind in (JANUARY, DECEMBER) else at_risk
    cubes = [cube for cube in (deaths, rates, at_risk) if cube]
    for cube in cubes:
        refuse_hidden_cohorts(cube, options)
        if not cube.years[0]:
            raise InputError(
                f"{cube.name} has no year column, and no one year in its title. Add one, or set "
                "the option year. For several years pooled, give the middle one, as in year=2020."
            )
    if cubes[0].facts.by_cohort != cubes[1].facts.by_cohort:
        raise InputError(
            f"only one of {cubes[0].name} and {cubes[1].name} is by cohort. Use the period files."
        )
    one, other, warnings = joined(*map(by_period, cubes))
    if deaths:
        _refuse_rates_as_deaths(one, options)
    if not rates:
        died, exposure = (
            one.values,
            other.values - one.values / 2 if kind == INITIAL else other.values,
        )
    elif deaths:
        died, exposure = one.values, _over_rates(one, _force(other, is_q, warnings), warnings)
    else:
        if kind == INITIAL and is_q:
            died, exposure = _times_initial(one, other.values)
        else:
            died, exposure = _times_rates(
                _force(one, is_q, warnings), other.values, kind == INITIAL
            )
        reading["deaths taken as"] = "the rates times the exposure"
    if kind == INITIAL and (over := died > other.values).any():
        raise InputError(f"there are more deaths than initial exposure {other.at(over)}.")
    if (unexposed := (died > 0) & (exposure == 0)).any():
        if kind == CENTRAL:
            raise InputError(
                f"there are deaths ({died[unexposed][0]:g}) but no exposure {other.at(unexposed)}. "
                "Give the exposure, or leave both blank."
            )
        exposure = np.where(unexposed, np.nan, exposure)
    alone = one.by_region or other.by_region
    alone = alone and len({stratum.group for stratum in one.strata}) == 1
    return Experience(
        tuple(s._replace(group=None) for s in one.strata) if alone else one.strata,
        one.years,
        one.ages,
        one.widths,
        died,
        exposure,
        one.facts.subject or one.name,
        tuple(dict.fromkeys([*one.warnings, *other.warnings, *warnings, *assumed])),
        reading=tuple(({"region": str(one.strata[0].group)} if alone else {}).items())
        + tuple((f"{k} taken as" if k == "exposure" else k, v) for k, v in reading.items()),
    )


def _exposure_type(cube: Cube, options: Options, warnings: list[Finding]) -> str:
    measure = cube.facts.measure
    implied = {"exposure": CENTRAL, "initial": INITIAL}.get(str(measure))
    if measure == "population":
        implied = (
            JANUARY if cube.quarterly or cube.closing is not cube.values else cube.facts.timing
        )
    if kind := options.exposure_type or implied:
        return kind
    if {key(heading) for heading in cube.facts.headings} == {"etr"}:
        text = (
            f"The column ETR of {cube.name} is taken as central exposure. If it is initial, set "
            "the option exposure_type=initial; if not, exposure_type=central confirms it."
        )
        warnings.append(doubtful(text))
        return CENTRAL
    choices = EXPOSURE_TYPES[2:] if measure == "population" else EXPOSURE_TYPES[:2]
    raise InputError(
        f"{cube.name} does not say how those at risk were counted. Set the option exposure_type "
        f"to {' or '.join(choices)}."
    )


def _person_years(counts: Cube, kind: str | None) -> Cube:
    if counts.years.size < 2:
        raise InputError(
            f"{counts.name} counts the population in {runs(counts.years)} alone. Exposure needs "
            "the counts at both ends of a year."
        )
    mean = (counts.values[:, :-1] + counts.closing[:, 1:]) / 2
    years = counts.years[:-1] if kind == JANUARY else counts.years[1:]
    return replace(counts, years=years, values=mean, closing=mean)


def _refuse_rates_as_deaths(cube: Cube, options: Options) -> None:
    known = (
        cube.values[cube.values > 0] if not (cube.facts.headed or options.measure) else np.ones(0)
    )
    if known.size and np.median(known) < 0.5:
        raise InputError(
            f"the numbers in {cube.name} look like rates, not deaths. Say which they are with the "
            "option measure: deaths, mu or q."
        )


def _force(rates: Cube, is_q: bool, warnings: list[Finding]) -> Floats:
    """The force of mortality from rates or from q.

    A q is for the whole of its band, and says nothing of an open group. A rate is yearly.
    """
    if not is_q:
        return rates.values
    years = rates.widths if rates.facts.measure == "q" else 1.0
    if np.any(np.isfinite(years) & (years > 1)) and not rates.facts.spans_its_band:
        text = (
            f"Each q in {rates.name} is taken to be for all the years of its age band together. If "
            "it is for one year, head it rate; if not, head it nqx."
        )
        warnings.append(doubtful(text))
    with np.errstate(divide="ignore", invalid="ignore"):
        force = -np.log1p(-rates.values) / years
    return np.where(np.isfinite(force) & np.isfinite(years), force, np.nan)


def _times_initial(q: Cube, at_risk: Floats) -> tuple[Floats, Floats]:
    """Deaths and central exposure, where the deaths are q times the initial exposure.

    Beside nqx, that exposure is the lives who enter the band, and each may live all of its years.
    """
    died = np.where(at_risk == 0, 0.0, at_risk * q.values)
    years = np.where(np.isfinite(q.widths), q.widths, np.nan) if q.facts.spans_its_band else 1.0
    return died, (at_risk - died / 2) * years


def _times_rates(force: Floats, at_risk: Floats, initial: bool) -> tuple[Floats, Floats]:
    died = np.where(at_risk == 0, 0.0, at_risk * (-np.expm1(-force) if initial else force))
    return died, at_risk - died / 2 if initial else at_risk


def _over_rates(deaths: Cube, force: Floats, warnings: list[Finding]) -> Floats:
    exposure = np.divide(deaths.values, force, out=np.full_like(force, np.nan), where=force > 0)
    if (none := deaths.values == 0).any():
        text = (
            f"In {deaths.name}, a rate gives no exposure where there are no deaths. That leaves "
            f"out {counted(int(none.sum()), 'cell')}, and overstates mortality at their ages."
        )
        warnings.append(doubtful(text) if none[..., deaths.ages < _OLD_AGE].any() else note(text))
    return np.where(none, np.nan, exposure)
