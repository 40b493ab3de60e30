"""Commands that make and change workbooks."""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from xlmort.commands.options import (
    Book,
    Exposures,
    NewBook,
    Reading,
    References,
    Replace,
    Scheduler,
    Sex,
    check_output,
    data_options,
    options_go_in,
    pooled,
    reading_options,
)
from xlmort.commands.terminal import (
    progress_bars,
    say,
    show_notes,
    show_serious,
    show_table,
    show_templates,
    show_warnings,
)
from xlmort.errors import InputError
from xlmort.files import check_closed, exclusively, free_name, read_bytes, write_atomically
from xlmort.findings import Finding

if TYPE_CHECKING:
    from xlmort.sheet.port import Workbook
    from xlmort.studies.annual_update.record import Record
    from xlmort.studies.annual_update.study import AnnualUpdate


def demo(out: Annotated[Path, typer.Option(help="The folder to write to.")] = Path()) -> None:
    """Run the annual update on the built-in sample, and write its workbook."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {out}: {error.strerror}.") from None
    path = free_name(out / "xlmort-demo.xlsx")
    with progress_bars():
        from xlmort.hosts.file.workbook import FileWorkbook
        from xlmort.sheet.annual_update.demo import run_demo

        book, result = run_demo(lambda data: FileWorkbook(data, path.name))
        book.save_copy(path)
    _show_update(result, path)


def new(
    template: Annotated[
        str | None,
        typer.Argument(help="Such as annual-update. Leave it out to list the templates."),
    ] = None,
    book: Annotated[
        Path | None, typer.Argument(metavar="BOOK.xlsx", help="The workbook to make.")
    ] = None,
) -> None:
    """Make a workbook from a template, filled with sample data to overwrite."""
    from xlmort.sheet import templates

    if template is None:
        show_templates()
        return
    if book is None:
        raise InputError("name the workbook to make, as in: xlmort new quick-start BOOK.xlsx")
    check_output(book)
    with progress_bars():
        write_atomically(book, templates.template(template))
    say(f"Wrote {book}. Its Start sheet says what to do.")


def update(
    book: Book,
    out: NewBook,
    data: Annotated[
        Path | None, typer.Option(help="Your own data. Its years replace those in the workbook.")
    ] = None,
    reference: References = None,
    members: Annotated[
        Path | None, typer.Option(help="The members, in place of those in the workbook.")
    ] = None,
    curve: Annotated[
        Path | None, typer.Option(help="EIOPA's workbook, or a file of terms and spot rates.")
    ] = None,
    exposures: Exposures = None,
    sex: Sex = None,
    reading: Reading = "",
    reference_reading: Reading = "",
    members_reading: Annotated[str, typer.Option(help='Such as "day_first=yes".')] = "",
    curve_reading: Annotated[str, typer.Option(help='Such as "country=Denmark".')] = "",
    scheduler: Scheduler = None,
    replace: Replace = False,
    records: Annotated[
        Path | None, typer.Option(metavar="EXTRACT", help="The administrator's extract.")
    ] = None,
    table: Annotated[
        list[Path] | None, typer.Option(help="The standard table. Repeat it for a file by sex.")
    ] = None,
    improvements: Annotated[
        list[Path] | None, typer.Option(help="A scale of improvements. Repeat it likewise.")
    ] = None,
    inflation: Annotated[
        Path | None, typer.Option(help="A file of terms and spot rates of inflation.")
    ] = None,
    tranches: Annotated[
        Path | None, typer.Option(help="A file of tranches, with increase and revaluation.")
    ] = None,
    records_reading: Annotated[
        str, typer.Option(help='Such as "columns=DOB: birth_date". The workbook keeps it.')
    ] = "",
    table_reading: Annotated[
        str, typer.Option(help='For the table and its scale, such as "measure=q".')
    ] = "",
    inflation_reading: Annotated[str, typer.Option(help='Such as "per=100".')] = "",
    confirm_settings: Annotated[
        bool,
        typer.Option(
            "--confirm-settings",
            help="Any settings and tranches that equal the sample's are yours.",
        ),
    ] = False,
    opening: Annotated[
        Path | None,
        typer.Option(metavar="SIGNED.xlsx", help="Another workbook, whose sign-off to open from."),
    ] = None,
    settings: Annotated[
        str,
        typer.Option(
            help='Values for Settings, such as "population_kind=country; shock_years=2020-23".'
        ),
    ] = "",
) -> None:
    """Check the data, fit, value and analyse the change, and write a new workbook."""
    check_output(out, like=book)
    if data is None and (exposures or sex or reading):
        raise InputError("--exposures, --sex and --reading describe the file given with --data.")
    for flag, file, options in (
        ("members", members, members_reading),
        ("curve", curve, curve_reading),
        ("records", records, records_reading),
        ("table", table or improvements, table_reading),
        ("inflation", inflation, inflation_reading),
    ):
        if options and not file:
            raise InputError(f"--{flag}-reading describes the file given with --{flag}.")
    if replace and not (data or reference):
        raise InputError("--replace needs a file given with --data or --reference.")
    with progress_bars():
        from xlmort.actuarial.curve_files import read_curve
        from xlmort.data.members import read_members
        from xlmort.data.reading import read
        from xlmort.hosts.file.workbook import FileWorkbook
        from xlmort.sheet.annual_update import buttons
        from xlmort.sheet.annual_update.scheme_inputs import SchemeFiles
        from xlmort.workers.scheduler import connected

        workbook = FileWorkbook.open(book)
        with options_go_in("--reading"):
            data_read = read(data, exposures, **data_options(reading, sex)) if data else None
        with options_go_in("--members-reading"):
            listed = read_members(members, **reading_options(members_reading)) if members else None
        with options_go_in("--curve-reading"):
            spots = read_curve(curve, **reading_options(curve_reading)) if curve else None
        reference_read = pooled(reference, reference_reading)
        files = SchemeFiles(
            records,
            reading_options(records_reading),
            table or (),
            improvements or (),
            reading_options(table_reading),
            inflation,
            reading_options(inflation_reading),
            tranches,
        )
        signed = buttons.signed_record(FileWorkbook.open(opening)) if opening else None
        buttons.change_settings(workbook, settings)
        if confirm_settings:
            buttons.confirm_settings(workbook)
        with connected(scheduler) as client:
            result = buttons.update(
                workbook, data_read, reference_read, listed, spots, client, replace, files, signed
            )
        workbook.save_copy(out)
    _show_update(result, out)


SignedCopy = Annotated[
    Path | None, typer.Option(metavar="NEW.xlsx", help="Sign a copy, not the workbook itself.")
]
Comment = Annotated[str | None, typer.Option(help="What the signer wishes to have on the record.")]


def sign_off(
    book: Book,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who signs off.")],
    out: SignedCopy = None,
    reviewer: Annotated[
        str | None, typer.Option(metavar="NAME", help="A second person, who signs too.")
    ] = None,
    comment: Comment = None,
) -> None:
    """Sign off a draft, accepting its doubtful warnings. It then opens the next update."""
    from xlmort.sheet.annual_update import buttons

    signing = partial(buttons.sign_off, by=by, reviewer=reviewer, comment=comment)
    _sign(book, out, signing, "draft")


def review(
    book: Book,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who has reviewed it.")],
    out: SignedCopy = None,
    comment: Comment = None,
) -> None:
    """Add a reviewer's signature to a signed-off workbook."""
    from xlmort.sheet.annual_update import buttons

    _sign(book, out, partial(buttons.review, by=by, comment=comment), "unreviewed")


