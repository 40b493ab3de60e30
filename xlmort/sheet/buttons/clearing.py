"""Removing the sample data from a template's input sheets, and keeping the user's own."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache

from xlmort.data.intake.member_lists.headings import column_name
from xlmort.data.intake.sheets import is_empty
from xlmort.data.members import Members
from xlmort.data.samples import sample_experience, what_if
from xlmort.data.samples.leftovers import (
    MOST_TRIAL_EDITS,
    PartSample,
    leftover_columns,
    refuse_part_sample_data,
)
from xlmort.errors import InputError
from xlmort.names import counted
from xlmort.sheet.annual_update.lists import ListSheet
from xlmort.sheet.annual_update.scheme_inputs import clear_scheme_sample
from xlmort.sheet.buttons.checking import is_template
from xlmort.sheet.buttons.split_sheets import SplitSheet
from xlmort.sheet.changes import Changes, to_grid
from xlmort.sheet.input_grid import CLEARED, InputGrid
from xlmort.sheet.pasted import Pasted
from xlmort.sheet.port import Cell, Workbook
from xlmort.sheet.samples import any_sample_rows, may_hold_sample, part_sample

# The what-if template's sheets of simulated figures.
_WHAT_IF_SAMPLES = {
    "causes": "what-if deaths",
    "prevalence": "what-if prevalence",
    "risks": "what-if risks",
}
# Its examples name the sample's causes and risk factors, so they go when those figures do. Later,
# the same rows may be the user's own.
_WHAT_IF_EXAMPLES = {"moves": "what-if moves", "scenarios": "what-if actions"}
_HEADED_BY_NAMES = ("what-if deaths", "what-if prevalence")
_WHAT_IF_HEADINGS = {"year", "age", "sex", "exposure", "share"}
_EMPTIED = "your rows could not be parted from the sample, so all were removed. Paste yours again"
# A sheet as it is to be, the row of its headings, and what was done to it.
Cleared = tuple[InputGrid, int, str]


def clear_sample(book: Workbook, before_writing: Callable[[], object] = lambda: None) -> list[str]:
    """Remove what is left of the samples. It returns a line for each sheet that it changed."""
    if not is_template(book):
        raise InputError(f"{book.name} is not a template with sheets of sample data to clear.")
    changes, lines = Changes(), []
    for sheet, top, done in _cleared_sheets(book):
        if sheet.grid is sheet.original:
            continue
        sheet.write_back(changes)
        left = len(sheet.rows_below(top))
        sheet.label(changes, top, "Cleared of sample data." if left else CLEARED)
        kept = f" It keeps {counted(left, 'row')} of yours." if left else ""
        lines.append(f"{sheet.area.sheet}: {done}.{kept}")
    lines += clear_scheme_sample(book, changes)
    if not lines:
        return [f"{book.name} holds no sample data."]
    if book.area("xlmort_sample"):
        changes.fill("xlmort_sample", [["no"]])
    changes.apply(book, before_writing)
    return [*lines, "Paste or import whatever is still missing."]


def _cleared_sheets(book: Workbook) -> Iterator[Cleared]:
    for kind in ("data", "reference"):
        if book.area(f"input_{kind}") and may_hold_sample(book):
            yield _cleared_deaths(Pasted.read(book, kind))
    if (split := SplitSheet.find(book)) and split.kind not in _WHAT_IF_SAMPLES:
        yield _cleared_split(split)
    for kind in ("members", "curve"):
        if book.area(f"input_{kind}"):
            yield _cleared_list(ListSheet.read(book, kind))
    figures = list(_cleared_what_if_sheets(book, _WHAT_IF_SAMPLES))
    yield from figures
    if any(sheet.grid is not sheet.original for sheet, _, _ in figures):
        yield from _cleared_what_if_sheets(book, _WHAT_IF_EXAMPLES)


def _cleared_what_if_sheets(book: Workbook, samples: Mapping[str, str]) -> Iterator[Cleared]:
    for kind, name in samples.items():
        if book.area(f"input_{kind}"):
            yield _cleared_what_if(InputGrid.read(book, kind), name)


def _removed(rows: list[int]) -> str:
    return f"{counted(len(rows), 'row')} of sample data removed"


@cache
def _years_and_deaths() -> dict[Cell, list[tuple[float, float]]]:
    """For each exposure in the samples by group and cause, the years and deaths that go with it."""
    cells: dict[Cell, list[tuple[float, float]]] = {}
    for name in ("groups", "causes"):
        frame = (
            sample_experience(name).to_frame().query("exposure > 0")[["exposure", "year", "deaths"]]
        )
        for exposure, year, deaths in frame.to_numpy().tolist():
            cells.setdefault(exposure, []).append((year, deaths))
    return cells


def _rows_of_sample_deaths(sheet: InputGrid) -> list[int]:
    """The rows with a sample's year, deaths and exposure, whatever headings now stand over them."""
    known = _years_and_deaths()
    rows = [
        i
        for i, row in enumerate(sheet.grid)
        if any(
            year in row and deaths in row for cell in row for year, deaths in known.get(cell, ())
        )
    ]
    # A few rows of anybody's data could agree by chance.
    return rows if len(rows) > MOST_TRIAL_EDITS else []


