"""Everything that an update reads from its workbook."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from xlmort.actuarial.interest import CURVE_ENDS, Curve
from xlmort.data.experience import Experience
from xlmort.data.members import Members
from xlmort.data.samples import MEMBERS_TITLE
from xlmort.data.samples.leftovers import PartSample
from xlmort.data.samples.mixing import SAMPLE_LEFT_OUT
from xlmort.data.splices import SPLICE
from xlmort.errors import InputError
from xlmort.findings import LEFT_OUT, Finding, note, serious, worst_first
from xlmort.names import counted, runs
from xlmort.sheet.annual_update.lists import ListSheet
from xlmort.sheet.annual_update.scheme_inputs import SchemeFiles, SchemeSheets, takes_records
from xlmort.sheet.annual_update.scheme_sample import SCHEME, setup_of
from xlmort.sheet.annual_update.template import KIND, LAYOUT, RECORD_COLUMNS
from xlmort.sheet.changes import Changes, named_area, read_value
from xlmort.sheet.file_accounts import FileAccount, accounts_area, store_account, stored_accounts
from xlmort.sheet.input_grid import LAST_UPDATE
from xlmort.sheet.pasted import Pasted
from xlmort.sheet.port import Area, CellError, Grid, Workbook
from xlmort.sheet.samples import (
    may_hold_sample,
    part_sample,
    sample_for,
    sample_rows,
)
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.scheme_inputs import SchemeInputs
from xlmort.studies.annual_update.setting_checks import checked_settings
from xlmort.studies.annual_update.settings import ALL_SETTINGS, SETTINGS

# A cell holds 32,767 characters, but some versions of Excel take only 8,203 from an array.
_CHUNK = 8000
_USERS_NAMES = {
    "data": "your population",
    "reference": "the reference population",
    "members": "your list of members",
    "curve": "your curve",
}
_SAMPLE_NAMES = {"members": MEMBERS_TITLE, "curve": "the sample curve"}
Result = TypeVar("Result", Experience, Members, Curve)


def check_ours(book: Workbook) -> None:
    """Refuse any workbook that was not made from the annual-update template."""
    if book.area("xlmort_template") is None or read_value(book, "xlmort_template") != KIND:
        raise InputError(
            f"{book.name} is not an xlmort annual-update workbook. Make one with: xlmort new "
            "annual-update BOOK.xlsx"
        )
    if read_value(book, "xlmort_layout") not in range(1, LAYOUT + 1):
        raise InputError(f"{book.name} was made by a later xlmort. Upgrade xlmort to use it.")


def read_settings(book: Workbook, has_curve: bool = True) -> dict[str, Any]:
    """The Settings sheet, checked."""

    def where(name: str) -> str:
        return named_area(book, f"setting_{name}").cell()

    names = ALL_SETTINGS if takes_records(book) else SETTINGS
    values = {name: read_value(book, f"setting_{name}") for name in names}
    for name, value in values.items():
        if isinstance(value, CellError):
            raise InputError(f"{where(name)}: {names[name].label} is {value!r}. Correct it.")
    return checked_settings(values, where, has_curve)


def read_records(book: Workbook) -> tuple[Record | None, Record | None]:
    """The workbook's latest update, and the signed-off one that it opened from."""
    rows = book.read(named_area(book, "xlmort_record").part(1, 0, 100_000, 2))
    texts = ("".join(str(row[j]) for row in rows if row[j] is not None) for j in (0, 1))
    latest, opening = (Record.from_text(text, book.name) if text else None for text in texts)
    return latest, opening


def records_grid(latest: Record, opening: Record | None) -> Grid:
    """The two records, cut into cells."""
    texts = [record.to_text() if record else "" for record in (latest, opening)]
    starts = range(0, max(map(len, texts)), _CHUNK)
    return [RECORD_COLUMNS, *([text[i : i + _CHUNK] or None for text in texts] for i in starts)]


@dataclass(frozen=True)
class Populations:
    """The input sheets with any files merged in, and what was left out of them.

    ``warnings`` are about the files and the samples. Those about a sheet's own cells are on the
    data, members or curve that it gives. ``accounts`` are of the files that were just read.
    ``scheme`` is what a scheme's sheets hold, in a workbook that has ``scheme_sheets``.
    """

    data: Experience | None
    reference: Experience | None
    members: Members | None
    curve: Curve | None
    sample: bool
    sources: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[Finding, ...]
    sheets: dict[str, Pasted]
    lists: dict[str, ListSheet]
    accounts: dict[str, FileAccount]
    accounts_area: Area | None
    scheme: SchemeInputs
    scheme_sheets: SchemeSheets | None

    def write_back(self, changes: Changes) -> None:
        """Bring the sheets into line with what was used."""
        used = {"data": self.data, "reference": self.reference}
        for kind, pasted in self.sheets.items():
            pasted.write_back(changes)
            population = used[kind]
            caption = f"{LAST_UPDATE}{_extent(population)}." if population else "Empty."
            if population and population.name == sample_for(kind).name:
                caption = f"{LAST_UPDATE}the sample, {population.name}."
            pasted.label(changes, caption)
        for sheet in self.lists.values():
            caption = f"{LAST_UPDATE}{counted(len(sheet.rows), 'row')}." if sheet.rows else "Empty."
            sheet.write_back(
                changes, f"{LAST_UPDATE}the simulated sample." if sheet.sample_rows else caption
            )
        if self.scheme_sheets:
            self.scheme_sheets.write_back(changes)
        for kind, account in self.accounts.items():
            store_account(changes, self.accounts_area, kind, account)
        changes.fill("xlmort_sample", [["yes" if self.sample else "no"]])


