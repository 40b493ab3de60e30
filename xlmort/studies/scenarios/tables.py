"""The tables of a risk model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.strata import Stratum, by_stratum
from xlmort.studies.scenarios.estimates import Fitted, Inputs
from xlmort.studies.scenarios.incidence import years_lived
from xlmort.studies.scenarios.mortality import Mortality


def by_cause(causes: Sequence[str], axes: Mapping[str, object], **grids: object) -> pd.DataFrame:
    """A long table from grids whose last axis is causes. The others are named in ``axes``."""
    levels: list[Any] = [causes, *axes.values()]
    index = pd.MultiIndex.from_product(levels, names=["cause", *axes])
    columns = {name: np.moveaxis(np.asarray(grid), -1, 0).ravel() for name, grid in grids.items()}
    return pd.DataFrame(columns, index).reset_index()


def tables(
    data: Mortality, inputs: Sequence[Inputs], fits: Sequence[Fitted], reference: Sequence[Floats]
) -> dict[str, pd.DataFrame]:
    """A risk model's tables. Those by age or cause describe the first year of the forecast."""
    parts: list[dict[str, pd.DataFrame]] = []
    for s, sex_inputs in enumerate(inputs):
        rates, mean = reference[s][: data.ages.size, 0], sex_inputs.mean_risk[:, -1]
        deaths = years_lived(rates)[:, None] * rates
        total, attributable = deaths.sum(axis=0), (1 - 1 / mean).round(14) + 0.0
        tables = {
            "causes": by_cause(
                data.causes,
                {},
                share_of_deaths=total / (total.sum() or 1),
                attributable_fraction=(deaths * attributable).sum(axis=0) / (total + (total == 0)),
            ),
            "attributable": by_cause(
                data.causes,
                {"age": data.ages},
                rate=rates,
                baseline=rates / mean,
                mean_relative_risk=mean,
                attributable_fraction=attributable,
            ),
        }
        parts.append(tables | (_of_fit(data, fits[s]) if fits else {}))
    strata = [Stratum(sex) for sex in data.sexes]
    return {name: by_stratum(strata, (part[name] for part in parts)) for name in parts[0]}


def _of_fit(data: Mortality, fit: Fitted) -> dict[str, pd.DataFrame]:
    baseline = fit.baseline
    cells = by_cause(
        data.causes,
        {"age": data.ages},
        deaths=fit.deaths.sum(axis=1),
        baseline=baseline.rate,
        slope=baseline.slope,
        standard_error=np.where(baseline.sparse, np.nan, baseline.information) ** -0.5,
        rate_without_risks=fit.plain.rate,
        slope_without_risks=fit.plain.slope,
    )
    totals = {"deaths": fit.deaths.sum(axis=0), "fitted": fit.expected.sum(axis=0)}
    return {
        "baseline": cells,
        "fitted": by_cause(data.causes, {"year": data.years}, **totals),
        "rising": cells.loc[cells["slope"] > 0, ["cause", "age", "slope", "standard_error"]],
        "sparse": cells.loc[baseline.sparse.T.ravel(), ["cause", "age", "deaths", "baseline"]],
    }
