"""Telling the lines that head a template's input sheet from the user's own titles.

A reader heeds titles, as they may give a unit or a sex. A template's own title, advice and caption
say nothing about what was pasted below them, and some captions hold a file's name. Workbooks that
users already have keep their wording, so nothing may be taken out of these lists.
"""

from xlmort.sheet.port import Cell, Grid

# The caption of a live template's input sheet, whatever it holds.
PASTE_BELOW = "Paste or import your own below, headings included."
_MOST_LINES = 4
_TITLES = frozenset(
    {
        "A population by social group",
        "A second population",
        "A table of your own",
        "Deaths by cause",
        "Future improvements",
        "Inflation curve",
        "Member records",
        "Members",
        "Spot curve",
        "The columns of the extract",
        "The standard table",
        "The tranches of pension",
        "The reference population",
        "Your groups",
        "Your own population",
    }
)
_ADVICE = ("Only the first rows are printed.", "Optional, and laid out as Data.")
_CAPTIONS = (
    "A made-up sample",
    "Cleared",
    "Empty.",
    "Imported from ",
    "Imported: ",
    "Last imported: ",
    PASTE_BELOW,
    "Sample data to overwrite",
    "Sample data, to overwrite",
)


def without_template_text(grid: Grid) -> list[list[Cell]]:
    """The rows, with a template's own lines emptied. Every row keeps its number.

    >>> without_template_text([["Members", None], ["Amounts are monthly", None], ["id", "sex"]])
    [[None, None], ['Amounts are monthly', None], ['id', 'sex']]
    """
    rows = [list(row) for row in grid]
    for row in rows[:_MOST_LINES]:
        # Beside another cell, a word such as "Members" may be a heading.
        alone = all(cell is None for cell in row[1:])
        if _is_advice_or_caption(row[0]) or (alone and row[0] in _TITLES):
            row[0] = None
    return rows


def _is_advice_or_caption(cell: Cell) -> bool:
    return isinstance(cell, str) and (
        cell.startswith(_CAPTIONS) or any(words in cell for words in _ADVICE)
    )
