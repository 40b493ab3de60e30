"""The sample of the scheme-update template, and keeping it out of real results."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from xlmort.data.samples import scheme
from xlmort.data.samples.leftovers import PartSample
from xlmort.errors import InputError
from xlmort.sheet.annual_update.scheme_sheets import TableSheet
from xlmort.sheet.changes import named_area, read_value, to_grid
from xlmort.sheet.port import Cell, Grid, Workbook
from xlmort.studies.annual_update.method import RECOMMENDED
from xlmort.studies.annual_update.setting_checks import checked_settings
from xlmort.studies.annual_update.settings import ALL_SETTINGS, complete

# The two ways in which the one workbook is set up, as its cell xlmort_setup names them.
POPULATION, SCHEME = "population", "scheme"
# The cell in which a user says that the settings which equal the sample's are their own too.
CONFIRMED = "sample_settings_confirmed"
SAMPLE_ID = "SAMPLE-"
SAMPLE_NAMES = {
    "records": "a simulated scheme",
    "tranches": "made-up tranches",
    "standard": "a simulated table",
    "scale": "a simulated scale",
}
_SAMPLES = {
    "records": "extract",
    "tranches": "tranches",
    "standard": "standard table",
    "scale": "improvement scale",
}
# The settings that describe the sample, and so must not pass unseen into a real valuation. They
# are unusual figures, so that few users' own will happen to be the same.
SAMPLE_TERMS: dict[str, dict[str, Cell]] = {
    POPULATION: {"interest": 0.02},
    SCHEME: {
        "interest": 0.0365,
        "table_year": float(scheme.BASE_YEAR),
        "study_period": "2003-2012",
        "married": 0.72,
        "age_gap": 2.5,
    },
}
_OTHER_SETTINGS: dict[str, dict[str, Cell]] = {
    POPULATION: {"frequency": 12.0, **RECOMMENDED},
    SCHEME: {
        "frequency": 12.0,
        "base": "calibrated",
        "factors": "pension, postcode_group, ill_health",
        "spouse_factors": "postcode_group",
        # The study of the records cannot let a shock fade, so it keeps its excluded years.
        **{name: value for name, value in RECOMMENDED.items() if name != "exclude_years"},
    },
}
# A rate with fewer digits than this could be in anybody's table.
_TELLING_DIGITS = 4
_FEWEST_TELLING_ROWS = 5


@cache
def sample_grid(kind: str) -> Grid:
    """What one of the sheets starts with, under its headings."""
    table = scheme.table(_SAMPLES[kind])
    return to_grid([table.columns, *table.to_numpy(dtype=object).tolist()])


def sample_caption(kind: str) -> str:
    """The line above a sheet's headings while it holds the sample."""
    return f"Sample data to overwrite: {SAMPLE_NAMES[kind]}."


def sample_settings(setup: str) -> dict[str, Grid]:
    """The cells of Settings that a template does not leave at their defaults."""
    settings = SAMPLE_TERMS[setup] | _OTHER_SETTINGS[setup]
    return {f"setting_{name}": [[value]] for name, value in settings.items()}


def _rounded(cells: tuple[Cell, ...]) -> tuple[Cell, ...]:
    """Cells as they come back from any spreadsheet, which keeps about 15 digits."""
    return tuple(float(f"{cell:.12g}") if isinstance(cell, float) else cell for cell in cells)


def sample_rows(sheet: TableSheet) -> list[int]:
    """The rows of a sheet that are still the sample's."""
    if sheet.kind == "records":
        rows = sheet.sheet.pasted
        return [
            i
            for i in sheet.rows
            if any(type(c) is str and c.startswith(SAMPLE_ID) for c in rows[i])
        ]
    known = {_rounded(tuple(row)) for row in sample_grid(sheet.kind)[1:]}
    same = [i for i in sheet.rows if _rounded(sheet.cells(i)) in known]
    if len(same) == len(sheet.rows) or sheet.kind == "tranches":
        return same
    digits = (f"{sheet.cells(i)[-1]:.12g}".lstrip("0.") for i in same)
    return same if any(len(text) >= _TELLING_DIGITS for text in digits) else []


def refuse_leftover_columns(sheet: TableSheet) -> None:
    """Refuse a table that was pasted over the sample's, and left its last columns in place."""
    headings, *rows = sample_grid(sheet.kind)
    first = max(sheet.sheet.template_lines, default=-1) + 2
    pairs = [(sheet.cells(i), rows[i - first]) for i in sheet.rows if 0 <= i - first < len(rows)]
    for j, heading in list(enumerate(headings))[2:]:
        kept = [
            (_rounded(cells[j : j + 1]) or (None,)) == _rounded((row[j],)) for cells, row in pairs
        ]
        filled = sum(row[j] is not None for _, row in pairs)
        if all(kept) and filled >= _FEWEST_TELLING_ROWS:
            raise PartSample(sheet.title, f"beside your rows, {heading} is still the sample's")


def setup_of(book: Workbook) -> str:
    """Whether the workbook was made as annual-update or as scheme-update."""
    made_for_scheme = book.area("xlmort_setup") and read_value(book, "xlmort_setup") == SCHEME
    return SCHEME if made_for_scheme else POPULATION


def is_confirmed(book: Workbook) -> bool:
    """Whether the user has said that any settings which equal the sample's are their own."""
    return str(read_value(book, CONFIRMED)).strip().lower() == "yes"


def settings_still_sample(setup: str, settings: Mapping[str, Any]) -> list[str]:
    """The names of the checked settings that still have the values that describe the sample."""
    ours, theirs = complete(checked_settings(SAMPLE_TERMS[setup])), complete(settings)
    return [name for name in SAMPLE_TERMS[setup] if theirs[name] == ours[name]]


def refuse_unconfirmed(book: Workbook, names: list[str], tranches: bool) -> None:
    """Refuse to make a real result from settings or tranches that may just be the sample's."""
    places = [
        f"{ALL_SETTINGS[name].label} ({named_area(book, f'setting_{name}').cell()})"
        for name in names
    ]
    if tranches:
        places.append("rows of the Tranches sheet")
    if places and not is_confirmed(book):
        raise InputError(
            f"in {book.name}, these are still the sample's: {', '.join(places)}. Change them to "
            "your scheme's. If any that are left are right for it too, set "
            f"{named_area(book, CONFIRMED).cell()} to yes, or give xlmort update the option "
            "--confirm-settings."
        )
