"""A basis that is given, not fitted."""

from dataclasses import replace
from typing import Any, overload

import numpy as np
import pandas as pd

from xlmort.arguments import whole_number
from xlmort.arrays import Floats
from xlmort.data.intake.options import ATTAINED_AGE, Options
from xlmort.errors import InputError
from xlmort.findings import CLOSING_RULE, Finding, note, worst_first
from xlmort.names import choose
from xlmort.projection.basis import Basis
from xlmort.projection.borrowed_trend import improved_by, is_projection
from xlmort.projection.closing import CLOSING_RULES
from xlmort.projection.endings import close_given
from xlmort.projection.exact_ages import at_exact_ages, is_benchmark, over_years_of_age
from xlmort.projection.extent import LAST_AGE, Extent
from xlmort.projection.generations import by_calendar_year, with_every_generation
from xlmort.projection.improvements import (
    Scale,
    about_direction,
    about_loads,
    improved,
    past_falls,
    rolled_back,
    yearly_falls,
)
from xlmort.projection.rate_tables import RateTable, by_sex, forces, rate_table
from xlmort.projection.select_tables import by_age_at_selection, selected
from xlmort.projection.simulation import Simulation
from xlmort.projection.table_options import refuse_reading_options, table_options
from xlmort.projection.table_sources import given_table, scale_table
from xlmort.projection.tabulated import GIVEN, Tabulated
from xlmort.strata import Stratum, sex_name
from xlmort.types import BasisLike, ClosingRule, FitLike, Number, RatesByAge, RateSourceLike, Sex


@overload
def basis(
    q: RatesByAge | None = None,
    mu: RatesByAge | None = None,
    sex: Sex | None = None,
    closing: ClosingRule = "kannisto",
    improvements: Number | RatesByAge | BasisLike | FitLike | None = None,
    year: int | None = None,
    select_q: RatesByAge | None = None,
    survivors: RatesByAge | None = None,
    deaths: RatesByAge | None = None,
    **options: object,
) -> Basis: ...
@overload
def basis(
    q: RatesByAge | None = None,
    mu: RatesByAge | None = None,
    sex: Sex | None = None,
    closing: ClosingRule = "kannisto",
    improvements: Simulation | None = None,
    year: int | None = None,
    select_q: RatesByAge | None = None,
    survivors: RatesByAge | None = None,
    deaths: RatesByAge | None = None,
    **options: object,
) -> Simulation: ...
def basis(
    q: RatesByAge | None = None,
    mu: RatesByAge | None = None,
    sex: Sex | None = None,
    closing: ClosingRule = "kannisto",
    improvements: Number | RatesByAge | RateSourceLike | None = None,
    year: int | None = None,
    select_q: RatesByAge | None = None,
    survivors: RatesByAge | None = None,
    deaths: RatesByAge | None = None,
    **options: object,
) -> Basis | Simulation:
    """A basis from a table of rates.

    q: Probabilities of death: a table with ages down, and with years or sexes across if there are
        several. In Python, a Series by age or a DataFrame.
    mu: Forces of mortality, in place of q.
    sex: The sex that the table is for. Without it, the table serves either.
    closing: The rule for the extension to high ages: "kannisto", "gompertz", "beard" or "hold".
    improvements: The annual fall in q, or in mu if that is given: one number, or a table like q.
        Or a Basis or a Fit, whose q the table then moves in step with. A Simulation gives one.
    year: The year that the table is for, from which it improves.
    select_q: Select q, with ages at selection down and durations across; q is then the ultimate
        table. A value's group is the age at selection.
    survivors: A life table's l, in place of q.
    deaths: A life table's d, in place of q.
    options: What the table leaves open, such as "exact_ages=yes", "cohort=yes" for years of birth
        across, "per=1000" or "improvements_sign=negative".

    >>> round(basis(mu={60: 0.01, 61: 0.02}).q(61), 6)
    0.019801
    """
    offered = {"q": q, "mu": mu, "survivors": survivors, "deaths": deaths}
    if len(given := [what for what, table in offered.items() if table is not None]) != 1:
        raise InputError("give the table as either q or mu, or as survivors or deaths.")
    sex = None if sex is None else sex_name(sex)
    chosen = replace(table_options(options, improvements is not None), sex=sex)
    if chosen.measure not in (None, given[0]):
        raise InputError(f"the table is given as {given[0]}, so leave the option measure out.")
    rule = choose(closing, CLOSING_RULES, "extension to high ages")
    table = given_table(offered[given[0]], given[0], chosen)
    if select_q is not None:
        if table.select is not None:
            raise InputError(f"{given[0]} has select rates of its own, so leave select_q out.")
        select: Any = select_q
        if chosen.select_by == ATTAINED_AGE:
            listed = {
                table_sex: by_age_at_selection(rates)
                for table_sex, rates in by_sex(select_q).items()
            }
            select = listed.get(None, listed)
        table = replace(table, select=select)
    if is_projection(improvements):
        return projected(basis_of(table, None, None, sex, rule, chosen), improvements, year, chosen)
    scale = None if improvements is None else scale_table(improvements, chosen, from_file=False)
    return basis_of(table, scale, year, sex, rule, chosen)


