"""A model as it might stand next year: with one simulated year added, and refitted."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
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
    more quickly overrides ``refits``, and must give the same trials. Without
    ``counts_new_years``, a simulated year that the other population excludes gets no weight, which
    is needed to verify a record of the first release.
    """

    fit: Updatable
    jump_off: JumpOff
    held: Mapping[str, Any]
    chunk_size: int = SLOW_CHUNK
    counts_new_years: bool = field(default=True, kw_only=True)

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
        skipped, drawn = chunk.start % DRAWN_TOGETHER, []
        dispersion = self._dispersion(of_reference)
        for start in range(chunk.start - skipped, chunk.stop, DRAWN_TOGETHER):
            block = Chunk(start // DRAWN_TOGETHER, start, start + DRAWN_TOGETHER, chunk.seed)
            # Deaths are drawn trial by trial, so those after the chunk can be left undrawn.
            means = self._expected_deaths(block, of_reference)[: chunk.stop - start] / dispersion
            drawn.append(block.generator(_DEATHS_STREAM + of_reference).poisson(means))
        return dispersion * np.concatenate(drawn, dtype=np.float64)[skipped:]

    def _dispersion(self, of_reference: bool) -> float:
        """What one drawn death counts for. It is 1 unless the data are weighted by amounts."""
        return 1.0

    def _expected_deaths(self, block: Chunk | None, of_reference: bool = False) -> Floats:
        """Next year's expected deaths, on each of a block's paths or on the central one."""
        fit, process = self._sources[of_reference]
        data = fit.window.data
        cells = Cells(np.full(data.ages.size, data.years[-1] + 1), data.ages - fit.first_age)
        rates = np.array([process.rates(i, cells, block) for i in range(len(data.strata))])
        return np.minimum(rates.transpose(2, 0, 1) * np.nan_to_num(data.exposure[:, -1]), 1e15)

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
        new = self._refit(deaths, reference_deaths)
        return new.started(self.jump_off) if new else None

    def typical_refit(self) -> Updatable | None:
        """The refit with the likeliest deaths of the central forecast, if all trials can share it.

        Every trial has its ages, years and weights, so a family can check and arrange those once.
        It is for a fit with no reference.
        """
        new = self._refit(np.floor(self._expected_deaths(None)[0]), None)
        if new is None or new.window.banded:
            return None
        return new if new.window.years[-1] > self.fit.window.data.years[-1] else None

    def _refit(self, deaths: Floats, reference_deaths: Floats | None) -> Updatable | None:
        """One trial's refit, or None if it fails or has no forecast."""
        fit = self.fit
        data, first = with_year(fit.window.data, deaths), int(fit.window.years[0])
        changes: dict[str, Any] = {**self.held, "ages": (int(data.ages[0]), int(data.ages[-1]))}
        excluded, last = set(fit.window.excluded), int(data.years[-1])
        if fit.reference and reference_deaths is not None:
            changes["reference"] = large = with_year(fit.reference.window.data, reference_deaths)
            changes["ages"] = int(large.ages[0]), int(large.ages[-1])
            first, last = int(large.years[0]), max(last, int(large.years[-1]))
            excluded |= set(fit.reference.window.excluded)
        changes["years"] = first, last
        if self.counts_new_years and (shared := _excluded_new_years(fit)):
            # One population's new year is an excluded year in the other's past, and both share
            # the option. So that year is emptied in the other, and excluded in neither.
            emptied = {**changes, "reference": _emptied(changes["reference"], shared)}
            if new := self._fitted(_emptied(data, shared), excluded - shared, emptied):
                return new
            # A model that cannot fit a year without its reference must leave that year excluded.
        return self._fitted(data, excluded, changes)

    def _fitted(
        self, data: Experience, excluded: set[int], changes: Mapping[str, Any]
    ) -> Updatable | None:
        try:
            # Only past years stay excluded: the new one counts, or the value could not move.
            new = self.fit.refit(data, exclude_years=sorted(excluded), **changes)
            return new if new.status != "failed" and new.started(self.jump_off) else None
        except InputError:
            return None


@dataclass(frozen=True, eq=False)
class BatchedOneYearRefit(OneYearRefit, ABC):
    """The same trials, refitted a chunk at a time on what they share with ``typical_refit``.

    A trial that is too unlike that one is still fitted afresh.
    """

    @abstractmethod
    def together(self, deaths: Floats, strata: Sequence[int]) -> tuple[RateProcess, Flags, Flags]:
        """The trials' central forecasts, which trials failed, and which must be fitted afresh."""

    def refits(self, chunk: Chunk, strata: Sequence[int]) -> tuple[RateProcess, Flags]:
        deaths = self.deaths(chunk)
        process, failed, unlike = self.together(deaths, strata)
        # A fit may refuse data that have more deaths than years of exposure.
        unlike |= (deaths.sum(axis=2) > np.nansum(self.fit.window.data.exposure[:, -1], 1)).any(1)
        afresh = {}
        for trial in np.flatnonzero(unlike).tolist():
            if future := self.refitted(deaths[trial], None):
                afresh[trial] = future
            failed[trial] = future is None
        return _Mended(process, afresh), failed


@dataclass(frozen=True, eq=False)
class _Mended:
    """A RateProcess in which some paths give way to the central paths of other processes."""

    process: RateProcess
    others: Mapping[int, RateProcess]
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        rates = self.process.rates(stratum, cells, chunk)
        for path, other in self.others.items():
            rates[:, path] = other.rates(stratum, cells, None)[:, 0]
        return rates


def with_year(data: Experience, deaths: Floats) -> Experience:
    """The data with a year added, which has these deaths and the last year's exposure."""
    exposure = data.exposure[:, -1:]
    return replace(
        data,
        years=np.append(data.years, data.years[-1] + 1),
        deaths=np.concatenate([data.deaths, deaths[:, None]], axis=1),
        exposure=np.concatenate([data.exposure, exposure], axis=1),
    )


def _excluded_new_years(fit: Updatable) -> set[int]:
    """The next years of a population and its reference that either of them excludes."""
    if not fit.reference:
        return set()
    windows = fit.window, fit.reference.window
    excluded = {year for window in windows for year in window.excluded}
    return excluded & {int(window.data.years[-1]) + 1 for window in windows}


def _emptied(data: Experience, years: set[int]) -> Experience:
    """The data with nothing in any of these years that come before their last."""
    empty = np.isin(data.years, list(years - {int(data.years[-1])}))[:, None]
    if not empty.any():
        return data
    deaths, exposure = (np.where(empty, np.nan, cells) for cells in (data.deaths, data.exposure))
    return replace(data, deaths=deaths, exposure=exposure)


@dataclass(frozen=True, eq=False)
class Centrals:
    """A RateProcess whose paths are the central paths of others."""

    processes: Sequence[RateProcess]
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        """The central rates of each process, side by side."""
        return np.hstack([process.rates(stratum, cells, None) for process in self.processes])
