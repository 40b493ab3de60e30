"""Keeping xlwings from ending Excel processes that are not ours."""

import sys


def leave_other_excels_alone() -> None:
    """Stop xlwings from killing every Excel with no workbook window, as it does on Windows.

    It does so when Python or an App ends, and such an Excel could be another program's.
    Call this after importing xlwings.
    """
    if (windows := sys.modules.get("xlwings._xlwindows")) is not None:
        windows.Apps.cleanup = staticmethod(lambda: None)
