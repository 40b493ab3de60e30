"""Putting other data into a live template, and finding what a user would see to be wrong.

The template's own formulas are calculated and drawn, and the cells and charts that were drawn are
then read. No spreadsheet program is needed.
"""

import re
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from unittest import mock

import pytest
import xlsxwriter

from xlmort.sheet.changes import to_grid
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.layout import book
from xlmort.sheet.layout.live import Figures, Mirror
from xlmort.sheet.port import Area, CellError
from xlmort.sheet.templates import TEMPLATES
from xlmort.sheet.templates.building import Template
from xlmort.sheet.templates.cut_off import CUT_OFF
from xlmort.sheet.templates.pasted_tables import kind_of, paste_area
from xlmort.sheet.templates.sample_labels import SampleLabel

LIVE = [name for name in TEMPLATES if not name.endswith("-update")]
_ERROR_TEXT = re.compile(r"MORT_\w+: |^No result|#(N/A|VALUE|REF|NAME|DIV|NUM)|\bnan\b|-0\.0+\b")
_SAMPLE_WORDS = re.compile(
    r"Denmark|Danish(?! FSA)|[Ss]ample data to|[Ss]ample data, to|Samples?:|made-up sample"
    r"|\(simulated\)|[Ss]imulated (pension )?(fund|scheme|population)"
)


@dataclass(frozen=True)
class DataSet:
    """What a user brings to a template.

    sheets: For each kind of input sheet, such as "data", a function that gives a DataFrame to paste
        under its own headings. The others are cleared, except for those in ``kept``.
    inputs: What is typed into named inputs.
    empty: The names of tables, and the titles of charts, that rightly have nothing to show.
    words: Further words of the sample, such as its causes or its year, that must be gone.
    other_sheets: Sheets for a separate study, whose own sample rightly stays.
    cut_off: Whether some table or chart is expected to say that it is cut off.
    """

    label: str
    sheets: dict
    inputs: dict = field(default_factory=dict)
    kept: tuple = ()
    empty: tuple = ()
    words: tuple = ()
    other_sheets: tuple = ()
    cut_off: bool = False
    slow: bool = True

    def parameter(self, name):
        marks = [pytest.mark.slow] * self.slow
        return pytest.param(name, self, id=f"{name}: {self.label}", marks=marks)


def data_sets(name):
    """A template's data sets, which are in the module of its name in tests/support/data_sets."""
    try:
        return import_module(f"tests.support.data_sets.{name.replace('-', '_')}").DATA_SETS
    except ModuleNotFoundError as error:
        if not error.name.startswith("tests.support.data_sets."):
            raise
        return []


@cache
def template_of(name):
    """A live template as it is declared, without calculating it."""
    module = import_module(f"xlmort.sheet.{TEMPLATES[name]}")
    with mock.patch.object(module, "build", lambda _, *parts: Template.of(*parts)):
        return module.new_workbook()


