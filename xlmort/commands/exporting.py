"""The command that writes a basis to a file for another system."""

from pathlib import Path
from typing import Annotated

import typer

from xlmort.commands.options import Sex
from xlmort.commands.terminal import progress_bars, say, show_warnings
from xlmort.errors import InputError


def export_basis(
    source: Annotated[
        Path, typer.Argument(help="An annual-update workbook, or a saved basis or record.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The new file: .csv, .xlsx, or .xml for XTbML.")
    ],
    form: Annotated[
        str, typer.Option(help="generational, or scale for a base table and its improvements.")
    ] = "generational",
    year: Annotated[
        int | None, typer.Option(help="The base table's year. By default, the valuation's.")
    ] = None,
    measure: Annotated[str, typer.Option(help="q or mu.")] = "q",
    first_year: Annotated[int | None, typer.Option(help="Leave out earlier years.")] = None,
    sex: Sex = None,
    group: Annotated[
        list[str] | None, typer.Option(help='Only this group, such as "scheme average". Repeat it.')
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a file that is already there.")
    ] = False,
) -> None:
    """Write a basis as CSV, xlsx or XTbML: generational rates, or a base table and a scale."""
    if out.exists() and source.exists() and out.samefile(source):
        raise InputError(f"{out} is the file that the basis is read from. Use a new name.")
    with progress_bars():
        from xlmort.hosts.file.workbook import FileWorkbook
        from xlmort.sheet.buttons import exporting
        from xlmort.studies.saving import load

        if source.suffix.lower() in (".xlsx", ".xlsm"):
            stored: object = exporting.latest_record(FileWorkbook.open(source))
        else:
            stored = load(source)
        given: dict[str, object] = {"year": year, "measure": measure, "first_year": first_year}
        given |= {"sex": sex, "group": group or None}
        options = {name: value for name, value in given.items() if value is not None}
        done, *warnings = exporting.export(stored, out, form, options, overwrite)
    say(done)
    show_warnings(warnings)
