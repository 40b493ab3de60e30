"""What a recalculation pays for a range that has not changed."""

import json
import time

import xlmort as xm
from xlmort.sheet.functions.dispatcher import Dispatcher
from xlmort.sheet.pasted import COLUMNS, rows_of


def data_again() -> tuple[float, str]:
    """The least time of MORT_DATA on rows that it has seen, and its handle."""
    dispatch, times = Dispatcher(on_disk=False), []
    cells = json.dumps([COLUMNS, *rows_of(xm.sample("denmark"))])
    for _ in range(11):
        # A host passes new objects in every call.
        table, start = json.loads(cells), time.perf_counter()
        [[handle]] = dispatch("MORT_DATA", [table])
        times.append(time.perf_counter() - start)
    return min(times[1:]), str(handle)
