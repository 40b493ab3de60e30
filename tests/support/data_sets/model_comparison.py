"""Other data for the comparison of models."""

from tests.support import simulated_shapes as shapes
from tests.support.other_data import DataSet


def _inputs(*models, **others):
    listed = [*models, *[None] * (8 - len(models))]
    return {f"model_{i}": model for i, model in enumerate(listed, 1)} | others


DATA_SETS = [
    DataSet(
        "men only, with m7",
        {"data": shapes.men_only},
        _inputs("lc", "m7", chosen="m7", origins="2002-03"),
        words=("female aged",),
    ),
    DataSet(
        "ages 60-95",
        {"data": shapes.old_ages},
        _inputs("lc", "cbd", chosen="lc", origins="2017-18"),
    ),
    DataSet(
        "145 years",
        {"data": lambda: shapes.deaths((50, 99), (1878, 2022))},
        _inputs("lc", "apc", chosen="apc", origins="2015"),
    ),
    DataSet(
        "more years than the heat map has room for",
        {"data": lambda: shapes.deaths((60, 89), (1820, 2022), ["female"])},
        _inputs("lc", origins="2015"),
        cut_off=True,
    ),
]
