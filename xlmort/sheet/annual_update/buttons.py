"""What a user can do to an annual-update workbook. Each validates, computes, and then writes."""

import dataclasses
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import Any

from xlmort.actuarial.interest import Curve
from xlmort.arguments import parse_options
from xlmort.data.experience import Experience
from xlmort.data.extracts.records import Records
from xlmort.data.members import Members
from xlmort.errors import ClusterError, InputError
from xlmort.findings import CLOSING_RULE, Finding, note
from xlmort.names import choose, key
from xlmort.parallel import report_progress
from xlmort.sheet.annual_update import inputs, results, scheme_sample
from xlmort.sheet.annual_update.board.contents import standalone_report
from xlmort.sheet.annual_update.guide import UNHIDE
from xlmort.sheet.annual_update.precompiling import compiling_ahead
from xlmort.sheet.annual_update.scheme_inputs import SchemeFiles, takes_records
from xlmort.sheet.annual_update.scheme_sample import CONFIRMED, POPULATION, SCHEME
from xlmort.sheet.annual_update.scheme_sheets import SCHEME_SHEETS
from xlmort.sheet.annual_update.template import LAYOUT, layout_of, rendered
from xlmort.sheet.annual_update.verification import (
    EditedError,
    check_status_lines,
    check_unedited,
    findings_since,
    sheet_digests,
    verification,
)
from xlmort.sheet.changes import Changes, read_value
from xlmort.sheet.port import Workbook
from xlmort.sheet.samples import sample_for, sample_inputs, sample_lists
from xlmort.studies.annual_update.inputs import Inputs
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.rolling import DATED_SETTINGS, rolled_forward
from xlmort.studies.annual_update.setting_checks import METHOD_OPTIONS
from xlmort.studies.annual_update.settings import ALL_SETTINGS, stated
from xlmort.studies.annual_update.study import AnnualUpdate, run_update

# Every range that an update reads.
INPUT_NAMES = (
    *(
        f"{kind}_{sheet}"
        for kind in ("input", "source")
        for sheet in ("data", "reference", "members", "curve", *SCHEME_SHEETS)
    ),
    *(f"setting_{name}" for name in ALL_SETTINGS),
    *(f"xlmort_{name}" for name in ("template", "layout", "sample", "setup", "record")),
    CONFIRMED,
)


def new_workbook(last_year: int | None = None) -> bytes:
    """The template, filled with the sample data up to ``last_year``, or with all of them."""
    values = scheme_sample.sample_settings(POPULATION)
    values |= sample_lists((last_year or int(sample_for("data").years[-1])) + 1)
    values |= sample_inputs(last_year)
    return rendered("Annual update of the mortality basis", POPULATION, values)


def update(
    book: Workbook,
    data: Experience | None = None,
    reference: Experience | None = None,
    members: Members | None = None,
    curve: Curve | None = None,
    executor: Executor | None = None,
    replace: bool = False,
    scheme_files: SchemeFiles | None = None,
    opening: Record | None = None,
) -> AnnualUpdate:
    """Run the annual update, with any years of data merged in and any members or curve replaced.

    With ``replace``, the data and the reference take the place of all the years on their sheets.
    ``scheme_files`` replace a scheme's sheets. ``opening`` is another workbook's sign-off, to open
    from in a workbook that has none of its own.
    """
    result, changes = plan_update(
        book, data, reference, members, curve, executor, replace, scheme_files, opening
    )
    report_progress("Writing the workbook", 0, 1)
    changes.apply(book)
    report_progress("Writing the workbook", 1, 1)
    return result


