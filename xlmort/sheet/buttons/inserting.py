"""Insert table and Insert chart: one of a handle's tables or charts, live in the workbook."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import replace

from xlmort.charts.declaration import Chart, PerStratum
from xlmort.charts.native import FIRST_ROW, native_chart
from xlmort.charts.points import chart_points
from xlmort.errors import InputError
from xlmort.names import choose, counted
from xlmort.sheet.buttons import placing
from xlmort.sheet.buttons.outcome import Outcome, Session
from xlmort.sheet.buttons.placing import NEW_SHEET, RIGHT, Handle
from xlmort.sheet.buttons.questions import (
    NONE,
    Choice,
    Dialogue,
    ask_choice,
    ask_text,
    confirm,
    unless_none,
)
from xlmort.sheet.buttons.report_pdf import RATE_TABLES
from xlmort.sheet.drawing import Drawing, LiveWorkbook, PlacedChart, Style, call, literal, live
from xlmort.sheet.layout import look
from xlmort.sheet.port import Area, Cell, CellError, Grid, Workbook
from xlmort.strata import Stratum
from xlmort.table_descriptions import describe_tables
from xlmort.tables import available_charts, declared_chart

KEEP, REPLACE = "keep", "replace"
# Above a table stand its title, its description, and any notice that it is cut off.
_ROWS_ABOVE = 3
# Excel before 365 takes no longer array formula from a macro.
_LONGEST_ARRAY_FORMULA = 255
_WIDEST_COLUMN = 60
# The arguments of MORT_TABLE between the table's name and in_words.
_UNUSED = (None,) * 6


def table_dialogue(session: Session, workbook: Workbook) -> Dialogue:
    """Ask for the table and its place, and before any cell is replaced."""
    book = live(workbook, "Insert table")
    source = yield from placing.ask_handle(book, "table")
    handle = Handle.at(book, session.dispatcher, source)
    described = describe_tables(handle.result.tables).items()
    choices = [Choice(name, _title(name), line) for name, line in described]
    table = yield from ask_choice(handle.asking("table"), choices)
    grid = _calculated(session, "MORT_TABLE", handle.text, table, *_UNUSED, True)
    place = yield from placing.ask_place(book, "table", NEW_SHEET)
    area, is_new = _table_area(book, handle, table, place, grid)
    if is_new or not (filled := book.count_filled(area)):
        return [source, table, place, KEEP]
    yield from confirm(f"{_in_the_way(area, filled)} Replace them? A backup is kept.")
    return [source, table, place, REPLACE]


def insert_table(
    session: Session,
    workbook: Workbook,
    source: str,
    table: str,
    place: str = NEW_SHEET,
    filled_cells: str = KEEP,
) -> Outcome:
    """Put one of the selected handle's tables in the workbook, formatted and live."""
    book = live(workbook, "Insert table")
    replacing = choose(filled_cells, (KEEP, REPLACE), "answer") == REPLACE
    handle = Handle.at(book, session.dispatcher, source)
    table = choose(table, handle.result.tables, "table")
    grid = _calculated(session, "MORT_TABLE", handle.text, table, *_UNUSED, True)
    area, is_new = _table_area(book, handle, table, place, grid)
    filled = 0 if is_new else book.count_filled(area)
    if filled and not replacing:
        raise InputError(f"{_in_the_way(area, filled)} Nothing was changed.")

    role = "detail" if RATE_TABLES.fullmatch(table) else "result"
    drawing = Drawing(area.sheet, look.TAB_COLOURS[role] if is_new else None)
    drawing.cleared += [] if is_new else [area]
    body = area.part(_ROWS_ABOVE, 0, len(grid), len(grid[0]))
    formula = call("MORT_TABLE", handle.reference(area.sheet), literal(table), *_UNUSED, "TRUE")
    drawing.put(area.part(0, 0, 1, 1), _title(table), placing.TITLE)
    drawing.put(area.part(1, 0, 1, 1), describe_tables([table])[table] or None, placing.CAPTION)
    drawing.enter(area.part(2, 0, 1, 1), _notice(formula, body, book.spills()), placing.NOTICE)
    drawing.enter(body, _as_array(book, formula))
    _format_table(drawing, body, grid)
    backup = placing.draw_all(book, [drawing], area.part(0, 0, 1, 1))
    # The new table speaks for itself, unless something has made way for it.
    return Outcome(f"The table replaced {counted(filled, 'cell')}. {backup}" if filled else "")


def _title(name: str) -> str:
    """A table's name as a heading. Symbols such as mu and q keep their case."""
    words = name.replace("_", " ")
    return words if len(words.partition(" ")[0]) < 3 else words[0].upper() + words[1:]


