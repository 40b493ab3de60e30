"""A fitted VECM as a Report."""

from dataclasses import dataclass, field

import numpy as np

from xlmort.arguments import whole_number
from xlmort.arrays import Floats, freeze_arrays
from xlmort.findings import Finding
from xlmort.limits import LONGEST_HORIZON, MOST_PATHS, MOST_SIMULATED_VALUES, check_request
from xlmort.names import runs
from xlmort.parallel import Chunk, map_chunks
from xlmort.report import Report
from xlmort.tables import TableMakers
from xlmort.timeseries.vecm.checks import vecm_findings
from xlmort.timeseries.vecm.diagnostics import restriction_test
from xlmort.timeseries.vecm.rank import ChiSquared
from xlmort.timeseries.vecm.tables import VecmTables

# Paths per chunk. It is part of what a seed means.
_CHUNK = 256


@dataclass(frozen=True, eq=False, repr=False)
class Vecm(Report):
    """A fitted vector error-correction model, with its tests, coefficients and forecasts.

    The model is dy(t) = alpha beta' z(t-1) + sum_i gamma[i] dy(t-1-i) + constant + trend t + noise,
    and ``sigma`` is the covariance of the noise. ``trace`` and ``maxeig`` are the statistics that
    test each rank from 0 up. ``restriction_test`` has the statistic, df and p_value of whatever
    restrictions were imposed.
    """

    exhibits: VecmTables = field(kw_only=True)
    rank: int = field(kw_only=True)
    case: str = field(kw_only=True)
    eigenvalues: Floats = field(kw_only=True)
    trace: Floats = field(kw_only=True)
    maxeig: Floats = field(kw_only=True)
    alpha: Floats = field(kw_only=True)
    beta: Floats = field(kw_only=True)
    gamma: Floats = field(kw_only=True)
    constant: Floats = field(kw_only=True)
    trend: Floats = field(kw_only=True)
    sigma: Floats = field(kw_only=True)
    log_likelihood: float = field(kw_only=True)
    restriction_test: ChiSquared = field(kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        freeze_arrays(self)

    @classmethod
    def of(cls, exhibits: VecmTables, inherited: tuple[Finding, ...] = ()) -> "Vecm":
        """Make the report of an estimate.

        exhibits: The estimate, with what makes its tables.
        inherited: The warnings of whatever the series came from.
        """
        estimate = exhibits.estimate
        model, regression = estimate.model, estimate.regression
        series = regression.series
        totals = {"years": runs(series.years), "log-likelihood": estimate.log_likelihood}
        return cls(
            f"VECM of {', '.join(series.names)}",
            exhibits.lines() | totals,
            warnings=(*vecm_findings(estimate, exhibits.choices), *inherited),
            exhibits=exhibits,
            rank=model.rank,
            case=model.case.name,
            eigenvalues=regression.canonical.eigenvalues,
            trace=regression.statistics["trace"],
            maxeig=regression.statistics["maxeig"],
            alpha=model.alpha,
            beta=model.beta,
            gamma=model.gamma,
            constant=model.constant,
            trend=model.trend,
            sigma=model.sigma,
            log_likelihood=estimate.log_likelihood,
            restriction_test=restriction_test(estimate),
        )

    def simulate(self, paths: int = 10_000, horizon: int = 50, seed: int = 1) -> Floats:
        """Simulations with the coefficients taken as known, as paths by later years by series.

        paths: How many simulations.
        horizon: How many years past the last year of the series.
        seed: The same seed gives the same simulations.
        """
        paths, seed = whole_number(paths, "paths", 1, MOST_PATHS), whole_number(seed, "seed", 0)
        horizon, size = whole_number(horizon, "horizon", 1, LONGEST_HORIZON), len(self.sigma)
        check_request(paths * horizon * size, MOST_SIMULATED_VALUES, "values")
        process = self.exhibits.estimate.continued.process

        def block(chunk: Chunk) -> Floats:
            states = process.simulate(process.year + horizon, _CHUNK, chunk.generator())
            return states[1:, :size, : chunk.size].transpose(2, 0, 1).copy()

        return np.concatenate(list(map_chunks(block, paths, _CHUNK, seed, "Simulating")))

    def _table_makers(self) -> TableMakers:
        return {**super()._table_makers(), **self.exhibits.makers()}
