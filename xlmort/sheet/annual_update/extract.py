"""The Records and Columns sheets: an administrator's extract, and what its headings mean.

Records holds the extract's own cells, so that an auditor sees what was sent, and so that a change
to the mapping or to a setting applies to it at the next update.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from xlmort.data.extracts.reading import read_records
from xlmort.data.extracts.records import Records
from xlmort.data.intake.options import Options
from xlmort.data.intake.sheets import Sheet, is_empty
from xlmort.data.intake.sources import opened
from xlmort.errors import InputError
from xlmort.files import PathLike
from xlmort.findings import Finding, doubtful
from xlmort.sheet.annual_update.scheme_sheets import HEADINGS, TableSheet
from xlmort.sheet.changes import to_cell
from xlmort.sheet.port import Cell, Grid, Workbook

# These options say how to get at a file's cells, and so do not apply once they are on a sheet.
_FILE_OPTIONS = ("sheet", "encoding")
# Settings has these, and a second place for them would leave it unclear which holds.
_SETTING_OPTIONS = {
    "date": "Date of the extract",
    "dead_amounts": "Pensions of the dead",
    "revaluation": "Their revaluation",
}
_OPTIONS_CELL = (0, 5)
_HEADING_ROWS = 60
# A numeral with a leading zero is an id, and one with three decimals may be in thousands.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,13})(\.\d\d?)?")
_BY_LETTER = re.compile(r"column [a-z]{1,3}")


def _text(cell: Cell) -> str:
    return " ".join((f"{cell:.15g}" if isinstance(cell, float) else str(cell)).split())


@dataclass(frozen=True)
class Extract:
    """The two sheets."""

    records: TableSheet
    columns: TableSheet

    @classmethod
    def read(cls, book: Workbook) -> "Extract":
        """Read both sheets from a workbook."""
        return cls(TableSheet.read(book, "records"), TableSheet.read(book, "columns"))

    @property
    def mapping(self) -> dict[str, str]:
        """What each heading means, as the Columns sheet and any typed option have it."""
        sheet, mapping = self.columns, {}
        headed = tuple(_text(c).lower() for c in sheet.cells(sheet.top)) == HEADINGS["columns"]
        for i in sheet.rows if headed or sheet.top < 0 else [sheet.top, *sheet.rows]:
            cells, place = sheet.cells(i), sheet.sheet.area.cell(i)
            if is_empty(cells[0]):
                raise InputError(f"{place}: give a heading of the extract before its meaning.")
            if (heading := _text(cells[0])) in mapping:
                raise InputError(f"{place}: the heading {heading!r} is listed twice.")
            # A heading with no meaning beside it is left to speak for itself.
            if len(cells) > 1 and not is_empty(cells[1]):
                mapping[heading] = _text(cells[1])
        return _merged(mapping, self.records.sheet.options.get("columns"))

    @property
    def options(self) -> dict[str, Any]:
        """The reading options that are kept on the Records sheet, apart from the mapping."""
        return {k: v for k, v in self.records.sheet.options.items() if k != "columns"}

    def contents(self, name: str, stated: Mapping[str, Any]) -> Records | None:
        """The records, or None if there are none. ``stated`` are the options from Settings."""
        if not self.records.rows:
            return None
        _refuse_settings_among(self.options)
        mapping, warnings = _mapping_for(self.mapping, self.records.sheet.pasted)

        def reader(sheet: Sheet, **options: Any) -> Records:
            kept = {k: v for k, v in options.items() if k not in (*_FILE_OPTIONS, "columns")}
            return read_records(sheet, mapping or None, **kept, **stated)

        try:
            records = self.records.sheet.read_with(reader, self.records.title, -1)
        except InputError as error:
            advice = "The Columns sheet says what the extract's headings mean."
            raise InputError(" ".join([str(error), *warnings, advice])) from None
        return replace(records, name=name, warnings=(*records.warnings, *warnings))

    def holding_file(self, path: PathLike, given: Mapping[str, Any]) -> "Extract":
        """The sheets with a file's cells, and with any new mapping and options kept."""
        _refuse_settings_among(given)
        mapping = _merged(self.mapping, given.get("columns"))
        options = self.options | {k: v for k, v in given.items() if k != "columns"}
        for_file = Options.from_options({k: options.get(k) for k in _FILE_OPTIONS}, "")
        sheets = [sheet for sheet in opened(path, for_file, "members").sheets if sheet.rows]
        if not sheets:
            raise InputError(f"{Path(path).name} holds no records.")
        if len(sheets) > 1:
            sheets = [
                sheet for sheet in sheets if _holds_records(sheet, mapping, options)
            ] or sheets
        if len(sheets) > 1:
            names = ", ".join(sheet.names[0] for sheet in sheets)
            raise InputError(
                f"{Path(path).name} has several sheets: {names}. Choose the one that holds the "
                "extract with the option sheet, or put the records together on one."
            )
        records = self.records.holding([[_typed(c) for c in row] for row in sheets[0].rows])
        if options:
            text = "; ".join(f"{name}={_option_text(value)}" for name, value in options.items())
            with_options = records.sheet.with_cells({_OPTIONS_CELL: f"options: {text}"})
            records = replace(records, sheet=with_options)
        if mapping == self.mapping and "columns" not in self.records.sheet.options:
            return replace(self, records=records)
        return Extract(records, self.columns.holding([HEADINGS["columns"], *mapping.items()]))


