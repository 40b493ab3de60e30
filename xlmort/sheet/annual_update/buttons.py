"""What a user can do to an annual-update workbook. Each validates, computes, and then writes."""

import dataclasses
from collections.abc import Callable
from concurrent.futures import Executor

from xlmort.actuarial.interest import Curve
from xlmort.data.experience import Experience
from xlmort.data.members import Members
from xlmort.errors import ClusterError, InputError
from xlmort.findings import Finding, note
from xlmort.parallel import report_progress
from xlmort.sheet.annual_update import inputs, results
from xlmort.sheet.annual_update.template import SHEETS, layout_of
from xlmort.sheet.annual_update.verification import (
    EditedError,
    check_unedited,
    findings_since,
    sheet_digests,
    verification,
)
from xlmort.sheet.changes import Changes
from xlmort.sheet.layout.book import render
from xlmort.sheet.port import Grid, Workbook
from xlmort.sheet.samples import sample_for, sample_inputs, sample_lists
from xlmort.studies.annual_update.inputs import Inputs
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.settings import SETTINGS
from xlmort.studies.annual_update.study import AnnualUpdate, run_update

# Every range that an update reads.
INPUT_NAMES = (
    *(
        f"{kind}_{sheet}"
        for kind in ("input", "source")
        for sheet in ("data", "reference", "members", "curve")
    ),
    *(f"setting_{name}" for name in SETTINGS),
    *(f"xlmort_{name}" for name in ("template", "layout", "sample", "record")),
)


def new_workbook(last_year: int | None = None) -> bytes:
    """The template, filled with the sample data up to ``last_year``, or with all of them."""
    values: dict[str, Grid] = {"setting_interest": [[0.02]], "setting_frequency": [[12.0]]}
    values |= sample_lists((last_year or int(sample_for("data").years[-1])) + 1)
    return render("Annual update of the mortality basis", SHEETS, values | sample_inputs(last_year))


def update(
    book: Workbook,
    data: Experience | None = None,
    reference: Experience | None = None,
    members: Members | None = None,
    curve: Curve | None = None,
    executor: Executor | None = None,
    replace: bool = False,
) -> AnnualUpdate:
    """Run the annual update, with any years of data merged in and any members or curve replaced.

    With ``replace``, the data and the reference take the place of all the years on their sheets.
    """
    result, changes = plan_update(book, data, reference, members, curve, executor, replace)
    report_progress("Writing the workbook", 0, 1)
    changes.apply(book)
    report_progress("Writing the workbook", 1, 1)
    return result


def plan_update(
    book: Workbook,
    data: Experience | None = None,
    reference: Experience | None = None,
    members: Members | None = None,
    curve: Curve | None = None,
    executor: Executor | None = None,
    replace: bool = False,
) -> tuple[AnnualUpdate, Changes]:
    """The update, and the changes that would put it in the workbook."""
    inputs.check_ours(book)
    inputs.read_settings(book)
    latest, opening = inputs.read_records(book)
    if latest and latest.signed_by:
        opening = latest
    populations = inputs.read_populations(book, data, reference, members, curve, replace)
    settings = inputs.read_settings(book, bool(populations.curve))
    warnings = populations.warnings
    if opening and opening.sample and not populations.sample:
        opening = None
        warnings += (note("The last sign-off was of sample data, so nothing is compared with it."),)
    earlier = (
        source for source in (latest.sources if latest else ()) if source not in populations.sources
    )
    sources = (*earlier, *populations.sources)
    try:
        result = run_update(
            Inputs(populations.data, populations.reference, settings),
            populations.members,
            populations.curve,
            opening,
            warnings,
            populations.sample,
            sources,
            executor,
            _reading(populations),
        )
    except ClusterError:
        raise
    except InputError as error:
        raise InputError(" ".join([f"{book.name}: {error}", *populations.warnings])) from None

    changes = Changes()
    populations.write_back(changes)
    results.write_results(changes, result, layout_of(book))
    return result, changes


def _reading(populations: inputs.Populations) -> tuple[str, ...]:
    """What was read from where, and the readers' account of what they used and left out."""
    lines = [*populations.sources, *populations.notes]
    for sheet in ("data", "reference", "members", "curve"):
        source = getattr(populations, sheet)
        if source and source.reading:
            lines.append(f"{sheet.title()}. {_account(source)}")
    return tuple(lines)


def _account(source: Experience | Members | Curve) -> str:
    items = (f"{item[:1].upper()}{item[1:]}: {text.rstrip('.')}." for item, text in source.reading)
    return " ".join(items)


def warnings_to_accept(book: Workbook) -> tuple[Finding, ...]:
    """The doubtful warnings that signing off would accept. It refuses whatever sign_off would."""
    draft, _, further = _checked_draft(book)
    return draft.warnings_to_accept(further)


def sign_off(
    book: Workbook,
    by: str,
    before_writing: Callable[[], object] = lambda: None,
    accept: bool = True,
) -> Record:
    """Sign off the draft, which must still be what the workbook's inputs and tables show.

    Its doubtful warnings are recorded as accepted or, with ``accept=False``, it is refused if it
    has any. An unusable draft is always refused.
    """
    draft, opening, further = _checked_draft(book)
    signed = draft.sign_off(by, accept, further)
    record = dataclasses.replace(signed, sheet_digests=sheet_digests(book))
    changes = Changes()
    results.write_status(changes, record, opening, layout_of(book))
    changes.apply(book, before_writing)
    return record


def _checked_draft(book: Workbook) -> tuple[Record, Record | None, tuple[Finding, ...]]:
    """The unedited draft, its opening position, and any warnings that it does not hold itself."""
    inputs.check_ours(book)
    draft, opening = inputs.read_records(book)
    if draft is None:
        raise InputError(f"{book.name} has no update to sign off. Run the update first.")
    # This refuses a record that is signed off or unusable, before any time is spent on it.
    draft.warnings_to_accept()
    try:
        rereading = check_unedited(book, draft, opening)
    except EditedError as error:
        raise InputError(f"{error} Run the update again, and sign off the new workbook.") from None
    return draft, opening, findings_since(book, draft, opening, rereading)


def verify(book: Workbook) -> Record:
    """The record of a workbook that passes ``verification``, which also names any corrections."""
    return verification(book).record
