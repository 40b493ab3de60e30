"""Published tables: the Society of Actuaries', the Danish FSA's, and any life table or rates."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, overload

import pandas as pd

from xlmort.errors import InputError
from xlmort.findings import doubtful, note
from xlmort.names import choose, key
from xlmort.projection.basis import Basis
from xlmort.projection.borrowed_trend import is_projection
from xlmort.projection.closing import CLOSING_RULES
from xlmort.projection.exact_ages import BENCHMARK, is_benchmark
from xlmort.projection.export.files import chosen_populations, read_export
from xlmort.projection.given import basis_of, projected, side_by_side
from xlmort.projection.rate_tables import by_sex, rate_table
from xlmort.projection.simulation import Simulation
from xlmort.projection.soa_titles import UNISEX, sex_in
from xlmort.projection.table_options import table_options
from xlmort.projection.table_sources import file_table, scale_table
from xlmort.projection.tabulated import Tabulated
from xlmort.strata import labels, sex_name
from xlmort.types import BasisLike, ClosingRule, FilePath, FitLike, Number, RatesByAge, Sex

# A scale of improvements: its file, one number, or a table. Or a projection to take them from.
Improvements = FilePath | Number | RatesByAge | BasisLike | FitLike
_NO_IMPROVEMENTS = "no-improvements"


@overload
def read_basis(
    path: FilePath | Sequence[FilePath],
    improvements: Improvements | Sequence[Improvements] | None = None,
    year: int | None = None,
    sex: Sex | Literal["unisex"] | None = None,
    closing: ClosingRule = "kannisto",
    **options: object,
) -> Basis: ...
@overload
def read_basis(
    path: FilePath | Sequence[FilePath],
    improvements: Simulation | None = None,
    year: int | None = None,
    sex: Sex | Literal["unisex"] | None = None,
    closing: ClosingRule = "kannisto",
    **options: object,
) -> Simulation: ...
def read_basis(
    path: FilePath | Sequence[FilePath],
    improvements: Improvements | Sequence[Improvements] | Simulation | None = None,
    year: int | None = None,
    sex: Sex | Literal["unisex"] | None = None,
    closing: ClosingRule = "kannisto",
    **options: object,
) -> Basis | Simulation:
    """A basis from a file of rates: a life table, a projection, or a standard table.

    A file that ``export_basis`` wrote is read whole, with its groups and any scale.

    path: The table's file; or a list of two, one for each sex.
    improvements: The file of an improvement scale, a list to match, or a table or a projection as
        for basis.
    year: The year that the table is for, from which it improves; of several, the one to take. For
        the Danish benchmark it may be left to the file's name.
    sex: The sex to keep, or that of a table that does not say. With "unisex", a table for one sex
        serves both.
    closing: The rule for the extension to high ages.
    options: What the file leaves open, such as measure="q", per=100_000, group="Annuitant" or
        exact_ages=True.
    """
    if isinstance(path, list | tuple) and is_projection(improvements):
        of_tables = {
            name: value
            for name, value in options.items()
            if not key(name).startswith("improvements")
        }
        tables = read_basis(path, None, None, sex, closing, **of_tables)
        # Read by itself, the Danish benchmark notes that it has no improvements.
        kept = tuple(warning for warning in tables.warnings if warning.code != _NO_IMPROVEMENTS)
        tables = replace(tables, warnings=kept)
        return projected(tables, improvements, year, table_options(options, has_scale=True))
    if isinstance(path, list | tuple):
        scales: Sequence[Any] = (
            improvements if isinstance(improvements, list | tuple) else [improvements] * len(path)
        )
        if not path or len(scales) != len(path):
            raise InputError("give one scale of improvements for each table.")
        if any(isinstance(scale, Simulation) for scale in scales):
            raise InputError("give one Simulation, which has both sexes, for the two tables.")
        pairs = zip(path, scales, strict=True)
        return side_by_side(
            [read_basis(file, scale, year, sex, closing, **options) for file, scale in pairs]
        )
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"read_basis needs a file name, not {type(path).__name__}; basis takes tables."
        )
    unisex = key(sex) == UNISEX
    sex = None if sex is None or unisex else sex_name(sex)
    chosen = replace(table_options(options, improvements is not None), sex=sex)
    closing = choose(closing, CLOSING_RULES, "extension to high ages")
    wanted = chosen.measure or ("mu" if chosen.exact_ages else None)
    if exported := read_export(path):
        if idle := sorted(options.keys() - {"group", *(n for n in options if "improvements" in n)}):
            raise InputError(f"{path} says what it holds, so leave the option {idle[0]} out.")
        exported = chosen_populations(exported, sex, chosen.group)
        if improvements is None and year is None:
            return _serving_both_sexes(exported) if unisex else exported
        table = _one_year_of(exported, year)
        chosen = replace(chosen, group=None, exact_ages=False)
    else:
        table = file_table(path, chosen, wanted, year, closing)
    if table.measure == "improvements":
        raise InputError(
            f"{table.name} is a scale of improvements, not a table of mortality. Give it to "
            "read_basis as improvements, with a table and its year."
        )
    table = _for_lives_of(table, sex)
    has_scale = improvements is not None and not is_projection(improvements)
    scale = scale_table(improvements, chosen, from_file=True) if has_scale else None
    try:
        if chosen.exact_ages is not False and _is_benchmark(table):
            table, year = _as_benchmark(table, year, improvements is not None)
        made = basis_of(table, scale, year if scale else None, sex, closing, chosen)
    except InputError as error:
        raise InputError(f"in {table.name}, {error}") from None
    if is_projection(improvements):
        improving = projected(made, improvements, year, chosen)
        return _serving_both_sexes(improving) if unisex else improving
    return _serving_both_sexes(made) if unisex else made


def _one_year_of(exported: Basis, year: int | None) -> Tabulated:
    """One year's q of an exported basis, to stand alone or to take other improvements."""
    extent = exported.extent
    for field in ("group", "cause"):
        if len(names := labels(extent.strata, field)) > 1:
            raise InputError(
                f"{exported.name} has several {field}s, such as {names[0]}, and a year or "
                "improvements can be given for only one. Choose with the option group."
            )
    tables = {
        s.sex: pd.Series(exported.q(extent.ages, year, *s), extent.ages) for s in extent.strata
    }
    return Tabulated(exported.name, "q", tables.get(None, tables), exported.warnings)


