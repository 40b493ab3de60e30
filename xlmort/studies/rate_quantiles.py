"""The quantiles of any model's forecast rates."""

from collections.abc import Sequence

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.contract import Fit
from xlmort.projection.process import Cells, NormalProcess
from xlmort.strata import Stratum
from xlmort.types import JumpOff

_PATHS = 2000


class RateQuantiles:
    """A forecast's rates at some probabilities: by formula if the model has one, else simulated."""

    def __init__(
        self, fit: Fit, horizon: int, jump_off: JumpOff, probabilities: Sequence[float]
    ) -> None:
        self._probabilities, self._processes = probabilities, []
        self._paths = fit.simulate(_PATHS, horizon, 1, jump_off)
        if isinstance(self._paths.process, NormalProcess):
            self._processes = [self._paths.process.at_quantile(p) for p in probabilities]

    def __call__(self, ages: Ints, years: Ints | int, stratum: Stratum) -> Floats:
        """The rates at these ages and years, with a first axis for the probabilities."""
        if not self._processes:
            return np.quantile(self._paths.rate(ages, years, *stratum), self._probabilities, axis=0)
        extent = self._paths.extent
        x, t = extent.locate(ages, years)
        cells = Cells.marked(
            np.ones((t.max(initial=0) + 1, x.max(initial=0) + 1), dtype=np.bool_), extent.first_year
        )
        rates = [p.rates(extent.strata.index(stratum), cells, None) for p in self._processes]
        return np.reshape(rates, (len(rates), t.max(initial=0) + 1, -1))[:, t, x]
