"""As much of Excel as can be had without it.

xlwings's real server, converters and Book API run over a stand-in for pywin32 and a stand-in for
Excel's object model. The add-in's own VBA runs in pyOpenVBA's interpreter.
"""

import ctypes
import datetime
import importlib
import re
import sys
from dataclasses import replace
from functools import cache
from types import SimpleNamespace
from unittest import mock

import xlwings as xw
from pyopenvba.interpreter._objects import VBAObject, method
from pyopenvba.interpreter._values import EMPTY, MISSING, VBAArray, VBAErrorValue, error
from xlwings import base_classes

from xlmort.sheet.port import MAX_COLUMNS, MAX_ROWS, Area, CellError

COM_ERROR = -2146828288
_NUMBERS = {"#N/A": 2042, "#VALUE!": 2015, "#DIV/0!": 2007, "#SPILL!": 2045}
_PYWIN32 = (
    "pythoncom pywintypes win32api win32con win32event win32gui win32process win32timezone "
    "win32com win32com.client win32com.server win32com.server.util win32com.server.policy "
    "win32com.server.dispatcher"
)


def start_server():
    """xlwings's COM server object, with our modules loaded under its real decorators."""
    if sys.platform != "win32":
        stubs = {name: mock.MagicMock() for name in _PYWIN32.split()}
        for name, module in stubs.items():
            parent, _, child = name.rpartition(".")
            if parent:
                setattr(stubs[parent], child, module)
        stubs["pythoncom"].__file__ = ""
        stubs["pywintypes"].TimeType = datetime.datetime
        stubs["pywintypes"].com_error = type("com_error", (Exception,), {})
        for name in ("CDispatch", "CoClassBaseClass", "DispatchBaseClass"):
            setattr(stubs["win32com.client"], name, type(name, (), {}))
        stubs["win32com.server.util"].unwrap.side_effect = ValueError
        sys.modules.update(stubs)
        libraries = dict.fromkeys(("oledll", "windll", "PyDLL"), mock.MagicMock())
        with mock.patch.multiple(ctypes, create=True, **libraries):
            from xlwings import _xlwindows, com_server, udfs  # noqa: F401
        for name in stubs:
            del sys.modules[name]
        xw.engines.add(xw.Engine(impl=_xlwindows.engine))
        xw.func, xw.arg, xw.ret = udfs.xlfunc, udfs.xlarg, udfs.xlret
    for name in ("udfs", "ribbon"):
        importlib.reload(importlib.import_module(f"xlmort.hosts.excel.{name}"))
    return importlib.import_module("xlwings.com_server").XLPython()


def over_com(value):
    """A VBA value as pywin32 hands it to Python."""
    if isinstance(value, VBAArray):
        (top, bottom), *second = value.bounds
        if not second:
            return tuple(over_com(value.get([i])) for i in range(top, bottom + 1))
        columns = range(second[0][0], second[0][1] + 1)
        return tuple(
            tuple(over_com(value.get([i, j])) for j in columns) for i in range(top, bottom + 1)
        )
    if isinstance(value, VBAErrorValue):
        return COM_ERROR + value.number
    return (
        None if value is EMPTY else int(value) if type(value) not in (bool, float, str) else value
    )


def to_vba(value):
    """A Python result as COM hands it to VBA."""
    if not isinstance(value, list | tuple):
        return value
    if not isinstance(value[0], list | tuple):
        return VBAArray([(0, len(value) - 1)], items=list(value))
    items = [cell for column in zip(*value, strict=True) for cell in column]
    return VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=items)


def as_grid(value):
    """A VBA function's result as the cells that it would fill."""
    value = over_com(value)
    rows = value if isinstance(value, tuple) else (value,)
    codes = {COM_ERROR + number: CellError(code) for code, number in _NUMBERS.items()}
    rows = rows if isinstance(rows[0], tuple) else (rows,)
    return [[codes[cell] if type(cell) is int else cell for cell in row] for row in rows]


class Server(VBAObject):
    """What MortPy returns in place of the DLL's object."""

    def __init__(self, server):
        self._server = server

    @method
    def CallUDF(self, module, name, arguments, book=MISSING):
        try:
            return to_vba(self._server.CallUDF(module, name, over_com(arguments)))
        except Exception as fault:
            raise error(440, repr(fault)) from fault


@cache
def xlwings_for_mac():
    """xlwings's real AppleScript back end, with nothing under it."""
    stubs = {name: mock.MagicMock() for name in ("aem", "appscript", "appscript.reference", "osax")}
    sys.modules.update(stubs)
    with mock.patch("atexit.register"):
        from xlwings import _xlmac
    for name in stubs:
        del sys.modules[name]
    return _xlmac


def _as_applescript(rows):
    return SimpleNamespace(
        get=lambda: rows if len(rows) > 1 else rows[0] if len(rows[0]) > 1 else rows[0][0]
    )


def defined_names(cells):
    return re.findall(r'<definedName name="(\w+)"', cells._package.text("xl/workbook.xml"))