def _sign(
    book: Path, out: Path | None, signing: Callable[["Workbook"], "Record"], earlier: str
) -> None:
    """Sign a copy, or else the workbook itself. ``earlier`` names the state that is kept of it."""
    from xlmort.hosts.file.workbook import FileWorkbook

    if out:
        with progress_bars():
            workbook = FileWorkbook.open(book)
            check_output(out, like=book)
            record = signing(workbook)
            workbook.save_copy(out)
        _show_accepted(record)
        say(f"{record.status}. Wrote {out}.\n{_seal(out)}")
        return
    with exclusively(book):
        draft = read_bytes(book)
        check_closed(book)
        with progress_bars():
            workbook = FileWorkbook(draft, str(book))
            record = signing(workbook)
            signed = workbook.to_bytes()
        if read_bytes(book) != draft:
            raise InputError(f"{book} was changed while it was being signed off. Look at it again.")
        backup = free_name(book.with_stem(f"{book.stem}-{earlier}"))
        write_atomically(backup, draft)
        try:
            write_atomically(book, signed, replace=True)
        except InputError:
            backup.unlink()
            raise
        _show_accepted(record)
        kept = "draft" if earlier == "draft" else f"{earlier} workbook"
        say(f"{book}: {record.status}. The {kept} is kept as {backup}.\n{_seal(book)}")


def board_report(book: Book, out: NewBook) -> None:
    """Write a workbook that holds the board report alone, and no member's data."""
    from xlmort.hosts.file.workbook import FileWorkbook
    from xlmort.sheet.annual_update import buttons

    check_output(out)
    with progress_bars():
        write_atomically(out, buttons.board_report(FileWorkbook.open(book)))
    say(f"Wrote {out}")


def _show_accepted(record: "Record") -> None:
    if record.accepted:
        show_warnings(record.accepted)
        say(f"Audit records that {record.signed_by} accepted these warnings.")


def _seal(path: Path) -> str:
    """What lets a reader without xlmort see that this is the very file that was signed."""
    digest = hashlib.sha256(read_bytes(path)).hexdigest()
    return f"Keep the file's SHA-256 with the approval: {digest}"


