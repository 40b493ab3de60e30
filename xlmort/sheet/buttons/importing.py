"""Bringing data files into a workbook."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from xlmort.data.experience import Experience
from xlmort.data.extracts.records import Records
from xlmort.data.members import Members
from xlmort.data.splices import SPLICE
from xlmort.errors import InputError
from xlmort.files import PathLike
from xlmort.findings import Finding, has
from xlmort.names import choose, runs
from xlmort.projection.basis import Basis
from xlmort.projection.exact_ages import is_benchmark
from xlmort.projection.rate_tables import by_sex, rate_table
from xlmort.projection.table_options import table_options
from xlmort.projection.table_sources import scale_table
from xlmort.sheet.annual_update.inputs import account_of
from xlmort.sheet.annual_update.lists import ListSheet
from xlmort.sheet.annual_update.scheme_sheets import SCHEME_SHEETS
from xlmort.sheet.annual_update.standard import scale_from
from xlmort.sheet.buttons import table_sheet
from xlmort.sheet.buttons.column_preview import Preview
from xlmort.sheet.buttons.file_preview import FilePreview
from xlmort.sheet.buttons.scheme_importing import (
    SCHEME_KINDS,
    goes_to_scheme,
    import_for_scheme,
    one_file,
    previewed,
    tranches_in,
)
from xlmort.sheet.buttons.split_sheets import SplitSheet
from xlmort.sheet.changes import Changes, check_fits, to_grid
from xlmort.sheet.file_accounts import accounts_area, store_account, stored_accounts
from xlmort.sheet.files import KINDS, read_as
from xlmort.sheet.input_sheets import list_table
from xlmort.sheet.pasted import Pasted
from xlmort.sheet.port import Area, Grid, Workbook, typed_reference
from xlmort.sheet.reading_options import bare_options, is_labelled
from xlmort.sheet.samples import any_sample_rows, may_hold_sample, part_sample
from xlmort.strata import ULTIMATE, labels
from xlmort.tables import Tabular

SHEETS = KINDS[:2]
# All that a file can be imported as.
IMPORT_KINDS = tuple(dict.fromkeys([*KINDS, *SCHEME_KINDS]))
ALIASES = {"extract": "records", "standard": "table", "scale": "improvements"}
ADD_YEARS, REPLACE, PREVIEW = "add years", "replace", "preview"


def selected_text(book: Workbook) -> str:
    """The text of the selected cell, if it holds reading options and nothing else."""
    if (area := book.selection()) and area.rows == area.columns == 1:
        for (cell,) in book.read(area):
            # A labelled cell is about the sheet that it is on, and not about a file.
            if not is_labelled(cell) and bare_options(cell):
                return str(cell)
    return ""


def selected_options(book: Workbook) -> dict[str, Any]:
    """The reading options in the selected cell."""
    return bare_options(selected_text(book))


def destination(book: Workbook, kind: str, contents: Tabular | None) -> str | None:
    """The input sheet that takes what was read from a file, or None if it gets a new sheet."""
    if goes_to_scheme(book, kind):
        return SCHEME_SHEETS[SCHEME_KINDS[kind]]
    if isinstance(contents, Experience) and (split := _split_sheet(book, kind, contents)):
        return split.area.sheet
    if isinstance(contents, Basis) and not table_sheet.takes(book, _rates_to_import(contents)):
        return None
    area = book.area(f"input_{kind}")
    return area.sheet if area else None


def holds_own_deaths(book: Workbook, kind: str, contents: Tabular | None) -> bool:
    """Whether deaths go to a sheet whose rows, which are not the sample's, they could join."""
    if not isinstance(contents, Experience) or _split_sheet(book, kind, contents):
        return False
    pasted = Pasted.read(book, kind)
    return pasted.row_count > len(any_sample_rows(pasted) if may_hold_sample(book) else [])


def _split_sheet(book: Workbook, kind: str, data: Experience) -> SplitSheet | None:
    """The template's sheet for deaths by group or by cause, if these data belong on it."""
    split = SplitSheet.find(book) if kind == "data" else None
    return split if split and (split.suits(data) or not book.area("input_data")) else None