def projected(
    table: Basis, projection: object, year: int | None, options: Options
) -> Basis | Simulation:
    """A table by age alone that improves as a projection does, under the user's options."""
    if year is None:
        raise InputError("give improvements together with the year that the table is for.")
    refuse_reading_options(options)
    in_q = options.improvements_of != "mu"
    return improved_by(table, projection, year, in_q, options.improvements_group)


def basis_of(
    table: Tabulated,
    scale: Tabulated | None,
    year: int | None,
    sex: Sex | None,
    rule: str,
    options: Options,
) -> Basis:
    """The basis from a table and any scale of improvements, wherever they were read from."""
    if (scale is None) != (year is None):
        raise InputError("give improvements together with the year that the table is for.")
    year = None if year is None else whole_number(year, "year", 1600, 2300)
    tables = by_sex(table.table)
    if sex := sex or table.sex:
        if sex not in tables and None not in tables:
            raise InputError(f"{table.measure} has no {sex} rates.")
        tables = {sex: tables.get(sex, tables.get(None))}
    parts = (
        _of_one_sex(replace(table, table=rates, sex=table_sex), scale, year, rule, options)
        for table_sex, rates in tables.items()
    )
    return side_by_side(list(parts))


def _of_one_sex(
    table: Tabulated, scale: Tabulated | None, year: int | None, rule: str, options: Options
) -> Basis:
    name, values, warnings = table.name, table.table, list(table.warnings)
    if table.by_cohort:
        if not isinstance(values, pd.DataFrame):
            raise InputError("a generation table needs years of birth across. Leave cohort out.")
        values, notes = with_every_generation(values)
        warnings += notes
    given = rate_table(values, table.measure)
    exact, notes = at_exact_ages(given, table.texts, options.exact_ages)
    warnings += notes
    given = over_years_of_age(given) if exact else given
    extent, rates, notes = (by_calendar_year if table.by_cohort else _closed)(
        given, table.sex, rule
    )
    # The notes of closing come first, as they apply to every table.
    warnings = [*notes, *warnings]
    rates = rates[None]
    if table.select is not None:
        extent, rates, notes = selected(
            extent, rates, _for_sex(table.select, table.sex, "select_q")
        )
        warnings += notes
    earlier = None
    if scale is not None and year is not None:
        falls, notes = _scale_for(table, scale, year, exact, options)
        earlier = rolled_back(extent, rates, falls) if extent.by_age_alone else None
        extent, rates, later_notes = improved(extent, rates, falls)
        name, warnings = f"{name}, improving from {year}", [*warnings, *notes, *later_notes]
    return Basis(extent, rates, name, worst_first(warnings), earlier_rates=earlier)