class Filled:
    """A template with a data set in it. ``filled["answer"]`` is a named cell's value."""

    def __init__(self, template, data_set):
        self.template = template_of(template) if isinstance(template, str) else template
        self.data_set = data_set
        self._dispatcher = Dispatcher(longest_call=float("inf"), on_disk=False)
        # The messages of tables that did not fit, and the calls that dropped rows to fit.
        self._refused, self._shortened = [], set()
        self.values = self.template.calculate(self._changes(), self._dispatch)

    def __getitem__(self, name):
        return self.values[name][0][0]

    def _changes(self):
        unknown = set(self.data_set.inputs) - set(self._drawn_names())
        assert not unknown, f"the template has no inputs called {unknown}"
        changes = {name: to_grid([[value]]) for name, value in self.data_set.inputs.items()}
        kinds = {
            kind_of(sheet): area for sheet in self.template.sheets if (area := paste_area(sheet))
        }
        assert set(self.data_set.sheets) <= set(kinds), f"the input sheets are {list(kinds)}"
        for kind, area in kinds.items():
            if make := self.data_set.sheets.get(kind):
                frame = make()
                changes[area.name] = to_grid(frame.to_numpy(dtype=object).tolist())
                changes[f"{kind}_headings"] = to_grid([frame.columns])
            elif kind not in self.data_set.kept:
                changes[area.name] = []
        return changes

    def _drawn_names(self):
        return (getattr(b, "name", None) for sheet in self.template.sheets for b in sheet.blocks)

    def _dispatch(self, name, arguments):
        grid = self._dispatcher(name, arguments)
        if name == "MORT_TABLE" and len(arguments) > 6 and arguments[6] != [[None]]:
            if "more than the" in str(grid[0][-1]):
                self._refused.append(grid[0][-1])
            elif not isinstance(grid[-1][0], CellError):
                rows = len(self._dispatcher(name, arguments[:6])) - 1
                if rows >= len(grid):
                    self._shortened.add((arguments[1][0][0], len(grid) - 1, rows))
        return grid

    def _draw(self):
        """The canvas, with everything drawn on it but the pasted rows."""
        canvases, make = [], book.Canvas
        values = {name: grid for name, grid in self.values.items() if not name.startswith("input_")}
        with (
            mock.patch.object(book, "Canvas", lambda *a: canvases.append(make(*a)) or canvases[0]),
            mock.patch.object(xlsxwriter.Workbook, "close"),
        ):
            book.render("", self.template.sheets, values)
        return canvases[0]

    def faults(self):
        """Each thing that is wrong, as a sentence."""
        canvas = self._draw()
        cells = _cells(canvas.workbook)
        for kind in self.data_set.sheets:
            # The user's own headings were pasted over the template's.
            caption = canvas.areas[f"source_{kind}"]
            cells = {at: v for at, v in cells.items() if at[:2] != (caption.sheet, caption.row + 1)}
        shown = [sheet for sheet in self.template.sheets if sheet.role != "hidden"]
        visible = {sheet.name for sheet in shown}
        texts = {
            Area(sheet, row, column, 1, 1).cell(): value
            for (sheet, row, column), value in cells.items()
            if sheet in visible and isinstance(value, str)
        }
        charts = list(_charts(canvas.workbook, cells))
        texts |= {f"a chart on {sheet}, {title}": title for sheet, title, _ in charts}
        for block in (block for sheet in shown for block in sheet.blocks):
            if isinstance(block, SampleLabel) and block.kind not in self.data_set.kept:
                if self[f"{block.kind}_is_sample"]:
                    texts[f"source_{block.kind}"] = block.text
            elif isinstance(block, Mirror):
                yield from self._table_faults(block)
            elif isinstance(block, Figures):
                dashes = all(self[name] == "-" for name in block.formulas())
                if dashes and block.table.name not in self.data_set.empty:
                    yield f"the table {block.table.name} has only dashes"
        yield from self._range_faults(canvas.areas, visible)
        yield from self._text_faults(texts)
        for sheet, title, points in charts:
            if not points and title not in self.data_set.empty:
                yield f"the chart {title!r} on {sheet} is empty"

    def _table_faults(self, mirror):
        rows = [row for row in self.values[mirror.source][1:] if any(map(_has_value, row))]
        if not rows and mirror.table.name not in self.data_set.empty:
            yield f"the table {mirror.table.name} is blank"
        if len(rows) > mirror.table.rows:
            yield f"the table {mirror.table.name} shows only {mirror.table.rows} of its rows"

    def _range_faults(self, areas, visible):
        for name in self.template.formulas:
            grid, area = self.values[name], areas.get(name)
            if area is None:
                continue
            errors = [cell for row in grid for cell in row if isinstance(cell, CellError)]
            if errors and area.sheet in visible:
                yield f"{name} on {area.sheet} shows {errors[0]}: {grid[0][-1]}"
            elif not errors and (len(grid) > area.rows or len(grid[0]) > area.columns):
                yield f"{name} is {len(grid)} by {len(grid[0])}, larger than its range"

    def _text_faults(self, texts):
        for place, text in texts.items():
            if _ERROR_TEXT.search(text):
                yield f"{place} shows a failure: {text}"
            found = _SAMPLE_WORDS.findall(text) and not self.data_set.kept
            found = found or any(re.search(rf"\b{re.escape(w)}", text) for w in self.data_set.words)
            if found and place.partition("!")[0].strip("'") not in self.data_set.other_sheets:
                yield f"{place} still speaks of the sample: {text}"
        yield from (f"rows are lost: {message}" for message in dict.fromkeys(self._refused))
        notices = [text for text in texts.values() if text.startswith(CUT_OFF)]
        for table, room, rows in self._shortened:
            if not any(f" {room} of {rows} " in notice for notice in notices):
                yield f"only {room} of the {rows} rows of {table} are used, with no notice"
        if bool(notices) != self.data_set.cut_off:
            yield f"the notices of what is cut off are {notices}"


def _has_value(cell):
    return not isinstance(cell, CellError) and cell not in (None, "", " ")


def _cells(workbook):
    """The value in each cell that XlsxWriter has been given, by sheet, row and column."""
    strings = {index: text for text, index in workbook.str_table.string_table.items()}
    cells = {}
    for sheet in workbook.worksheets():
        for row, columns in sheet.table.items():
            for column, cell in columns.items():
                value = getattr(cell, "number", getattr(cell, "value", None))
                cells[sheet.name, row, column] = strings.get(getattr(cell, "string", None), value)
    return cells


def _charts(workbook, cells):
    """Each chart's sheet and title, and the number of points that it plots."""

    def read(formula):
        area = Area.parse(formula.lstrip("="))
        rows, columns = range(area.row, area.row + area.rows), area.column
        return [cells.get((area.sheet, row, columns)) for row in rows]

    for sheet in workbook.worksheets():
        for chart in (placed[2] for placed in sheet.charts):
            series = [*chart.series, *(chart.combined.series if chart.combined else ())]
            values = (value for one in series for value in read(one["values"]))
            title = chart.title.name or str(read(chart.title.formula)[0])
            yield sheet.name, title, sum(isinstance(value, int | float) for value in values)
