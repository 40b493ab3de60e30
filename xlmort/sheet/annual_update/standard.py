"""The Standard table and Improvements sheets, and bringing published files onto them.

A file may be in any layout that ``read_basis`` takes. Its sheet then holds the plain rates, in the
measure that the file has, since a scale is a fall in that measure.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xlmort.data.intake.options import Options
from xlmort.data.intake.sheets import Sheet
from xlmort.errors import InputError
from xlmort.files import PathLike
from xlmort.findings import Finding, note
from xlmort.projection.basis import Basis
from xlmort.projection.exact_ages import is_benchmark, over_years_of_age
from xlmort.projection.export.files import read_export
from xlmort.projection.given import basis_of
from xlmort.projection.published import read_basis
from xlmort.projection.rate_tables import by_sex, rate_table
from xlmort.projection.table_options import table_options
from xlmort.projection.table_sources import file_table, scale_table
from xlmort.projection.tabulated import Tabulated
from xlmort.sheet.annual_update.scheme_sheets import TableSheet
from xlmort.sheet.changes import to_grid
from xlmort.sheet.port import Grid
from xlmort.strata import ULTIMATE

# These are arguments of read_basis, and not options of its files.
_ARGUMENTS = ("year", "sex", "closing")


@dataclass(frozen=True)
class Standard:
    """A standard table, and whether its source gave it as "mu" or as "q"."""

    basis: Basis
    measure: str
    warnings: tuple[Finding, ...]
    reading: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Scale:
    """Yearly falls by age, and perhaps by sex and year. ``measure`` is what falls, if stated."""

    falls: pd.DataFrame
    measure: str | None
    warnings: tuple[Finding, ...]
    reading: tuple[tuple[str, str], ...] = ()


def standard_on(sheet: TableSheet, name: str) -> Standard | None:
    """The table on the Standard table sheet, or None if it is empty."""

    def reader(cells: Sheet, sex: Any = None, closing: str = "kannisto", **given: Any) -> Standard:
        options = table_options(given, has_scale=False)
        source: Any = cells
        table = file_table(source, options, options.measure, None, closing)
        if table.measure == "improvements":
            raise InputError(f"{sheet.title} holds improvements. Move them to Improvements.")
        basis = basis_of(replace(table, name=name), None, None, sex, closing, options)
        return Standard(basis, _measure(table), ())

    return sheet.sheet.read_with(reader, sheet.title, sheet.top) if sheet.rows else None


def scale_on(sheet: TableSheet) -> Scale | None:
    """The scale on the Improvements sheet, or None if it is empty."""

    def reader(cells: Sheet, **given: Any) -> Scale:
        options = table_options(given, has_scale=True)
        return _scale([scale_table(cells, options, from_file=False)], options)

    return sheet.sheet.read_with(reader, sheet.title, sheet.top) if sheet.rows else None


def standard_from(paths: Sequence[PathLike], given: Mapping[str, Any]) -> tuple[Grid, Standard]:
    """The rows for the sheet, from one file or from one for each sex."""
    given = {name: value for name, value in given.items() if not name.startswith("improvements_")}
    if "year" in given:
        raise InputError("give the year that the table is for on Settings, as Table year.")
    options = table_options({k: v for k, v in given.items() if k not in _ARGUMENTS}, False)
    if len(paths) == 1 and (basis := read_export(paths[0])):
        measure = "q"
    else:
        basis = read_basis(list(paths), **given)
        wanted = options.measure or ("mu" if options.exact_ages else None)
        measure = _measure(file_table(paths[0], options, wanted, None, "kannisto"))
    select = basis.extent.strata[0].group == ULTIMATE
    if not select and any(stratum.group or stratum.cause for stratum in basis.extent.strata):
        raise InputError(
            f"the standard table must be by sex and age alone, and {basis.name} is not."
        )
    table = basis.table(measure, group=ULTIMATE if select else None)
    table = table.drop(columns="group", errors="ignore")
    labels = [column for column in ("age", "sex") if column in table]
    if not basis.extent.by_age_alone:
        table = table.melt(labels, var_name="year", value_name=measure)
        labels.append("year")
    warnings = list(basis.warnings)
    if select:
        warnings.append(note(f"Only the ultimate rates of {basis.name} are used."))
    return _rows(table[[*labels, measure]]), Standard(basis, measure, tuple(warnings))


def scale_from(paths: Sequence[PathLike], given: Mapping[str, Any]) -> tuple[Grid, Scale]:
    """The rows for the sheet, from one file or from one for each sex."""
    options = table_options({k: v for k, v in given.items() if k not in _ARGUMENTS}, True)
    scale = _scale([scale_table(Path(path), options, from_file=True) for path in paths], options)
    return _rows(scale.falls), scale


def _measure(table: Tabulated) -> str:
    return "mu" if table.measure == "mu" else "q"


def _rows(frame: pd.DataFrame) -> Grid:
    return to_grid([frame.columns, *frame.to_numpy(dtype=object).tolist()])


def _scale(tables: list[Tabulated], options: Options) -> Scale:
    """Scales as one long table of falls over years of age, whatever their sources' conventions."""
    frames, sexes, warnings = [], [], [warning for table in tables for warning in table.warnings]
    for table in tables:
        for sex, rates in ({table.sex: table.table} if table.sex else by_sex(table.table)).items():
            falls = rate_table(rates, "improvements")
            if options.improvements_sign == "negative":
                falls = replace(falls, values=-falls.values)
            exact = options.exact_ages
            if exact or (exact is None and is_benchmark(falls, table.texts)):
                falls = over_years_of_age(falls)
                warnings.append(
                    note("The improvements are read at exact ages, and averaged over each year.")
                )
            columns = {
                "age": np.tile(falls.ages, falls.years.size),
                "sex": sex,
                "year": np.repeat(falls.years, falls.ages.size),
                "improvement": falls.values.ravel(),
            }
            frames.append(pd.DataFrame(columns))
            sexes.append(sex)
    if len(set(sexes)) < len(sexes) or (None in sexes and len(sexes) > 1):
        raise InputError("scales that are put together must be one for each sex, and say which.")
    long = pd.concat(frames, ignore_index=True)
    unused = [column for column in ("sex", "year") if not long[column].any()]
    own_table = any(table.from_a_basis for table in tables)
    measure = options.improvements_of or ("mu" if own_table else None)
    return Scale(long.drop(columns=unused), measure, tuple(dict.fromkeys(warnings)))