def _for_lives_of(table: Tabulated, sex: Sex | None) -> Tabulated:
    """The user's sex may overrule a table's description, which can be wrong, but not its name."""
    if table.sex is None or sex in (None, table.sex):
        return table
    if sex_in(table.name):
        raise InputError(
            f"{table.name} is for {table.sex} lives, not {sex}. To use it for both, give "
            'sex="unisex".'
        )
    warning = doubtful(f"{table.name} is described as for {table.sex} lives, but used for {sex}.")
    return replace(table, sex=sex, warnings=(warning, *table.warnings))


def _serving_both_sexes(made: Basis | Simulation) -> Basis | Simulation:
    sexes = {stratum.sex for stratum in made.extent.strata}
    if len(sexes) > 1:
        raise InputError(f'{made.name} has rates for each sex, so leave sex="unisex" out.')
    if (sex := sexes.pop()) is None:
        return made
    strata = tuple(stratum._replace(sex=None) for stratum in made.extent.strata)
    warnings = (*made.warnings, note(f"The table is for {sex} lives, and is used for both sexes."))
    return replace(made, extent=replace(made.extent, strata=strata), warnings=warnings)


def _is_benchmark(table: Tabulated) -> bool:
    return table.measure == "mu" and all(
        is_benchmark(rate_table(rates, "mu"), table.texts) for rates in by_sex(table.table).values()
    )


def _as_benchmark(
    table: Tabulated, year: int | None, has_scale: bool
) -> tuple[Tabulated, int | None]:
    """The table under the benchmark's name, and its year, which only its file's name gives."""
    warnings = list(table.warnings)
    if not has_scale:
        warnings.append(
            note(
                "Its improvements were not given, so these rates hold in every year.",
                _NO_IMPROVEMENTS,
            )
        )
    elif year is None and len(years := re.findall(r"(?<!\d)20\d\d(?!\d)", table.name)) == 1:
        year = int(years[0])
        warnings.append(note(f"Its year, {year}, is taken from the file's name."))
    return replace(table, name=f"{BENCHMARK} ({table.name})", warnings=tuple(warnings)), year
