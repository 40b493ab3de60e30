"""What a recalculation skips must not change what it gives."""

import numpy as np
import pandas as pd

from xlmort.sheet.functions import dispatcher
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.results import NOT_AVAILABLE, as_grid
from xlmort.sheet.port import CellError


def table(deaths=4.0):
    return [["year", "age", "deaths", "exposure"], [2024.0, 65.0, deaths, 500.0]]


def test_an_unchanged_range_is_not_checked_again(monkeypatch):
    dispatch = Dispatcher(on_disk=False)
    first = dispatch("MORT_DATA", [table()])
    monkeypatch.setattr(dispatcher, "normalised", None)
    assert dispatch("MORT_DATA", [table()]) == first


def test_any_edit_of_a_range_gives_what_a_new_session_gives():
    dispatch, cells = Dispatcher(on_disk=False), table()
    for deaths in (1.0, True, 1, "1", np.nextafter(1, 2).item(), None, CellError("#N/A"), 1.0):
        cells[1][2] = deaths
        assert dispatch("MORT_DATA", [cells]) == Dispatcher(on_disk=False)("MORT_DATA", [cells])


def test_a_result_that_was_dropped_is_made_again():
    dispatch = Dispatcher(on_disk=False, most_bytes=1)
    first = dispatch("MORT_DATA", [table()])
    assert dispatch("MORT_DATA", [table(5.0)]) != first
    assert dispatch("MORT_DATA", [table()]) == first


def test_each_kind_of_column_becomes_cells():
    frame = pd.DataFrame(
        {"age": [60, 61], "q": [np.inf, 0.5], "flag": [True, False], 2012: ["text", 2]}
    ).assign(blank=pd.Series([None, np.nan], dtype=object))
    grid = as_grid(frame)
    assert grid == [
        ["age", "q", "flag", 2012.0, "blank"],
        [60.0, NOT_AVAILABLE, True, "text", ""],
        [61.0, 0.5, False, 2.0, NOT_AVAILABLE],
    ]
    assert list(map(type, grid[2][:4])) == [float, float, bool, float]
