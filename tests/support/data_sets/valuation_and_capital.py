"""Other data for the valuation."""

from functools import partial

from tests.support import simulated_shapes as shapes
from tests.support.other_data import DataSet

QUICK = {"paths": 400, "trials": 400, "level": 0.95, "random_lifetimes": "no"}
WORDS = ("2013", "DKK", "owed", "yearly", "Yearly")
# A table alone has no model to simulate, and no deaths to test.
OF_A_MODEL = (
    *("In run-off", "After one year (filtered jump-off)", "ratios", "fsa"),
    *("Actual against expected by age (lives)", "Actual against expected by year (lives)"),
)

DATA_SETS = [
    DataSet(
        "a fund with young members, through the pandemic",
        {
            "members": partial(shapes.members, ages=(22, 90)),
            "data": partial(shapes.deaths, (20, 95), (2008, 2023), lives=2e3, level=0.8, seed=2),
            "reference": partial(shapes.deaths, (20, 100), (1990, 2023)),
        },
        QUICK,
        words=WORDS,
    ),
    DataSet(
        "men only, with no reference",
        {"members": partial(shapes.members, sexes=["male"]), "data": shapes.men_only},
        QUICK | {"model": "lc"},
        words=WORDS,
    ),
    DataSet(
        "125 years of old ages",
        {
            "members": partial(shapes.members, 5, (75, 99)),
            "data": partial(shapes.deaths, (70, 100), (1900, 2024)),
        },
        QUICK | {"model": "lc", "trials": 100},
        words=("DKK",),
    ),
    DataSet(
        "a table for men",
        {
            "members": partial(shapes.members, sexes=["male"]),
            "table": partial(shapes.table_of_q, sexes=["male"]),
        },
        {"source": "table"},
        empty=OF_A_MODEL,
        words=WORDS,
        slow=False,
    ),
]
