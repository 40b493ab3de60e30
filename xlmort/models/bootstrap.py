"""The uncertainty of a model's parameters, by refitting it to resampled deaths."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np
import pandas as pd

from xlmort.arguments import whole_number
from xlmort.arrays import Floats, Ints
from xlmort.data.experience import Experience
from xlmort.errors import InputError
from xlmort.findings import Finding, note, worst_first
from xlmort.models.diagnostics import Diagnostics
from xlmort.models.forecasting.checks import not_credible, old_age_collapse_in_paths
from xlmort.models.forecasting.forecaster import Refitter
from xlmort.models.forecasting.jump_off import Rescaled
from xlmort.models.resampling import DESCRIPTIONS, METHODS, Resampler
from xlmort.models.window import Window
from xlmort.names import choose
from xlmort.parallel import Chunk, map_chunks
from xlmort.projection.process import Cells, RateProcess
from xlmort.projection.simulation import Simulation
from xlmort.quantiles import sample_quantiles
from xlmort.types import JumpOff

# Replicates per chunk. It is part of what a seed means.
_CHUNK = 20
_MOST_FAILURES = 0.05
_OVERDISPERSED = 2.0
_VALUES_AT_ONCE = 200_000


class Refittable(Protocol):
    """What a bootstrap needs of a Fit, which is defined above this module."""

    @property
    def window(self) -> Window: ...
    @property
    def converged(self) -> bool: ...
    def future(self, jump_off: JumpOff) -> RateProcess: ...
    def started(self, jump_off: JumpOff) -> RateProcess: ...
    def refit(self, data: Experience) -> "Refittable": ...
    def table(self, name: str) -> pd.DataFrame: ...


@dataclass(frozen=True, eq=False)
class Refits:
    """The outcome of a bootstrap's refits, with a line of the report for each of its settings."""

    parameters: pd.DataFrame
    future: Callable[[JumpOff], RateProcess]
    headlines: Mapping[str, object]
    warnings: Sequence[Finding]


def resample_and_refit(
    model: str,
    diagnostics: Diagnostics,
    residual_pools: Ints | None,
    refitter: Refitter,
    replicates: int,
    seed: int,
    method: str,
    executor: Executor | None,
) -> Refits:
    """Bootstrap the fit that has these diagnostics, and describe its parameters' uncertainty."""
    total = whole_number(replicates, "replicates", 2, refitter.most_replicates)
    seed, method = whole_number(seed, "seed", 0), choose(method, METHODS, "method")
    kept = draw_replicates(
        model, diagnostics, residual_pools, refitter, total, seed, method, executor
    )
    failed = total - len(kept)
    warnings = [note(f"{failed:,} of {total:,} refits failed, and are left out.")] if failed else []
    table, values = refitter.parameters(kept)
    headlines = {
        "method": f"{method}: {DESCRIPTIONS[method]}",
        "replicates": total,
        "seed": seed,
        "failed refits": failed,
    }
    return Refits(
        table.assign(**_spreads(values)), partial(refitter.replicated, kept), headlines, warnings
    )


def draw_replicates(
    model: str,
    diagnostics: Diagnostics,
    residual_pools: Ints | None,
    refitter: Refitter,
    total: int,
    seed: int,
    method: str,
    executor: Executor | None,
) -> list[Any]:
    """Draw ``total`` sets of new deaths, refit the model to each, and keep those that succeed."""
    arrays = diagnostics.window.deaths, diagnostics.at_risk, diagnostics.expected
    work = partial(
        _refit_chunk, Resampler(method, diagnostics.link, *arrays, residual_pools), refitter
    )
    chunks = map_chunks(work, total, _CHUNK, seed, "Bootstrapping", executor)
    kept = [replicate for chunk in chunks for replicate in chunk if replicate is not None]
    if (failed := total - len(kept)) > _MOST_FAILURES * total:
        raise InputError(
            f"{failed:,} of {total:,} refits of {model} failed, so the rest would understate "
            "the uncertainty. Use a simpler model, or ages with more deaths."
        )
    return kept


def method_findings(method: str, diagnostics: Diagnostics, dispersion: float) -> list[Finding]:
    """Notes on what a method of resampling leaves out of the uncertainty."""
    method, notes = choose(method, METHODS, "method"), []
    if method != "residual" and dispersion > _OVERDISPERSED:
        notes.append(
            note(
                f"The dispersion is {dispersion:.1f}, and this bootstrap takes it to be 1. The "
                "residual method would carry it."
            )
        )
    empty = (diagnostics.window.deaths == 0) & (diagnostics.at_risk > 0)
    if method == "semiparametric" and empty.any():
        notes.append(
            note(
                f"The cells with no deaths, {int(empty.sum()):,} in all, have none in any "
                "replicate. The parametric method draws about the fitted deaths instead."
            )
        )
    return notes


