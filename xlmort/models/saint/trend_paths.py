"""The trend's future rates: mu = c(M0) F + G, with M0 carried along each cohort."""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, freeze_arrays
from xlmort.findings import Finding
from xlmort.models.saint.trend_dynamics import TrendDynamics
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells
from xlmort_core.memory import aligned
from xlmort_core.paths import frailty_rates

_STREAM = 0


@dataclass(frozen=True, eq=False)
class TrendPaths:
    """A RateProcess. Arrays lead with the stratum; ``history`` ends in the jump-off year.

    ``cumulated_baseline`` is M0 by age in the year after that.
    """

    dynamics: TrendDynamics
    known_until: int
    history: Floats
    designs: Floats
    cumulated_baseline: Floats
    ceilings: Floats
    variances: Floats
    indices: Floats

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """See RateProcess."""
        return self.dynamics.warnings

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """See RateProcess."""
        process = self.dynamics.process
        terms = self.designs.shape[1]
        first = stratum * (terms + 1)
        if chunk is None:
            series = process.central(cells.last_year)
        else:
            random, own = chunk.generator(_STREAM), slice(first, first + terms + 1)
            series = process.simulate(cells.last_year, chunk.size, random, self.known_until, own)
        growth = np.exp(np.minimum(series[:, first + terms], 100.0))
        background = np.minimum(self.dynamics.background[stratum] * growth, self.ceilings[stratum])

        steps = cells.years - process.year
        rates = aligned(steps.size, series.shape[2])
        past = cells.until(process.year)
        rates[past] = self.history[stratum, steps[past] - 1, cells.ages[past], None]
        frailty_rates(
            series,
            first,
            self.designs[stratum],
            background,
            self.cumulated_baseline[stratum].reshape(-1, 1),
            self.variances[stratum],
            self.indices[stratum],
            steps,
            cells.ages,
            rates,
        )
        return rates
