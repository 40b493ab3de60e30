"""The questions of Import data: choose a file, see how it is read, and correct that if need be."""

from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from xlmort.data.experience import Experience
from xlmort.data.intake.options import IGNORE
from xlmort.errors import InputError
from xlmort.names import key
from xlmort.sheet.annual_update.scheme_inputs import takes_records
from xlmort.sheet.buttons.column_preview import headings_in, mapped_columns, sheets_in
from xlmort.sheet.buttons.file_preview import FilePreview
from xlmort.sheet.buttons.importing import (
    ADD_YEARS,
    ALIASES,
    REPLACE,
    destination,
    holds_own_deaths,
    selected_text,
)
from xlmort.sheet.buttons.outcome import Session
from xlmort.sheet.buttons.questions import (
    NONE,
    Asking,
    Choice,
    Dialogue,
    Question,
    ask_choice,
    ask_files,
    ask_text,
)
from xlmort.sheet.files import likely_kind
from xlmort.sheet.port import Workbook
from xlmort.sheet.reading_options import typed_options
from xlmort.strata import SEXES

_KINDS = (
    Choice("data", "Deaths and exposures", "Your own population, by age and year."),
    Choice("reference", "Reference population", "Deaths and exposures of a large population."),
    Choice("members", "Members", "A list of the people whose pensions are to be valued."),
    Choice("records", "Member records", "An administrator's extract, with past deaths and exits."),
    Choice("table", "Mortality table", "A published table of rates, or one of your own."),
    Choice("improvements", "Improvement scale", "Annual falls in mortality, by age and any year."),
    Choice("curve", "Yield curve", "Terms and spot rates, or EIOPA's workbook."),
    Choice("inflation", "Inflation curve", "Terms and rates of inflation."),
    Choice("tranches", "Tranches", "The increase and revaluation of each part of the pensions."),
)
_OF_DEATHS = ("year", "age", "sex", "deaths", "exposure", "initial exposure", "population")
_OF_PEOPLE = ("id", "sex", "birth_date", "pension", "status", "start_age", "spouse_share")
# What a column may stand for, in each kind of file.
_MEANINGS = {
    **dict.fromkeys(("data", "reference"), (*_OF_DEATHS, "mu", "q", "group", "cause", *SEXES)),
    "members": (
        *(*_OF_PEOPLE, "age", "escalation", "guarantee", "spouse_birth_date", "spouse_age"),
        *("spouse_sex", "group", "mortality_factor"),
    ),
    "records": (*_OF_PEOPLE, "entry_date", "exit_date", "death_date", "exit_cause", "tranche"),
    "table": ("age", "year", "sex", "q", "mu", "survivors", *SEXES),
    "improvements": ("age", "year", "sex", "improvements", *SEXES),
    **dict.fromkeys(("curve", "inflation"), ("term", "rate")),
}
_MEANING_HELP = {
    "exposure": "Central exposure, in person-years.",
    "initial exposure": "The number alive at the start of the year of age.",
    "population": "A count of the population on a date.",
    "mu": "The force of mortality, or the central death rate.",
    "q": "The probability of dying within a year.",
    "survivors": "A life table's l.",
    "female": "The figures for women.",
    "male": "The figures for men.",
    "pension": "The annual amount.",
    "start_age": "The age from which a deferred pension is paid.",
    "entry_date": "The day from which a death would have been recorded.",
    IGNORE: "Leave this column out.",
}
_OTHER = Choice("other", "Something else", "Type it: pension_NAME for a tranche, or any factor.")
_MAP = Choice("columns", "Map a column", "Say what one of the file's columns holds.")
_SHEET = Choice("sheet", "Choose a sheet", "Read only one of the file's sheets.")
_SEX = Choice("sex", "State the sex", "For a file that does not say, or to keep only one sex.")
_FILE = Choice("file", "Add another file", "Such as the exposures that go with these deaths.")
_OPTIONS = Choice("options", "Type reading options", "Such as per=1000 or day_first=yes.")
_KIND = Choice("kind", "Read it as something else", "Choose again what the file holds.")


def import_dialogue(session: Session, book: Workbook) -> Dialogue:
    """The answers of ``import_data``, once the user is content with how the files are read."""
    files = (yield from ask_files("Choose a file, or several files of deaths to pool")).split("\t")
    kind = yield from _ask_kind(book, files)
    options = selected_text(book)
    while True:
        preview = _preview(book, kind, files, options)
        imports = [] if preview.refusal else _ways_to_import(book, kind, preview)
        names = " and ".join(Path(file).name for file in files)
        prompt = f"This is how {names} will be read." if imports else f"{names} needs your help."
        stated = f"Reading options: {options}\n\n" if options else ""
        choices = [*imports, *_corrections(kind, files)]
        answer = yield from ask_choice(prompt, choices, f"{stated}{preview}")
        if answer in (ADD_YEARS, REPLACE):
            return [kind, "\t".join(files), answer, options or NONE]
        if answer == _KIND.answer:
            kind, options = (yield from _ask_kind(book, files)), ""
        elif answer == _FILE.answer:
            files += (yield from ask_files("Choose the other file")).split("\t")
        else:
            options = yield from _corrected(answer, kind, files, options)


