"""Checking a workbook against its record, by the wording and rules of the edition that made it.

There are three questions. Are the inputs and results still those of the record? Do the record's
inputs give its figures under its own rules? And what would today's rules and readers change? Only
the first two can fail. The answer to the third is a list of corrections.
"""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import zip_longest

from xlmort.data.members import COLUMNS, Members
from xlmort.data.splices import SPLICE
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note, serious, unusable, worst_first
from xlmort.sheet.annual_update import first_edition_inputs, inputs, results, workings
from xlmort.sheet.annual_update.scheme_inputs import takes_records
from xlmort.sheet.annual_update.scheme_sheets import SCHEME_SHEETS
from xlmort.sheet.annual_update.template import CHECKS, layout_of
from xlmort.sheet.changes import named_area, whole_width
from xlmort.sheet.port import Cell, Grid, Workbook
from xlmort.studies.annual_update.editions import CORRECTIONS, EDITION, Rules
from xlmort.studies.annual_update.inputs import Inputs
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.reproduction import changed_figures, first_other_table, may_affect
from xlmort.studies.annual_update.settings import ALL_SETTINGS, complete
from xlmort.studies.annual_update.study import fingerprints, run_update

_FIRST_SHEETS = {sheet: sheet.title() for sheet in ("data", "reference", "members", "curve")}
# The name of each input sheet, by the word that ends the name of its range.
_SHEETS = _FIRST_SHEETS | SCHEME_SHEETS


@dataclass(frozen=True)
class Verification:
    """What verifying an unchanged workbook found.

    ``corrections`` names each correction since the record's edition that changes one of its
    figures, with both values. ``warnings`` holds what today's checks doubt, and the record did not,
    and a note of any edit to an input sheet that changes no value read from it.
    """

    record: Record
    corrections: tuple[Finding, ...] = ()
    warnings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class Rereading:
    """What today's readers make of input sheets that are known to be untouched.

    They give either a ``refusal`` or ``populations``, of which ``sheets`` are not as recorded.
    """

    sheets: tuple[str, ...] = ()
    populations: inputs.Populations | None = None
    refusal: str | None = None


class EditedError(InputError):
    """Something in a workbook is no longer what its record says."""

    def __init__(self, what: str, book: Workbook) -> None:
        super().__init__(f"{what} in {book.name} has changed since the update was run.")


def verification(book: Workbook) -> Verification:
    """Check that the workbook is as its record says, and that its own inputs give that record."""
    inputs.check_ours(book)
    record, opening = inputs.read_records(book)
    if record is None:
        raise InputError(f"{book.name} has no update to verify.")
    rereading = check_unedited(book, record, opening)
    check_status_lines(book, record)
    checked = _reproduced(book, record, opening, rereading)
    if edits := _edits_beside_the_inputs(book, record):
        warnings = worst_first((*checked.warnings, *_new_doubts(record, rereading), *edits))
        return replace(checked, warnings=warnings)
    return checked


def check_status_lines(book: Workbook, record: Record) -> None:
    """Raise an EditedError if what the sheets say of the sign-off is not what the record says."""
    _compare(book, results.signing_grids(record, layout_of(book)))


def findings_since(
    book: Workbook, draft: Record, opening: Record | None, rereading: Rereading
) -> tuple[Finding, ...]:
    """What the signer must know, beyond the draft's own warnings.

    The draft may be an earlier edition's, or a sheet may have gained a doubtful title since.
    """
    if draft.edition == EDITION:
        return _new_doubts(draft, rereading)
    try:
        checked = _reproduced(book, draft, opening, rereading)
    except InputError as error:
        return (unusable(f"This draft is from an earlier xlmort, and {error} Run it again."),)
    return serious((*checked.corrections, *checked.warnings))


