"""Other data for the template of socio-economic groups."""

from functools import partial

from tests.support import simulated_shapes as shapes
from tests.support.other_data import DataSet

QUICK = {"paths": 50}
WORDS = ("Q1", "Q5")
TWELVE = [f"Region {letter}" for letter in "ABCDEFGHIJKL"]
_NO_BACKTEST = ("Backtest of the best model by BIC", "Backtest of every model")


def groups(names, ages=(60, 79), years=(2003, 2019), sexes=("male",)):
    return {"groups": partial(shapes.deaths, ages, years, sexes, 4e4, group=names)}


def without_sex():
    return shapes.deaths((0, 94), (2012, 2019), ["male"], group=["A", "B", "C"]).drop(columns="sex")


DATA_SETS = [
    DataSet("12 groups", groups(TWELVE), QUICK, words=WORDS),
    DataSet(
        "two groups of old women",
        groups(["Staff", "Works"], (70, 92), (1960, 2022), ["female"]),
        QUICK,
        words=WORDS,
    ),
    DataSet("23 groups", groups([f"G{g}" for g in range(23)], (60, 74)), QUICK, cut_off=True),
    DataSet("all ages, 8 years and no sex", {"groups": without_sex}, QUICK, empty=_NO_BACKTEST),
]
