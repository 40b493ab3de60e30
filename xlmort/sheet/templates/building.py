"""Building a live template, with the value of every formula stored."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.formulas import evaluate
from xlmort.sheet.layout.book import Block, Sheet, render
from xlmort.sheet.layout.live import Cells, Live, Names, Workings
from xlmort.sheet.layout.text import Field
from xlmort.sheet.port import Area, CellError, Grid
from xlmort.sheet.templates.pasted_tables import as_pasted, paste_area

WORKINGS_SHEET = "Workings"
_WORKING_COLUMNS = 20
_MISSING = re.compile(r"\bmissing_(\d+)_by_(\d+)\b")


def missing(rows: int, columns: int) -> str:
    """The name of an array of #N/A, for a formula to give in place of a table of that size.

    A lone NA() will not do. Calc repeats it over the formula's range, but in Excel it does not
    spill, and whatever reads the empty cells below it takes them for zeros.
    """
    return f"missing_{rows}_by_{columns}"


def build(title: str, sheets: Sequence[Sheet], samples: Mapping[str, Grid]) -> bytes:
    """The template as a file's bytes, with samples on its input sheets and every result stored."""
    declared = [block for sheet in sheets for block in sheet.blocks]
    workings = list(_workings(declared))
    blocks = [*declared, *workings]
    formulas = {
        name: formula
        for block in blocks
        if isinstance(block, Live)
        for name, formula in block.formulas().items()
    }
    values = _input_values(blocks) | dict(samples)
    for sheet in sheets:
        if area := paste_area(sheet):
            values |= as_pasted(sheet, area, values)
    sizes = {
        (int(r), int(c)) for formula in formulas.values() for r, c in _MISSING.findall(formula)
    }
    values |= {missing(r, c): [[CellError("#N/A")] * c] * r for r, c in sizes}
    dispatch = Dispatcher(on_disk=False)

    def value_of(name: str) -> Grid:
        if name not in values:
            values[name] = grid = evaluate(formulas[name], value_of, dispatch)
            if grid[0][0] == CellError("#VALUE!"):
                raise RuntimeError(f"the template's formula {name} fails: {grid[0][-1]}")
        return values[name]

    for name in formulas:
        value_of(name)
    workings.append(_missing_arrays(sorted(sizes)))
    hidden = Sheet(WORKINGS_SHEET, [14] * _WORKING_COLUMNS, workings, "hidden")
    return render(title, [*sheets, hidden], values)


def _workings(blocks: Iterable[Block]) -> Iterator[Block]:
    for block in blocks:
        if isinstance(block, Workings):
            yield from block.blocks
            yield from _workings(block.blocks)


def _input_values(blocks: Sequence[Block]) -> dict[str, Grid]:
    fields = {block.name: block for block in blocks if isinstance(block, Field)}
    values: dict[str, Grid] = {name: [[field.value]] for name, field in fields.items()}
    for run in (block for block in blocks if isinstance(block, Cells)):
        names = list(fields)[list(fields).index(run.first) : list(fields).index(run.last) + 1]
        values[run.name] = [
            [fields[name].label, fields[name].value] if run.labelled else [fields[name].value]
            for name in names
        ]
    return values


def _missing_arrays(sizes: Iterable[tuple[int, int]]) -> Names:
    """The names of the arrays of #N/A. Each takes its size from empty cells beside the workings."""
    areas = (Area(WORKINGS_SHEET, 0, _WORKING_COLUMNS, rows, columns) for rows, columns in sizes)
    return Names({missing(a.rows, a.columns): f"={a.reference} + NA()" for a in areas})
