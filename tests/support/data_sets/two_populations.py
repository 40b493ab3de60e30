"""Other data for the template of two populations."""

from functools import partial

from tests.support import simulated_shapes as shapes
from tests.support.other_data import DataSet

QUICK = {"paths": 50}
men = partial(shapes.deaths, (40, 95), sexes=["male"])

DATA_SETS = [
    DataSet("ages 60-95", {"data": shapes.old_ages}, QUICK, words=("2062",)),
    DataSet("125 years", {"data": shapes.long_history}, QUICK),
    DataSet(
        "the longer-lived on Reference",
        {
            "data": partial(men, (1985, 2010)),
            "reference": partial(men, (1990, 2018), level=0.8, seed=2),
        },
        QUICK | {"population": "North", "second_population": "South"},
    ),
    DataSet(
        "two groups on Data",
        {"data": partial(shapes.deaths, (65, 95), (1995, 2019), group=["Works", "Staff"])},
        QUICK,
    ),
]
