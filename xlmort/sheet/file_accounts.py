"""Keeping a reader's account of a file in the annual-update workbook that it was imported into.

A sheet holds a file's values in standard form, so reading it again cannot tell what the file's
reader converted, left out or doubted. That is kept on the hidden Record sheet, and applies for as
long as the sheet holds the same values.
"""

import json
from dataclasses import dataclass

from xlmort.findings import Finding
from xlmort.sheet.changes import Changes
from xlmort.sheet.port import Area, Workbook

_KINDS = ("data", "reference", "members", "curve", "records", "standard", "scale", "inflation")
# Some versions of Excel take only 8,203 characters for a cell from an array.
_CHUNK, _MOST_CHUNKS = 8000, 50
_COLUMNS_FROM_THE_RECORD = 3


@dataclass(frozen=True)
class FileAccount:
    """How a file was read. ``fingerprint`` is that of the sheet just after the import."""

    fingerprint: str
    reading: tuple[tuple[str, str], ...]
    warnings: tuple[Finding, ...]


def accounts_area(book: Workbook) -> Area | None:
    """A column for each input sheet, beside the record. Only the annual update has one."""
    record = book.area("xlmort_record")
    return record and record.part(0, _COLUMNS_FROM_THE_RECORD, _MOST_CHUNKS, len(_KINDS))


def stored_accounts(book: Workbook) -> dict[str, FileAccount]:
    """The account of the file that was last imported into each sheet."""
    area, accounts = accounts_area(book), {}
    for kind, chunks in zip(
        _KINDS, zip(*book.read(area) if area else (), strict=True), strict=False
    ):
        try:
            fingerprint, reading, warnings = json.loads("".join(str(c) for c in chunks if c))
            accounts[kind] = FileAccount(
                fingerprint,
                tuple((item, text) for item, text in reading),
                tuple(Finding(*warning) for warning in warnings),
            )
        except (ValueError, TypeError):
            # The cells are empty, or hold something else.
            continue
    return accounts


def store_account(changes: Changes, area: Area | None, kind: str, account: FileAccount) -> None:
    """Replace a sheet's account, in a workbook that has an ``accounts_area``."""
    if area is None:
        return
    warnings = [[str(warning), warning.severity, warning.code] for warning in account.warnings]
    # With its spaces escaped, no cell ends in one, which a spreadsheet might trim.
    text = json.dumps([account.fingerprint, account.reading, warnings], separators=(",", ":"))
    text = text.replace(" ", r"\u0020")
    chunks = [[text[i : i + _CHUNK]] for i in range(0, len(text), _CHUNK)]
    changes.write(area.part(0, _KINDS.index(kind), area.rows, 1), chunks[: area.rows])
