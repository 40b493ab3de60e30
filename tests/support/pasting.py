"""Pasting into a template's input sheets, as a user does, in a copy that is held in memory."""

from functools import cache

import numpy as np

from tests.support.known_truth import both_sexes, experience
from tests.support.workbooks import load
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet.annual_update.buttons import INPUT_NAMES
from xlmort.sheet.changes import to_grid
from xlmort.sheet.memory import MemoryWorkbook
from xlmort.sheet.port import Area

OWN = experience(both_sexes(), 5e4, seed=1).select((60, 90), (1995, 2009))
FIVE_COLUMNS = ["year", "age", "sex", "deaths", "exposure"]
FOUR_LIVES = [[1, "F", 74, 12000], [2, "F", 84, 960], [3, "M", 69, 8400], [4, "M", 76, 24000]]


@cache
def _inputs(path):
    prefixes = ("input_", "source_")
    names = [n for n in load(path).defined_names if n.startswith(prefixes) or n in INPUT_NAMES]
    names += [name for name in load(path).defined_names if name.endswith("_options")]
    return MemoryWorkbook.copy_of(FileWorkbook.open(path), names).to_data()


def inputs_of(path):
    """A workbook's input sheets and settings."""
    return MemoryWorkbook.from_data(_inputs(path))


def paste(book, cell, rows):
    """Put rows, or a frame under its headings, at a cell such as Members!A5."""
    if hasattr(rows, "columns"):
        rows = [rows.columns, *rows.to_numpy(dtype=object).tolist()]
    grid = to_grid(rows)
    book.write(Area.parse(cell).part(0, 0, len(grid), len(grid[0])), grid)
    return book


def with_own_data(book):
    """Clear the samples, and paste in deaths and exposures."""
    from xlmort.sheet.buttons.clearing import clear_sample

    clear_sample(book)
    return paste(book, "Data!A4", OWN.to_frame()[FIVE_COLUMNS])


def own_members(count, seed=1):
    """Rows for the first five columns of the Members sheet."""
    random = np.random.default_rng(seed)
    born = np.datetime64("1930-01-01") + random.integers(0, 7000, count)
    pensions = random.integers(1000, 30000, count)
    return [[f"P{i}", "FM"[i % 2], str(born[i]), None, pensions[i]] for i in range(count)]
