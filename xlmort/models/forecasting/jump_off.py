"""Starting any model's forecast from the last observed rates."""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats
from xlmort.data.checks import name_cells
from xlmort.findings import Finding, doubtful
from xlmort.models import likelihood
from xlmort.models.window import Window
from xlmort.parallel import Chunk
from xlmort.projection.extent import LAST_AGE
from xlmort.projection.process import Cells, RateProcess
from xlmort.types import JumpOff

JUMP_OFFS: tuple[JumpOff, ...] = ("fitted", "filtered", "observed")


@dataclass(frozen=True, eq=False)
class Rescaled:
    """A process whose rates after ``year`` are multiplied by a factor for each stratum and age."""

    process: RateProcess
    year: int
    factors: Floats
    warnings: tuple[Finding, ...]

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The process's rates, scaled in the years after ``year``."""
        factors = np.where(cells.years > self.year, self.factors[stratum, cells.ages], 1.0)
        return self.process.rates(stratum, cells, chunk) * factors[:, None]


def rescaled_to_observed(
    process: RateProcess, window: Window, first_age: int, link: str
) -> Rescaled:
    """The process, scaled age by age so that it starts from the last observed rates."""
    factors, warnings = observed_factors(process, window, first_age, link)
    return Rescaled(process, int(window.data.years[-1]), factors, warnings)


def observed_factors(
    process: RateProcess, window: Window, first_age: int, link: str
) -> tuple[Floats, tuple[Finding, ...]]:
    """The last year's observed rates over the modelled ones, by stratum and age to 120.

    It is a ratio of mu, or for the logit link of q, and it is 1 where nobody died. The process's
    warnings are returned with any new ones.
    """
    year = int(window.data.years[-1])
    last = window.data.select(years=year)
    ages = last.ages - first_age
    cells = Cells(np.full(ages.size, year, dtype=np.int64), ages)
    usable = last.observed & (last.deaths > 0)
    at_risk = likelihood.at_risk_of(link, last.deaths, last.exposure)
    factors = np.ones((len(last.strata), LAST_AGE - first_age + 1))
    for stratum, known in enumerate(usable[:, 0]):
        modelled = process.rates(stratum, cells, None)[:, 0]
        expected = likelihood.expected_deaths(link, at_risk[stratum, 0], modelled)
        by_band = np.divide(last.deaths[stratum, 0], expected, out=np.ones(ages.size), where=known)
        by_age = np.repeat(by_band, last.widths.astype(np.int64))
        factors[stratum, ages[0] : ages[0] + by_age.size] = by_age
    warnings = list(process.warnings)
    if not usable.all():
        warnings.append(
            doubtful(
                f"The forecast starts from the fitted rate where no deaths were observed: "
                f"{name_cells(last, ~usable)}. This biases it upwards in a small population."
            )
        )
    if year in window.excluded:
        warnings.append(
            doubtful(f"Starting from the observed rates brings the excluded year {year} back.")
        )
    return factors, tuple(warnings)