def excel_book(cells, mac=False, active_copy=None):
    """An xlwings Book whose cells are those of another back end, and are entered as Excel would.

    ``active_copy`` names a copied sheet that is showing, and has its own copy of every name.
    """
    from xlwings import _xlwindows

    engine = xlwings_for_mac().engine if mac else _xlwindows.engine
    app = SimpleNamespace(pid=1, engine=engine, selection=None)

    def entered(value):
        if isinstance(value, str) and value.startswith("'"):
            return value[1:]
        assert not isinstance(value, str) or not re.match(r"[-+=\d]", value), (
            f"Excel would parse {value!r}"
        )
        return None if value == "" else value

    class Range(base_classes.Range):
        max_cells_per_read = max_cells_per_write = 1_000_000

        def __init__(self, area):
            self.area = area

        sheet = property(lambda self: Sheet(self.area.sheet))
        row = property(lambda self: self.area.row + 1)
        column = property(lambda self: self.area.column + 1)
        shape = property(lambda self: (self.area.rows, self.area.columns))
        has_array = property(lambda self: None if cells.obstacle(self.area) else False)

        def __len__(self):
            return self.area.rows * self.area.columns

        def __call__(self, row, column=None):
            row, column = (row - 1, column - 1) if column else divmod(row - 1, self.area.columns)
            return Range(self.area.part(row, column, 1, 1))

        def each(self, shown):
            rows = cells.read(self.area)
            rows += [[None] * self.area.columns] * (self.area.rows - len(rows))
            return [[shown(cell) for cell in row] for row in rows]

        # It stands in for the COM object and for the AppleScript reference too.
        api = xl = property(lambda self: self)

        @property
        def Value2(self):
            rows = self.each(
                lambda c: COM_ERROR + _NUMBERS.get(c.code, 2029) if isinstance(c, CellError) else c
            )
            return rows[0][0] if len(self) == 1 else tuple(map(tuple, rows))

        @Value2.setter
        def Value2(self, rows):
            self.raw_value = rows

        HasArray = has_array
        Address = property(lambda self: self.area.reference.rpartition("!")[2])

        @property
        def value(self):
            return _as_applescript(
                self.each(lambda c: "" if c is None or isinstance(c, CellError) else c)
            )

        @property
        def string_value(self):
            return _as_applescript(self.each(lambda c: "" if c is None else str(c)))

        @property
        def raw_value(self):
            assert mac, "Value rounds currency, and so must not be read"
            return xlwings_for_mac().Range.raw_value.fget(self)

        @raw_value.setter
        def raw_value(self, rows):
            rows = rows if isinstance(rows, list | tuple) else [[rows]]
            assert (len(rows), len(rows[0])) == self.shape
            cells.write(self.area, [[entered(value) for value in row] for row in rows])

    class Sheet(base_classes.Sheet):
        api, name = None, ""
        book = property(lambda self: Book())

        def __init__(self, name):
            self.name = name

        def range(self, first, last=None):
            (top, left), (bottom, right) = (
                (end.row, end.column) if isinstance(end, Range) else end
                for end in (first, last or first)
            )
            return Range(Area(self.name, top - 1, left - 1, bottom - top + 1, right - left + 1))

        @property
        def used_range(self):
            stored = cells._sheet(self.name)
            rows = stored._rows_in(Area(self.name, 0, 0, MAX_ROWS)) or [0]
            width = max(len(stored._row_values(row, MAX_COLUMNS)) for row in rows)
            return Range(Area(self.name, 0, 0, rows[-1] + 1, width or 1))

        UsedRange = used_range

        def Range(self, address):
            return Range(replace(Area.parse(f"Sheet!{address}"), sheet=self.name))

    class Sheets(base_classes.Sheets):
        Item = Sheet
        names = property(lambda self: list(cells._package.sheet_parts))

        def __call__(self, key):
            return Sheet(key if isinstance(key, str) else self.names[key - 1])

        def __len__(self):
            return len(self.names)

        def __iter__(self):
            return map(Sheet, self.names)

        def add(self, before=None, after=None, name=None):
            return Sheet(cells.add_sheet(name))

    class Name:
        def __init__(self, name):
            self.name = self.Name = name

        refers_to = RefersTo = property(
            lambda self: f"={cells._package.defined_name(self.name.rpartition('!')[2])}",
            lambda self, reference: cells.repoint(self.name, Area.parse(reference)),
        )

    class Names:
        def __call__(self, name):
            return Name(f"'{active_copy}'!{name}" if active_copy else name)

        Item = __call__

        def __iter__(self):
            for name in defined_names(cells):
                yield Name(name)
                if active_copy:
                    yield self(name)

        def contains(self, name):
            return cells.area(name) is not None

    class Book(base_classes.Book):
        name, sheets, names = cells.name, Sheets(), Names()
        api = SimpleNamespace(Worksheets=sheets, Names=names)

    Book.app = app
    return xw.Book(impl=Book())