def _cleared_deaths(pasted: Pasted) -> Cleared:
    rows = any_sample_rows(pasted)
    cleared = pasted.without(rows)
    if part_sample(cleared):
        cleared = cleared.emptied()
        return cleared.sheet, cleared.top, _EMPTIED
    return cleared.sheet, cleared.top, _removed(rows)


def _cleared_split(split: SplitSheet) -> Cleared:
    top, rows = split.top or 0, _rows_of_sample_deaths(split.sheet)
    try:
        if data := split.experience():
            refuse_part_sample_data(data, split.area.sheet)
    except PartSample:
        return split.sheet.without(split.sheet.rows_below(top)), top, _EMPTIED
    except InputError:
        # Its faults are for Check data to tell, once the sample has gone.
        pass
    return split.sheet.without(rows) if rows else split.sheet, top, _removed(rows)


def _cleared_list(sheet: ListSheet) -> Cleared:
    users_rows = sheet.without(sheet.sample_rows)
    try:
        sheet.contents_without_sample("the sheet")
    except PartSample:
        with suppress(InputError):
            if sheet.kind == "members" and (cleared := _without_sample_columns(sheet, users_rows)):
                return cleared
    except InputError:
        # Rows that cannot be read may hide the sample's columns, if they were pasted over it.
        if not sheet.sample_rows:
            return users_rows.sheet, users_rows.top, ""
    else:
        return users_rows.sheet, users_rows.top, _removed(sheet.sample_rows)
    emptied = sheet.emptied()
    return emptied.sheet, emptied.top, _EMPTIED


def _without_sample_columns(sheet: ListSheet, users_rows: ListSheet) -> Cleared | None:
    """The user's members without the sample's columns beside them, if those can be told apart."""
    members = users_rows.members("the sheet")
    assert isinstance(members, Members)
    columns = leftover_columns(members, bool(sheet.sample_rows))
    if not columns or {"birth_date", "pension"} & set(columns):
        return None
    names = map(column_name, users_rows.sheet.pasted[users_rows.top])
    places = [j for j, name in enumerate(names) if name in columns]
    blanks = dict.fromkeys((i, j) for i in users_rows.rows for j in places)
    cleared = ListSheet(users_rows.kind, users_rows.sheet.with_cells(blanks), users_rows.top)
    cleared.contents_without_sample("the sheet")
    done = f"{_removed(sheet.sample_rows)}, and these columns emptied: {', '.join(columns)}"
    return cleared.sheet, cleared.top, done


def _cleared_what_if(sheet: InputGrid, name: str) -> Cleared:
    table = what_if.table(name)
    known = {frozenset(row) - {None} for row in to_grid(table.to_numpy(dtype=object).tolist())}
    rows = [
        i
        for i, row in enumerate(sheet.grid)
        if frozenset(cell for cell in row if not is_empty(cell)) in known
    ]
    top = sheet.caption.row - sheet.area.row + 1 if sheet.caption else 0
    if rows and not (sheet := sheet.without(rows)).rows_below(top):
        # The sample's causes and risk factors head columns, and would outlast a narrower paste.
        named = set(table.columns) - _WHAT_IF_HEADINGS if name in _HEADED_BY_NAMES else set()
        places = [(top, j) for j, heading in enumerate(sheet.grid[top]) if heading in named]
        sheet = sheet.with_cells(dict.fromkeys(places))
    return sheet, top, _removed(rows)
