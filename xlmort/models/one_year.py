"""A model as it might stand next year: with one simulated year added, and refitted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from xlmort.arrays import Flags, Floats
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding
from xlmort.models.window import Window
from xlmort.parallel import Chunk
from xlmort.projection.process import Cells, RateProcess
from xlmort.types import JumpOff

# Trials whose years are drawn together. It is part of what a seed means.
DRAWN_TOGETHER = 256
# Trials in a chunk, for a model that refits them one by one, and for one that does so side by side.
# A job can be timed and cancelled only between chunks.
SLOW_CHUNK, QUICK_CHUNK = DRAWN_TOGETHER // 16, DRAWN_TOGETHER * 2
_DEATHS_STREAM = 2**31 + 2
# The option that holds the gain of a spread's filter.
SPREAD_GAIN = "spread_gain"


class Updatable(Protocol):
    """What a one-year refit needs of a Fit, which is defined above this module."""

    @property
    def window(self) -> Window: ...
    @property
    def reference(self) -> "Updatable | None": ...
    @property
    def first_age(self) -> int: ...
    @property
    def status(self) -> str: ...
    def by_band(self) -> "Updatable": ...
    def started(self, jump_off: JumpOff) -> RateProcess: ...
    def refit(self, data: Experience, **changes: object) -> "Updatable": ...


@dataclass(frozen=True, eq=False)
class OneYearRefit:
    """The trials of a one-year value at risk, for any model. Each one fits the model afresh.

    ``held`` are the options that keep a refit to the fit's own choices. A family that can refit
    more quickly overrides ``refits``, and must give the same trials.
    """

    fit: Updatable
    jump_off: JumpOff
    held: Mapping[str, Any]
    chunk_size: int = SLOW_CHUNK

    def choosing_gain_again(self) -> "OneYearRefit":
        """The same trials, but each chooses afresh a spread's gain that the user left open."""
        return replace(self, held={k: v for k, v in self.held.items() if k != SPREAD_GAIN})

    def refits(self, chunk: Chunk, strata: Sequence[int]) -> tuple[RateProcess, Flags]:
        """A process whose paths are the chunk's new central forecasts, and which of them failed.

        It need only have the rates of ``strata``.
        """
        fit = self.fit
        deaths = self.deaths(chunk)
        large = self.deaths(chunk, of_reference=True) if fit.reference else None
        futures = [
            self.refitted(deaths[i], None if large is None else large[i]) for i in range(chunk.size)
        ]
        usual = fit.started(self.jump_off)
        return Centrals([future or usual for future in futures]), np.array(
            [not future for future in futures]
        )

    def deaths(self, chunk: Chunk, of_reference: bool = False) -> Floats:
        """Poisson deaths on the last year's exposures: trials by strata by ages.

        The population and its reference each get their own next year. Where that is the same
        year, they share the trend's shock.
        """
        fit, process = self._sources[of_reference]
        data, drawn = fit.window.data, []
        cells = Cells(np.full(data.ages.size, data.years[-1] + 1), data.ages - fit.first_age)
        exposure = np.nan_to_num(data.exposure[:, -1])
        skipped = chunk.start % DRAWN_TOGETHER
        for start in range(chunk.start - skipped, chunk.stop, DRAWN_TOGETHER):
            block = Chunk(start // DRAWN_TOGETHER, start, start + DRAWN_TOGETHER, chunk.seed)
            rates = np.array([process.rates(i, cells, block) for i in range(len(data.strata))])
            means = np.minimum(rates.transpose(2, 0, 1) * exposure, 1e15)
            drawn.append(block.generator(_DEATHS_STREAM + of_reference).poisson(means))
        return np.concatenate(drawn, dtype=np.float64)[skipped : skipped + chunk.size]

    @cached_property
    def _sources(self) -> list[tuple[Updatable, RateProcess]]:
        """The fit and its future, and then any reference and its own."""
        sources = [(self.fit, self.fit.by_band().started(self.jump_off))]
        if reference := self.fit.reference:
            start: JumpOff = "fitted" if self.jump_off == "observed" else self.jump_off
            sources.append((reference, reference.started(start)))
        return sources

    def refitted(self, deaths: Floats, reference_deaths: Floats | None) -> RateProcess | None:
        """The future of one trial's refit, or None if that fit fails."""
        fit = self.fit
        data, first = with_year(fit.window.data, deaths), int(fit.window.years[0])
        changes: dict[str, Any] = {**self.held, "ages": (int(data.ages[0]), int(data.ages[-1]))}
        excluded, last = set(fit.window.excluded), int(data.years[-1])
        if fit.reference and reference_deaths is not None:
            changes["reference"] = large = with_year(fit.reference.window.data, reference_deaths)
            changes["ages"] = int(large.ages[0]), int(large.ages[-1])
            first, last = int(large.years[0]), max(last, int(large.years[-1]))
            excluded = excluded | set(fit.reference.window.excluded)
        try:
            # Only past years stay excluded: the new one counts, or the value could not move.
            new = fit.refit(data, years=(first, last), exclude_years=sorted(excluded), **changes)
            return None if new.status == "failed" else new.started(self.jump_off)
        except InputError:
            return None


def with_year(data: Experience, deaths: Floats) -> Experience:
    """The data with a year added, which has these deaths and the last year's exposure."""
    exposure = data.exposure[:, -1:]
    return replace(
        data,
        years=np.append(data.years, data.years[-1] + 1),
        deaths=np.concatenate([data.deaths, deaths[:, None]], axis=1),
        exposure=np.concatenate([data.exposure, exposure], axis=1),
    )


@dataclass(frozen=True, eq=False)
class Centrals:
    """A RateProcess whose paths are the central paths of others."""

    processes: Sequence[RateProcess]
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The central rates of each process, side by side."""
        return np.hstack([process.rates(stratum, cells, None) for process in self.processes])
