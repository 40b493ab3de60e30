"""The VECM's tables for each set of populations, and where the gaps between them are heading."""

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


def makers(fit: FactorFit, sets: PopulationSets, vecms: Sequence[VecmTables]) -> TableMakers:
    """The tables of each set's VECM, stacked, and the table "gap_drift".

    If there are several sets, each row starts with the labels that its set's populations share.
    """
    strata, makers_by_set = fit.window.data.strata, [vecm.makers() for vecm in vecms]
    shared = [
        _shared_labels([strata[i] for i in members]) if len(sets) > 1 else Stratum(None, None, None)
        for members in sets
    ]

    def table(name: str) -> pd.DataFrame:
        return by_stratum(shared, (set_makers[name]() for set_makers in makers_by_set))

    return {
        **{name: partial(table, name) for name in makers_by_set[0]},
        "gap_drift": lambda: by_stratum(shared, (_gap_drift(fit, members) for members in sets)),
    }


def _shared_labels(strata: Sequence[Stratum]) -> Stratum:
    """The sex, group and cause that all the strata have, with None where they differ."""
    by_field = zip(*strata, strict=True)
    return Stratum(*(labels[0] if len(set(labels)) == 1 else None for labels in by_field))


def dynamics_rows(
    factors: Factors, sets: PopulationSets, estimates: Sequence[VecmEstimate]
) -> list[Mapping[str, object]]:
    """Each index's model and long-run drift."""
    rows: dict[int, Mapping[str, object]] = {}
    for members, estimate in zip(sets, estimates, strict=True):
        words = f"VECM of rank {estimate.model.rank}, case {estimate.model.case.name}"
        for j, drift in zip(indices.places(factors.uses, members), estimate.drift, strict=True):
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

    def against(name: str, second: Floats) -> pd.DataFrame:
        columns = {"gap": f"{names[0]} less {name}", "age": fit.window.ages}
        return pd.DataFrame(columns | {"first": first, "second": second, "drift": first - second})

    return pd.concat(map(against, names[1:], others), ignore_index=True)
