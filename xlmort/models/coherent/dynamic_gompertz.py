"""The dynamic Gompertz model (Jallbjørn, 2022): a line for each population, with a shared drift."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import doubtful
from xlmort.models.contract import Fit
from xlmort.models.description import mortality_model
from xlmort.models.engine import Design, Term
from xlmort.models.factor_model.fit import FactorFit, FactorModel, fit_factor_model
from xlmort.models.factor_model.populations import common_window, population_sets
from xlmort.models.forecasting.factors import Factors, PopulationSets, worst_status
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.forecasting.joint_series import Rule, joint_series
from xlmort.models.window import Window
from xlmort.names import runs
from xlmort.types import Ages, YearList, Years

NAME = "Dynamic Gompertz"
_AGES = (20, 100)
_FEWEST_YEARS = 3
_USUAL_SLOPE = 0.1
_SIMPLE = doubtful(
    f"{NAME} is a benchmark: one straight line in age is too simple for a valuation, and in its "
    "simulations the gaps between populations wander freely. Only its central forecast is coherent."
)


@mortality_model()
def dynamic_gompertz(
    data: Experience,
    ages: Ages | None = None,
    years: Years | None = None,
    exclude_years: YearList | None = None,
    closing: str = "gompertz",
) -> Fit:
    """Fit the dynamic Gompertz model: a Gompertz line for each population i and each year.

    The populations are the groups of each sex, or with no groups the two sexes. Each line is fitted
    by Poisson likelihood, with a band of ages at its middle. alpha and beta are forecast as random
    walks that take the mean of the populations' drifts, so the ratio of any two central forecasts
    stays as it is at the jump-off. On simulated paths the gaps wander freely. The model is a
    benchmark, and is too simple for a valuation.

    Formula:
        log mu(i, x, t) = alpha(i, t) + beta(i, t) x

    Constraints: There are none.

    Source: Jallbjørn (2022).

    ages: The ages to fit, by default 20 to 100.
    """
    model = DynamicGompertz(population_sets(data, NAME))
    window = common_window(data, NAME, ages, years, exclude_years, _FEWEST_YEARS, _AGES)
    return fit_factor_model(NAME, model, window, closing)


@dataclass(frozen=True, eq=False)
class DynamicGompertz(FactorModel):
    """The dynamic Gompertz model, whose indices are each stratum's alpha and beta in turn."""

    sets: PopulationSets

    def estimate(self, window: Window, like: Factors | None) -> Factors:
        strata, years = window.data.strata, window.weighted_years
        ages = window.ages + (window.data.widths - 1) / 2
        lines, statuses = zip(*(_lines(window, i, ages) for i in range(len(strata))), strict=True)
        young = doubtful(
            f"Mortality below age {_AGES[0]} is far from a Gompertz line, and bends it at every "
            f"age. Fit from {_AGES[0]} or later."
        )
        return Factors(
            years,
            np.zeros((len(strata), ages.size)),
            np.tile([ages**0, ages], (len(strata), 1, 1)),
            np.arange(2 * len(strata)).reshape(-1, 2),
            np.hstack(lines),
            [f"{name} ({stratum})" for stratum in strata for name in ("alpha", "beta")],
            [("", "alpha"), ("", "beta")],
            (2 * years.size,) * len(strata),
            static_name="",
            status=worst_status(statuses),
            notes=(_SIMPLE, young) if ages[0] < _AGES[0] else (_SIMPLE,),
        )

    def dynamics(
        self, window: Window, factors: Factors, filtered: bool, like: IndexSeries | None
    ) -> IndexSeries:
        set_of = {i: number for number, members in enumerate(self.sets) for i in members}
        rules = [
            Rule("walk", shared_drift=f"{name} {set_of[i]}")
            for i in sorted(set_of)
            for name in ("alpha", "beta")
        ]
        return joint_series(window, factors, rules, self.sets, filtered, like)

    def describe(self, fit: FactorFit) -> Mapping[str, object]:
        return {"formula": "log mu = alpha + beta x", "drift": "the mean of the populations' own"}


def _lines(window: Window, stratum: int, ages: Floats) -> tuple[Floats, str]:
    """Fit one stratum, giving a row of alpha and beta for each year with weight, and a status."""
    deaths, exposure = (a[stratum, window.weighted] for a in (window.deaths, window.exposure))
    if (few := (deaths > 0).sum(axis=1) < 2).any():
        raise InputError(
            f"a Gompertz line needs deaths at two ages or more, which {window.data.name} "
            f"({window.data.strata[stratum]}) lacks in {runs(window.weighted_years[few])}. Fit "
            "more ages, or exclude those years."
        )
    # About the mean age at death, the level and the slope are all but uncorrelated.
    centre, count = np.average(ages, weights=deaths.sum(axis=0)), len(deaths)
    year, age = np.nonzero(exposure > 0)
    terms = [Term({"level": year}), Term({"slope": year}, ages[age] - centre)]
    level = np.log(deaths.sum(axis=1) / (exposure @ np.exp(_USUAL_SLOPE * (ages - centre))))
    solution = Design({"level": count, "slope": count}, terms).fit(
        deaths[year, age],
        exposure[year, age],
        {"level": level, "slope": np.full(count, _USUAL_SLOPE)},
    )
    level, slope = solution.blocks["level"], solution.blocks["slope"]
    return np.column_stack([level - slope * centre, slope]), solution.status
