"""The uncertainty of a model's parameters, by refitting it to resampled deaths."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from xlmort.arguments import whole_number
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import Finding, note, worst_first
from xlmort.models.forecasting.checks import not_credible, old_age_collapse_in_paths
from xlmort.models.forecasting.forecaster import Refitter as Refitter
from xlmort.models.forecasting.jump_off import JUMP_OFFS, Rescaled
from xlmort.models.resampling import DESCRIPTIONS, METHODS, Resampler
from xlmort.names import choose
from xlmort.parallel import Chunk, map_chunks
from xlmort.projection.process import Cells, RateProcess
from xlmort.projection.simulation import DEFAULT_HORIZON, DEFAULT_PATHS, Simulation
from xlmort.quantiles import sample_quantiles
from xlmort.report import Report
from xlmort.types import JumpOff

if TYPE_CHECKING:
    from xlmort.models.contract import Fit

# Replicates per chunk. It is part of what a seed means.
_CHUNK = 20
_MOST_FAILURES = 0.05
_OVERDISPERSED = 2.0
_VALUES_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Report):
    """A Report of the parameters' uncertainty, which can also simulate with it."""

    fit: "Fit" = field(kw_only=True)
    future: Callable[[str], RateProcess] = field(kw_only=True)

    def simulate(
        self,
        paths: int = DEFAULT_PATHS,
        horizon: int = DEFAULT_HORIZON,
        seed: int = 1,
        jump_off: JumpOff = "fitted",
    ) -> Simulation:
        """As Fit.simulate, but each path takes the next replicate's parameters and time series."""
        plain = self.fit.simulate(paths, horizon, seed, jump_off)
        process = self.future(choose(jump_off, JUMP_OFFS, "jump-off"))
        data, first_age = self.fit.window.data, self.fit.first_age
        reasons = (
            old_age_collapse_in_paths(process, data, i, first_age) for i in range(len(data.strata))
        )
        alarms = [not_credible("The bootstrap", reason) for reason in reasons if reason]
        warnings = worst_first((*alarms, *plain.warnings, *self.warnings))
        return replace(
            plain,
            process=_Around(plain.process, process),
            name=f"{plain.name}, bootstrapped",
            warnings=warnings,
        )


@dataclass(frozen=True, eq=False)
class _Around:
    """A RateProcess with the fit's own central path, where the replicates' would be the first's."""

    central: RateProcess
    replicates: RateProcess
    warnings: tuple[Finding, ...] = ()

    def rates(self, stratum: int, cells: Cells, chunk: Chunk | None) -> Floats:
        return (self.central if chunk is None else self.replicates).rates(stratum, cells, chunk)


def bootstrap(
    fit: "Fit", refitter: Refitter, replicates: int, seed: int, method: str, pool: Executor | None
) -> Bootstrap:
    """See Fit.bootstrap."""
    total = whole_number(replicates, "replicates", 2, refitter.most_replicates)
    seed, method = whole_number(seed, "seed", 0), choose(method, METHODS, "method")
    found = fit.diagnostics
    arrays = fit.window.deaths, found.at_risk, found.expected
    resampler = Resampler(method, fit.link, *arrays, fit.residual_pools())
    work = partial(_refit_chunk, resampler, refitter)
    chunks = map_chunks(work, total, _CHUNK, seed, "Bootstrapping", pool)
    kept = [replicate for chunk in chunks for replicate in chunk if replicate is not None]
    failed = total - len(kept)
    if failed > _MOST_FAILURES * total:
        raise InputError(
            f"{failed:,} of {total:,} refits of {fit.model} failed, so the rest would understate "
            "the uncertainty. Use a simpler model, or ages with more deaths."
        )

    warnings = list(fit.notes)
    if failed:
        warnings.append(note(f"{failed:,} of {total:,} refits failed, and are left out."))
    if method != "residual" and fit.dispersion > _OVERDISPERSED:
        warnings.append(
            note(
                f"The dispersion is {fit.dispersion:.1f}, and this bootstrap takes it to be 1. The "
                "residual method would carry it."
            )
        )
    if (
        method == "semiparametric"
        and (empty := ((fit.window.deaths == 0) & (found.at_risk > 0))).any()
    ):
        warnings.append(
            note(
                f"The cells with no deaths, {int(empty.sum()):,} in all, have none in any "
                "replicate. The parametric method draws about the fitted deaths instead."
            )
        )
    table, values = refitter.parameters(kept)
    table = table.assign(**_spreads(values))
    headlines = {"bootstrap": f"{fit.model} on {fit.window.data.name}"}
    items = {"method": f"{method}: {DESCRIPTIONS[method]}", "replicates": total, "seed": seed}
    return Bootstrap(
        f"Bootstrap of {headlines['bootstrap']}",
        {**headlines, **items, "failed refits": failed},
        {"parameters": table},
        worst_first(warnings),
        fit=fit,
        future=partial(refitter.replicated, kept),
    )


def _spreads(values: Floats) -> dict[str, Floats]:
    """Each column's sd and quantiles. They need copies, so a few columns are taken at a time."""
    blocks = np.array_split(values, 1 + values.size // _VALUES_AT_ONCE, axis=1)
    found = [{"sd": b.std(axis=0, ddof=1), **sample_quantiles(b)} for b in blocks if b.size]
    return {name: np.concatenate([own[name] for own in found]) for name in found[0]}


def _refit_chunk(resampler: Resampler, refitter: Refitter, chunk: Chunk) -> list[Any]:
    # A stream that no simulation uses, as both may be given the same seed.
    random = chunk.generator(2**31)
    return refitter.refits(resampler.draw(random, chunk.size))


@dataclass(frozen=True, eq=False)
class WholeRefits:
    """A Refitter for any model. It fits afresh, to the same reference if there is one."""

    fit: "Fit"
    most_replicates: int = 1000

    def refits(self, deaths: Floats) -> list[Any]:
        """See Refitter."""
        return [self._replicate(own) for own in deaths]

    def _refit(self, deaths: Floats) -> "Fit":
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
        """See Refitter."""
        return long_parameters(self.fit), np.array([values for values, _ in replicates])

    def replicated(self, replicates: Sequence[Any], jump_off: JumpOff) -> RateProcess:
        """See Refitter."""
        start = "filtered" if jump_off == "filtered" else "fitted"
        mixture = self._in_turn([futures[start] for _, futures in replicates])
        if jump_off != "observed":
            return mixture
        central = self.fit.started("observed")
        return replace(central, process=mixture) if isinstance(central, Rescaled) else mixture


def long_parameters(fit: "Fit") -> pd.DataFrame:
    """The table of parameters, with a row for each number in it."""
    table = fit.table("parameters")
    if "value" in table:
        return table
    values = table.select_dtypes("float").columns
    labels = table.select_dtypes(exclude=["float", "bool"]).columns
    return table.melt(labels, values, var_name="parameter")


@dataclass(frozen=True, eq=False)
class _Mixture:
    """A RateProcess whose paths each come from another."""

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