def _scale_for(
    table: Tabulated, scale: Tabulated, year: int, exact: bool, options: Options
) -> tuple[Scale, list[Finding]]:
    """The improvements of one sex's table, which is at exact ages if ``exact``."""
    listed = {scale.sex: scale.table} if scale.sex else scale.table
    sign = options.improvements_sign
    of_sex = _for_sex(listed, table.sex, "improvements")
    falls, past = yearly_falls(of_sex, year, sign), past_falls(of_sex, year, sign)
    warnings = [*scale.warnings, *about_loads(falls)]
    if scale.from_a_basis:
        in_q = options.improvements_of == "q"
        if options.improvements_of is None:
            warnings.append(
                note(
                    "The improvements are a basis's own table, so they are falls in mu. If they "
                    "are falls in q, set the option improvements_of=q."
                )
            )
        return Scale(falls, year, in_q, past), warnings
    warnings += about_direction(falls, sign, None if scale.name == GIVEN else scale.name)
    if exact or (options.exact_ages is None and is_benchmark(falls, scale.texts)):
        falls = over_years_of_age(falls)
        past = None if past is None else over_years_of_age(past)
        warnings.append(
            note("The improvements are read at exact ages, and averaged over each year.")
        )
    in_q = (
        table.measure != "mu" if options.improvements_of is None else options.improvements_of == "q"
    )
    return Scale(falls, year, in_q, past), warnings


def _closed(table: RateTable, sex: Sex | None, rule: str) -> tuple[Extent, Floats, list[Finding]]:
    first_age, years = int(table.ages[0]), table.years
    rates, notes = close_given(forces(table), first_age, rule)
    last_q = -np.expm1(-rates[-1, -1])
    if table.ages[-1] >= LAST_AGE and last_q < 1 and table.what in ("q", "mu"):
        notes.append(
            note(
                f"The table does not end with q = 1: q at {LAST_AGE} is {last_q:.3g}, which "
                "holds at all later ages.",
                CLOSING_RULE,
            )
        )
    extent = Extent((Stratum(sex),), first_age, int(years[0]), int(years[-1]))
    if not extent.by_age_alone:
        rates = np.pad(rates, ((0, extent.years.size - years.size), (0, 0)), mode="edge")
        notes.append(
            note(f"The table ends in {years[-1]}; that year's rates are used for all later years.")
        )
    return extent, rates, notes


def side_by_side(parts: list[Basis]) -> Basis:
    """Bases for different sexes as one, from the first age that they all have."""
    if len(parts) == 1:
        return parts[0]
    strata = tuple(stratum for part in parts for stratum in part.extent.strata)
    if len(set(strata)) < len(strata) or not all(stratum.sex for stratum in strata):
        raise InputError("tables that are put together must be one for each sex.")
    if (
        len(
            {
                (p.extent.first_year, p.extent.horizon_year, bool(p.extent.strata[0].group))
                for p in parts
            }
        )
        > 1
    ):
        raise InputError(
            "the two sexes' tables must cover the same years, and both be select or neither."
        )
    extent = replace(
        parts[0].extent, strata=strata, first_age=max(p.extent.first_age for p in parts)
    )
    rates = np.concatenate([p.rates[:, : extent.years.size, -extent.ages.size :] for p in parts])
    name = " and ".join(dict.fromkeys(part.name for part in parts))
    warnings = tuple(dict.fromkeys(w for p in parts for w in p.warnings))
    pasts = [part.earlier_rates for part in parts if part.earlier_rates is not None]
    earlier = None
    if len(pasts) == len(parts):
        years = min(past.shape[1] for past in pasts)
        earlier = np.concatenate([past[:, -years:, -extent.ages.size :] for past in pasts])
    return Basis(extent, rates, name, warnings, earlier_rates=earlier)


def _for_sex(table: Any, sex: Sex | None, what: str) -> Any:
    tables = by_sex(table)
    if sex not in tables and None not in tables:
        raise InputError(
            f"{what} is by sex, so the table must be for {' or '.join(map(str, tables))} lives."
        )
    return tables.get(sex, tables.get(None))
