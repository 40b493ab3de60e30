"""The years in which the coding changed, and the comparability ratio at each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import year_set
from xlmort.arrays import Flags, Floats, Ints
from xlmort.data.intake.sheets import Sheet
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.names import counted, runs
from xlmort.strata import labels
from xlmort.studies.causes.populations import Population
from xlmort.studies.causes.standard import Standard
from xlmort.studies.input_tables import Rows

_BREAKS = {"year": "break, breaks", "group": "country, region"}
_RATIOS = _BREAKS | {"cause": "cause of death", "ratio": ""}
# Four years with fewer deaths than this give a ratio with a standard error of over a fifth.
_FEW_DEATHS = 100


@dataclass(frozen=True, eq=False)
class Break:
    """A change of classification.

    ``ratios`` are new deaths over old, as causes by ages. ``given`` marks the causes whose ratios
    were not estimated.
    """

    year: int
    ratios: Floats
    given: Flags


def break_years(breaks: Any, populations: Sequence[Population]) -> list[Ints]:
    """The years of each population's breaks.

    A list applies to all, and a table says which group each break is for.
    """
    if isinstance(breaks, pd.DataFrame | Sheet | dict):
        if isinstance(breaks, dict) and "year" not in breaks:
            breaks = [
                {"group": group, "year": year}
                for group, listed in breaks.items()
                for year in year_set(listed, "breaks")
            ]
        rows = Rows.of(breaks, "breaks", _BREAKS)
        if rows is not None:
            rows.allow(*_BREAKS)
        years = rows.years() if rows else np.zeros(0, np.int64)
        applies = applying(rows, populations) if rows else np.zeros((len(populations), 0), bool)
    else:
        years = np.array(year_set(breaks, "breaks"), dtype=np.int64)
        applies = np.ones((len(populations), years.size), bool)
    for year, users in zip(years, applies.T, strict=True):
        covered = [part.data.years for part, uses in zip(populations, users, strict=True) if uses]
        if not any(year in part_years for part_years in covered):
            raise InputError(
                f"the break in {year} is outside the data, which cover "
                f"{runs(np.concatenate(covered))}. A break is the first year of a new "
                "classification; correct it, or leave it out."
            )
    return [np.unique(years[marked]) for marked in applies]


def applying(rows: Rows, populations: Sequence[Population]) -> Flags:
    """Mark the rows that apply to each population. A row with no sex or group applies to all."""
    strata, applies = [part.stratum for part in populations], np.ones((len(populations), 1), bool)
    for field in ("sex", "group"):
        named = np.full(len(rows), -1)
        if field in rows:
            if not (known := labels(strata, field)):
                raise InputError(f"{rows.name} is by {field}, but the data are not. Leave it out.")
            filled = rows.frame[field].notna().to_numpy()
            named[filled] = rows.only(filled).among(field, known, field)
            codes = np.array([known.index(getattr(stratum, field)) for stratum in strata])
            applies = applies & ((named < 0) | (named == codes[:, None]))
    applies = np.broadcast_to(applies, (len(populations), len(rows)))
    rows.refuse(
        applies.sum(axis=0) == 0, "there are no data for that sex and group", "Delete the row."
    )
    return applies


def given_ratios(
    table: Any, populations: Sequence[Population], years: Sequence[Ints]
) -> list[Floats]:
    """The user's ratios for each population, as breaks by causes. NaN is to be estimated."""
    causes = populations[0].causes
    by_population = [np.full((its_years.size, len(causes)), np.nan) for its_years in years]
    if not (rows := Rows.of(table, "ratios", _RATIOS)):
        return by_population
    rows.allow(*_RATIOS, "sex")
    year, cause, ratio = rows.years(), rows.among("cause", causes, "cause"), rows.numbers("ratio")
    rows.refuse(ratio <= 0, "a ratio is not positive", "Give new deaths over old, or 1 for none.")
    used = np.zeros(len(rows), bool)
    for given, its_years, applies in zip(
        by_population, years, applying(rows, populations), strict=True
    ):
        its_rows = applies & np.isin(year, its_years)
        rows.only(its_rows).refuse_repeats(year[its_rows], cause[its_rows])
        given[its_years.searchsorted(year[its_rows]), cause[its_rows]] = ratio[its_rows]
        used |= its_rows
    rows.refuse(~used, "that year is not one of the breaks", "Add it to them, or delete the row.")
    return by_population


def measured(
    population: Population, years: Ints, given: Floats, standard: Standard, by_age: bool
) -> tuple[list[Break], list[Finding]]:
    """Measure a population's ratios: the rate in the two years from a break over the two before.

    Returns the breaks, and warnings where that could not be done.
    """
    data, causes, whose = population.data, np.array(population.causes), f"({population.stratum})"
    inside = (years > data.years[0]) & (years <= data.years[-1])
    lengths = np.diff([data.years[0], *years[inside], data.years[-1] + 1])
    room = np.zeros(years.size, bool)
    room[inside] = np.minimum(lengths[:-1], lengths[1:]) >= 2
    rates = data.deaths / np.where(data.exposure > 0, data.exposure, np.nan)
    breaks, notes = [], []
    for year, given_at_break, within, enough in zip(
        years.tolist(), given, inside, room, strict=True
    ):
        stated, t = ~np.isnan(given_at_break), year - int(data.years[0])
        ratios = np.repeat(np.where(stated, given_at_break, 1.0)[:, None], data.ages.size, axis=1)
        if not (within and (enough or stated.all())):
            partly = " except by the ratios given" if within and stated.any() else ""
            notes.append(
                doubtful(
                    f"The break in {year} {whose} lacks two years on each side, so it is not linked"
                    f"{partly}."
                )
            )
        if enough and not stated.all():
            overall = _after_over_before(standard.rates(population, data.deaths)[..., None], t)
            if len(without_deaths := causes[~stated & np.isnan(overall[:, 0])]):
                cause = without_deaths[0]
                raise InputError(
                    f"{cause} {whose} has no deaths in the two years on one side of the break in "
                    f"{year}, so it has no ratio. Use wider chapters, or give its ratio."
                )
            each = _after_over_before(rates, t) if by_age else overall + 0 * ratios
            ratios[~stated] = np.where(np.isnan(each), overall, each)[~stated]
            if by_age:
                deaths = data.deaths[~stated, t - 2 : t + 2].sum(axis=1)
                notes += _sparse(f"{year} {whose}", np.isnan(each[~stated]), deaths)
        if within and (enough or stated.any()):
            breaks.append(Break(year, ratios, stated | ~enough))
    return breaks, notes


def _after_over_before(rates: Floats, t: int) -> Floats:
    """The rates in the two years from t over the two before; NaN if either is 0 or unknown."""
    after, before = rates[:, t : t + 2].sum(axis=1), rates[:, t - 2 : t].sum(axis=1)
    return np.where(after > 0, after, np.nan) / np.where(before > 0, before, np.nan)


def _sparse(where: str, empty: Flags, deaths: Floats) -> list[Finding]:
    warnings = []
    if empty.any():
        warnings.append(
            note(
                f"In {counted(int(empty.sum()), 'cell')} of cause and age there are no deaths on "
                "one side of the break, so the ratio of the standardised rates is used instead."
            )
        )
    if (share := deaths[deaths < _FEW_DEATHS].sum() / deaths.sum()) > 0.1:
        warnings.append(
            doubtful(
                f"{share:.0%} of the deaths are in cells too small for a ratio of their own: use "
                "the method standardised, or wider bands."
            )
        )
    return [w.reworded(f"The break in {where}: {w[0].lower()}{w[1:]}") for w in warnings]
