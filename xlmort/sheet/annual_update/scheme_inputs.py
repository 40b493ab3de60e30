"""Everything that an update reads from a scheme's input sheets, and bringing files onto them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from xlmort.actuarial.curve_files import read_curve
from xlmort.actuarial.interest import Curve
from xlmort.data.extracts.records import Records
from xlmort.data.samples.leftovers import PartSample
from xlmort.data.samples.mixing import SAMPLE_LEFT_OUT
from xlmort.errors import InputError
from xlmort.files import PathLike
from xlmort.findings import CLOSING_RULE, Finding, doubtful, note
from xlmort.names import counted
from xlmort.sheet.annual_update import scheme_sample, standard
from xlmort.sheet.annual_update.extract import Extract
from xlmort.sheet.annual_update.scheme_sample import SAMPLE_NAMES, SAMPLE_TERMS, sample_rows
from xlmort.sheet.annual_update.scheme_sheets import SCHEME_SHEETS, TableSheet
from xlmort.sheet.changes import Changes, read_value, to_grid
from xlmort.sheet.file_accounts import FileAccount, accounts_area, store_account, stored_accounts
from xlmort.sheet.input_grid import CLEARED, LAST_UPDATE
from xlmort.sheet.input_sheets import list_table
from xlmort.sheet.port import Area, Workbook
from xlmort.sheet.samples import may_hold_sample
from xlmort.studies.annual_update.scheme_inputs import SchemeInputs
from xlmort.studies.annual_update.setting_checks import checked_settings
from xlmort.studies.annual_update.settings import ALL_SETTINGS, reading_options

_USERS_NAMES = {
    "records": "the scheme",
    "standard": "the table supplied",
    "scale": "the scale supplied",
    "inflation": "your inflation curve",
}
_FILE = "file"


@dataclass(frozen=True)
class SchemeFiles:
    """Files that take the place of a scheme's sheets, with the options to read them by.

    The table and its improvements may each be one file, or one for each sex.
    """

    records: PathLike | None = None
    records_options: Mapping[str, Any] = field(default_factory=dict)
    table: Sequence[PathLike] = ()
    improvements: Sequence[PathLike] = ()
    table_options: Mapping[str, Any] = field(default_factory=dict)
    inflation: PathLike | None = None
    inflation_options: Mapping[str, Any] = field(default_factory=dict)
    tranches: PathLike | None = None

    def __bool__(self) -> bool:
        return any((self.records, self.table, self.improvements, self.inflation, self.tranches))


def takes_records(book: Workbook) -> bool:
    """Whether a workbook has a scheme's sheets. Those made by the first release have none."""
    # The range input_standard is no sign of them, as the template for causes of death has one too.
    return any(book.area(f"input_{kind}") for kind in ("records", "tranches"))


def saved_options(book: Workbook) -> dict[str, Any]:
    """The options of ``read_records`` that the workbook keeps, with the mapping as columns."""
    extract = Extract.read(book)
    return extract.options | ({"columns": extract.mapping} if extract.mapping else {})


