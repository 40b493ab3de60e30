"""Amounts that are written with a currency."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.data.intake.spelling import shown_by, spelt
from xlmort.data.intake.suggestions import CURRENCY_CODE, CURRENCY_SIGN

_CODES = {"£": "GBP", "€": "EUR"}
_CURRENCY = f"(?i:{CURRENCY_SIGN}|{CURRENCY_CODE})"
_AMOUNT = re.compile(rf"\s*(-?)\s*(?:({_CURRENCY})\s*(\S.*?)|(\d.*?)\s*({_CURRENCY}))\s*")


def split_currency(cell: Any) -> tuple[Any, str]:
    """A cell without its currency, and that currency's code or sign.

    >>> split_currency("£1,200.50"), split_currency("1.200 kr."), split_currency(5.0)
    (('1,200.50', 'GBP'), ('1.200', 'KR'), (5.0, ''))
    """
    if not isinstance(cell, str) or not (match := _AMOUNT.fullmatch(cell)):
        return cell, ""
    sign = (match[2] or match[5]).upper().rstrip(".")
    return match[1] + (match[3] or match[4]), _CODES.get(sign, sign)


def mark_of_money(cells: Iterable[Any]) -> str | None:
    """The decimal mark that an amount such as £12,000 shows, as money has no third decimal."""
    for cell in cells:
        bare, currency = split_currency(cell)
        if currency and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", bare):
            # Nobody writes pounds or dollars with a point between the thousands.
            return "." if "," in bare else None if currency in ("GBP", "USD", "$") else ","
    return None


def rough_amounts(column: pd.Series) -> Floats:
    """The numbers in a column, with NaN for anything else. They serve only to compare columns."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    codes, distinct = pd.factorize(column)
    cells = [split_currency(cell)[0] for cell in distinct.tolist()]
    mark = shown_by(cells) or mark_of_money(distinct.tolist()) or "."
    numbers = (spelt(cell, mark) for cell in cells)
    return np.array([*(math.nan if n is None else n for n in numbers), math.nan])[codes]
