"""Finding the rows of a table that are sums of other rows, and so must not be counted."""

from collections.abc import Callable

import numpy as np

from xlmort.arrays import Ints
from xlmort.data.intake.blocks import Block
from xlmort.data.intake.headings import Headings
from xlmort.data.intake.keys import Coded
from xlmort.data.intake.labels import is_subtotal, is_total, subjects_of
from xlmort.data.intake.sheets import is_empty
from xlmort.data.intake.spelling import distinct, is_numeric
from xlmort.strata import sex_of

_MOST_NAMED = 1_000


def rows_that_count(block: Block, headings: Headings) -> tuple[Ints | None, list[str]]:
    """The rows to read, or None for all of them; and the places of the sums that are left out.

    A sum is a row that is marked as a subtotal, or as a total with a blank among its labels. A
    total whose labels are complete is read, so that it can be checked against its parts.
    """
    keys = [coded for _, coded in headings.keys.values()]
    texts = [
        Coded(*distinct(column.cells))
        for column in headings.unused
        if not (column.numeric or is_numeric(column.cells))
    ]
    has_blanks = any(is_empty(label) for coded in keys for label in coded.labels)
    tests = [(coded, _test_for(what, coded)) for what, (_, coded) in headings.keys.items()]
    tests += [(coded, is_subtotal) for coded in texts if len(coded.labels) < _MOST_NAMED]
    marked = [coded.marked(test) for coded, test in tests if any(map(test, coded.labels))]
    if not has_blanks and not marked:
        return None, []
    size = len(block.columns[0])
    sums, empty = np.zeros((2, size), dtype=np.bool_)
    for rows in marked:
        sums |= rows
    if has_blanks:
        blank = [coded.marked(is_empty) for coded in keys]
        # A column that says Total throughout, as one of regions may, marks no row as a sum.
        varied = [coded for coded in texts if 1 < len(coded.labels) < _MOST_NAMED]
        # A blank width is that of an open age group.
        lacking = [rows for what, rows in zip(headings.keys, blank, strict=True) if what != "width"]
        sums |= np.any(lacking, axis=0) & np.any(
            [c.marked(is_total) for c in keys + varied], axis=0
        )
        values = [Coded.of(block.columns[j]).marked(is_empty) for j in headings.values]
        empty = np.all(blank + values, axis=0)
    places = [block.where(int(row), 0) for row in np.flatnonzero(sums)[:_MOST_NAMED]]
    name = f" of {block.sheet.name}"
    return np.flatnonzero(~sums & ~empty), [f"{p.removesuffix(name)} (a total)" for p in places]


def _test_for(what: str, column: Coded) -> Callable[[object], bool]:
    """How to know a subtotal by its label. A group, by contrast, may well be called "All men"."""
    has_sexes = what == "sex" and any(map(sex_of, column.labels))
    return _is_partial if what in ("age", "year") or has_sexes else is_subtotal


def _is_partial(label: object) -> bool:
    """Whether it labels the sum of some ages or of one sex, as "Total men" does."""
    if not isinstance(label, str) or not is_total(label):
        return False
    return is_subtotal(label) or len(subjects_of(label).get("sex", ())) == 1