def import_files(
    book: Workbook,
    kind: str,
    files: Sequence[PathLike],
    options: Mapping[str, Any],
    before_writing: Callable[[], object] = lambda: None,
    replace: bool = False,
    preview: bool = False,
) -> list[str]:
    """Bring in deaths, members, records, a curve, a published table, or a scheme's other files.

    It returns what was done, then the warnings as Findings, and then how the files were read.
    With ``replace``, deaths take the place of all the years on their sheet, and not just their own,
    and a scheme's file takes the place of rows that the user pasted. A ``preview`` imports
    nothing, and says how the files would be read.
    """
    kind = choose(kind, IMPORT_KINDS, "sheet", ALIASES)
    if preview and kind != "records":
        return ["Nothing was imported.", str(FilePreview.of(book, kind, files, options))]
    if goes_to_scheme(book, kind):
        return import_for_scheme(book, kind, files, options, before_writing, replace, preview)
    if preview:
        return ["Nothing was imported.", *previewed(Preview.of(one_file(kind, files), {}, options))]
    if kind == "improvements":
        return _import_scale(book, files, options, before_writing)
    if kind == "tranches":
        area = _add_sheet(book, kind, tranches_in(files, options), before_writing)
        advice = f"Give {typed_reference(book, area)} to MORT_VALUE as its tranches."
        return [f"The tranches are on a new sheet. {advice}{_unread(book)}"]
    thing = read_as("curve" if kind == "inflation" else kind, files, options)
    if kind in SHEETS:
        lines = import_into(book, kind, thing, before_writing, replace)
    elif isinstance(thing, Records):
        lines = _import_records(book, thing, before_writing)
    elif isinstance(thing, Basis):
        lines = [_import_table(book, thing, before_writing), *thing.warnings]
    else:
        lines = _import_list(book, kind, thing, before_writing)
    if reading := getattr(thing, "reading", ()):
        lines.append(
            "\n".join(["How it was read.", *(f"{item}: {text}" for item, text in reading)])
        )
    return lines


def import_into(
    book: Workbook,
    sheet: str,
    data: Experience,
    before_writing: Callable[[], object] = lambda: None,
    replace: bool = False,
) -> list[str]:
    """Merge the data's years into a template's sheet, or else add a sheet. Says what was done."""
    origin = ", ".join(data.members) or data.name
    if split := _split_sheet(book, sheet, data):
        split.replaced_by(data).apply(book, before_writing)
        done = f"{split.area.sheet} now holds {runs(data.years)} from {origin}, and nothing else."
        if book.area("input_data"):
            done += " Its groups are taken to be numbered from 1, the least deprived."
        return [done, *data.warnings]
    if book.area(f"input_{sheet}") is None:
        frame = data.to_frame().dropna(subset=["deaths", "exposure"], how="all")
        area = _add_sheet(book, sheet, frame.replace(float("inf"), "inf"), before_writing)
        book.recalculate()
        done = f"Imported {origin}. Use it with {_formula(book, 'MORT_DATA', area)}."
        onwards = _unread(book) or " Mortality > New analysis fits a model to it."
        return [done + onwards, *data.warnings]

    before = Pasted.read(book, sheet)
    samples = any_sample_rows(before) if may_hold_sample(book) else []
    before = before.emptied() if replace else before.without(samples)
    if may_hold_sample(book) and (refusal := part_sample(before)):
        raise refusal
    pasted = before.merged(data)
    on_sheet = pasted.experience(f"the {pasted.area.sheet} sheet") or data
    changes = Changes()
    pasted.write_back(changes)
    pasted.label(changes, f"Last imported: {runs(data.years)} from {data.name}.")
    alone = on_sheet.fingerprint() == data.fingerprint()
    on_merging = pasted.warnings_on_merging(before, data)
    others = [*on_merging, *(() if alone else _earlier_warnings(book, sheet, before))]
    store_account(changes, accounts_area(book), sheet, account_of(data, on_sheet, others))
    changes.apply(book, before_writing)

    done = f"{pasted.area.sheet} now holds {runs(data.years)} from {origin}"
    done += ", and nothing else." if alone else "."
    if samples:
        done += " The sample data are gone."
    splices = [w for w in on_sheet.warnings if w.code == SPLICE and not has(data.warnings, SPLICE)]
    return [done, *data.warnings, *splices, *on_merging]


def _earlier_warnings(book: Workbook, sheet: str, before: Pasted) -> tuple[Finding, ...]:
    """The warnings of the file that the sheet holds already, as when each sex has its own file."""
    with suppress(InputError):
        account = stored_accounts(book).get(sheet)
        on_sheet = account and before.experience(sheet)
        if account and on_sheet and on_sheet.fingerprint() == account.fingerprint:
            return account.warnings
    return ()


def _import_list(
    book: Workbook, kind: str, thing: Any, before_writing: Callable[[], object]
) -> list[str]:
    if book.area(f"input_{kind}") is None:
        if isinstance(thing, Members):
            check_fits(Area(kind.title(), 0, 0), 1 + len(thing))
        area = _add_sheet(book, kind, list_table(thing), before_writing)
        formula = _formula(book, "MORT_MEMBERS" if kind == "members" else "MORT_CURVE", area)
        done = f"{thing.name} is on a new sheet. Use it with {formula}."
        return [done + _unread(book), *thing.warnings]
    changes, sheet = Changes(), ListSheet.read(book, kind).holding(thing)
    sheet.write_back(changes, f"Imported from {thing.name}.")
    if accounts := accounts_area(book):
        on_sheet: Any = sheet.contents(thing.name)
        store_account(changes, accounts, kind, account_of(thing, on_sheet))
    changes.apply(book, before_writing)
    done = f"{sheet.area.sheet} now holds {thing.name}."
    return [done, *thing.warnings, *sheet.warnings_on_replacing(thing.name)]


