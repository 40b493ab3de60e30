"""A handle, or a formula too long for a cell, worked out in full as a workbook."""

import json
import math
from dataclasses import replace
from typing import Any

import pandas as pd

import xlmort as xm
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.functions.handles import digest_of
from xlmort.sheet.port import CellError, Grid
from xlmort.sheet.report_book import report_workbook
from xlmort.workers.scheduler import connected


def study_workbook(recipes: list[str], scheduler: str | None = None) -> bytes:
    """The last recipe's result in full, as a workbook of values."""
    with connected(scheduler) as client:
        dispatcher = Dispatcher(longest_call=math.inf, on_disk=False, executor=client)
        for recipe in recipes:
            dispatcher.recipes.remember(recipe)
        thing, grid = dispatcher.result(digest := digest_of(recipes[-1]))
        # Numbers have no warnings of their own, so the report takes those of their inputs.
        inherited = dispatcher.warnings_behind(digest) if thing is None else ()
    if thing is None:
        report = replace(_grid_report(json.loads(recipes[-1]), grid), warnings=inherited)
    elif isinstance(thing, xm.Fit):
        report = xm.fit_report(thing)
    else:
        tables = {name: thing.table(name) for name in thing.tables}
        summary = tables.pop("summary").query("item != 'warning'")
        report = xm.Report(str(grid[0][0]), dict(summary.to_numpy()), tables, thing.warnings)
    return report_workbook(report, None if isinstance(thing, xm.Fit) else thing)


def _grid_report(recipe: list[Any], grid: Grid) -> xm.Report:
    version, function, arguments = recipe
    headed = len(grid) > 1 and all(isinstance(cell, str) for cell in grid[0])
    headings = list(grid[0]) if headed else [f"value {j + 1}" for j in range(len(grid[0]))]
    rows = [
        [None if isinstance(cell, CellError) else cell for cell in row]
        for row in (grid[1:] if headed else grid)
    ]
    items = {"function": function, "xlmort version": version}
    items |= {f"argument {i}": str(a)[:500] for i, a in enumerate(arguments, 1) if a is not None}
    return xm.Report(
        f"The result of {function}", items, {"result": pd.DataFrame(rows, columns=headings)}
    )
