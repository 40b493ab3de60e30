"""The tables of a simulated population, for trying what-if scenarios."""

from functools import cache
from pathlib import Path
from typing import Literal, TypeAlias, get_args

import pandas as pd

Name: TypeAlias = Literal[
    "what-if deaths", "what-if prevalence", "what-if risks", "what-if moves", "what-if actions"
]
NAMES: tuple[str, ...] = get_args(Name)
_TYPED: dict[str, list[tuple[object, ...]]] = {
    "what-if moves": [
        ("factor", "from", "to", "probability"),
        ("smoking", "current", "former", "estimate"),
        ("weight", "normal", "overweight", "estimate"),
        ("weight", "overweight", "obese", "estimate"),
    ],
    "what-if actions": [
        ("scenario", "action", "target", "size", "start", "phase_in"),
        ("Cancer is cured", "reduce cause", "lung cancer, other cancers", 1.0, 2013, 1),
        ("Half of smokers quit", "move people", "smoking: current to former", 0.5, 2013, 5),
        ("Better heart care", "reduce cause", "heart disease", 0.5, 2015, 10),
        ("Better heart care", "reduce cause", "stroke", 0.25, 2015, 10),
        ("Weight-loss drugs", "move people", "weight: obese to overweight", 0.4, 2015, 3),
    ],
}


@cache
def table(name: str) -> pd.DataFrame:
    """The table with one of NAMES. It is shared, so copy it before changing it."""
    if name in _TYPED:
        return pd.DataFrame(_TYPED[name][1:], columns=_TYPED[name][0])
    return pd.read_csv(Path(__file__).with_name(f"{name.replace(' ', '-')}.csv.gz"))
