"""The quantiles of any model's forecast rates."""

from collections.abc import Sequence

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.contract import Fit
from xlmort.projection.process import Cells, NormalProcess
from xlmort.projection.simulation import Simulation
from xlmort.strata import Stratum
from xlmort.types import JumpOff

PATHS = 2000


class RateQuantiles:
    """A forecast's rates at some probabilities: by formula if the model has one, else simulated."""

    def __init__(self, paths: Simulation, probabilities: Sequence[float]) -> None:
        self._paths, self._probabilities, self._processes = paths, probabilities, []
        if isinstance(self._paths.process, NormalProcess):
            self._processes = [self._paths.process.at_quantile(p) for p in probabilities]

    @classmethod
    def of(
        cls, fit: Fit, horizon: int, jump_off: JumpOff, probabilities: Sequence[float]
    ) -> "RateQuantiles":
        """The quantiles of a fit's forecast."""
        return cls(fit.simulate(PATHS, horizon, 1, jump_off), probabilities)

    def __call__(self, ages: Ints, years: Ints | int, stratum: Stratum) -> Floats:
        """The rates at these ages and years, with a first axis for the probabilities."""
        if not self._processes:
            # NumPy sorts much faster than it finds several quantiles in unsorted draws.
            draws = np.sort(
                np.moveaxis(np.asarray(self._paths.rate(ages, years, *stratum)), 0, -1).copy()
            )
            return np.quantile(draws, self._probabilities, axis=-1, overwrite_input=True)
        extent = self._paths.extent
        x, t = extent.locate(ages, years)
        rows, width = np.unique(t), x.max(initial=0) + 1
        cells = Cells.grid(extent.first_year + rows, np.arange(width))
        rates = [p.rates(extent.strata.index(stratum), cells, None) for p in self._processes]
        return np.reshape(rates, (len(rates), rows.size, width))[:, rows.searchsorted(t), x]
