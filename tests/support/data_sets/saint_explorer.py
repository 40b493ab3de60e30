"""Other data for the SAINT explorer."""

from tests.support import simulated_shapes as shapes
from tests.support.other_data import DataSet

_NO_SPREAD = ("The spread at the jump-off",)


def _nation():
    return shapes.deaths((20, 100), (1995, 2023), seed=2)


def _men_in_a_fund():
    return shapes.deaths((55, 95), (2010, 2023), ["male"], lives=2000, level=0.8)


def _small_country():
    return shapes.deaths((20, 99), (2000, 2023), lives=3e4)


DATA_SETS = [
    DataSet(
        "men in a fund", {"data": _men_in_a_fund, "reference": _nation}, words=("female aged",)
    ),
    DataSet(
        "a country", {"data": _small_country, "reference": _nation}, {"population_kind": "country"}
    ),
    DataSet("ages 60-95 alone", {"data": shapes.old_ages}, empty=_NO_SPREAD, slow=False),
    DataSet("125 years alone", {"data": shapes.long_history}, empty=_NO_SPREAD),
]
