"""The distribution of a value over simulated futures."""

from typing import Any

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
from xlmort.types import Sex

MEASURES = ("period life expectancy", "cohort life expectancy", "annuity", "rate", "q")
_PROBABILITIES = (0.025, 0.1, 0.5, 0.9, 0.975)


def fan(
    simulation: Any,
    age: Any,
    year: Any,
    sex: Sex | None = None,
    measure: str = "period life expectancy",
    interest: Any = None,
    probabilities: Any = None,
    group: str | None = None,
    cause: str | None = None,
) -> pd.DataFrame:
    """A value's mean, its Monte Carlo standard error, standard deviation and quantiles, by row.

    simulation: Simulated futures; or a Fit, for 10,000 of its own with seed 1.
    measure: "period life expectancy", "cohort life expectancy", "annuity" (yearly in advance),
        "rate" or "q".
    interest: For an annuity: the yearly effective rate, or a curve.
    probabilities: The quantiles to give. By default 0.025, 0.1, 0.5, 0.9 and 0.975.
    """
    if isinstance(simulation, Forecastable):
        simulation = simulation.simulation_to(int(calendar_times(year).max(initial=0)))
    if not isinstance(simulation, Simulation) or simulation.paths < 2:
        raise InputError("a fan needs a Fit, or a Simulation of two or more paths.")
    measure = choose(measure, MEASURES, "measure")
    listed = np.ravel(_PROBABILITIES if probabilities is None else probabilities).tolist()
    levels = [number(level, "a probability", 0, 1) for level in listed]
    stratum: dict[str, Any] = {"sex": sex, "group": group, "cause": cause}
    if measure == "annuity":
        values = annuity(simulation, age, year, interest=interest, **stratum)
    elif measure in ("rate", "q"):
        values = getattr(simulation, measure)(age, year, **stratum)
    else:
        values = life_expectancy(simulation, age, year, kind=measure.split()[0], **stratum)
    values = values.reshape(simulation.paths, -1)
    ages, years = (
        axis if (axis % 1).any() else axis.astype(np.int64)
        for axis in np.broadcast_arrays(numbers(age, "age"), calendar_times(year))
    )
    return pd.DataFrame({"age": ages.ravel(), "year": years.ravel()} | described(values, levels))