def with_replicates(
    plain: Simulation, replicates: RateProcess, data: Experience, warnings: Sequence[Finding]
) -> Simulation:
    """A fit's simulation, with its paths taken from the replicates and its central path kept."""
    strata, first_age = range(len(data.strata)), plain.extent.first_age
    reasons = (old_age_collapse_in_paths(replicates, data, i, first_age) for i in strata)
    alarms = [not_credible("The bootstrap", reason) for reason in reasons if reason]
    return replace(
        plain,
        process=_Around(plain.process, replicates),
        name=f"{plain.name}, bootstrapped",
        warnings=worst_first((*alarms, *plain.warnings, *warnings)),
    )


@dataclass(frozen=True, eq=False)
class _Around:
    """A RateProcess with the fit's own central path, where the replicates' would be the first's."""

    central: RateProcess
    replicates: RateProcess
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        return (self.central if chunk is None else self.replicates).rates(stratum, cells, chunk)


def _spreads(values: Floats) -> dict[str, Floats]:
    """Each column's sd and quantiles. They need copies, so a few columns are taken at a time."""
    blocks = np.array_split(values, 1 + values.size // _VALUES_AT_ONCE, axis=1)
    parts = [{"sd": b.std(axis=0, ddof=1), **sample_quantiles(b)} for b in blocks if b.size]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _refit_chunk(resampler: Resampler, refitter: Refitter, chunk: Chunk) -> list[Any]:
    # A stream that no simulation uses, as both may be given the same seed.
    random = chunk.generator(2**31)
    return refitter.refits(resampler.draw(random, chunk.size))


@dataclass(frozen=True, eq=False)
class WholeRefits:
    """A Refitter for any model, which fits it afresh, over the same reference if it has one."""

    fit: Refittable
    most_replicates: int = 1000

    def refits(self, deaths: Floats) -> list[Any]:
        """For each set of deaths, the refit's parameters and its futures; None if it fails."""
        return [self._replicate(drawn) for drawn in deaths]

    def _refit(self, deaths: Floats) -> Refittable:
        window = self.fit.window
        drawn = window.data.deaths.copy()
        np.copyto(drawn[:, : window.years.size], deaths, where=window.exposure > 0)
        return self.fit.refit(replace(window.data, deaths=drawn))

    def _in_turn(self, futures: Sequence[RateProcess]) -> RateProcess:
        return _Mixture(futures)

    def _replicate(self, deaths: Floats) -> tuple[Floats, Mapping[str, RateProcess]] | None:
        try:
            fit = self._refit(deaths)
            futures = {jump_off: fit.future(jump_off) for jump_off in ("fitted", "filtered")}
        except InputError:
            return None
        return (long_parameters(fit)["value"].to_numpy(), futures) if fit.converged else None

    def parameters(self, replicates: Sequence[Any]) -> tuple[pd.DataFrame, Floats]:
        """The fit's parameters, with a row for each, and their values in each replicate."""
        return long_parameters(self.fit), np.array([values for values, _ in replicates])

    def replicated(self, replicates: Sequence[Any], jump_off: JumpOff) -> RateProcess:
        """The rates of the bootstrap, in which the paths take the replicates in turn."""
        start = "filtered" if jump_off == "filtered" else "fitted"
        mixture = self._in_turn([futures[start] for _, futures in replicates])
        if jump_off != "observed":
            return mixture
        central = self.fit.started("observed")
        return replace(central, process=mixture) if isinstance(central, Rescaled) else mixture


def long_parameters(fit: Refittable) -> pd.DataFrame:
    """The table of parameters, with a row for each number in it."""
    table = fit.table("parameters")
    if "value" in table:
        return table
    values = table.select_dtypes("float").columns
    labels = table.select_dtypes(exclude=["float", "bool"]).columns
    return table.melt(list(labels), list(values), var_name="parameter")


@dataclass(frozen=True, eq=False)
class _Mixture:
    """A RateProcess that takes each path from the next of several processes."""

    processes: Sequence[RateProcess]
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        if chunk is None:
            return self.processes[0].rates(stratum, cells, None)
        rates = np.empty((cells.ages.size, chunk.size))
        for lane, path in enumerate(range(chunk.start, chunk.stop)):
            # Normal draws come in pairs, so two paths are the fewest that can be made.
            pair = Chunk(path, 0, 2, chunk.seed)
            rates[:, lane] = self.processes[path % len(self.processes)].rates(stratum, cells, pair)[
                :, 0
            ]
        return rates
