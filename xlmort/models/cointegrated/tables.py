"""The VECM's tables, tie by tie, and where the gap between the populations is heading."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from xlmort.arrays import Floats
from xlmort.models.cointegrated import indices
from xlmort.models.factor_model.fit import FactorFit
from xlmort.models.forecasting.factors import Factors, PopulationSets
from xlmort.strata import Stratum, by_stratum
from xlmort.tables import TableMakers
from xlmort.timeseries.vecm.estimation import VecmEstimate
from xlmort.timeseries.vecm.tables import VecmTables


def makers(fit: FactorFit, ties: PopulationSets, exhibits: Sequence[VecmTables]) -> TableMakers:
    """With several ties, each table is led by what the populations of a tie share."""
    strata, each = fit.window.data.strata, [own.makers() for own in exhibits]
    shared = [
        Stratum(*(own[0] if len(set(own)) == 1 < len(ties) else None for own in fields))
        for fields in (zip(*(strata[i] for i in members), strict=True) for members in ties)
    ]

    def table(name: str) -> pd.DataFrame:
        return by_stratum(shared, (own[name]() for own in each))

    return {
        **{name: partial(table, name) for name in each[0]},
        "gap_drift": lambda: by_stratum(shared, (_gap_drift(fit, members) for members in ties)),
    }


def dynamics_rows(
    factors: Factors, ties: PopulationSets, estimates: Sequence[VecmEstimate]
) -> list[Mapping[str, object]]:
    """Each index's model and long-run drift."""
    rows: dict[int, Mapping[str, object]] = {}
    for members, own in zip(ties, estimates, strict=True):
        words = f"VECM of rank {own.model.rank}, case {own.model.case.name}"
        for j, drift in zip(indices.places(factors.uses, members), own.drift, strict=True):
            rows[j] = {"model": words, "drift": drift}
    return [rows[j] for j in sorted(rows)]


def _gap_drift(fit: FactorFit, members: Sequence[int]) -> pd.DataFrame:
    """By age, the long-run yearly change in each population's link, and in its gap to the first's.

    A forecast is coherent only where that gap's drift is zero, which cointegration does not ensure.
    """
    factors, strata = fit.factors, fit.window.data.strata
    drifts = np.array([row["drift"] for row in fit.dynamics("fitted").rows], dtype=np.float64)
    names = indices.population_names([strata[i] for i in members])
    first, *others = (drifts[factors.uses[i]] @ factors.loadings[i] for i in members)

    def against(name: str, own: Floats) -> pd.DataFrame:
        columns = {"gap": f"{names[0]} less {name}", "age": fit.window.ages}
        return pd.DataFrame(columns | {"first": first, "second": own, "drift": first - own})

    return pd.concat(map(against, names[1:], others), ignore_index=True)
