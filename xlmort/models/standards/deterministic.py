"""The Fit of a method that gives one projection and has no random part."""

from abc import abstractmethod
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NoReturn

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import Finding, note
from xlmort.models.contract import Fit
from xlmort.models.diagnostics import Diagnostics
from xlmort.parallel import Chunk
from xlmort.projection.basis import Basis
from xlmort.projection.process import Cells, RateProcess
from xlmort.projection.simulation import DEFAULT_HORIZON
from xlmort.types import JumpOff


def no_random_part(model: str, wanted: str) -> InputError:
    """The refusal to measure risk with a method that has none, naming the models that can."""
    return InputError(
        f"{model} gives one projection and has no random part, so it has no {wanted}. To measure "
        "risk, fit a stochastic model such as saint, lc, m7 or ag. For a stress, change this "
        "method's assumptions or use adjust."
    )


@dataclass(frozen=True, eq=False)
class Projection:
    """A RateProcess that has a central path and refuses to give any other.

    ``rates_until`` takes a stratum and a year. It gives that stratum's rates as years by ages,
    from ``first_year`` to at least that year.
    """

    model: str
    first_year: int
    rates_until: Callable[[int, int], Floats]
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The rates in the cells, as one column."""
        if chunk is not None:
            raise no_random_part(self.model, "simulated paths")
        grid = self.rates_until(stratum, max(cells.last_year, self.first_year))
        return grid[cells.years - self.first_year, cells.ages][:, None]


@dataclass(frozen=True, eq=False, repr=False)
class DeterministicFit(Fit):
    """A Fit that forecasts like any other, and refuses whatever would need a random part.

    A method supplies ``projected_rates``, ``describe`` and ``_model_tables``. The "fitted" jump-off
    is the method's own. The "filtered" one is the same, since each method smooths over the years
    already, and a note says so. The "observed" one scales the projection, age by age, to start from
    the last year's crude rates.
    """

    @abstractmethod
    def projected_rates(self, stratum: int, last_year: int) -> Floats:
        """One stratum's forces of mortality, as years by ages.

        The years run from the first in the window to at least ``last_year``, and the ages from
        ``first_age`` to 120.
        """

    @property
    def simulation_refusal(self) -> str:
        return str(no_random_part(self.model, "simulation, fan or value-at-risk"))

    @property
    def comparable_diagnostics(self) -> Diagnostics:
        """Its goodness of fit to the data as observed, without any weights of the method's own."""
        return self.diagnostics

    def future(self, jump_off: JumpOff) -> RateProcess:
        warnings: tuple[Finding, ...] = ()
        if jump_off == "filtered":
            warnings = (
                note(
                    f"{self.model} smooths over the years by its own method, so its filtered "
                    "jump-off is the same as its fitted one."
                ),
            )
        first_year = int(self.window.data.years[0])
        return Projection(self.model, first_year, self.projected_rates, warnings)

    def forecast(
        self, horizon: int = DEFAULT_HORIZON, jump_off: JumpOff = "fitted", quantile: float = 0.5
    ) -> Basis:
        if quantile != 0.5:
            raise no_random_part(self.model, "quantiles")
        return super().forecast(horizon, jump_off)

    def bootstrap(
        self,
        replicates: int = 500,
        seed: int = 1,
        method: str = "semiparametric",
        executor: Executor | None = None,
    ) -> NoReturn:
        raise no_random_part(self.model, "bootstrap to simulate from")
