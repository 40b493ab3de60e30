"""What a long-run relation does to the gap in life expectancy."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from xlmort.actuarial.values import life_expectancy
from xlmort.arguments import number, whole_number
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.models.cointegrated import indices
from xlmort.models.contract import Fit
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.simulation import DEFAULT_PATHS, Simulation
from xlmort.quantiles import sample_quantiles
from xlmort.report import Report
from xlmort.studies.cointegration.charts import GAP_DISTRIBUTION
from xlmort.types import JumpOff

if TYPE_CHECKING:
    from xlmort.models.factor_model.fit import FactorFit

_MODELS = ("cointegrated", "independent walks")
_QUANTILES = (0.025, 0.1, 0.5, 0.9, 0.975)
_BINS = 40
_MOST_PATHS = 1_000_000


def against_walks(
    fit: Fit,
    age: float | None = None,
    paths: int = DEFAULT_PATHS,
    seed: int = 1,
    jump_off: JumpOff = "fitted",
) -> Report:
    """Cohort life expectancies and their gaps under a cointegrated fit, and under separate walks.

    fit: A fit of the model cointegrated.
    age: The age on 1 January after the data. By default 60, or the first age if that is later.
    paths: How many simulations under each.
    seed: The same seed gives the same simulations.
    jump_off: "fitted" or "observed", as for forecast.
    """
    from xlmort.models.cointegrated.model import Cointegrated
    from xlmort.models.factor_model.fit import FactorFit

    if not (isinstance(fit, FactorFit) and isinstance(fit.tied, Cointegrated)):
        given = fit.model if isinstance(fit, Fit) else f"a {type(fit).__name__}"
        raise InputError(f"against_walks needs a fit of the model cointegrated, not {given}.")
    age = max(60, fit.first_age) if age is None else number(age, "age", 0, LAST_AGE)
    strata, year = fit.window.data.strata, fit.last_data_year + 1
    joint = fit.simulate(whole_number(paths, "paths", 2, _MOST_PATHS), 1, seed, jump_off)
    lives = np.array(
        [
            [life_expectancy(futures, age, year, kind="cohort", **s._asdict()) for s in strata]
            for futures in (joint, _separately(fit, joint))
        ]
    )
    names = indices.population_names(strata)
    gaps = {
        f"{names[i]} less {names[first]}": lives[:, i] - lives[:, first]
        for first, *others in fit.tied.sets
        for i in others
    }
    rows = [
        {"of": name, "model": model, **_spread(simulated)}
        for name, both in (*zip(names, lives.swapaxes(0, 1), strict=True), *gaps.items())
        for model, simulated in zip(_MODELS, both, strict=True)
    ]
    headlines: dict[str, object] = {"cohort life expectancy": f"at {age:g} in {year}"}
    for name, both in gaps.items():
        for model, simulated in zip(_MODELS, both, strict=True):
            headlines[f"mean of {name}, {model}"] = float(simulated.mean())
            headlines[f"sd of {name}, {model}"] = float(simulated.std(ddof=1))
    frames = {
        "life_expectancy": pd.DataFrame(rows),
        "gap_distribution": pd.concat(map(_histogram, gaps, gaps.values()), ignore_index=True),
    }
    items = {"paths": joint.paths, "seed": joint.seed}
    title, charts = f"{joint.name}, against walks", (GAP_DISTRIBUTION,)
    return Report(title, headlines | items, frames, joint.warnings, declared_charts=charts)


def _separately(fit: "FactorFit", joint: Simulation) -> Simulation:
    """The same simulation, but with a separate random walk with drift for each population."""
    from xlmort.models.forecasting.period_series import PeriodOptions, period_series
    from xlmort.timeseries.projected import Ensemble, ProjectedSeries, side_by_side

    factors = fit.factors
    walks = (
        period_series(PeriodOptions(), factors.years, [factors.indices[:, columns].T], None)
        for columns in factors.uses
    )
    process = side_by_side([walk.series.process for walk in walks])[0]
    series = ProjectedSeries(factors.history, process, np.arange(process.state.size))
    rates: Any = joint.process
    return replace(joint, process=replace(rates, period=Ensemble([series])))


def _spread(values: Floats) -> dict[str, float]:
    return {"mean": float(values.mean()), "sd": float(values.std(ddof=1))} | sample_quantiles(
        values, _QUANTILES
    )


def _histogram(name: str, both: Floats) -> pd.DataFrame:
    """The share of the paths in each bin. The two end bins also hold all that lies beyond them."""
    ends = np.quantile(both, [0.001, 0.999])
    edges = np.histogram_bin_edges(ends, _BINS)
    shares = (np.histogram(simulated.clip(*ends), edges)[0] / simulated.size for simulated in both)
    middles = (edges[:-1] + edges[1:]) / 2
    return pd.DataFrame({"of": name, "years": middles, **dict(zip(_MODELS, shares, strict=True))})
