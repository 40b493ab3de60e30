"""Other data for the what-if scenarios."""

from functools import partial

import pandas as pd

from tests.support import simulated_shapes as shapes
from tests.support.other_data import DataSet

WORDS = ("cancer", "Cancer", "heart", "stroke", "obese", "2013", "DKK", "Yearly", "yearly")
FEW = ["injuries", "infections", "the rest"]
MANY = [f"chapter {number}" for number in range(1, 31)]


def deaths(causes, **shape):
    """A column for each cause, as the template's sheet has them."""
    frame = shapes.deaths(cause=causes, **shape)
    wide = frame.pivot_table("deaths", ["year", "age", "sex", "exposure"], "cause")
    return wide[causes].reset_index()


def prevalence():
    return pd.DataFrame({"drinking": ["light", "heavy"], "share": [0.85, 0.15]})


def risks(cause):
    return pd.DataFrame([{"factor": "drinking", "level": "heavy", "cause": cause}]).assign(
        relative_risk=2.5
    )


def moves():
    return pd.DataFrame(
        [{"factor": "drinking", "from": "heavy", "to": "light", "probability": 0.01}]
    )


def scenarios(causes):
    rows = [(f"Fewer deaths from {cause}", "reduce cause", cause, 0.3) for cause in causes]
    return pd.DataFrame(rows, columns=["scenario", "action", "target", "size"])


def sheets(causes, changed, **shape):
    return {
        "causes": partial(deaths, causes, **shape),
        "prevalence": prevalence,
        "risks": partial(risks, causes[0]),
        "scenarios": partial(scenarios, changed),
    }


def rates():
    return pd.DataFrame(
        {"age": ["70-79", "80-89"], "injuries": [0.002, 0.005], "the rest": [0.03, 0.09]}
    )


DATA_SETS = [
    DataSet(
        "three causes, women only",
        sheets(FEW, FEW[:1], ages=(70, 95), years=(2015, 2023), sexes=["female"])
        | {"moves": moves, "members": partial(shapes.members, ages=(71, 95), sexes=["female"])},
        words=WORDS,
    ),
    DataSet(
        "30 causes and 12 scenarios",
        sheets(MANY, MANY[:12], ages=(60, 89), years=(2016, 2022), sexes=["male"], lives=2e6),
        empty=("liability", "moves_used"),
        words=WORDS,
        cut_off=True,
    ),
    DataSet(
        "rates alone, with no risk factors",
        {"causes": rates, "scenarios": partial(scenarios, FEW[:1])},
        {"first_year": 2025},
        empty=("liability", "moves_used", "The share of the survivors in a risk group"),
        words=WORDS,
    ),
]
