"""A cell's argument is read according to its annotation, so a new type could change the reading."""

import json
from pathlib import Path
from typing import Literal

import pytest

from xlmort.errors import InputError
from xlmort.sheet.functions.arguments import converter
from xlmort.sheet.functions.registry import FUNCTIONS
from xlmort.sheet.functions.signature import expose
from xlmort.types import Number, Timing

STORED = Path(__file__).parents[2] / "stored" / "converters.json"


def test_each_argument_is_still_read_in_the_same_way():
    for name, stored in json.loads(STORED.read_text(encoding="utf-8")).items():
        kinds = {
            argument.name: converter(argument).__qualname__.partition(".")[0].lstrip("_")
            for argument in FUNCTIONS[name].arguments
            if argument.name in stored
        }
        assert kinds == stored, name


def test_literals_and_aliases_are_read_as_what_they_allow():
    def pay(timing: Timing, size: Number | None, lags: Literal[0, 1], exact: bool):
        """Pay something.

        size: How much.
        lags: How late.
        exact: Whether exactly.
        """

    timing, size, lags, exact = (converter(argument) for argument in expose(pay, "").arguments)
    assert timing("Due", "timing", str) == "Due"
    assert size("2%", "size", str) == 0.02
    assert lags("1", "lags", str) == 1
    assert exact("no", "exact", str) is False
    with pytest.raises(InputError, match="size must be a number"):
        size("much", "size", str)