@dataclass(frozen=True)
class SchemeSheets:
    """A scheme's sheets as they are to be written back, with any files on them.

    ``accounts`` say how the file on each sheet was read, and ``imported`` names the file of each
    sheet that has just been replaced. ``warnings`` are about the samples.
    """

    sheets: dict[str, TableSheet]
    accounts: dict[str, FileAccount]
    accounts_area: Area | None
    imported: dict[str, str] = field(default_factory=dict)
    warnings: tuple[Finding, ...] = ()

    @classmethod
    def read(cls, book: Workbook, files: SchemeFiles | None = None) -> "SchemeSheets | None":
        """Read the sheets, and put any files on them. It is None if the workbook has none."""
        if not takes_records(book):
            if files:
                raise InputError(
                    f"{book.name} has no sheets for member records or a standard table. Make a "
                    "workbook that has, with: xlmort new scheme-update BOOK.xlsx. To open it from "
                    "this one's sign-off, give this one to xlmort update as --opening."
                )
            return None
        sheets = {kind: TableSheet.read(book, kind) for kind in SCHEME_SHEETS}
        read = cls(sheets, stored_accounts(book), accounts_area(book))
        return read._with_files(files) if files else read

    def _with_files(self, files: SchemeFiles) -> "SchemeSheets":
        sheets, accounts, imported = dict(self.sheets), dict(self.accounts), {}

        def put(
            kind: str, sheet: TableSheet, paths: Sequence[PathLike], warnings: Sequence[Finding]
        ) -> None:
            sheets[kind], imported[kind] = sheet, " and ".join(Path(p).name for p in paths)
            if kind != "tranches":
                accounts[kind] = FileAccount(sheet.digest, ((_FILE, imported[kind]),), (*warnings,))

        if files.records:
            extract = self._extract.holding_file(files.records, files.records_options)
            sheets["columns"] = extract.columns
            put("records", extract.records, [files.records], ())
        if files.table:
            rows, table = standard.standard_from(files.table, files.table_options)
            put("standard", sheets["standard"].holding(rows), files.table, table.warnings)
        if files.improvements:
            rows, scale = standard.scale_from(files.improvements, files.table_options)
            stated = [[f"options: improvements_of={scale.measure}"]] if scale.measure else []
            sheet = sheets["scale"].holding([*stated, *rows])
            put("scale", sheet, files.improvements, scale.warnings)
        if files.inflation:
            curve = read_curve(Path(files.inflation), **files.inflation_options)
            sheet = sheets["inflation"].holding(list_table(curve))
            put("inflation", sheet, [files.inflation], curve.warnings)
        if files.tranches:
            frame = SchemeInputs.of(tranches=Path(files.tranches)).tranches
            assert frame is not None
            rows = to_grid([frame.columns, *frame.to_numpy(dtype=object).tolist()])
            put("tranches", sheets["tranches"].holding(rows), [files.tranches], ())
        return replace(self, sheets=sheets, accounts=accounts, imported=imported)

    @property
    def _extract(self) -> Extract:
        return Extract(self.sheets["records"], self.sheets["columns"])

    @cached_property
    def samples(self) -> dict[str, list[int]]:
        """The rows of each sheet that are still the sample's."""
        return {kind: sample_rows(self.sheets[kind]) for kind in SAMPLE_NAMES}

    def is_sample(self, kind: str) -> bool:
        """Whether a sheet holds the sample, and nothing else."""
        return bool(self.samples.get(kind)) and self.samples[kind] == self.sheets[kind].rows

    @property
    def has_users_records(self) -> bool:
        """Whether the Records sheet has any row that is not the sample's."""
        return self.samples["records"] != self.sheets["records"].rows

    def _account(self, kind: str) -> FileAccount | None:
        """The account of the file that a sheet still holds, if it holds one."""
        account = self.accounts.get(kind)
        return account if account and account.fingerprint == self.sheets[kind].digest else None

    def _name(self, kind: str) -> str:
        if self.is_sample(kind):
            return SAMPLE_NAMES[kind]
        account = self._account(kind)
        return dict(account.reading)[_FILE] if account else _USERS_NAMES[kind]

    def without_sample(self, may_be_mixed: bool) -> "SchemeSheets":
        """The sheets for a real result, which the sample's records, table and scale never reach.

        Tranches of the user's may well equal the sample's, so those are confirmed and not dropped.
        """
        sheets, warnings = dict(self.sheets), []
        for kind in ("records", "standard", "scale"):
            rows, from_file = self.samples[kind], self._account(kind) is not None
            if rows and from_file and kind != "records":
                text = f"The file on {sheets[kind].title} holds xlmort's simulated sample."
                warnings.append(doubtful(text))
            elif rows:
                sheets[kind] = sheets[kind].without(rows)
                text = (
                    f"The {SCHEME_SHEETS[kind]} sheet still held {counted(len(rows), 'row')} of "
                    "sample data. Samples never reach a real result, so these were left out."
                )
                warnings.append(note(text, SAMPLE_LEFT_OUT))
            if may_be_mixed and not from_file:
                scheme_sample.refuse_leftover_columns(sheets[kind])
        if self.is_sample("tranches") and not sheets["records"].rows:
            sheets["tranches"] = sheets["tranches"].emptied()
        return replace(self, sheets=sheets, warnings=tuple(warnings))

    def records(self, settings: Mapping[str, Any]) -> Records | None:
        """The member records, read as the settings say."""
        return self._extract.contents(self._name("records"), reading_options(settings))

    def contents(self, settings: Mapping[str, Any]) -> tuple[SchemeInputs, list[Finding]]:
        """What the sheets hold, and the warnings of their files and of the tables' cells."""
        table = standard.standard_on(self.sheets["standard"], self._table_name("standard"))
        if table and self._account("standard"):
            # The file's own account says how it was closed; its sheet holds the closed table.
            kept = tuple(w for w in table.basis.warnings if w.code != CLOSING_RULE)
            table = replace(table, basis=replace(table.basis, warnings=kept))
        scale = standard.scale_on(self.sheets["scale"])
        accounts = filter(None, map(self._account, ("standard", "scale", "inflation")))
        warnings = [*self.warnings]
        warnings += [w for source in (*accounts, table, scale) if source for w in source.warnings]
        inputs = SchemeInputs.of(
            records=self.records(settings),
            standard=table.basis if table else None,
            scale=scale.falls if scale else None,
            table_measure=(scale and scale.measure) or (table.measure if table else "mu"),
            tranches=self._tranches(),
            inflation=self._inflation(),
        )
        if inputs.scale is not None:
            inputs = replace(inputs, scale=replace(inputs.scale, name=self._table_name("scale")))
        return inputs, warnings

    def _table_name(self, kind: str) -> str:
        """What the basis in words calls the standard table or the scale."""
        noun, name = "table" if kind == "standard" else "scale", self._name(kind)
        from_file = self._account(kind) and not self.is_sample(kind)
        return f"the {noun} in {name}" if from_file else name

    def _tranches(self) -> pd.DataFrame | None:
        sheet = self.sheets["tranches"]
        if not sheet.rows:
            return None
        headings, *rows = (sheet.cells(i) for i in (sheet.top, *sheet.rows))
        if wide := [i for i, row in zip(sheet.rows, rows, strict=True) if len(row) > len(headings)]:
            place = sheet.sheet.area.cell(wide[0], len(sheet.cells(wide[0])) - 1)
            raise InputError(f"{place} has no heading. Move it to a sheet of your own.")
        padded = [[*row, *[None] * (len(headings) - len(row))] for row in rows]
        frame = pd.DataFrame(padded, columns=[str(heading) for heading in headings], dtype=object)
        try:
            return SchemeInputs.of(tranches=frame).tranches
        except InputError as error:
            raise InputError(f"on {sheet.title}, {error}") from None

    def _inflation(self) -> Curve | None:
        sheet = self.sheets["inflation"]
        if not sheet.rows:
            return None
        return sheet.sheet.read_with(read_curve, self._name("inflation"), sheet.top)

    @property
    def sources(self) -> list[str]:
        """A line for each file that has just been read."""
        return [
            f"{SCHEME_SHEETS[kind]}: taken from {name}." for kind, name in self.imported.items()
        ]

    def write_back(self, changes: Changes, kinds: Sequence[str] = (*SCHEME_SHEETS,)) -> None:
        """Bring the sheets into line with what was used, and keep the accounts of their files."""
        for kind in kinds:
            sheet, account = self.sheets[kind], self._account(kind)
            if self.is_sample(kind):
                caption = f"{LAST_UPDATE}the sample, {scheme_sample.SAMPLE_NAMES[kind]}."
            elif account:
                caption = f"Imported from {dict(account.reading)[_FILE]}."
            elif sheet.rows:
                caption = f"{LAST_UPDATE}{counted(len(sheet.rows), 'row')}."
            else:
                caption = "Empty."
            sheet.write_back(changes, caption)
            if account and kind in self.imported:
                store_account(changes, self.accounts_area, kind, account)


