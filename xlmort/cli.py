"""The xlmort command."""

import io
import sys
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from xlmort.commands import add_in, data, exporting, workbooks
from xlmort.commands.terminal import say
from xlmort.errors import InputError
from xlmort.files import explanation
from xlmort.gc_tuning import collect_rarely
from xlmort.version import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _register(panel: str, *commands: Callable[..., None]) -> None:
    """Add commands whose bad input, or lack of room, ends in one message and exit code 2."""

    def guarded(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(*arguments: Any, **options: Any) -> None:
            try:
                command(*arguments, **options)
            except BrokenPipeError:
                # The reader of our output has gone, which typer takes quietly.
                raise
            except (InputError, OSError, MemoryError) as error:
                reason = error if isinstance(error, InputError) else explanation(error)
                say(f"Error: {reason}", "red", stderr=True)
                raise typer.Exit(2) from None

        return run

    for command in commands:
        name = command.__name__.removesuffix("_data").replace("_", "-")
        app.command(name, rich_help_panel=panel)(guarded(command))


_register(
    "The annual update",
    workbooks.demo,
    workbooks.new,
    workbooks.update,
    workbooks.sign_off,
    workbooks.review,
    workbooks.board_report,
    workbooks.verify,
    exporting.export_basis,
)
_register("Data files", data.check, data.fit)
_register(
    "Workbooks", workbooks.import_data, workbooks.clear_sample, workbooks.share, workbooks.study
)
_register(
    "The add-in", add_in.install, add_in.uninstall, add_in.doctor, add_in.selftest, add_in.functions
)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"xlmort {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Mortality modelling for actuaries. To see what it does, run: xlmort demo"""


def main() -> None:
    """Run the command line."""
    # Redirected output on Windows is in a code page that lacks most letters of most names.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    collect_rarely()
    # Expanded as a pattern, as it would be on Windows, "deaths[1].csv" means deaths1.csv.
    app(prog_name="xlmort", windows_expand_args=False)
