"""Rows of totals among the members, which may have a sex and a mean age as a member does."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xlmort.arrays import Flags, Floats, Ints
from xlmort.data.intake.member_lists.money import rough_amounts
from xlmort.data.intake.member_lists.tables import Table, is_nothing
from xlmort.names import plain, words

_TOTAL = re.compile(
    r"\b((sub|grand|del)?tota+l(s|e|es|t)?|i ?alt|(ins)?gesamt\w*|(zwischen)?summe|zusammen)\b"
)
# These may also be somebody's name or code.
_PERHAPS_TOTAL = re.compile(r"\b(all|alle|both|sum|summa|suma|ensemble|average|mean|overall)\b")
_STEMS = ("total", "totaal", "alt", "gesamt", "summ", "zusammen")
_WITHOUT_DIGITS = re.compile(r"\n[^\d\n]*(?=\n)")
_SEXES_IN_PLURAL = ("men", "women", "males", "females", "maend", "kvinder", "manner", "frauen")
_MOST_TOTALS = 5000
# Among fewer round amounts than this, one may be the sum of the others by chance.
_FEWEST_ADDED = 4


class Total(NamedTuple):
    """A row that is left out. ``pension`` is NaN if it gives none, or gives an average."""

    row: Any
    label: str
    pension: float


def is_total(cell: Any, surely: bool = False) -> bool:
    """Whether a cell labels a sum or an average. ``surely`` leaves out words that may be names.

    >>> [is_total(cell) for cell in ("Total men (12)", "Sub-total", "All women", "ALL-017")]
    [True, True, True, False]
    """
    if not isinstance(cell, str):
        return False
    text = " ".join(words(cell))
    perhaps = not surely and _PERHAPS_TOTAL.search(text) and not re.search(r"\d", text)
    return bool(_TOTAL.search(text) or perhaps)


def without_totals(table: Table) -> tuple[Table, list[Total]]:
    """The table without its rows of totals, and those rows.

    A total is a row whose id says so, or a row unlike the others that adds others up.
    """
    ids, pensions = table.column("id"), table.column("pension")
    if ids is None or not len(table):
        return table, []
    sure, possible = _by_ids(ids)
    blank = possible & np.array([is_nothing(cell) for cell in ids]) if possible.any() else possible
    labelled = sure.copy()
    for j in (
        j for j in range(table.cells.shape[1]) if j not in table.used or table.used[j].name != "id"
    ):
        if j not in table.used or table.used[j].name in ("sex", "group", "status"):
            marked = _saying_total(table.cells[j])
            sure, labelled = sure | (marked & blank), labelled | marked
            # An employer may be called Total, but nobody is called "Total men".
            for i in np.flatnonzero(marked):
                sure[i] |= any(map(_is_a_group, words(table.cells[j].iloc[i])))
    possible = (possible | labelled) & ~sure
    if not (sure.any() or possible.any()):
        return table, []
    amounts = np.full(len(table), np.nan) if pensions is None else rough_amounts(pensions)
    if possible.sum() <= min(_MOST_TOTALS, len(table) / 2):
        sure = sure | _adding_up(table, amounts, possible, sure, labelled)
    totals = []
    for i in np.flatnonzero(sure):
        texts = [cell.strip() for cell in table.cells.iloc[i] if is_total(cell)]
        label = texts[0] if texts else "a total"
        average = re.search("(?i)average|mean", label)
        totals.append(Total(table.rows[i], label, math.nan if average else float(amounts[i])))
    return table.keeping(~sure), totals


def _joined(column: pd.Series) -> tuple[list[Any], str]:
    """The cells, and their text as lines: searching that is far quicker than searching each."""
    cells = column.tolist()
    try:
        return cells, "\n".join(["", *cells, ""])
    except TypeError:
        texts = (cell if type(cell) is str else "" if is_nothing(cell) else "0" for cell in cells)
        return cells, "\n".join(["", *texts, ""])


def _by_ids(ids: pd.Series) -> tuple[Flags, Flags]:
    """The rows whose ids say that they are totals, and those whose ids are unlike the rest."""
    none = np.zeros(len(ids), dtype=np.bool_)
    if ids.dtype.kind in "iuf":
        return none, ids.isna().to_numpy()
    cells, text = _joined(ids)
    lower = text.lower()
    if not (any(stem in lower for stem in _STEMS) or _WITHOUT_DIGITS.search(text)):
        return none, none
    wordy = np.array(
        [is_nothing(c) or (isinstance(c, str) and not re.search(r"\d", c)) for c in cells]
    )
    sure = np.array([is_total(cell, surely=True) for cell in cells])
    if (sure & ~wordy).sum() > len(cells) / 2:
        sure &= wordy
    perhaps = np.zeros_like(wordy)
    perhaps[wordy] = [is_total(cells[i]) or _is_a_group(cells[i]) for i in np.flatnonzero(wordy)]
    if (~wordy & ~sure).sum() >= (wordy & ~sure & ~perhaps).sum() and not (wordy | sure).all():
        return sure | perhaps, wordy
    # The ids are names, so only a few of them stand out.
    return sure, perhaps | np.array([is_nothing(cell) for cell in cells])


def _is_a_group(cell: Any) -> bool:
    return isinstance(cell, str) and plain(cell).strip() in _SEXES_IN_PLURAL


def like_totals(ids: Any, sexes: Ints, pensions: Floats) -> Flags:
    """Rows that were read as members, but may be totals.

    Each has the largest pension of all or of its sex. That is the sum of the others, or else its id
    has no digits where most have some.
    """
    suspects = np.zeros(pensions.size, dtype=np.bool_)
    amounts = np.nan_to_num(pensions)
    for weights in (1, sexes == 0, sexes == 1):
        weighted = amounts * weights
        largest = int(weighted.argmax())
        if (
            abs(weighted.sum() - 2 * weighted[largest]) < 0.51
            and np.count_nonzero(weighted) > _FEWEST_ADDED
        ):
            suspects[largest] = True
        elif weighted[largest] > 0 and not re.search(r"\d", str(ids[largest])):
            numbered = sum(bool(re.search(r"\d", str(other))) for other in ids[:100])
            suspects[largest] |= numbered > len(ids[:100]) / 2
    return suspects


def _saying_total(column: pd.Series) -> Flags:
    none = np.zeros(len(column), dtype=np.bool_)
    if column.dtype.kind != "O":
        return none
    few = isinstance(column.dtype, pd.CategoricalDtype) or column.iloc[:1000].nunique() < 50
    cells, text = _joined(pd.Series(column.unique(), dtype=object) if few else column)
    lower = text.lower()
    if not any(stem in lower for stem in _STEMS):
        return none
    labels = {
        cell
        for cell in cells
        if isinstance(cell, str) and any(stem in cell.lower() for stem in _STEMS)
        if is_total(cell, surely=True)
    }
    return column.isin(labels).to_numpy()


def _adding_up(
    table: Table, amounts: Floats, possible: Flags, sure: Flags, labelled: Flags
) -> Flags:
    """Those of the possible rows whose pension is the sum of a run of members, or of one sex."""
    members = ~possible & ~sure & ~np.isnan(amounts)
    column = table.column("sex")
    sexes = np.zeros(len(table), np.int64) if column is None else pd.factorize(column)[0]
    breaks = np.flatnonzero(possible | sure)
    starts, stops = np.append(0, breaks[:-1]), np.append(breaks[1:], len(table))
    adds_up = np.zeros(len(table), dtype=np.bool_)
    for sex in (None, *np.unique(sexes[members])[:6]):
        counted = members if sex is None else members & (sexes == sex)
        sums = np.append(0.0, np.where(counted, amounts, 0.0).cumsum())
        counts = np.append(0, counted.cumsum())
        for first, last in ((starts, breaks), (breaks, stops), (0, len(table)), (0, breaks)):
            total, count = sums[last] - sums[first], counts[last] - counts[first]
            # Two members may well have equal pensions, so one row alone makes no sum.
            enough = count >= np.where(labelled[breaks], 1, 2)
            adds_up[breaks] |= enough & (total > 0) & (np.abs(amounts[breaks] - total) < 0.51)
    return adds_up & possible
