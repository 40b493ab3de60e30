"""The rates of tied populations, from one set of factors or from a bootstrap's many."""

from collections.abc import Sequence

import numpy as np

from xlmort.models.forecasting.factors import Factors
from xlmort.models.forecasting.index_series import IndexSeries
from xlmort.models.forecasting.linear_rates import AgeFunctions, LinearRates
from xlmort.models.window import Window
from xlmort.timeseries.projected import Ensemble, ProjectedSeries


def factor_rates(
    window: Window, replicates: Sequence[tuple[Factors, IndexSeries]], link: str, closing: str
) -> LinearRates:
    """With no warnings yet, and Kannisto's curvature. Each age in a band takes the band's rate.

    Every stratum reads its terms from the same state of one process, so a path's shocks are joint.
    """
    single = np.repeat(np.arange(window.ages.size), window.data.widths.astype(np.int64))
    static = np.stack([factors.static[:, single] for factors, _ in replicates], axis=-1)
    loadings = np.stack([factors.loadings[..., single] for factors, _ in replicates], axis=-1)
    return LinearRates(
        link=link,
        first_year=int(window.years[0]),
        first_age=int(window.ages[0]),
        functions=[
            AgeFunctions(own.copy(), terms.copy(), np.zeros(own.shape))
            for own, terms in zip(static, loadings, strict=True)
        ],
        period=Ensemble([_by_stratum(*replicate) for replicate in replicates]),
        cohorts=[],
        offsets=np.zeros((len(static), 1, single.size)),
        closing=closing,
        curvatures=[1.0] * len(static),
    )


def _by_stratum(factors: Factors, dynamics: IndexSeries) -> ProjectedSeries:
    series, uses = dynamics.series, factors.uses.ravel()
    return ProjectedSeries(series.history[:, uses], series.process, series.positions[uses])
