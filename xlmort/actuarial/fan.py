"""The distribution of a value over simulations."""

from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from xlmort.actuarial.values import annuity, life_expectancy
from xlmort.arguments import number, numbers
from xlmort.dates import calendar_times
from xlmort.errors import InputError
from xlmort.names import choose
from xlmort.projection.simulation import Simulation
from xlmort.projection.source import Forecastable
from xlmort.quantiles import described
from xlmort.types import FitLike, Interest, Kind, Numbers, Sex, When

Measure = Literal["period life expectancy", "cohort life expectancy", "annuity", "rate", "q"]
MEASURES: tuple[Measure, ...] = get_args(Measure)
_PROBABILITIES = (0.025, 0.1, 0.5, 0.9, 0.975)


def fan(
    simulation: Simulation | FitLike,
    age: Numbers,
    year: When,
    sex: Sex | None = None,
    measure: Measure = "period life expectancy",
    interest: Interest | None = None,
    probabilities: Numbers | None = None,
    group: str | None = None,
    cause: str | None = None,
) -> pd.DataFrame:
    """A value's mean, its Monte Carlo standard error, standard deviation and quantiles, by row.

    simulation: A Simulation; or a Fit, which is simulated 10,000 times with seed 1.
    measure: "period life expectancy", "cohort life expectancy", "annuity" (annually in advance),
        "rate" or "q".
    interest: For an annuity: the annual effective rate, or a curve.
    probabilities: The quantiles to give. By default 0.025, 0.1, 0.5, 0.9 and 0.975.
    """
    futures: object = simulation
    if isinstance(simulation, Forecastable):
        futures = simulation.simulation_to(int(calendar_times(year).max(initial=0)))
    if not isinstance(futures, Simulation) or futures.paths < 2:
        raise InputError("a fan needs a Fit, or a Simulation of two or more paths.")
    measure = choose(measure, MEASURES, "measure")
    listed = np.asarray(_PROBABILITIES if probabilities is None else probabilities).ravel().tolist()
    levels = [number(level, "a probability", 0, 1) for level in listed]
    stratum: dict[str, Any] = {"sex": sex, "group": group, "cause": cause}
    if measure == "annuity":
        values = annuity(futures, age, year, interest=interest, **stratum)
    elif measure in ("rate", "q"):
        values = getattr(futures, measure)(age, year, **stratum)
    else:
        kind: Kind = "period" if measure == "period life expectancy" else "cohort"
        values = life_expectancy(futures, age, year, kind=kind, **stratum)
    values = values.reshape(futures.paths, -1)
    ages, years = (
        axis if (axis % 1).any() else axis.astype(np.int64)
        for axis in np.broadcast_arrays(numbers(age, "age"), calendar_times(year))
    )
    return pd.DataFrame({"age": ages.ravel(), "year": years.ravel()} | described(values, levels))
