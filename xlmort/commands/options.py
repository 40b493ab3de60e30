"""Arguments that several commands take."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from xlmort.errors import InputError
from xlmort.files import check_new

if TYPE_CHECKING:
    from xlmort.data.experience import Experience

Book = Annotated[Path, typer.Argument(metavar="BOOK.xlsx", help="The workbook.")]
DataFile = Annotated[Path, typer.Argument(metavar="FILE", help="A file, folder or zip of deaths.")]
Exposures = Annotated[
    Path | None, typer.Option(help="The exposures or populations, unless in a file named alike.")
]
References = Annotated[
    list[Path] | None, typer.Option(help="A reference population. Repeat it to pool several.")
]
Sex = Annotated[str | None, typer.Option(help="The sex to keep, or that of a file with no sexes.")]
Reading = Annotated[
    str, typer.Option(help='What a file leaves open, such as "columns=Died: deaths; per=1000".')
]
Replace = Annotated[
    bool,
    typer.Option(
        "--replace", help="Drop all that the sheet holds, instead of adding the file's years."
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A trusted Dask scheduler, to run the refits on."),
]
NewBook = Annotated[Path, typer.Option(metavar="NEW.xlsx", help="The new workbook to write.")]


def check_output(path: Path, like: Path | None = None) -> None:
    """Refuse a name for the output that is taken or has the wrong ending.

    A workbook with macros must stay .xlsm, or Excel will not open it.
    """
    suffix = ".xlsm" if like and like.suffix.lower() == ".xlsm" else ".xlsx"
    if path.suffix.lower() != suffix:
        raise InputError(f"the name of the new workbook must end in {suffix}, unlike {path}.")
    check_new(path)


def reading_options(text: str) -> dict[str, Any]:
    """The options given with --reading."""
    from xlmort.arguments import parse_options

    options = parse_options(text)
    if refused := sorted(options.keys() & {"source", "path", "members", "exposures"}):
        raise InputError(f"{refused[0]} is no reading option; see --help.")
    return options


def data_options(text: str, sex: str | None) -> dict[str, Any]:
    """The options given with --reading, and the sex, which may be given there or by --sex."""
    options = reading_options(text)
    if sex and "sex" in options:
        raise InputError("give the sex with --sex or among the reading options, not both.")
    return options | {"sex": sex} if sex else options


@contextmanager
def options_go_in(flag: str) -> Iterator[None]:
    """Add to a reader's refusal the flag that takes the option which it names."""
    from xlmort.sheet.reading_options import with_advice

    try:
        yield
    except InputError as error:
        raise with_advice(error, f'Give options as {flag} "name=value; name=value".') from None


def pooled(paths: list[Path] | None, reading: str = "") -> "Experience | None":
    """The reference files as one population."""
    from xlmort.data.reading import read_pool

    if reading and not paths:
        raise InputError("--reference-reading describes the files given with --reference.")
    with options_go_in("--reference-reading"):
        return read_pool(paths, reading_options(reading)) if paths else None
