"""Python's cycle collector, in the processes that are xlmort's own."""

import atexit
import gc


def collect_rarely() -> None:
    """A workbook is a million small objects with no cycles, which the default keeps scanning."""
    gc.set_threshold(200_000)
    # Python would also search every loaded module for cycles as it ends.
    atexit.register(gc.freeze)