def _calculated(session: Session, function: str, *arguments: Cell) -> Grid:
    """What a formula will show, which is known before anything is written."""
    grid = session.dispatcher(function, arguments)
    if grid[0][0] == CellError("#VALUE!"):
        raise InputError(str(grid[0][-1]).removeprefix(f"{function}: "))
    return grid


def _table_area(
    book: LiveWorkbook, handle: Handle, table: str, place: str, grid: Grid
) -> tuple[Area, bool]:
    corner, is_new = placing.corner_for(book, place, _title(table))
    area = corner.part(0, 0, _ROWS_ABOVE + len(grid), len(grid[0]))
    placing.check_room(book, None if is_new else area, handle)
    return area, is_new


def _in_the_way(area: Area, filled: int) -> str:
    held = "1 cell there holds" if filled == 1 else f"{filled:,} cells there hold"
    return f"This needs {area.reference.replace('$', '')}, and {held} something."


def _as_array(book: LiveWorkbook, formula: str) -> str:
    if len(formula) >= _LONGEST_ARRAY_FORMULA and not book.spills():
        raise InputError("the formula would be too long for an array. Use shorter names.")
    return f"={formula}"


def _notice(formula: str, body: Area, spills: bool) -> str:
    """A formula that gives the reason for a failure, and says when a fixed array no longer fits."""
    failure = f'IFERROR(INDEX({formula}, 1, 2), "The handle has failed.")'
    size = '""'
    if not spills:
        rows, columns = f"ROWS({formula})", f"COLUMNS({formula})"
        size = (
            f'IF(OR({rows} > {body.rows}, {columns} > {body.columns}), "CUT OFF: the table now has '
            f'" & ({rows} - 1) & " rows and " & {columns} & " columns. Insert it again.", '
            f'IF(OR({rows} < {body.rows}, {columns} < {body.columns}), "The table has shrunk to " '
            f'& ({rows} - 1) & " rows and " & {columns} & " columns. Insert it again.", ""))'
        )
    return f"=IF(ISERROR(INDEX({formula}, 1, 1)), {failure}, {size})"


def _format_table(drawing: Drawing, body: Area, grid: Grid) -> None:
    """Give the headings their colours, and each run of like columns its format and width."""
    columns = list(zip(*grid, strict=True))
    formats = [_number_format(column[0], column[1:]) for column in columns]
    # The years of a table of rates all take the format that suits them together.
    if wide := [j for j, column in enumerate(columns) if isinstance(column[0], float)]:
        shared = _number_format("", [cell for j in wide for cell in columns[j][1:]])
        formats = [shared if j in wide else own for j, own in enumerate(formats)]
    drawing.put(body.part(0, 0, 1, body.columns), None, placing.HEADER)
    start = 0
    for j, (column, number_format) in enumerate(zip(columns, formats, strict=True)):
        longest = max(len(cell) if isinstance(cell, str) else 0 for cell in column)
        largest = max((abs(cell) for cell in column if isinstance(cell, float)), default=0)
        digits = len(f"{largest:,.0f}") + len(number_format.partition(".")[2]) + 2
        drawing.widths[body.column + j] = min(max(longest * 1.1, digits, 8) + 2, _WIDEST_COLUMN)
        if formats[j + 1 : j + 2] != [number_format]:
            run = body.part(0, start, body.rows, j + 1 - start)
            drawing.put(run, None, Style(align="left" if number_format == "General" else "right"))
            if body.rows > 1:
                drawing.put(run.part(1, 0, run.rows - 1, run.columns), None, Style(number_format))
            start = j + 1


def _number_format(heading: Cell, cells: Sequence[Cell]) -> str:
    """A format with about four significant figures of a column's typical number."""
    numbers = [cell for cell in cells if isinstance(cell, float)]
    if not numbers or any(isinstance(cell, str) and cell for cell in cells):
        return "General"
    if all(number.is_integer() for number in numbers):
        is_year = all(1000 <= number < 3000 for number in numbers) or "year" in str(heading).lower()
        return "0" if is_year else "#,##0"
    typical = statistics.median(abs(number) for number in numbers if number)
    decimals = min(max(3 - math.floor(math.log10(typical)), 0), 6)
    return "#,##0" + "." * bool(decimals) + "0" * decimals


