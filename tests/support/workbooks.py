"""Driving the command line, and looking at workbooks through a library that did not write them."""

import zipfile

import openpyxl
from typer.testing import CliRunner

from xlmort.cli import app
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.port import Area

# Settings for an annual update that is soon done, and pays yearly as the functions do.
QUICK = {
    "setting_paths": 100.0,
    "setting_horizon": 5.0,
    "setting_trials": 0.0,
    "setting_frequency": 1.0,
    "setting_random_lifetimes": "no",
}


def xlmort(*arguments, code=0):
    result = CliRunner().invoke(app, [str(argument) for argument in arguments])
    assert result.exit_code == code, (result.output, result.exception)
    return result.output


def load(path, formulas=False):
    return openpyxl.load_workbook(path, read_only=True, data_only=not formulas)


def named(path, name):
    """The values in a named range, without empty rows."""
    book = load(path)
    ((sheet, cells),) = book.defined_names[name].destinations
    bounds = openpyxl.utils.range_boundaries(cells)
    rows = book[sheet].iter_rows(bounds[1], bounds[3], bounds[0], bounds[2], values_only=True)
    values = [list(row) for row in rows if any(value is not None for value in row)]
    book.close()
    return values


def edited(source, target, **changes):
    """A copy with new values, each at a defined name or at a cell written as Sheet_A1."""
    book = FileWorkbook.open(source)
    for place, value in changes.items():
        grid = value if isinstance(value, list) else [[value]]
        area = book.area(place) or Area.parse("!".join(place.rsplit("_", 1)))
        book.write(area.part(0, 0, len(grid), len(grid[0])), grid)
    book.save_copy(target)
    return target


def parts(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def against_the_axes(headings, x, y):
    """Points of an update's fan, as a reader takes them from the labels of its axes."""
    labels = [float(text) for text in headings if text and text.replace(".", "").isdigit()]
    across, up = labels[:11], labels[11:]
    return across[0] + x * (across[1] - across[0]), up[0] + y * (up[1] - up[0])
