"""Exporting a basis to a file, and recognising such a file when it is read."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

from xlmort import limits
from xlmort.archives import ZIP, Archive, gunzipped
from xlmort.arguments import whole_number
from xlmort.errors import InputError
from xlmort.files import PathLike, as_path, check_new, read_bytes, write_atomically
from xlmort.findings import doubtful
from xlmort.names import choose
from xlmort.projection.basis import Basis
from xlmort.projection.export import spreadsheets, xtbml
from xlmort.projection.export.contents import GENERATIONAL, MARKER, SCALE, Contents, Description
from xlmort.projection.source import as_source
from xlmort.strata import labels, matching, sex_name
from xlmort.types import FilePath, Names, RateSourceLike, Sex

_WRITERS = {
    ".csv": spreadsheets.to_csv,
    ".xlsx": spreadsheets.to_xlsx,
    ".xml": xtbml.to_xtbml,
    ".xtbml": xtbml.to_xtbml,
}
_FORM_ALIASES = {"base table and scale": SCALE, "base": SCALE, "generational q": GENERATIONAL}
_CSV = re.compile(rb'(\xef\xbb\xbf)?"?' + re.escape(spreadsheets.CSV_START.encode()) + rb'"?[,;\t]')
_XTBML = re.compile(rb"<TableReference>" + MARKER.encode())
_SHARED_STRINGS = "xl/sharedStrings.xml"


def export_basis(
    basis: RateSourceLike,
    path: FilePath,
    form: Literal["generational", "scale"] = "generational",
    year: int | None = None,
    measure: Literal["q", "mu"] = "q",
    first_year: int | None = None,
    sex: Sex | None = None,
    group: Names | None = None,
    overwrite: bool = False,
) -> None:
    """Write a basis to a new file for another system, as CSV, xlsx or XTbML.

    The file says what it holds, and carries the basis's doubtful and unusable warnings.
    ``read_basis`` reads it back to the same rates.

    basis: A Basis; or a Fit or a calibration, for its fitted rates and central forecast.
    path: The file to write. Its ending gives the format: .csv, .xlsx, or .xml for XTbML.
    form: "generational" for the rates at every age in every year, or "scale" for a base table and
        its annual improvements by age and year. A table by age alone has only the first form.
    year: The year of the base table. By default, the last year of data, or else the first year.
    measure: "q" for probabilities of death, or "mu" for forces of mortality. A scale applies to
        the same measure.
    first_year: Leave out the years before this one.
    sex: Write only this sex.
    group: Write only this group, or a list of groups.
    overwrite: Replace a file that is already there.
    """
    export_contents(basis, path, form, year, measure, first_year, sex, group, overwrite)


def form_named(form: str) -> str:
    """GENERATIONAL or SCALE, by any of its names."""
    return choose(form, (GENERATIONAL, SCALE), "form", _FORM_ALIASES)


def export_contents(
    basis: object,
    path: FilePath,
    form: str,
    year: int | None = None,
    measure: str = "q",
    first_year: int | None = None,
    sex: Sex | None = None,
    group: Names | None = None,
    overwrite: bool = False,
) -> Description:
    """Do the work of ``export_basis``, and return what the file says of itself."""
    target = as_path(path)
    if (writer := _WRITERS.get(target.suffix.lower())) is None:
        raise InputError(
            f"the name of the file must end in .csv, .xlsx, or .xml for XTbML, unlike {target}."
        )
    with_scale = form_named(form) == SCALE
    measure = choose(measure, ("q", "mu"), "measure")
    if not isinstance(overwrite, bool):
        raise InputError(f"overwrite must be True or False, not {overwrite!r}.")
    if not overwrite:
        check_new(target)
    if year is not None and not with_scale:
        raise InputError(
            "year is that of a base table, which only the form scale has. To start the "
            "generational rates later, give first_year."
        )
    year = None if year is None else whole_number(year, "year", limits.FIRST_YEAR, 9999)
    if first_year is not None:
        first_year = whole_number(first_year, "first_year", limits.FIRST_YEAR, 9999)
    source = as_source(basis, year or first_year)
    if not isinstance(source, Basis):
        raise InputError(
            "a Simulation holds many tables, and a file holds one. Export the forecast, or the "
            "simulation's central()."
        )
    source = _from_year(chosen_populations(source, sex, group), first_year)
    contents = Contents.of(source, measure, _base_year(source, year) if with_scale else None)
    data = writer(contents)
    # A larger file could not be read back.
    limits.check_limit(len(data), limits.MOST_FILE_BYTES, "the exported basis", "bytes")
    write_atomically(target, data, replace=overwrite)
    return contents.description


def chosen_populations(basis: Basis, sex: Sex | None, group: Names | None) -> Basis:
    """A basis with only one sex, or some of its groups. One that has no sexes is given that one."""
    extent, warnings = basis.extent, basis.warnings
    if sex is not None and not labels(extent.strata, "sex"):
        extent = replace(extent, strata=tuple(s._replace(sex=sex_name(sex)) for s in extent.strata))
    if isinstance(group, str) and group not in labels(extent.strata, "group"):
        group = [name.strip() for name in group.split(",")]
    groups = None if group is None else [group] if isinstance(group, str | int) else list(group)
    kept = matching(extent.strata, sex=sex, group=groups and [str(name) for name in groups])
    if extent.rating and len(kept) < len(extent.strata):
        factors = ", ".join(factor.name for factor in extent.rating.factors)
        text = (
            f"This is only part of a basis that is rated by {factors}. It cannot put members in "
            "their groups, so it does not give the liability that the whole basis does."
        )
        extent, warnings = replace(extent, rating=None), (*warnings, doubtful(text))
    if extent is basis.extent and len(kept) == len(extent.strata):
        return basis
    extent = replace(extent, strata=tuple(extent.strata[i] for i in kept))
    return Basis(extent, basis.rates[kept], basis.name, warnings)


def _from_year(basis: Basis, first_year: int | None) -> Basis:
    if first_year is None:
        return basis
    extent = basis.extent
    _check_year(basis, first_year, "first_year")
    rates = basis.rates[:, first_year - extent.first_year :]
    return Basis(replace(extent, first_year=first_year), rates, basis.name, basis.warnings)


def _base_year(basis: Basis, year: int | None) -> int:
    extent = basis.extent
    if extent.by_age_alone:
        raise InputError(
            f"{basis.name} is by age alone, so it has no scale of improvements. Export it in the "
            "form generational, which writes its one table."
        )
    if extent.years.size < 2:
        raise InputError(f"{basis.name} has one year only. Export it in the form generational.")
    if year is None:
        return min(max(extent.last_data_year or 0, extent.first_year), extent.horizon_year)
    _check_year(basis, year, "year")
    return year


def _check_year(basis: Basis, year: int, name: str) -> None:
    extent = basis.extent
    if extent.by_age_alone:
        raise InputError(f"{basis.name} is by age alone, so leave {name} out.")
    if not extent.first_year <= year <= extent.horizon_year:
        raise InputError(
            f"{name} is {year}, but must be from {extent.first_year} to {extent.horizon_year}."
        )


def is_export(path: PathLike) -> bool:
    """Whether a file is marked as one that ``export_basis`` wrote."""
    return _reader_of(as_path(path)) is not None


def read_export(path: PathLike) -> Basis | None:
    """The basis in a file that ``export_basis`` wrote. Any other file or folder gives None."""
    file = as_path(path)
    try:
        contents = reader() if (reader := _reader_of(file)) else None
        return contents.to_basis() if contents else None
    except InputError:
        raise
    except ValueError as fault:
        raise InputError(
            f"{file.name} is a basis that xlmort exported, but it cannot be read: {fault}. Export "
            "it again. To read it as an ordinary table, first delete its description."
        ) from None


def _reader_of(file: Path) -> Callable[[], Contents | None] | None:
    """What reads a file, if it has the mark of an export in any of the formats."""
    if Path(file).is_dir():
        return None
    data = gunzipped(read_bytes(file), file.name)
    if _CSV.match(data):
        return partial(spreadsheets.from_csv, data)
    if _XTBML.search(data[:2000]) and f"<Comments>{MARKER}".encode() in data:
        return partial(xtbml.from_xtbml, data, file.name)
    if data.startswith(ZIP):
        archive = Archive(data, file.name)
        if _SHARED_STRINGS in archive.sizes and MARKER.encode() in archive.read(_SHARED_STRINGS):
            return partial(spreadsheets.from_xlsx, data, archive)
    return None