def _ask_kind(book: Workbook, files: Sequence[str]) -> Asking:
    """Ask what the files hold, with the likeliest answer first."""
    likely = likely_kind(files[0])
    if likely == "members" and takes_records(book) and not book.area("input_members"):
        likely = "records"
    choices = sorted(_KINDS, key=lambda choice: choice.answer != likely)
    return (yield from ask_choice("What is in the file?", choices, aliases=ALIASES))


def _preview(book: Workbook, kind: str, files: Sequence[str], options: str) -> FilePreview:
    try:
        preview = FilePreview.of(book, kind, files, typed_options(options or NONE))
    except InputError as refusal:
        return FilePreview(refusal=refusal)
    data = preview.contents
    if isinstance(data, Experience) and not data.sexes and (sheet := destination(book, kind, data)):
        needed = InputError(f"it does not say which sex it is for, which the {sheet} sheet needs.")
        return replace(preview, refusal=needed)
    return preview


def _ways_to_import(book: Workbook, kind: str, preview: FilePreview) -> list[Choice]:
    """Each way says what it overwrites, so choosing it is the user's agreement to that."""
    if (sheet := destination(book, kind, preview.contents)) is None:
        return [Choice(ADD_YEARS, "Import it", "It goes on a new sheet.")]
    if holds_own_deaths(book, kind, preview.contents):
        return [
            Choice(ADD_YEARS, "Add its years", f"They replace only the same years on {sheet}."),
            Choice(REPLACE, "Replace all years", f"Everything else on {sheet} is removed."),
        ]
    return [Choice(REPLACE, "Import it", f"It replaces what the {sheet} sheet holds.")]


def _corrections(kind: str, files: Sequence[str]) -> list[Choice]:
    """What the user may do instead of importing, as far as it applies to these files."""
    has_deaths, has_options = kind in ("data", "reference"), kind in _MEANINGS
    applies = {
        _MAP: has_options and bool(headings_in(files[0], {})),
        _SHEET: has_options and len(sheets_in(files[0])) > 1,
        _SEX: has_deaths or kind == "table",
        _FILE: has_deaths or kind in ("table", "improvements"),
        _OPTIONS: has_options,
        _KIND: True,
    }
    return [choice for choice, offered in applies.items() if offered]


def _corrected(answer: str, kind: str, files: Sequence[str], options: str) -> Asking:
    """Ask for one correction, and give the reading options with it."""
    # A scale has options of its own, as it may be read together with a table.
    prefix = "improvements_" if kind == "improvements" else ""
    if answer == _OPTIONS.answer:
        prompt = "Reading options, with semicolons between them; or none"
        typed = yield from ask_text(prompt, options or NONE)
        return "" if key(typed) == NONE else typed
    if answer == _SEX.answer:
        sex = yield from ask_choice("Which sex?", [Choice(sex, sex.title()) for sex in SEXES])
        return _with(options, "sex", sex)
    if answer == _SHEET.answer:
        sheets = [Choice(title, title) for title in sheets_in(files[0])]
        return _with(options, f"{prefix}sheet", (yield from ask_choice("Which sheet?", sheets)))
    stated: dict[str, Any] = {}
    with suppress(InputError):
        given = {name.removeprefix(prefix): v for name, v in typed_options(options or NONE).items()}
        stated = {name: given.get(name) for name in ("sheet", "encoding", "columns")}
    mapping = yield from _ask_mapping(kind, files, stated)
    text = ", ".join(f"{heading}: {meaning}" for heading, meaning in mapping.items())
    return _with(options, f"{prefix}columns", text) if text else options


def _ask_mapping(
    kind: str, files: Sequence[str], options: dict[str, Any]
) -> Generator[Question, str, dict[str, str]]:
    """Ask for a column and its meaning, and give every meaning that has been stated so far."""
    try:
        stated = mapped_columns(options)
    except InputError:
        stated = {}
    found = dict(pair for file in files for pair in headings_in(file, options).items())
    columns = []
    for heading, examples in found.items():
        mapped = f" Mapped to {stated[key(heading)][1]}." if key(heading) in stated else ""
        columns.append(Choice(heading, heading, f"Such as {examples}.{mapped}"))
    if columns:
        heading = yield from ask_choice("Which column?", columns)
        meanings = [Choice(m, m, _MEANING_HELP.get(m, "")) for m in (*_MEANINGS[kind], IGNORE)]
        prompt = f"What does {heading} hold?"
        meaning = yield from ask_choice(prompt, meanings + [_OTHER] * (kind == "records"))
        if meaning == _OTHER.answer:
            meaning = yield from ask_text(prompt)
        stated[key(heading)] = heading, meaning
    return dict(stated.values())


def _with(options: str, name: str, value: str) -> str:
    """Options as text, with one of them set."""
    others = [o.strip() for o in options.split(";") if key(o.partition("=")[0]) != key(name)]
    return "; ".join([*filter(None, others), f"{name}={value}"])
