"""Commands that install the add-in, and look after it."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from xlmort.commands.terminal import progress_bars, say, show_table
from xlmort.errors import InputError

Calc = Annotated[bool, typer.Option("--calc", help="For LibreOffice Calc, not Excel.")]
Folder = Annotated[
    Path | None, typer.Option("--dir", help="The add-in's folder: a team share, or one for IT.")
]


def install(calc: Calc = False, folder: Folder = None) -> None:
    """Build the add-in and install it for this user. Close Excel or LibreOffice first."""
    with progress_bars():
        from xlmort.hosts.calc import install as for_calc
        from xlmort.hosts.calc import oxt
        from xlmort.hosts.doctor import starts_isolated, starts_server
        from xlmort.hosts.excel import install as for_excel
        from xlmort.sheet import selftest

        # Whatever can fail comes before the first file is written.
        if not (finding := starts_isolated()).fine:
            raise InputError(f"a spreadsheet could not start this Python: {finding.remedy}.")
        if calc:
            files = {folder / oxt.FILE_NAME: oxt.build()} if folder else {}
        else:
            where = for_excel.places()
            files = for_excel.planned_files(where, folder)
            if where and not where.scripts and not (finding := starts_server(where)).fine:
                raise InputError(
                    f"Excel could not use this Python, so nothing was changed: {finding.remedy}"
                )
        # Running every example compiles the kernels, which a cell should not have to wait for.
        selftest.expected()
        written = for_excel.write_all(files)
        if calc and not folder:
            for_calc.install()
    for path in written:
        say(f"Wrote {path}")
    if not folder:
        say(f"Installed. Start {'LibreOffice Calc' if calc else 'Excel'}, and look for Mortality.")


def uninstall(calc: Calc = False, folder: Folder = None) -> None:
    """Remove the add-in. Workbooks and backups stay."""
    from xlmort.hosts.calc import install as for_calc
    from xlmort.hosts.excel import install as for_excel

    if calc and folder:
        raise InputError("--dir is for Excel's add-in. Delete the extension's file yourself.")
    if calc:
        removed = ["the Calc extension"] if for_calc.uninstall() else []
    else:
        removed = [str(path) for path in for_excel.uninstall(for_excel.places(), folder)]
    say("\n".join(f"Removed {what}" for what in removed) or "It was not installed.")


def doctor(
    calc: Calc = False,
    clear: Annotated[bool, typer.Option("--clear-recipes", help="Empty the recipe cache.")] = False,
) -> None:
    """Check the installation, and say what to do about each problem."""
    from xlmort.hosts.doctor import WINDOWS_ADVICE, examine
    from xlmort.hosts.session import log_file
    from xlmort.sheet.functions.handles import Recipes

    if clear:
        say(f"Deleted {Recipes().clear()} recipes. Workbooks make theirs again when opened.")
    with progress_bars():
        findings = examine(calc, with_server=True)
    for finding in findings:
        say(finding.line, "" if finding.fine else "red")
    say(f"The server's log is {log_file()}")
    if sys.platform == "win32" and not calc:
        say("\n".join(WINDOWS_ADVICE))
    raise typer.Exit(0 if all(finding.fine for finding in findings) else 1)


def selftest(
    excel: Annotated[
        bool, typer.Option("--excel", help="Run it in real Excel, on Windows.")
    ] = False,
    folder: Folder = None,
) -> None:
    """Run every cell function's example. With --excel, see that Excel gives the same, and that it
    recalculates each template to its stored values.
    """
    from xlmort.hosts.excel import install as for_excel
    from xlmort.hosts.excel.selftest import CHECKLIST, problems_in_excel
    from xlmort.sheet.selftest import FORMULAS, failed_examples

    where = for_excel.places()
    if excel and (where is None or where.scripts):
        raise InputError("--excel needs Excel for Windows.")
    problems = []
    if excel and where:
        import xlwings

        add_in = folder.resolve() / where.add_in.name if folder else where.add_in
        if not add_in.is_file():
            raise InputError(f"there is no {add_in}. Run xlmort install first.")
        try:
            with progress_bars():
                problems += problems_in_excel(add_in, xlwings.App)
        except InputError:
            raise
        except Exception as error:
            problems.append(f"Excel could not run the test ({type(error).__name__}: {error}).")
    with progress_bars():
        problems += failed_examples()
    for problem in problems:
        say(problem, "red")
    if problems:
        raise typer.Exit(1)
    verdict = "and the templates agree in Excel" if excel else "run in Python"
    say(f"All {len(FORMULAS)} examples {verdict}.")
    if excel:
        say("\n".join(["Now check these by hand:", *(f"- {line}" for line in CHECKLIST)]))


def functions(
    name: Annotated[
        str | None,
        typer.Argument(help="A function such as annuity, a model such as lc, or models."),
    ] = None,
) -> None:
    """List the cell functions or the models, or explain one of them."""
    with progress_bars():
        from xlmort.sheet.functions.registry import describe

        table = describe(name)
    show_table(list(table.columns), table.to_numpy().tolist())
