"""Other data for the template of basis risk."""

from functools import partial

from tests.support import simulated_shapes as shapes
from tests.support.other_data import DataSet

QUICK = {"paths": 200, "sizes": "9000, 50000"}
NOT_ASKED_FOR = ("by_history", "backtest_errors")


def book(ages, years, sexes=shapes.SEXES):
    return partial(shapes.deaths, ages, years, sexes, 3000, 0.9, 2)


DATA_SETS = [
    DataSet(
        "women aged 65-85",
        {"data": book((65, 85), (2008, 2022), ["female"]), "reference": shapes.old_ages},
        QUICK,
        empty=NOT_ASKED_FOR,
    ),
    DataSet(
        "a reference of 125 years",
        {"data": book((50, 100), (1990, 2019)), "reference": shapes.long_history},
        QUICK | {"hedge": "cash flow"},
        empty=NOT_ASKED_FOR,
    ),
    DataSet(
        "a book that outlasts its reference, with both studies",
        {"data": book((60, 89), (1994, 2008), ["male"]), "reference": shapes.men_only},
        QUICK | {"histories": "8, 10", "windows": "9"},
    ),
]
