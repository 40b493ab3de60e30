"""Other data for the template of graduation and distributions."""

from functools import partial

from tests.support import simulated_shapes as shapes
from tests.support.other_data import DataSet

NO_PARTS = ("The parts in the last year", "Years of life lost, fitted and forecast")


def without_sex():
    return shapes.deaths((30, 99), (1975, 2015), ["female"]).drop(columns="sex")


DATA_SETS = [
    DataSet(
        "1900-2024, all fitted",
        {"data": partial(shapes.deaths, (0, 105), (1900, 2024), ["female"])},
        {"trend_years": "1900-2024"},
    ),
    DataSet(
        "men aged 55-95",
        {"data": partial(shapes.deaths, (55, 95), (1990, 2022), ["male"])},
        empty=NO_PARTS,
    ),
    DataSet("no sex", {"data": without_sex}, empty=NO_PARTS),
]