def import_scheme_files(
    book: Workbook, files: SchemeFiles, before_writing: Callable[[], object] = lambda: None
) -> list[str]:
    """Put files on a scheme's sheets. It returns what was done, and then the warnings.

    A file that cannot be read, with the workbook's mapping and any new one, is refused.
    """
    sheets = SchemeSheets.read(book, files)
    if sheets is None or not sheets.imported:
        raise InputError("choose a file to import.")
    lines: list[str] = [
        f"{SCHEME_SHEETS[k]} now holds {name}." for k, name in sheets.imported.items()
    ]
    kinds = [*sheets.imported]
    if files.records:
        # The date on Settings may be last year's, which the next update moves on.
        names = ("dead_amounts", "dead_revaluation")
        stated = {name: read_value(book, f"setting_{name}") for name in names}
        records = sheets.records(checked_settings(stated, has_curve=True))
        lines += records.warnings if records else ()
        kinds.append("columns")
    lines += [
        w for k in sheets.imported if k in sheets.accounts for w in sheets.accounts[k].warnings
    ]
    changes = Changes()
    sheets.write_back(changes, kinds)
    changes.apply(book, before_writing)
    return [" ".join(lines[: len(sheets.imported)]), *lines[len(sheets.imported) :]]


def clear_scheme_sample(book: Workbook, changes: Changes) -> list[str]:
    """Plan to remove what is left of a scheme's sample. It returns a line for each change."""
    if (sheets := SchemeSheets.read(book)) is None:
        return []
    confirmed = scheme_sample.is_confirmed(book)
    lines = list(_cleared_sheets(sheets, changes, may_hold_sample(book), confirmed))
    if confirmed or scheme_sample.setup_of(book) != scheme_sample.SCHEME:
        return lines
    terms = SAMPLE_TERMS[scheme_sample.SCHEME].items()
    names = [name for name, value in terms if read_value(book, f"setting_{name}") == value]
    for name in names:
        changes.fill(f"setting_{name}", [[ALL_SETTINGS[name].default]])
    if names:
        labels = ", ".join(ALL_SETTINGS[name].label for name in names)
        lines.append(f"Settings: the sample's values were removed from {labels}.")
    if lines:
        # Whatever is typed from now on is the user's own, even if it equals the sample's.
        changes.fill(scheme_sample.CONFIRMED, [["yes"]])
    return lines


def _cleared_sheets(
    sheets: SchemeSheets, changes: Changes, may_be_mixed: bool, confirmed: bool
) -> Iterator[str]:
    for kind, rows in sheets.samples.items():
        sheet = sheets.sheets[kind]
        if kind == "tranches" and confirmed:
            continue
        cleared = sheet.emptied() if sheets.is_sample(kind) else sheet.without(rows)
        done = f"{counted(len(rows), 'row')} of sample data removed"
        try:
            if may_be_mixed and kind != "tranches":
                scheme_sample.refuse_leftover_columns(cleared)
        except PartSample:
            cleared = sheet.emptied()
            done = "your rows stood beside the sample's columns, so all were removed. Paste again"
        else:
            if not rows:
                continue
        cleared.write_back(changes, "Cleared of sample data." if cleared.rows else CLEARED)
        yield f"{SCHEME_SHEETS[kind]}: {done}."
