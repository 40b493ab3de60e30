"""Bringing member records, and a scheme's other files, into a workbook."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from xlmort.data.extracts.records import Records
from xlmort.errors import InputError
from xlmort.files import PathLike
from xlmort.names import counted
from xlmort.sheet.annual_update.scheme_inputs import (
    SchemeFiles,
    SchemeSheets,
    import_scheme_files,
    saved_options,
    takes_records,
)
from xlmort.sheet.annual_update.scheme_sample import POPULATION, setup_of
from xlmort.sheet.annual_update.scheme_sheets import HEADINGS, TableSheet
from xlmort.sheet.buttons.column_preview import Preview
from xlmort.sheet.changes import Changes
from xlmort.sheet.input_grid import InputGrid
from xlmort.sheet.port import Workbook
from xlmort.sheet.reading_options import is_labelled
from xlmort.studies.annual_update.scheme_inputs import SchemeInputs

# The sheet that takes each kind of file, by the word that ends the names of its ranges.
SCHEME_KINDS = {
    "records": "records",
    "table": "standard",
    "improvements": "scale",
    "tranches": "tranches",
    "inflation": "inflation",
}
_NO_OPTIONS = "a file of tranches takes no reading options."
_MEANINGS = (
    "The meanings are id, status, sex, birth_date, entry_date, exit_date, death_date, start_age, "
    "spouse_share, pension, pension_NAME for a tranche, a name for a rating factor, and ignore."
)


def goes_to_scheme(book: Workbook, kind: str) -> bool:
    """Whether a file is for a scheme's sheets. A workbook that lacks them then refuses it."""
    is_update = book.area("xlmort_template") is not None
    if kind == "records":
        return is_update or takes_records(book)
    if kind == "table" and is_update and setup_of(book) == POPULATION:
        # It would become the base of an update that was fitting its own.
        return bool((sheets := SchemeSheets.read(book)) and sheets.has_users_records)
    if kind == "table":
        return takes_records(book)
    return kind in SCHEME_KINDS and (is_update or takes_records(book))


def import_for_scheme(
    book: Workbook,
    kind: str,
    files: Sequence[PathLike],
    options: Mapping[str, Any],
    before_writing: Callable[[], object],
    replace: bool,
    preview: bool,
) -> list[str]:
    """Put one kind of file on its sheet of a scheme's workbook, and say what was done."""
    if kind == "records":
        return _import_records(
            book, one_file(kind, files), options, before_writing, replace, preview
        )
    if kind == "tranches" and options:
        raise InputError(_NO_OPTIONS)
    if kind == "table":
        chosen = SchemeFiles(table=files, table_options=options)
    elif kind == "improvements":
        chosen = SchemeFiles(improvements=files, table_options=options)
    elif kind == "inflation":
        chosen = SchemeFiles(inflation=one_file(kind, files), inflation_options=options)
    else:
        chosen = SchemeFiles(tranches=one_file(kind, files))
    _check_replaceable(book, chosen, SCHEME_KINDS[kind], replace)
    lines = import_scheme_files(book, chosen, before_writing)
    _move_options(book, SCHEME_KINDS[kind])
    return lines


def _move_options(book: Workbook, kind: str) -> None:
    """Move a sheet's reading options to the cell where a live template's formulas look for them."""
    if book.area(f"{kind}_options") is None or book.area("xlmort_template"):
        return
    sheet, changes = InputGrid.read(book, kind), Changes()
    top = enumerate(sheet.grid[: max(sheet.template_lines, default=0) + 2])
    for place, text in (((i, j), c) for i, row in top for j, c in enumerate(row) if is_labelled(c)):
        sheet.with_cells({place: None}).write_back(changes)
        changes.fill(f"{kind}_options", [[str(text).partition(":")[2].strip()]])
    if changes.steps:
        changes.apply(book)


def one_file(kind: str, files: Sequence[PathLike]) -> PathLike:
    """The file of a kind that cannot be put together from several."""
    if len(files) != 1:
        raise InputError(f"choose one file for the {kind}, not {len(files)}.")
    return files[0]


def tranches_in(files: Sequence[PathLike], options: Mapping[str, Any]) -> pd.DataFrame:
    """The checked table in a file of tranches."""
    if options:
        raise InputError(_NO_OPTIONS)
    tranches = SchemeInputs.of(tranches=Path(one_file("tranches", files))).tranches
    assert tranches is not None
    return tranches


def _check_replaceable(book: Workbook, files: SchemeFiles, kind: str, replace: bool) -> None:
    """Refuse to write over rows that were typed, pasted or edited, unless the user has agreed."""
    # A workbook with no such sheets is refused with the reason only when it is given files.
    sheets = SchemeSheets.read(book) or SchemeSheets.read(book, files)
    assert sheets is not None
    sheet, account = sheets.sheets[kind], sheets.accounts.get(kind)
    as_imported = account is not None and account.fingerprint == sheet.digest
    if sheet.rows and not (replace or as_imported or sheets.is_sample(kind)):
        raise InputError(
            f"{sheet.title} holds {counted(len(sheet.rows), 'row')} that you pasted or edited, "
            "and the file would replace them. To go ahead, import it again and answer replace, or "
            "give the command --replace."
        )


def _import_records(
    book: Workbook,
    path: PathLike,
    options: Mapping[str, Any],
    before_writing: Callable[[], object],
    replace: bool,
    preview_only: bool,
) -> list[str]:
    files = SchemeFiles(records=path, records_options=options)
    _check_replaceable(book, files, "records", replace or preview_only)
    preview = Preview.of(path, saved_options(book), options)
    if preview_only:
        _keep_mapping(book, preview, before_writing)
        return [
            f"Nothing was imported. The Columns sheet now lists the headings of {Path(path).name}. "
            f"Correct or fill in their meanings there, and then import it. {_MEANINGS}",
            *previewed(preview),
        ]
    if preview.refusal and not preview.columns:
        raise preview.refusal
    if preview.refusal:
        raise InputError(
            f"{preview.refusal}\n\n{preview}\n\nTo correct what the columns mean, import the file "
            "again and answer preview, or give the command --preview. That lists them on the "
            "Columns sheet."
        )
    assert preview.records is not None
    done, *warnings = import_scheme_files(book, files, before_writing)
    _move_options(book, "records")
    _keep_mapping(book, preview, before_writing)
    kept = (
        "If a column is read wrongly, correct its meaning on the Columns sheet, and press Check "
        "data. That sheet is kept for next year's extract."
    )
    return [f"{done} {headcount(preview.records)}", *warnings, str(preview), kept]


def previewed(preview: Preview) -> list[str]:
    """The columns, and then the records' warnings or the reason that they cannot be read."""
    if preview.records is None:
        return [str(preview), f"As it stands, it cannot be read: {preview.refusal}"]
    return [str(preview), headcount(preview.records), *preview.records.warnings]


def headcount(records: Records) -> str:
    """How many lives there are, in a sentence."""
    in_force = int(records.in_force_flags().sum())
    return f"Of its {len(records):,} lives, {in_force:,} are in force at the end of {records.date}."


def _keep_mapping(book: Workbook, preview: Preview, before_writing: Callable[[], object]) -> None:
    """List an extract's headings on the Columns sheet, keeping the meanings that it has."""
    rows = [(heading, meaning or None) for heading, meaning in preview.mapping.items()]
    changes = Changes()
    sheet = TableSheet.read(book, "columns").holding([HEADINGS["columns"], *rows])
    sheet.write_back(changes, "Where a meaning is blank, the heading speaks for itself.")
    changes.apply(book, before_writing)