def _new_doubts(record: Record, rereading: Rereading) -> tuple[Finding, ...]:
    """What the readers doubt in the input sheets as they now stand, and the record does not."""
    if (today := rereading.populations) is None:
        return ()
    reference = today.reference if record.inputs.leans else None
    sources = (today.data, reference, today.members, today.curve, today.scheme.records)
    # The update looks for splices itself, in the years that it fits.
    read = (w for source in sources if source for w in source.warnings if w.code != SPLICE)
    # A recorded warning may have the name of its population before it.
    recorded = "\n".join(record.warnings)
    return tuple(w for w in serious((*today.warnings, *read)) if w not in recorded)


def _edits_beside_the_inputs(book: Workbook, record: Record) -> list[Finding]:
    """A note for each input sheet that gives the signed-off values, but has other changes."""
    digests = sheet_digests(book) if record.sheet_digests else {}
    return [
        note(
            f"The {_SHEETS[sheet]} sheet has been edited since the sign-off, but only in ways that "
            "leave the values read from it as they were."
        )
        for sheet, digest in digests.items()
        if digest != record.sheet_digests[sheet]
    ]


def _input_sheets(book: Workbook) -> tuple[str, ...]:
    return tuple(_SHEETS if takes_records(book) else _FIRST_SHEETS)


def sheet_digests(book: Workbook) -> dict[str, str]:
    """A hash of each input sheet's cells, which no later change to the readers can alter."""
    digests = {}
    for sheet in _input_sheets(book):
        area = whole_width(book, named_area(book, f"input_{sheet}"))
        cells = (
            f"{i} {j} {cell:.12g}" if isinstance(cell, float) else f"{i} {j} {cell!r}"
            for i, row in enumerate(book.read(area))
            for j, cell in enumerate(row)
            if cell not in (None, "")
        )
        digests[sheet] = hashlib.sha256("\n".join(cells).encode(errors="replace")).hexdigest()
    return digests


def check_unedited(book: Workbook, record: Record, opening: Record | None) -> Rereading:
    """Raise an EditedError for the first input or result that is not what the record says."""
    recorded = complete(record.settings)
    for name, value in complete(inputs.read_settings(book)).items():
        if not _same(value, recorded[name]):
            cell = named_area(book, f"setting_{name}").cell()
            raise EditedError(f"{ALL_SETTINGS[name].label} ({cell})", book)
    rereading = _reread(book, record)
    # The first edition did not record the rows of Checks that follow the warnings.
    partial = (CHECKS.name,) if record.edition == 1 else ()
    _compare(book, results.recorded_grids(record, opening, layout_of(book)), partial=partial)
    # The workings are calculated again, perhaps on another processor.
    _compare(book, workings.working_grids(record), 1e-10)
    return rereading


def _reread(book: Workbook, record: Record) -> Rereading:
    try:
        today = inputs.read_populations(book)
    except InputError as error:
        if record.edition == EDITION and not record.sheet_digests:
            raise
        _check_untouched(book, record, _input_sheets(book))
        return Rereading(refusal=str(error))
    now = fingerprints(today.data, today.reference, today.members, today.curve, today.scheme)
    if _terms(today.members) != _terms(record.members):
        now["members"] = "other terms"
    sheets = tuple(sheet for sheet in _SHEETS if now.get(sheet) != record.fingerprints.get(sheet))
    if "records" in sheets:
        # What the headings mean is as much a part of the records as their cells are.
        sheets += ("columns",)
    _check_untouched(book, record, sheets)
    return Rereading(sheets, today)


def _terms(members: Members | None) -> list[str]:
    """The members in any order, with the statuses and retirement ages that no fingerprint has."""
    if members is None or len(members.columns) == len(COLUMNS):
        return []
    return sorted(members.listing().to_csv(index=False, float_format="%.12g").splitlines())


def _check_untouched(book: Workbook, record: Record, sheets: tuple[str, ...]) -> None:
    """Raise an EditedError unless other evidence confirms sheets that today's readers do not."""
    digests = sheet_digests(book) if sheets and record.sheet_digests else {}
    for sheet in sheets:
        if digests:
            untouched = digests[sheet] == record.sheet_digests[sheet]
        else:
            untouched = record.edition == 1 and first_edition_inputs.holds_recorded(
                book, sheet, record
            )
        if not untouched:
            raise EditedError(f"the {_SHEETS[sheet]} sheet", book)


