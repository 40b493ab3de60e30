"""Projecting a published Scale MP afresh, with the user's own assumptions and no data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints, inclusive
from xlmort.errors import InputError
from xlmort.findings import serious
from xlmort.models.options import LoadsLike
from xlmort.models.standards.assumptions import calendar_year
from xlmort.models.standards.rpec_projection import (
    JUMP_OFF_YEARS,
    OLDEST_AGE,
    ScaleProjection,
    scale_frame,
)
from xlmort.names import runs
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.rate_tables import RateTable, by_sex, rate_table
from xlmort.projection.table_options import table_options
from xlmort.projection.table_sources import scale_table
from xlmort.strata import Stratum, by_stratum, sex_name
from xlmort.tables import Tabular
from xlmort.types import ByAge, TableOrPath

# A version's own settings give its published rates to within this, which allows for rounding.
_MATCH = 0.0005


def project_scale(
    improvements: TableOrPath | Mapping[str, pd.DataFrame],
    long_term_rate: ByAge | None = None,
    loads: LoadsLike | None = None,
    version: int | None = None,
    jump_off_year: int | None = None,
    age_convergence: int | None = None,
    cohort_convergence: int = 20,
    blend: float = 0.5,
    slope_cap: float | None = None,
) -> pd.DataFrame:
    """A published Scale MP, projected afresh with your own long-term rate and loads.

    The years to the jump-off are kept, and the later ones are replaced by the method of the model
    rpec. The result is a scale of falls in q, for the improvements of basis or read_basis.

    improvements: The published scale, with ages down and years across. In Python it may be a file.
    long_term_rate: The annual fall in q in the long term. One number is the rate at the younger
        ages, and scales the version's rates at all ages. Ages beside their rates are joined by
        straight lines. By default, the version's own.
    loads: Loads on q, 0.15 for 15%: years beside their loads, a table with ages down and years
        across, or text such as "2020: 0.15, 2025+: 0.02". A year that is not listed has none, and
        one with a plus holds for ever.
    version: The year, from 2014 to 2021, whose settings are used. By default it is recognised from
        the scale's projected years.
    jump_off_year: The last year that is kept. By default, the version's own.
    age_convergence: The years that the projection along each age takes to converge. By default 20
        to version 2015, and then 10.
    cohort_convergence: The years that the projection along each cohort takes to converge.
    blend: The weight of the projection along cohorts, from 0 to 1.
    slope_cap: The steepest annual change with which an improvement sets out. By default 0.003 to
        version 2015, and then 0.
    """
    tables = _read(improvements)
    published = _recognised_version(list(tables.values()))
    if version is None and published is None:
        raise InputError(
            "the scale's projected years are not those of any version from 2014 to 2021. Give the "
            "version whose settings you want, and the jump_off_year if it is not that version's."
        )
    projection = ScaleProjection.from_options(
        (published or 0) if version is None else version,
        long_term_rate,
        loads,
        age_convergence,
        cohort_convergence,
        blend,
        slope_cap,
    )
    if jump_off_year is None and published not in (None, projection.version):
        raise InputError(
            f"the scale is that of {published}, not {projection.version}. Leave version out, or to "
            f"use the other settings give jump_off_year={JUMP_OFF_YEARS[published or 0]}."
        )
    year = JUMP_OFF_YEARS[projection.version] if jump_off_year is None else jump_off_year
    year = calendar_year(year, "jump_off_year")
    projection.check_loads(year)
    frames = []
    for table in tables.values():
        if not table.years[0] <= year <= table.years[-1]:
            raise InputError(f"the scale covers {runs(table.years)}, and not its jump-off, {year}.")
        if year == table.years[0] and projection.slope_cap:
            raise InputError(f"the scale needs {year - 1} too, for its slope in {year}.")
        ages, falls = _projected(table, projection, year, projection.settled_year(year))
        frames.append(scale_frame(falls, ages, int(table.years[0])))
    return by_stratum(list(tables), frames)


def _read(improvements: Any) -> dict[Stratum, RateTable]:
    """Each sex's scale. A table has no place for warnings, so what would be doubtful is refused."""
    if isinstance(improvements, Tabular | int | float):
        raise InputError("improvements must be a published scale, with ages down and years across.")
    scale = scale_table(improvements, table_options({}, has_scale=True), from_file=True)
    if doubts := serious(scale.warnings):
        raise InputError(f"the scale cannot be read with certainty. {doubts[0]}")
    if scale.from_a_basis:
        raise InputError("these are a basis's own falls in mu, and a scale holds falls in q.")
    tables = {}
    for sex, listed in by_sex({scale.sex: scale.table} if scale.sex else scale.table).items():
        table = rate_table(listed, "improvements")
        if not table.years[0]:
            raise InputError("the scale is by age alone, and must have years across.")
        if table.ages[-1] < OLDEST_AGE:
            raise InputError(
                f"the scale ends at age {table.ages[-1]}, and must reach {OLDEST_AGE}."
            )
        table.refuse(~(np.abs(table.values) < 0.5), "a fraction, such as 0.015 for 1.5%")
        tables[Stratum(None if sex is None else sex_name(sex))] = table
    return tables


def _projected(
    table: RateTable, projection: ScaleProjection, jump_off_year: int, last_year: int
) -> tuple[Ints, Floats]:
    """The ages to 120, and the scale from its first year. Its last age holds at older ages."""
    ages = inclusive(table.ages[0], LAST_AGE)
    history = table.values[table.years <= jump_off_year].take(ages - ages[0], axis=1, mode="clip")
    # The first year is repeated, so that a scale that starts in its jump-off year has no slope.
    padded = np.concatenate([history[:1], history])
    return ages, projection.continued(padded, ages, jump_off_year, last_year)[1:]


def _recognised_version(tables: list[RateTable]) -> int | None:
    """The version whose own settings give the projected years of every table, if there is one."""
    gaps = {}
    for version, year in JUMP_OFF_YEARS.items():
        projection = ScaleProjection.from_options(version)
        # A few years are not enough, since every version's first ones lie near its jump-off.
        if all(table.years[0] <= year <= table.years[-1] - 5 for table in tables):
            gaps[version] = max(_largest_gap(table, projection, year) for table in tables)
    best = min(gaps, key=gaps.__getitem__, default=None)
    return best if best and gaps[best] <= _MATCH else None


def _largest_gap(table: RateTable, projection: ScaleProjection, jump_off_year: int) -> float:
    ages, falls = _projected(table, projection, jump_off_year, int(table.years[-1]))
    shared = min(ages.size, table.ages.size)
    return float(np.abs(falls[:, :shared] - table.values[:, :shared]).max())
