"""How a file of any kind would be read, for the user to see before it is imported."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from xlmort.errors import InputError
from xlmort.files import PathLike
from xlmort.findings import Finding, worst_first
from xlmort.headings import heading
from xlmort.names import runs
from xlmort.sheet.annual_update.scheme_inputs import saved_options, takes_records
from xlmort.sheet.annual_update.standard import scale_from, standard_from
from xlmort.sheet.buttons.column_preview import Preview
from xlmort.sheet.buttons.scheme_importing import goes_to_scheme, headcount, one_file, tranches_in
from xlmort.sheet.files import read_as, summary_report
from xlmort.sheet.port import Workbook
from xlmort.tables import Tabular

_WIDTH, _ROWS_SHOWN, _COLUMNS_SHOWN = 100, 4, 7
# The rows of a table that are shown start at this age, where a reader knows what to expect.
_FAMILIAR_AGE = 65


@dataclass(frozen=True)
class FilePreview:
    """What was read from some files, in words; or else the reason that they cannot be read."""

    lines: tuple[str, ...] = ()
    warnings: tuple[Finding, ...] = ()
    refusal: InputError | None = None
    contents: Tabular | None = None

    @classmethod
    def of(
        cls, book: Workbook, kind: str, files: Sequence[PathLike], options: Mapping[str, Any]
    ) -> "FilePreview":
        """Read files as an import into this workbook would, and write nothing."""
        try:
            return _preview(book, kind, files, options)
        except InputError as refusal:
            return cls(refusal=refusal)

    def __str__(self) -> str:
        doubts = [f"{w.severity.capitalize()}: {w}" for w in worst_first(self.warnings)]
        refusal = [f"As it stands, it cannot be read: {self.refusal}"] if self.refusal else []
        parts = [*map(_wrapped, refusal), *self.lines, *map(_wrapped, doubts)]
        return "\n\n".join(parts)


def _preview(
    book: Workbook, kind: str, files: Sequence[PathLike], options: Mapping[str, Any]
) -> FilePreview:
    if kind == "records":
        kept = saved_options(book) if takes_records(book) else {}
        preview = Preview.of(one_file(kind, files), kept, options)
        if preview.records is None:
            return FilePreview((str(preview),) if preview.columns else (), (), preview.refusal)
        return FilePreview((headcount(preview.records), str(preview)), preview.records.warnings)
    if kind == "improvements":
        scale = scale_from(files, options)[1]
        extent = {
            f"{axis}s": runs(scale.falls[axis]) for axis in ("age", "year") if axis in scale.falls
        }
        return FilePreview((_items(extent), _some_rows(scale.falls)), scale.warnings)
    if kind == "tranches":
        return FilePreview((_some_rows(tranches_in(files, options)),))
    if kind == "table" and goes_to_scheme(book, kind):
        thing = standard_from(files, options)[1].basis
    else:
        thing = read_as("curve" if kind == "inflation" else kind, files, options)
    items = summary_report(thing, kind).headlines
    shown = {"members": "members", "curve": "rates", "inflation": "rates", "table": "q"}
    rows = thing.table(shown.get(kind, "cells"))
    return FilePreview((_items(items), _some_rows(rows)), thing.warnings, contents=thing)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def _shown(value: Any) -> str:
    """A value as text. A year, like any whole number under 10,000, has no comma."""
    if pd.isna(value):
        return ""
    if not isinstance(value, int | float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.6g}"


def _items(items: Mapping[str, Any]) -> str:
    lines = (f"{item[0].upper()}{item[1:]}: {_shown(value)}" for item, value in items.items())
    return "\n".join(map(_wrapped, lines))


def _some_rows(table: pd.DataFrame) -> str:
    """A few rows of a table, in columns that line up."""
    rows = table
    if "age" in table and "id" not in table:
        latest = table[table["year"] == table["year"].max()] if "year" in table else table
        older = latest[latest["age"] >= _FAMILIAR_AGE]
        rows = (older if len(older) else latest).sort_values("age", kind="stable")
    rows = rows.head(_ROWS_SHOWN).dropna(axis="columns", how="all").iloc[:, :_COLUMNS_SHOWN]
    columns = [[heading(name), *map(_shown, column)] for name, column in rows.items()]
    padded = ([cell.rjust(max(map(len, column))) for cell in column] for column in columns)
    lines = ("  ".join(row) for row in zip(*padded, strict=True))
    return "\n".join([f"{len(rows)} of its {len(table):,} rows, as they were read:", *lines])
