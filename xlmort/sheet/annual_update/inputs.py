"""Everything that an update reads from its workbook."""

from dataclasses import dataclass
from typing import Any

from xlmort.actuarial.interest import Curve
from xlmort.data.experience import Experience
from xlmort.data.members import Members
from xlmort.data.samples import MEMBERS_TITLE
from xlmort.errors import InputError
from xlmort.names import counted, runs
from xlmort.sheet.annual_update.lists import ListSheet
from xlmort.sheet.annual_update.template import KIND, LAYOUT, RECORD_COLUMNS
from xlmort.sheet.changes import Changes, named_area, read_value
from xlmort.sheet.pasted import Pasted
from xlmort.sheet.port import CellError, Grid, Workbook
from xlmort.sheet.samples import SAMPLE_CAPTIONS, sample_for, sample_rows
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.settings import SETTINGS, checked_settings

# A cell holds 32,767 characters, but some versions of Excel take only 8,203 from an array.
_CHUNK = 8000
_OWN_NAMES = {"data": "your population", "reference": "the reference population"}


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

    values = {name: read_value(book, f"setting_{name}") for name in SETTINGS}
    for name in (name for name, value in values.items() if isinstance(value, CellError)):
        raise InputError(f"{where(name)}: {SETTINGS[name].label} is {values[name]!r}. Correct it.")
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
    """The input sheets with any files merged in, and what was left out of them."""

    data: Experience
    reference: Experience | None
    members: Members | None
    curve: Curve | None
    sample: bool
    sources: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    sheets: dict[str, Pasted]
    lists: dict[str, ListSheet]

    def write_back(self, changes: Changes) -> None:
        """Bring the sheets into line with what was used."""
        used = {"data": self.data, "reference": self.reference}
        for sheet, pasted in self.sheets.items():
            pasted.write_back(changes)
            population = used[sheet]
            held = f"At the last update: {_extent(population)}." if population else "Empty."
            label = f"Sample data to overwrite: {sample_for(sheet).name}." if self.sample else held
            pasted.label(changes, label)
        for own in self.lists.values():
            held = f"At the last update: {counted(len(own.rows), 'row')}." if own.rows else "Empty."
            own.write_back(changes, SAMPLE_CAPTIONS[own.kind] if self.sample and own.rows else held)
        changes.fill("xlmort_sample", [["yes" if self.sample else "no"]])


def _left_out(sheet: str, rows: int) -> str:
    return (
        f"The {sheet} sheet still held {counted(rows, 'row')} of sample data. Samples never reach "
        "a real result, so these were left out."
    )


def _extent(data: Experience) -> str:
    return f"ages {data.age_range}, {runs(data.years)}, {' and '.join(data.sexes)}"


def read_populations(
    book: Workbook,
    data: Experience | None = None,
    reference: Experience | None = None,
    members: Members | None = None,
    curve: Curve | None = None,
) -> Populations:
    """Read all four sheets. Once anything is the user's own, what is still a sample is absent."""
    files = {"data": data, "reference": reference}
    sheets = {sheet: Pasted.read(book, sheet) for sheet in files}
    may_hold_sample = read_value(book, "xlmort_sample") != "no"
    samples = {s: sample_rows(pasted, s) if may_hold_sample else [] for s, pasted in sheets.items()}
    sample = not any(files.values()) and all(len(samples[s]) == len(sheets[s].rows) for s in files)
    listed: dict[str, Members | Curve | None] = {"members": members, "curve": curve}
    lists = {kind: ListSheet.read(book, kind) for kind in listed}
    sample = (
        sample and not any(listed.values()) and all(s.rows == s.sample_rows for s in lists.values())
    )

    sources, notes, warnings, populations = [], [], [], {}
    for kind, given in listed.items():
        if given:
            lists[kind] = lists[kind].holding(given)
            sources.append(f"{lists[kind].area.sheet}: taken from {given.name}.")
            warnings += [said for said in given.warnings if "last forward rate" not in said]
        elif not sample and (rows := lists[kind].sample_rows):
            lists[kind] = lists[kind].without(rows)
            warnings.append(_left_out(lists[kind].area.sheet, len(rows)))
    for sheet, file in files.items():
        pasted = sheets[sheet]
        if samples[sheet] and not sample:
            pasted = pasted.without(samples[sheet])
            warnings.append(_left_out(pasted.area.sheet, len(samples[sheet])))
        if file:
            pasted = pasted.merged(file)
            origin = ", ".join(file.members) or file.name
            sources.append(f"{pasted.area.sheet}: {runs(file.years)} taken from {origin}.")
            warnings += (*file.warnings, *pasted.outlasting(file))
        sheets[sheet] = pasted
        populations[sheet] = pasted.experience(
            sample_for(sheet).name if sample else _OWN_NAMES[sheet]
        )
    if (own := populations["data"]) is None:
        raise InputError(
            f"the Data sheet of {book.name} holds no data of your own. Paste them in, or name a "
            "file of them. Sample data are never mixed with yours."
        )
    for sheet, population in populations.items():
        if population:
            totals = population.table("totals")[["deaths", "exposure"]].sum()
            notes.append(
                f"{sheets[sheet].area.sheet}: {_extent(population)}; {totals['deaths']:,.0f} "
                f"deaths in {totals['exposure']:,.0f} person-years."
            )
    members = lists["members"].members(MEMBERS_TITLE if sample else "your list of members")
    curve = lists["curve"].curve("the sample curve" if sample else "your curve")
    if members:
        notes.append(
            f"Members: {len(members):,}, with yearly pensions of "
            f"{members.columns['pension'].sum():,.0f}."
        )
    if curve:
        notes.append(
            f"Curve: {curve.spots.size} years, from {curve.spots[0]:.2%} to {curve.spots[-1]:.2%}. "
            "The setting Interest is not used."
        )
    said = tuple(sources), tuple(notes), tuple(warnings)
    return Populations(own, populations["reference"], members, curve, sample, *said, sheets, lists)
