"""Other data for the experience study."""

from functools import partial

import pandas as pd

from tests.support import simulated_shapes as shapes
from tests.support.other_data import DataSet

SETTINGS = {
    "period": "2016-2023",
    "table_year": 2020,
    "table_measure": "q",
    "improvement": 0.0125,
    "interest": 0.04,
    "married": 0.8,
    "age_gap": 3,
    "extract_date": "2023-12-31",
    "setting_dead_amounts": "revalued",
    "paths": 400,
}
WORDS = ("postcode_group", "ill_health", "2003", "£")
REGIONS = [f"region {letter}{number}" for letter in "NS" for number in "abcdefghijklmnopqrstuv"]


def scale():
    return pd.DataFrame({"age": range(20, 111), "improvement": 0.015})


DATA_SETS = [
    DataSet(
        "pensioners with no other factor",
        {"records": shapes.records, "standard": shapes.table_of_q},
        SETTINGS,
        words=WORDS,
    ),
    DataSet(
        "men only, for three years, with no factors",
        {
            "records": partial(shapes.records, 600, (70, 95), (2021, 2023), ["male"]),
            "standard": partial(shapes.table_of_q, (50, 110)),
        },
        SETTINGS | {"period": "2021-2023", "excluded": None, "rating_factors": None},
        empty=("by_factor", "tests"),
        words=WORDS,
    ),
    DataSet(
        "30 years and 44 regions",
        {
            "records": partial(shapes.records, 2500, (40, 85), (1994, 2023), region=REGIONS),
            "standard": shapes.table_of_q,
            "scale": scale,
        },
        SETTINGS | {"period": "1994-2023", "improvement": None, "rating_factors": "region"},
        words=("postcode_group", "ill_health"),
        cut_off=True,
    ),
]