def _merged(mapping: dict[str, str], option: Any) -> dict[str, str]:
    """A mapping, with the pairs of the option columns in place of its own for those headings."""
    pairs = dict(Options.from_options({"columns": option or None}, "").columns)
    replaced = {heading.casefold() for heading in pairs}
    return {k: v for k, v in mapping.items() if k.casefold() not in replaced} | pairs


def _mapping_for(mapping: dict[str, str], grid: Grid) -> tuple[dict[str, str], list[Finding]]:
    """The part of a mapping whose headings the extract has, and a warning of the rest."""
    present = {_text(cell).casefold() for row in grid[:_HEADING_ROWS] for cell in row}
    used = {
        heading: meaning
        for heading, meaning in mapping.items()
        if heading.casefold() in present or _BY_LETTER.fullmatch(heading.casefold())
    }
    if not (missing := [repr(heading) for heading in mapping if heading not in used]):
        return used, []
    text = (
        f"The Columns sheet lists headings that the extract does not have: {', '.join(missing)}. "
        "If a column has been renamed, correct its heading there; if it has gone, delete its row."
    )
    return used, [doubtful(text)]


def _refuse_settings_among(options: Mapping[str, Any]) -> None:
    if named := [name for name in _SETTING_OPTIONS if name in options]:
        raise InputError(
            f"in this workbook, {named[0]} is not a reading option. Give it on Settings, as "
            f"{_SETTING_OPTIONS[named[0]]}."
        )


def _holds_records(sheet: Sheet, mapping: dict[str, str], options: Mapping[str, Any]) -> bool:
    """Whether a sheet has a table of people, and is not just a cover or a page of notes."""
    kept = {name: value for name, value in options.items() if name not in _FILE_OPTIONS}
    with suppress(InputError):
        return bool(read_records(sheet, _mapping_for(mapping, sheet.rows)[0] or None, **kept))
    # A sheet of records that has faults must not be passed over in silence.
    return len(sheet.rows) > _HEADING_ROWS


def _typed(cell: Any) -> Cell:
    """A file's cell as the sheet holds it. A numeral that can be read in one way is a number."""
    if isinstance(cell, str):
        return float(cell) if _PLAIN_NUMBER.fullmatch(cell) else cell.strip() or None
    if hasattr(cell, "isoformat"):
        return str(cell.isoformat()).removesuffix("T00:00:00")
    return to_cell(cell)


def _option_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {meaning}" for key, meaning in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_option_text, value))
    return _text(to_cell(value))