def _extent(data: Experience) -> str:
    return f"ages {data.age_range}, {runs(data.years)}, {' and '.join(data.sexes)}"


def account_of(file: Result, read_back: Result, others: Iterable[Finding] = ()) -> FileAccount:
    """A file's account, less the warnings that its sheet will give again whenever it is read.

    ``others`` are warnings about the rows that stayed on the sheet. The serious ones are kept too.
    """
    warnings: list[Finding] = [w for w in file.warnings if w.code not in (SPLICE, CURVE_ENDS)]
    return FileAccount(read_back.fingerprint(), file.reading, (*serious(others), *warnings))


@dataclass
class _Log:
    """What is gathered while the sheets are read. ``stored`` are the accounts of earlier files."""

    stored: dict[str, FileAccount]
    sources: list[str] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    accounts: dict[str, FileAccount] = field(default_factory=dict)

    def sample_left_out(self, sheet: str, rows: int) -> None:
        text = (
            f"The {sheet} sheet still held {counted(rows, 'row')} of sample data. Samples never "
            "reach a real result, so these were left out."
        )
        self.warnings.append(note(text, SAMPLE_LEFT_OUT))

    def accounted(
        self, kind: str, result: Result, file: Result | None, others: Iterable[Finding] = ()
    ) -> Result:
        """What a sheet gives, with the account of the file that its values came from, if any."""
        if file is not None:
            self.accounts[kind] = account_of(file, result, others)
        account = self.accounts.get(kind) or self.stored.get(kind)
        if account is None or account.fingerprint != result.fingerprint():
            return result
        self.warnings += account.warnings
        # The file's reader has said all that there is to say of the members themselves.
        repeated = isinstance(result, Members)
        warnings: list[Finding] = [w for w in result.warnings if not repeated or w.code == LEFT_OUT]
        return dataclasses.replace(result, reading=account.reading, warnings=tuple(warnings))


