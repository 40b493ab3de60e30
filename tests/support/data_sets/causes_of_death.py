"""Other data for the template of causes of death."""

from functools import partial

import pandas as pd

from tests.support import simulated_shapes as shapes
from tests.support.other_data import DataSet

WORDS = ("cancer", "circulatory", "infectious", "1994")
INTERVENTION = ("Intervention", "Diagram", "Shares")
NINE = ["heart", "stroke", "tumours", "lung", "liver", "dementia", "diabetes", "falls", "kidney"]
NO_BREAKS = ("link_ratios", "jumps")
NO_PARTNERS = (
    *("trend_ranks", "explained", "screen", "projected"),
    "Observed (points), Li-Lee (solid) and Lee-Carter (dashed)",
)


def by_cause(causes, ages, years, sexes=shapes.SEXES):
    return shapes.deaths(ages, years, sexes, cause=causes)


def three_countries():
    frames = (
        shapes.deaths((70, 79), (1985, 2019), ["female"], seed=seed, cause=NINE[:2]).assign(
            group=name
        )
        for seed, name in enumerate(["North", "South", "West"])
    )
    return pd.concat(frames)


def data_set(label, make, inputs, empty):
    return DataSet(
        label, {"deaths": make}, inputs, empty=empty, words=WORDS, other_sheets=INTERVENTION
    )


DATA_SETS = [
    data_set(
        "nine causes in 70 years, with another cause changed",
        partial(by_cause, NINE, (70, 79), (1950, 2019)),
        {"shock": "liver", "breaks": "1979, 2000", "relations": 1},
        (),
    ),
    data_set(
        "three causes of men",
        partial(by_cause, NINE[:3], (60, 89), (1990, 2022), ["male"]),
        {"relations": 1},
        NO_BREAKS + NO_PARTNERS,
    ),
    data_set("women in three countries", three_countries, {"relations": 1}, NO_BREAKS),
]