@compiling_ahead()
def plan_update(
    book: Workbook,
    data: Experience | None = None,
    reference: Experience | None = None,
    members: Members | None = None,
    curve: Curve | None = None,
    executor: Executor | None = None,
    replace: bool = False,
    scheme_files: SchemeFiles | None = None,
    opening: Record | None = None,
) -> tuple[AnnualUpdate, Changes]:
    """The update, and the changes that would put it in the workbook."""
    inputs.check_ours(book)
    typed = inputs.read_settings(book)
    latest, opening = _latest_and_opening(book, opening)
    # If the extract's date is still last year's, the records must say what this year's is.
    dated = stated(typed, "extract_date")
    undated = bool(opening and dated and dated == stated(opening.settings, "extract_date"))
    reading_by = typed | {"extract_date": "auto"} if undated else typed
    populations = inputs.read_populations(
        book, data, reference, members, curve, replace, scheme_files, reading_by
    )
    settings = inputs.read_settings(book, bool(populations.curve))
    warnings, scheme = populations.warnings, populations.scheme
    if opening and opening.sample and not populations.sample:
        opening = None
        warnings += (note("The last sign-off was of sample data, so nothing is compared with it."),)
    _refuse_sample_terms(book, populations, settings)
    settings, moves = rolled_forward(settings, opening, populations.data, scheme.records)
    if undated and populations.scheme_sheets:
        scheme = dataclasses.replace(scheme, records=populations.scheme_sheets.records(settings))
    given = Inputs(populations.data, populations.reference, settings, scheme=scheme)
    earlier = (
        source for source in (latest.sources if latest else ()) if source not in populations.sources
    )
    sources = (*earlier, *populations.sources)
    try:
        result = run_update(
            given,
            populations.members,
            populations.curve,
            opening,
            (*warnings, *moves, *_hidden_results(book, given)),
            populations.sample,
            sources,
            executor,
            _reading(populations),
            first_fans=layout_of(book) < LAYOUT,
        )
    except ClusterError:
        raise
    except InputError as error:
        left_out = [w for w in populations.warnings if w.code != CLOSING_RULE]
        advice = _where_inputs_go(given)
        raise InputError(" ".join([f"{book.name}: {error}", *left_out, *advice])) from None

    changes = Changes()
    populations.write_back(changes)
    for name in DATED_SETTINGS:
        if stated(settings, name) != stated(typed, name):
            changes.fill(f"setting_{name}", [[settings[name]]])
    results.write_results(changes, result, layout_of(book))
    return result, changes


def _latest_and_opening(
    book: Workbook, given: Record | None
) -> tuple[Record | None, Record | None]:
    """The workbook's last update, and the sign-off that the next one opens from."""
    latest, opening = inputs.read_records(book)
    if latest and latest.signed_by:
        opening = latest
    if given and opening and not opening.sample:
        raise InputError(
            f"{book.name} opens from its own sign-off for {opening.valuation_date}, so it takes no "
            "other opening position."
        )
    return latest, given or opening


def signed_record(book: Workbook) -> Record:
    """A workbook's signed-off record, for another workbook to open from."""
    inputs.check_ours(book)
    record, _ = inputs.read_records(book)
    if record is None or record.signed_by is None:
        raise InputError(f"{book.name} is not signed off, so no update can open from it.")
    return record


def change_settings(book: Workbook, text: str) -> None:
    """Put values on Settings, from text such as "population_kind=country; interest=0.03"."""
    if not text.strip():
        return
    inputs.check_ours(book)
    changes, options = Changes(), []
    for part in filter(str.strip, text.split(";")):
        [(given, value)] = parse_options(part).items()
        name = choose(given, ALL_SETTINGS, "setting")
        cell = value if isinstance(value, float) else part.partition("=")[2].strip()
        if book.area(f"setting_{name}"):
            changes.fill(f"setting_{name}", [[cell]])
        elif name in METHOD_OPTIONS:
            options.append(part.strip())
        else:
            raise InputError(
                f"{book.name} is from the first release, and has no setting {name}. Give it "
                "spread, as fund or national, and shock_years; or start a new workbook with "
                "--opening."
            )
    changes.apply(book)
    if options:
        # A workbook of the first release has no cells for these, and keeps them in Other options.
        written = (
            part.strip() for part in str(read_value(book, "setting_options") or "").split(";")
        )
        names = {key(option.partition("=")[0]) for option in options} | {"", "none"}
        kept = [part for part in written if key(part.partition("=")[0]) not in names]
        changes = Changes()
        changes.fill("setting_options", [["; ".join([*kept, *options])]])
        changes.apply(book)


def confirm_settings(book: Workbook) -> None:
    """Record that any settings and tranches which equal the sample's are the user's own."""
    if takes_records(book):
        changes = Changes()
        changes.fill(CONFIRMED, [["yes"]])
        changes.apply(book)


