"""Building a live template, with the value of every formula stored."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.formulas import Dispatch, evaluate
from xlmort.sheet.layout.book import Block, Sheet, render
from xlmort.sheet.layout.live import Cells, Live, Names, Workings
from xlmort.sheet.layout.text import Field
from xlmort.sheet.port import Area, CellError, Grid
from xlmort.sheet.templates.cut_off import with_notices
from xlmort.sheet.templates.first_cause import cause_cells
from xlmort.sheet.templates.following import Following
from xlmort.sheet.templates.pasted_tables import as_pasted, paste_area
from xlmort.sheet.templates.sample_labels import with_sample_labels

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
    template = Template.of(sheets, samples)
    values = template.calculate()
    for name in template.formulas:
        if values[name][0][0] == CellError("#VALUE!"):
            raise RuntimeError(f"the template's formula {name} fails: {values[name][0][-1]}")
    return render(title, template.sheets, values)


@dataclass(frozen=True)
class Template:
    """A template's sheets with all that is added to them, its named formulas, and its samples."""

    sheets: Sequence[Sheet]
    formulas: Mapping[str, str]
    samples: Mapping[str, Grid]

    @classmethod
    def of(cls, sheets: Sequence[Sheet], samples: Mapping[str, Grid]) -> "Template":
        """Add the samples' labels, the notices, the causes of failures and the hidden workings."""
        sheets, samples = with_sample_labels(sheets, samples)
        sheets = with_notices(sheets, _every_block(sheets))
        blocks = _every_block(sheets)
        workings = list(_workings(block for sheet in sheets for block in sheet.blocks))
        causes = cause_cells(sheets, blocks, _formulas(blocks))
        formulas = _formulas([*blocks, *causes])
        workings += [*causes, _missing_arrays(_missing_sizes(formulas))]
        hidden = Sheet(WORKINGS_SHEET, [14] * _WORKING_COLUMNS, workings, "hidden")
        return cls([*sheets, hidden], formulas, samples)

    def calculate(
        self, changes: Mapping[str, Grid] | None = None, dispatch: Dispatch | None = None
    ) -> dict[str, Grid]:
        """The value of every name, with any ``changes`` in place of inputs and samples."""
        blocks = [block for sheet in self.sheets for block in sheet.blocks]
        fields = {block.name: block for block in blocks if isinstance(block, Field)}
        runs = {block.name: block for block in blocks if isinstance(block, Cells)}
        values: dict[str, Grid] = {
            name: [[field.value]] for name, field in fields.items() if name not in self.formulas
        }
        values |= {**self.samples, **(changes or {})}
        for sheet in self.sheets:
            if area := paste_area(sheet):
                values |= as_pasted(sheet, area, values)
        for rows, columns in _missing_sizes(self.formulas):
            values[missing(rows, columns)] = [[CellError("#N/A")] * columns] * rows
        call = dispatch or Dispatcher(on_disk=False, longest_call=float("inf"))

        def value_of(name: str) -> Grid:
            if name in values:
                return values[name]
            if run := runs.get(name):
                names = list(fields)
                values[name] = [
                    [*[fields[field].label] * run.labelled, value_of(field)[0][0]]
                    for field in names[names.index(run.first) : names.index(run.last) + 1]
                ]
            else:
                values[name] = evaluate(self.formulas[name], cells_of, call)
            return values[name]

        def cells_of(name: str) -> Grid:
            # A failure's reason spills outside the cells that the name covers.
            grid = value_of(name)
            return [grid[0][:1]] if grid[0][0] == CellError("#VALUE!") else grid

        for name in (*self.formulas, *runs):
            value_of(name)
        return values


def _every_block(sheets: Sequence[Sheet]) -> list[Block]:
    declared = [block for sheet in sheets for block in sheet.blocks]
    return [*declared, *_workings(declared)]


def _workings(blocks: Iterable[Block]) -> Iterator[Block]:
    for block in blocks:
        if isinstance(block, Workings):
            yield from block.blocks
            yield from _workings(block.blocks)
        elif isinstance(block, Following):
            yield block.default()


def _formulas(blocks: Iterable[Block]) -> dict[str, str]:
    return {
        name: formula
        for block in blocks
        if isinstance(block, Live)
        for name, formula in block.formulas().items()
    }


def _missing_sizes(formulas: Mapping[str, str]) -> list[tuple[int, int]]:
    found = (size for formula in formulas.values() for size in _MISSING.findall(formula))
    return sorted({(int(rows), int(columns)) for rows, columns in found})


def _missing_arrays(sizes: Iterable[tuple[int, int]]) -> Names:
    """The names of the arrays of #N/A. Each takes its size from empty cells beside the workings."""
    areas = (Area(WORKINGS_SHEET, 0, _WORKING_COLUMNS, rows, columns) for rows, columns in sizes)
    return Names({missing(a.rows, a.columns): f"={a.reference} + NA()" for a in areas})
