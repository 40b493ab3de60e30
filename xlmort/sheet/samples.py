"""The template's sample data, and telling them from the user's own."""

from collections.abc import Mapping
from functools import cache

from xlmort.data.columns import as_number, is_blank
from xlmort.data.experience import Experience
from xlmort.data.samples import MEMBERS_TITLE, sample, sample_experience, sample_members
from xlmort.data.samples.leftovers import MOST_TRIAL_EDITS, PartSample, refuse_part_sample_data
from xlmort.errors import InputError
from xlmort.sheet.changes import read_value
from xlmort.sheet.input_sheets import list_table
from xlmort.sheet.pasted import COLUMNS, Pasted, Row, cell_key, rows_of
from xlmort.sheet.port import Grid, Workbook

SAMPLE_CAPTIONS = {
    "members": f"Sample data to overwrite: {MEMBERS_TITLE}.",
    "curve": "A made-up sample, to overwrite.",
}


def sample_lists(year: int) -> dict[str, Grid]:
    """The named ranges of the Members sheet, for 1 January of a year, and of an empty Curve."""
    members = {
        "input_members": list_table(sample_members(year))[1:],
        "source_members": [[SAMPLE_CAPTIONS["members"]]],
    }
    return members | {"input_curve": [], "source_curve": [["Empty."]]}


def sample_for(sheet: str) -> Experience:
    """What the "data" or the "reference" sheet starts with."""
    return sample("fund") if sheet == "data" else sample("denmark").select(ages=(20, 98))


def sample_values(sheet: str, data: Experience) -> dict[str, Grid]:
    """An input sheet's named ranges, filled with sample data."""
    caption = f"Sample data to overwrite: {data.name}."
    return {f"input_{sheet}": rows_of(data), f"source_{sheet}": [[caption]]}


def sample_inputs(last_year: int | None = None) -> dict[str, Grid]:
    """The sample values of the Data and Reference sheets, up to a year if one is given."""
    years = last_year and (0, last_year)
    fund, reference = (
        sample_values(s, sample_for(s).select(years=years)) for s in ("data", "reference")
    )
    return fund | reference


@cache
def _sample_cells(sheet: str) -> dict[object, Row]:
    # Templates hold different ages of Denmark's.
    whole = sample("fund" if sheet == "data" else "denmark")
    return {row[:3]: row[3:] for row in rows_of(whole)}


def sample_rows(pasted: Pasted, sheet: str) -> list[int]:
    """The rows that are still the sample's, known by their values wherever they were moved."""
    rows = _sample_rows_among(pasted.rows, sheet)
    template_columns = pasted.sheet.columns[: len(COLUMNS)]
    if pasted.positions == tuple(template_columns):
        return rows
    # Under a table with other headings, the rows that are left are still in the template's order.
    grid, padding = pasted.sheet.pasted, (None,) * len(COLUMNS)
    below = {
        i: (*grid[i][template_columns.start :], *padding)[: len(COLUMNS)]
        for i in pasted.sheet.rows_below(pasted.top)
    }
    return sorted({*rows, *_sample_rows_among(below, sheet)})


def _sample_rows_among(rows: Mapping[int, Row], sheet: str) -> list[int]:
    cells = _sample_cells(sheet)
    same, edited, telling = [], [], False
    for offset, row in rows.items():
        if (expected := cells.get(cell_key(row))) is None:
            continue
        pairs = zip(row[3:], expected, strict=True)
        if all(is_blank(value) or as_number(value) == number for value, number in pairs):
            same.append(offset)
            # Anybody's data can have an empty cell, or the same few deaths.
            telling = telling or bool(as_number(row[4]) == expected[1] != 0)
        else:
            edited.append(offset)
    if not telling:
        return []
    trial = len(edited) <= MOST_TRIAL_EDITS and len(same) + len(edited) == len(rows)
    return same + edited if trial else same


def may_hold_sample(book: Workbook) -> bool:
    """Whether to look for samples. Once an annual update has dropped them, Denmark is real data."""
    return book.area("xlmort_sample") is None or read_value(book, "xlmort_sample") != "no"


def any_sample_rows(pasted: Pasted) -> list[int]:
    """The rows that are either sample's. Some templates start with Denmark on their Data sheet."""
    return sorted({*sample_rows(pasted, "data"), *sample_rows(pasted, "reference")})


@cache
def _telling_exposures() -> set[float]:
    """The samples' exposures, but for the round ones, which could be anybody's."""
    exposures = (
        e for name in ("fund", "denmark") for e in sample_experience(name).exposure.ravel().tolist()
    )
    return {exposure for exposure in exposures if exposure % 1}


def part_sample(pasted: Pasted) -> PartSample | None:
    """The refusal that is due if one column of a sample stands beside the user's own."""
    name = f"the {pasted.area.sheet} sheet"
    try:
        if data := pasted.experience(name):
            refuse_part_sample_data(data, name)
    except PartSample as refusal:
        return refusal
    except InputError:
        # The mixture may be what is wrong. Any other fault is refused when the sheet is next read.
        kept = sum(as_number(row[4]) in _telling_exposures() for row in pasted.rows.values())
        if kept > max(MOST_TRIAL_EDITS, len(pasted.rows) / 2):
            return PartSample(name, f"in {kept:,} rows, the exposures are still a sample's")
    return None