def _import_records(
    book: Workbook, records: Records, before_writing: Callable[[], object]
) -> list[str]:
    """Put records on a new sheet, under the standard headings."""
    listing = records.listing().replace("", None).dropna(axis="columns", how="all")
    area = _add_sheet(book, "records", listing, before_writing)
    formula = _formula(book, "MORT_RECORDS", area, "", f'"{records.date}"')
    done = f"{records.name} is on a new sheet. Use it with {formula}."
    return [done + _unread(book), *records.warnings]


def _import_scale(
    book: Workbook,
    files: Sequence[PathLike],
    options: Mapping[str, Any],
    before_writing: Callable[[], object],
) -> list[str]:
    """Put an improvement scale on a new sheet, with a row for each age, sex and year."""
    rows, scale = scale_from(files, options)
    area = _add_sheet(book, "improvements", rows, before_writing)
    measure = scale.measure or ("mu" if _is_of_the_force(files[0], options) else None)
    of = ("", "", "", f'"improvements_of={measure}"') if measure else ()
    formula = _formula(book, "MORT_BASIS", "table", "", "", "", area, "year", *of)
    done = (
        f"The improvements are on a new sheet. Use them with {formula}, where table is a range of "
        "ages and q, and year is the year that it is for."
    )
    if not measure:
        done += ' If they are falls in the force of mortality, add the option "improvements_of=mu".'
    return [done + _unread(book), *scale.warnings]


def _is_of_the_force(path: PathLike, options: Mapping[str, Any]) -> bool:
    """Whether a scale is at exact ages, as the Danish benchmark's is, and so improves mu."""
    chosen = table_options({k: v for k, v in options.items() if k not in ("sex", "closing")}, True)
    if chosen.exact_ages is not None:
        return chosen.exact_ages
    scale = scale_table(Path(path), chosen, from_file=True)
    falls = (rate_table(rates, "improvements") for rates in by_sex(scale.table).values())
    return all(is_benchmark(of_sex, scale.texts) for of_sex in falls)


def _rates_to_import(table: Basis) -> pd.DataFrame:
    """A table's q. Of a select table, only the ultimate rates are imported."""
    if table.extent.strata[0].group == ULTIMATE:
        return table.table("q", group=ULTIMATE).drop(columns="group")
    if len(groups := labels(table.extent.strata, "group")) > 1:
        raise InputError(
            f"{table.name} has {len(groups)} groups, and a sheet takes one. Choose it with an "
            f"option such as group={groups[0]}."
        )
    return table.table("q").drop(columns="group", errors="ignore")


def _import_table(book: Workbook, table: Basis, before_writing: Callable[[], object]) -> str:
    select, frame = table.extent.strata[0].group == ULTIMATE, _rates_to_import(table)
    what = f"the ultimate rates of {table.name}" if select else table.name
    if not table_sheet.takes(book, frame):
        area = _add_sheet(book, "table", frame, before_writing)
        rates = "its ultimate q" if select else "q"
        advice = f"Use it with {_formula(book, 'MORT_BASIS', area)}.{_unread(book)}"
        return f"{table.name} is on a new sheet, as {rates}. {advice}"
    changes, kept = table_sheet.holding(book, frame, table.name)
    changes.apply(book, before_writing)
    beside = "".join(f", beside the {sex} rates that it had" for sex in kept)
    return f"Table now holds {what}{beside}. To use it, set Basis to table on Inputs."


def _add_sheet(
    book: Workbook, kind: str, table: pd.DataFrame | Grid, before_writing: Callable[[], object]
) -> Area:
    heading_rows = 1 if isinstance(table, pd.DataFrame) else 0
    check_fits(Area(kind.title(), 0, 0), len(table) + heading_rows)
    if isinstance(table, pd.DataFrame):
        table = to_grid([table.columns, *table.to_numpy(dtype=object)])
    before_writing()
    area = Area(book.add_sheet(kind.title()), 0, 0, len(table), len(table[0]))
    book.write(area, table)
    return area


def _formula(book: Workbook, function: str, *arguments: Area | str) -> str:
    """A formula as the user of this workbook's host types it."""
    typed = (typed_reference(book, a) if isinstance(a, Area) else a for a in arguments)
    separator = "; " if book.copy_suffix == ".ods" else ", "
    return f"={function}({separator.join(typed)})"


def _unread(book: Workbook) -> str:
    """A sentence that says that a template's results do not use the new sheet, if that is so."""
    if book.area("input_data") or SplitSheet.find(book):
        return " This template's results do not use it, as none of its input sheets takes it."
    return ""
