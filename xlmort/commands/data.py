"""Commands that work on data files."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, cast

import typer

from xlmort.commands.options import (
    DataFile,
    Exposures,
    Reading,
    References,
    Sex,
    check_output,
    data_options,
    options_go_in,
    pooled,
)
from xlmort.commands.terminal import progress_bars, say, show_table, show_warnings
from xlmort.errors import InputError
from xlmort.files import write_atomically
from xlmort.headings import heading


def fit(
    model: Annotated[
        str,
        typer.Argument(
            help="The model, such as lc. To list them all, run: xlmort functions models"
        ),
    ],
    file: DataFile,
    exposures: Exposures = None,
    reference: References = None,
    ages: Annotated[str | None, typer.Option(help="Such as 55-89.")] = None,
    years: Annotated[str | None, typer.Option(help="Such as 1970-2019.")] = None,
    exclude_years: Annotated[str | None, typer.Option(help="Such as 2020-21.")] = None,
    sex: Sex = None,
    reading: Reading = "",
    reference_reading: Reading = "",
    options: Annotated[str, typer.Option(help='Such as "frailty=stable; persistence=0.95".')] = "",
    jump_off: Annotated[str, typer.Option(help="fitted, filtered or observed.")] = "fitted",
    horizon: Annotated[int, typer.Option(help="Years to forecast.")] = 50,
    out: Annotated[
        Path | None, typer.Option(metavar="REPORT.xlsx", help="A report to write.")
    ] = None,
) -> None:
    """Fit a model to a data file, and print its summary."""
    if out:
        check_output(out)
    with progress_bars():
        from xlmort.arguments import parse_options
        from xlmort.data.reading import read
        from xlmort.models import registry
        from xlmort.sheet.report_book import report_workbook
        from xlmort.studies.fit_report import fit_report
        from xlmort.types import JumpOff

        name, with_name = registry.specified(model)
        chosen = registry.checked_options(name, parse_options(options))
        if "reference" in chosen | with_name:
            raise InputError("give the reference with --reference, not among the options.")
        with options_go_in("--reading"):
            data = read(file, exposures, **data_options(reading, sex))
        fitted = registry.fit(
            model, data, ages, years, pooled(reference, reference_reading), exclude_years, **chosen
        )
        # The forecast checks the name, and takes more spellings than its type lists.
        report = fit_report(fitted, horizon, cast(JumpOff, jump_off))
        if out:
            write_atomically(out, report_workbook(report))
    say(report.title, "bold")
    show_table(["", ""], report.headlines.items(), digits=4)
    say("Life expectancy in years, at 1 January", "bold")
    lives = report.table("life_expectancy")
    show_table([heading(column) for column in lives.columns], lives.to_numpy(dtype=object).tolist())
    show_warnings(report.warnings)
    if out:
        say(f"Wrote {out}")


def check(
    file: Annotated[
        Path, typer.Argument(help="Deaths, members, records, a table, a curve or a template.")
    ],
    exposures: Exposures = None,
    sex: Sex = None,
    reading: Reading = "",
    kind: Annotated[
        str | None, typer.Option(help="data, members, records, curve or table, if it is mistaken.")
    ] = None,
) -> None:
    """Say how a file is read, what is left out, its totals, and what looks wrong."""
    with progress_bars():
        from xlmort.sheet.buttons.checking import check_workbook, is_template
        from xlmort.sheet.files import AUDIT, check_source

        options, book = data_options(reading, sex), None
        if file.suffix.lower() in (".xlsx", ".xlsm") and not (reading or exposures or kind):
            from xlmort.hosts.file.workbook import FileWorkbook

            # One that is no template may still be readable as data, which has its own messages.
            with suppress(InputError):
                book = FileWorkbook.open(file)
        if book and is_template(book):
            report = check_workbook(book)
        else:
            with options_go_in("--reading"):
                report = check_source(file, exposures, options.pop("sex", None), options, kind)
    say(report.title, "bold")
    show_table(["", ""], report.headlines.items())
    for name, totals in report.frames.items():
        yearly = "year" in totals
        title = f"{name.replace('_', ' ').capitalize()} in the last five years"
        whole = name in (AUDIT, "statuses")
        say(title if yearly else f"Its {name}" if whole else f"Some of its {name}", "bold")
        shown = totals[totals["year"] > totals["year"].max() - 5] if yearly else totals
        headings = [heading(column) for column in shown.columns]
        show_table(headings, shown.to_numpy(dtype=object).tolist(), 2 if yearly or whole else 6)
    show_warnings(report.warnings)
    if not report.warnings:
        say("Nothing looks wrong.")