def _refuse_sample_terms(
    book: Workbook, populations: inputs.Populations, settings: Mapping[str, Any]
) -> None:
    """Refuse to value real members on the sample's terms, unless the user has confirmed them."""
    sheets, setup = populations.scheme_sheets, scheme_sample.setup_of(book)
    has_records = populations.scheme.records is not None
    if sheets is None or populations.sample or (setup == POPULATION and not has_records):
        return
    names = scheme_sample.settings_still_sample(setup, settings)
    if populations.curve:
        names = [name for name in names if name != "interest"]
    tranches = bool(sheets.samples["tranches"]) and "tranches" not in sheets.imported
    scheme_sample.refuse_unconfirmed(book, names, tranches)


def _hidden_results(book: Workbook, given: Inputs) -> list[Finding]:
    """A note if the update has results on sheets that the workbook's template hides."""
    if scheme_sample.setup_of(book) == SCHEME:
        sheets = "Other, Fit, Trend, Residuals and Parameters" if given.model_alone else ""
    elif given.scheme.records is not None:
        sheets = "Experience, Effects, Data audit, Reconciliation, Queries, Base table and Other"
    else:
        sheets = "" if given.model_alone else "Base table and Other"
    text = f"The sheets {sheets} hold more results. The template hides them. {UNHIDE}"
    return [note(text)] if sheets else []


def _where_inputs_go(given: Inputs) -> list[str]:
    """Where to put any absent input that the choice of base table or improvements needs."""
    scheme, sheets = given.scheme, []
    if given.base == "calibrated" and scheme.records is None:
        sheets.append("member records on Records (--records)")
    if given.base != "model" and scheme.standard is None:
        sheets.append("a standard table on Standard table (--table)")
    if given.improvements == "scale" and scheme.scale is None:
        sheets.append("a scale on Improvements (--improvements)")
    if not sheets:
        return []
    return [f"Paste or import {' and '.join(sheets)}, or change the choice on Settings. {UNHIDE}"]


def _reading(populations: inputs.Populations) -> tuple[str, ...]:
    """What was read from where, and the readers' account of what they used and left out."""
    lines = [*populations.sources, *populations.notes]
    for sheet in ("data", "reference", "members", "curve"):
        source = getattr(populations, sheet)
        if source and source.reading:
            lines.append(f"{sheet.title()}. {_account(source)}")
    if records := populations.scheme.records:
        lines.append(f"Records: {len(records):,} lives. {_account(records)}")
    return tuple(lines)


def _account(source: Experience | Members | Curve | Records) -> str:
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
    reviewer: str | None = None,
    comment: str | None = None,
) -> Record:
    """Sign off the draft, which must still be what the workbook's inputs and tables show.

    Its doubtful warnings are recorded as accepted or, with ``accept=False``, it is refused if it
    has any. An unusable draft is always refused. A ``reviewer`` signs too.
    """
    draft, opening, further = _checked_draft(book)
    signed = draft.sign_off(by, accept, further, reviewer, comment)
    record = dataclasses.replace(signed, sheet_digests=sheet_digests(book))
    changes = Changes()
    results.write_status(changes, record, opening, layout_of(book))
    changes.apply(book, before_writing)
    return record


def review(
    book: Workbook,
    by: str,
    comment: str | None = None,
    before_writing: Callable[[], object] = lambda: None,
) -> Record:
    """Add a reviewer's signature to a signed-off workbook, which must be as it was signed."""
    record, opening = _checked_record(book, "review")
    reviewed = record.review(by, comment)
    changes = Changes()
    results.write_status(changes, reviewed, opening, layout_of(book))
    changes.apply(book, before_writing)
    return reviewed


def board_report(book: Workbook) -> bytes:
    """The board report of an unedited workbook, as a workbook that holds no member's data."""
    record, opening = _checked_record(book, "report on")
    if "basis_in_words" not in record.tables:
        raise InputError(f"{book.name} is from before the board report. Run the update again.")
    return standalone_report(record, opening)


def _checked_record(book: Workbook, doing: str) -> tuple[Record, Record | None]:
    inputs.check_ours(book)
    record, opening = inputs.read_records(book)
    if record is None:
        raise InputError(f"{book.name} has no update to {doing}. Run the update first.")
    check_unedited(book, record, opening)
    check_status_lines(book, record)
    return record, opening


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