def chart_dialogue(session: Session, workbook: Workbook) -> Dialogue:
    """Ask for the chart, for any sex, group, cause and age that it needs, and for its place."""
    book = live(workbook, "Insert chart")
    source = yield from placing.ask_handle(book, "chart")
    handle = Handle.at(book, session.dispatcher, source)
    choices = [Choice(c.name, c.title, c.description) for c in available_charts(handle.result)]
    if not choices:
        raise InputError(f"{handle.label} has no charts. Insert table gives its tables.")
    name = yield from ask_choice(handle.asking("chart"), choices)
    chart = declared_chart(handle.result, name)
    chosen: dict[str, str] = {}
    for field in Stratum._fields:
        labels = chart_points(chart, handle.result, **chosen).alternatives.get(field)  # type: ignore[arg-type]
        if labels:
            listed = [Choice(str(label), str(label)) for label in labels]
            chosen[field] = yield from ask_choice(f"Which {field}?", listed)
    age = (yield from ask_text("At which age?", "65")) if _takes_age(chart) else NONE
    place = yield from placing.ask_place(book, "chart", RIGHT)
    area, is_new = _caption_area(book, handle, chart, place)
    answer = KEEP
    if not is_new and (filled := book.count_filled(area)):
        yield from confirm(f"{_in_the_way(area, filled)} Replace it? A backup is kept.")
        answer = REPLACE
    return [source, name, place, answer, *(chosen.get(f, "") for f in Stratum._fields), age]


def _takes_age(chart: Chart) -> bool:
    sources = (series.source or chart.source for series in chart.all_series)
    return any(isinstance(source, PerStratum) and source.takes_age for source in sources)


def _caption_area(
    book: LiveWorkbook, handle: Handle, chart: Chart, place: str
) -> tuple[Area, bool]:
    """The one cell that a chart fills. The chart itself floats over the cells below it."""
    corner, is_new = placing.corner_for(book, place, chart.title, gap=0)
    placing.check_room(book, None)
    if not is_new:
        placing.check_room(book, corner, handle)
    return corner, is_new


def insert_chart(
    session: Session,
    workbook: Workbook,
    source: str,
    chart: str,
    place: str = NEW_SHEET,
    filled_cells: str = KEEP,
    sex: str = "",
    group: str = "",
    cause: str = "",
    age: str = NONE,
) -> Outcome:
    """Draw one of the selected handle's charts, which follows the handle as it changes."""
    book = live(workbook, "Insert chart")
    replacing = choose(filled_cells, (KEEP, REPLACE), "answer") == REPLACE
    handle = Handle.at(book, session.dispatcher, source)
    declared = declared_chart(handle.result, chart)
    labels = [sex, group, cause]
    exact_age = _age(age)
    _calculated(session, "MORT_CHART", handle.text, declared.name, *labels, exact_age)
    if not chart_points(declared, handle.result, *(x or None for x in labels), exact_age).drawn:  # type: ignore[call-arg,arg-type]
        raise InputError(f"the chart {declared.name} cannot be drawn. {declared.absent}")
    caption, is_new = _caption_area(book, handle, declared, place)
    filled = 0 if is_new else book.count_filled(caption)
    if filled and not replacing:
        raise InputError(f"{_in_the_way(caption, filled)} Nothing was changed.")

    # What the formula fixes may stand in the title, which cannot follow a cell in Calc.
    shown = [*filter(None, labels), *([f"age {exact_age:g}"] if exact_age is not None else [])]
    native = native_chart(declared)
    native = replace(native, title=f"{native.title}: {', '.join(shown)}") if shown else native
    sheet = placing.new_sheet_name(book, "Chart points", caption.sheet)
    points = Area(sheet, 2, 0, native.rows, native.columns)
    arguments = [literal(text) if text else None for text in (declared.name, *labels)]
    last = None if exact_age is None else f"{exact_age:g}"
    formula = call("MORT_CHART", handle.reference(sheet), *arguments, last)
    behind = Drawing(sheet, look.TAB_COLOURS["detail"])
    behind.put(Area(sheet, 0, 0), native.title, placing.TITLE)
    about = f"The chart on {caption.sheet} draws these points. #N/A marks a cell that is not used."
    behind.put(Area(sheet, 1, 0), about, placing.CAPTION)
    behind.enter(points, _as_array(book, formula))
    behind.put(points.part(FIRST_ROW - 1, 0, 1, points.columns), None, placing.HEADER)
    behind.widths = dict.fromkeys(range(points.columns), 12)

    front = Drawing(caption.sheet, look.TAB_COLOURS["result"] if is_new else None)
    front.cleared += [] if is_new else [caption]
    notice, reason = (points.part(0, j, 1, 1).reference for j in (0, 1))
    failure = f'IFERROR({reason} & "", "The handle has failed.")'
    front.enter(caption, f'=IF(ISERROR({notice}), {failure}, {notice} & "")', placing.CAPTION)
    front.charts.append(PlacedChart(caption.part(1, 0, 1, 1), native, points))
    backup = placing.draw_all(book, [behind, front], caption)
    return Outcome(f"The chart's caption replaced {caption.cell()}. {backup}" if filled else "")


def _age(answer: str) -> float | None:
    try:
        age = float(text) if (text := unless_none(answer)) else None
    except ValueError:
        age = math.nan
    if age is not None and not math.isfinite(age):
        raise InputError(f"the age must be a number, not {answer!r}.")
    return age