def verify(book: Book) -> None:
    """Check that a workbook is as its record says, and that its own inputs give its figures."""
    with progress_bars():
        from xlmort.hosts.file.workbook import FileWorkbook
        from xlmort.sheet.annual_update.verification import verification

        checked = verification(FileWorkbook.open(book))
    ending = ", apart from these corrections." if checked.corrections else "."
    say(f"{book}: {checked.record.status}. It is unchanged, and its figures are reproduced{ending}")
    for correction in checked.corrections:
        say(correction, "yellow")
    show_warnings(checked.warnings)


def import_data(
    book: Book,
    files: Annotated[
        list[Path],
        typer.Argument(
            help="Deaths to be pooled; members; records; a curve; or a table and its improvements."
        ),
    ],
    out: NewBook,
    into: Annotated[
        str,
        typer.Option(
            help="data, reference, members, curve, table, records, improvements, tranches or "
            "inflation."
        ),
    ] = "data",
    exposures: Exposures = None,
    sex: Sex = None,
    reading: Reading = "",
    replace: Replace = False,
    preview: Annotated[
        bool, typer.Option("--preview", help="Only say how the files would be read.")
    ] = False,
) -> None:
    """Bring data files into a copy of a workbook, without running anything."""
    check_output(out, like=book)
    with progress_bars():
        from xlmort.hosts.file.workbook import FileWorkbook
        from xlmort.sheet.buttons.importing import import_files

        workbook = FileWorkbook.open(book)
        options = data_options(reading, sex) | ({"exposures": exposures} if exposures else {})
        with options_go_in("--reading"):
            done, *lines = import_files(
                workbook, into, files, options, replace=replace, preview=preview
            )
        workbook.save_copy(out)
    say(done)
    show_warnings(line for line in lines if isinstance(line, Finding))
    say("\n".join([*(line for line in lines if not isinstance(line, Finding)), f"Wrote {out}"]))


def clear_sample(book: Book, out: NewBook) -> None:
    """Write a copy of a template without what is left of its sample data."""
    check_output(out, like=book)
    with progress_bars():
        from xlmort.hosts.file.workbook import FileWorkbook
        from xlmort.sheet.buttons import clearing

        workbook = FileWorkbook.open(book)
        lines = clearing.clear_sample(workbook)
        workbook.save_copy(out)
    say("\n".join([*lines, f"Wrote {out}"]))


def share(book: Book, out: NewBook) -> None:
    """Write a copy that holds values in place of formulas, for a reader without the add-in."""
    check_output(out)
    with progress_bars():
        from xlmort.hosts.file.workbook import FileWorkbook

        FileWorkbook.open(book).save_values(out)
    say(f"Wrote {out}")


def study(
    handle: Annotated[
        str, typer.Argument(help="A handle or a refused study, with its # and hash.")
    ],
    out: NewBook,
    scheduler: Scheduler = None,
) -> None:
    """Write a cell's handle, or a formula too long for a cell, in full to a new workbook."""
    check_output(out)
    with progress_bars():
        from xlmort.sheet.buttons.studying import study_workbook
        from xlmort.sheet.functions.handles import Recipes, digests_in

        digests = digests_in(handle) or digests_in(f"#{handle}")
        if not (recipes := Recipes().lineage(digests[-1]) if digests else []):
            raise InputError(
                f"{handle!r} is not known here. Recalculate its workbook on this machine. If it is "
                "made from members, who are never kept on disk, use Mortality > Run study."
            )
        write_atomically(out, study_workbook(recipes, scheduler))
    say(f"Wrote {out}")


def _show_update(result: "AnnualUpdate", path: Path) -> None:
    from xlmort.sheet.annual_update import wording
    from xlmort.sheet.annual_update.summary import alternatives
    from xlmort.studies.annual_update.money import Millions
    from xlmort.studies.annual_update.steps import liability_steps, step_name

    record = result.record
    say(f"{result.title}: {record.scheme_name}", "bold")
    say(wording.standing(record))
    say(f"\n{wording.answer(record)}")
    show_serious(result.warnings)
    headings = ["", "", "Value", "95% from", "to", "Last", "Change", "Revision"]
    show_table(headings, (list(row.values()) for row in record.figures))
    say(wording.trend(record))
    # The change in the liability is left out, so that the table fits a terminal.
    headings, *others = (row[:7] for row in alternatives(record))
    show_table(headings[: len(others[0])], others)
    money = Millions.of(record)
    if capital := record.tables.get("capital"):
        rows = (
            [wording.measure_name(row["measure"]), 100 * row["share"], row["amount"] / 1e6]
            for row in capital
        )
        show_table(["Capital", "% of the liability", money.unit], rows)
    if steps := liability_steps(record):
        rows = ([step_name(record, step), value / 1e6] for step, value in steps.items())
        show_table(["Analysis of change", money.unit], rows, max(money.decimals, 2))
    show_notes(result.warnings)
    say(f"Wrote {path}")
