"""Two years of the annual update, on the sample data."""

from collections.abc import Callable, Mapping

from xlmort.data.samples import sample_curve, sample_members
from xlmort.sheet.annual_update import buttons
from xlmort.sheet.annual_update.lists import ListSheet
from xlmort.sheet.changes import Changes, to_grid
from xlmort.sheet.functions.template_text import PASTE_BELOW
from xlmort.sheet.pasted import Pasted
from xlmort.sheet.port import Cell, Workbook
from xlmort.sheet.samples import sample_for
from xlmort.studies.annual_update.settings import SETTINGS
from xlmort.studies.annual_update.study import AnnualUpdate


def run_demo(
    open_book: Callable[[bytes], Workbook], settings: Mapping[str, Cell] | None = None
) -> tuple[Workbook, AnnualUpdate]:
    """Update to the samples' last year but one, sign off, paste in the last year, and update.

    ``settings`` take the place of a new workbook's own.
    """
    last_year = int(sample_for("data").years[-1])
    book = open_book(buttons.new_workbook(last_year - 1))
    _paste_lists(book, last_year, {**(settings or {}), "trials": 0.0})
    buttons.update(book)
    buttons.sign_off(book, "xlmort demo")
    changes = Changes()
    for sheet in ("data", "reference"):
        new_year = sample_for(sheet).select(years=last_year)
        Pasted.read(book, sheet).merged(new_year).write_back(changes)
    changes.apply(book)
    _paste_lists(
        book, last_year + 1, {"trials": float(SETTINGS["trials"].default), **(settings or {})}
    )
    return book, buttons.update(book)


def _paste_lists(book: Workbook, year: int, settings: Mapping[str, Cell]) -> None:
    changes, members, curve = (
        Changes(),
        ListSheet.read(book, "members"),
        ListSheet.read(book, "curve"),
    )
    members.holding(sample_members(year)).write_back(changes, PASTE_BELOW)
    rows = to_grid(sample_curve(year).items())
    changes.write(curve.sheet.named.part(curve.top + 1, 0, len(rows), 2), rows)
    for name, value in settings.items():
        changes.fill(f"setting_{name}", [[value]])
    changes.apply(book)