def _compare(
    book: Workbook,
    grids: Mapping[str, Grid],
    tolerance: float = 1e-12,
    partial: tuple[str, ...] = (),
) -> None:
    """Raise an EditedError for the first cell of the named ranges that differs from its grid.

    Of the ranges named in ``partial``, only as many rows are compared as their grids have.
    """
    for name, grid in grids.items():
        area = named_area(book, name)
        if name in partial:
            area = area.part(0, 0, len(grid), area.columns)
        # A table's headings are the user's to reword.
        skipped = int(area.rows > 1 or len(grid[0]) > 1 or name.startswith("basis_"))
        rows = zip_longest(book.read(area)[skipped:], grid[skipped:], fillvalue=())
        for i, (actual, recorded) in enumerate(rows, skipped):
            if tuple(actual) == tuple(recorded):
                continue
            for j, pair in enumerate(zip_longest(actual, recorded)):
                if not _same(pair[0], pair[1], tolerance):
                    raise EditedError(f"the result at {area.cell(i, j)}", book)


def _same(actual: Cell, recorded: Cell, tolerance: float = 1e-12) -> bool:
    if isinstance(actual, float) and isinstance(recorded, float):
        return math.isclose(actual, recorded, rel_tol=tolerance, abs_tol=tolerance / 100)
    return actual == recorded or {actual, recorded} == {"", None}


def _reproduced(
    book: Workbook, record: Record, opening: Record | None, rereading: Rereading
) -> Verification:
    """Run the update again under its own rules, and then with one more correction at a time."""
    latest = _run_again(record, opening, record.rules)
    if table := first_other_table(record, latest):
        raise InputError(
            f"the table of {table} in {book.name}, made by xlmort {record.version}, is not what "
            f"its inputs give in xlmort {latest.version}."
        )
    corrections, rules = [], record.rules
    for correction in CORRECTIONS:
        if correction not in rules and may_affect(correction, record, opening):
            rules |= {correction}
            before, latest = latest, _run_again(record, opening, rules)
            corrections += changed_figures(before, latest, correction.description)
    warnings = list(latest.warnings)
    if rereading.refusal:
        corrections.append(_refused(rereading.refusal))
    elif rereading.sheets and (today := rereading.populations):
        names = " and ".join(_SHEETS[sheet] for sheet in rereading.sheets)
        cause = f"more is heeded of what the {names} sheet says, so that it reads differently"
        given = Inputs(today.data, today.reference, record.settings, scheme=today.scheme)
        try:
            update = run_update(given, today.members, today.curve, opening, today.warnings)
        except InputError as error:
            corrections.append(_refused(str(error)))
        else:
            warnings = list(update.warnings)
            corrections += changed_figures(latest, update.record, cause) or [
                note(f"Since this update was run, {cause}. No figure changes.")
            ]
    elif record.edition < EDITION and (today := rereading.populations):
        read = (today.data, today.reference, today.members, today.curve)
        warnings += [*today.warnings, *(w for source in read if source for w in source.warnings)]
    # The first edition's warnings said "yearly" where today's say "annual".
    known = {
        text for old in serious(record.warnings) for text in (old, old.replace("yearly", "annual"))
    }
    new = (warning for warning in serious(warnings) if warning not in known)
    return Verification(record, tuple(corrections), tuple(new))


def _run_again(record: Record, opening: Record | None, rules: Rules) -> Record:
    return run_update(record.inputs, record.members, record.curve, opening, rules=rules).record


def _refused(reason: str) -> Finding:
    return doubtful(
        "The input sheets are as the update read them, but xlmort now refuses them, so its figures "
        f"may be wrong: {reason}"
    )
