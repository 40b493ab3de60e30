"""What only real Excel can settle: calculating every example and template there."""

import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from xlmort.errors import InputError
from xlmort.hosts.excel.other_instances import leave_other_excels_alone
from xlmort.hosts.excel.workbook import ExcelWorkbook
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet import selftest
from xlmort.sheet.templates import TEMPLATES, template

LIVE_TEMPLATES = tuple(name for name in TEMPLATES if name != "annual-update")
CHECKLIST = (
    "Start Excel as usual: the Mortality tab shows, and no message does.",
    "Type =MORT_ANNUITY( and press Ctrl+A: each argument has its help.",
    "Enter =MORT_SAMPLE(1): the cell shows #VALUE!, and the reason spills beside it.",
    "Make an annual-update workbook with New from template. Press Annual update, then Sign off.",
    "Email a quick-start workbook to a colleague: after Enable Editing it shows the same numbers.",
)


def problems_in_excel(
    add_in: Path, start_excel: Callable[..., Any], templates: Iterable[str] = LIVE_TEMPLATES
) -> list[str]:
    """Open the add-in, the examples and each template in an Excel of their own, and compare.

    The examples are all dynamic arrays. The templates have plain and fixed array formulas too.
    """
    leave_other_excels_alone()
    try:
        excel = start_excel(visible=True)
    except Exception as error:
        raise InputError(
            "Excel could not be started. --excel needs desktop Excel for Windows, installed and "
            "opened once. Without --excel, the examples run in Python alone."
        ) from error
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, excel as app:

        def calculated(name: str, contents: bytes) -> ExcelWorkbook:
            path = Path(folder) / f"{name}.xlsx"
            path.write_bytes(contents)
            book = app.books.open(str(path))
            # A full calculation, so that no stored value can pass for a result.
            app.api.CalculateFull()
            return ExcelWorkbook(book)

        # An Excel that a program starts does not load its start-up folder.
        app.books.open(str(add_in))
        problems = selftest.problems(calculated("xlmort self-test", selftest.selftest_workbook()))
        for name in templates:
            stored = FileWorkbook(contents := template(name), name)
            problems += selftest.differences(
                calculated(name, contents), stored, stored.used_areas()
            )
            app.books[f"{name}.xlsx"].close()
        return problems