def read_populations(
    book: Workbook,
    data: Experience | None = None,
    reference: Experience | None = None,
    members: Members | None = None,
    curve: Curve | None = None,
    replace: bool = False,
    scheme_files: SchemeFiles | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Populations:
    """Read every input sheet. Once anything is the user's own, what is still a sample is absent.

    With ``replace``, the data and the reference take the place of all the years on their sheets.
    Member records are read as ``settings`` say, which by default are the workbook's.
    """
    scheme_sheets = SchemeSheets.read(book, scheme_files)
    log = _Log(stored_accounts(book))
    files = {"data": data, "reference": reference}
    sheets = {kind: Pasted.read(book, kind) for kind in files}
    wary = may_hold_sample(book)
    samples = {k: sample_rows(pasted, k) if wary else [] for k, pasted in sheets.items()}
    listed: dict[str, Members | Curve | None] = {"members": members, "curve": curve}
    lists = {kind: _list_holding(book, kind, given, log) for kind, given in listed.items()}
    sample = (
        not any(files.values())
        and all(_is_all_sample(sheets[kind], samples[kind]) for kind in files)
        and all(sheet.rows == sheet.sample_rows for sheet in lists.values())
        and not (scheme_sheets and scheme_sheets.has_users_records)
    )

    populations = {}
    for kind, file in files.items():
        pasted = sheets[kind]
        if samples[kind] and not sample:
            pasted = pasted.without(samples[kind])
            log.sample_left_out(pasted.area.sheet, len(samples[kind]))
        if file and replace:
            pasted = pasted.emptied()
        if wary and not sample and (refusal := part_sample(pasted)):
            raise refusal
        pasted, on_merging = _with_file(pasted, file, log) if file else (pasted, [])
        sheets[kind] = pasted
        population = pasted.experience(sample_for(kind).name if sample else _USERS_NAMES[kind])
        populations[kind] = population and log.accounted(kind, population, file, on_merging)
        if population is None:
            log.warnings += pasted.sheet.unused_cells(pasted.top)

    read_back: dict[str, Any] = {}
    for kind, given in listed.items():
        lists[kind], read_back[kind] = _list_contents(lists[kind], given, sample, log)
    # The sample's records may be tried with any table, reference or curve, and stay a sample.
    if populations["data"] is None and read_back["members"] is None:
        sample = bool(scheme_sheets and scheme_sheets.is_sample("records"))
    scheme = SchemeInputs()
    if scheme_sheets:
        scheme_sheets = scheme_sheets if sample else scheme_sheets.without_sample(wary)
        scheme, warnings = scheme_sheets.contents(settings or read_settings(book))
        log.warnings += warnings
        log.sources += scheme_sheets.sources
    if populations["data"] is None and scheme.records is None and scheme.standard is None:
        sheet, what = ("Records", "records") if setup_of(book) == SCHEME else ("Data", "data")
        raise InputError(
            f"the {sheet} sheet of {book.name} holds no {what} of your own. Paste them in, or name "
            "a file of them. Sample data are never mixed with yours."
        )
    return Populations(
        populations["data"],
        populations["reference"],
        read_back["members"],
        read_back["curve"],
        sample,
        tuple(log.sources),
        tuple(_totals(sheets, populations, read_back["members"], read_back["curve"])),
        worst_first(log.warnings),
        sheets,
        lists,
        log.accounts,
        accounts_area(book),
        scheme,
        scheme_sheets,
    )


def _is_all_sample(pasted: Pasted, samples: list[int]) -> bool:
    if pasted.positions is None:
        # The headings may be the one row that is not the sample's.
        return pasted.row_count - len(samples) <= 1
    return len(samples) == len(pasted.rows)


def _with_file(pasted: Pasted, file: Experience, log: _Log) -> tuple[Pasted, list[Finding]]:
    merged = pasted.merged(file)
    origin = ", ".join(file.members) or file.name
    log.sources.append(f"{merged.area.sheet}: {runs(file.years)} taken from {origin}.")
    warnings = merged.warnings_on_merging(pasted, file)
    log.warnings += warnings
    return merged, warnings


def _list_holding(book: Workbook, kind: str, given: Members | Curve | None, log: _Log) -> ListSheet:
    sheet = ListSheet.read(book, kind)
    if given is None:
        return sheet
    sheet = sheet.holding(given)
    log.sources.append(f"{sheet.area.sheet}: taken from {given.name}.")
    log.warnings += sheet.warnings_on_replacing(given.name)
    return sheet


def _list_contents(
    sheet: ListSheet, given: Any, sample: bool, log: _Log
) -> tuple[ListSheet, Members | Curve | None]:
    """The sheet as it is to be written back, and what it holds.

    A file is judged by its rows on the sheet, so that signing off finds what the update found.
    """
    kept = sheet
    if not sample and sheet.sample_rows:
        if given is not None:
            raise InputError(
                f"{given.name} holds {counted(len(sheet.sample_rows), 'row')} of xlmort's own "
                "sample, and samples never reach a real result. Take them out, or leave out the "
                "file."
            )
        kept = sheet.without(sheet.sample_rows)
        log.sample_left_out(sheet.area.sheet, len(sheet.sample_rows))
    name = (_SAMPLE_NAMES if sample else _USERS_NAMES)[sheet.kind]
    contents: Any
    try:
        contents = (
            kept.contents(name)
            if sample or given is not None
            else sheet.contents_without_sample(name)
        )
    except PartSample:
        # A file replaces its sheet whole, so nothing of the sample can be left among its rows.
        contents, account = kept.contents(name), log.stored.get(sheet.kind)
        if account is None or account.fingerprint != contents.fingerprint():
            raise
    if contents is None:
        log.warnings += kept.sheet.unused_cells(kept.top)
        return kept, None
    return kept, log.accounted(sheet.kind, contents, given)


def _totals(
    sheets: dict[str, Pasted],
    populations: dict[str, Experience | None],
    members: Members | None,
    curve: Curve | None,
) -> list[str]:
    """A line for each input, to check against its source."""
    lines = []
    for kind, population in populations.items():
        if population:
            totals = population.table("totals")[["deaths", "exposure"]].sum()
            lines.append(
                f"{sheets[kind].area.sheet}: {_extent(population)}; {totals['deaths']:,.0f} "
                f"deaths in {totals['exposure']:,.0f} person-years."
            )
    if members:
        lines.append(
            f"Members: {len(members):,}, with annual pensions of "
            f"{members.columns['pension'].sum():,.0f}."
        )
    if members and members.former:
        pensions = members.former["pension"]
        lines.append(
            f"Members with a date of death or exit: {len(pensions):,} more, with annual pensions "
            f"of {np.nansum(pensions):,.0f}. Each is valued only if that date is on or after the "
            "valuation date."
        )
    if curve:
        lines.append(
            f"Curve: {curve.spots.size} years, from {curve.spots[0]:.2%} to {curve.spots[-1]:.2%}. "
            "The setting Interest is not used."
        )
    return lines
