"""The members' liability in an annual update, and the capital for it."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.portfolio.valuation import value
from xlmort.errors import ClusterError, InputError
from xlmort.findings import Finding, note
from xlmort.models.contract import Fit
from xlmort.projection.simulation import Simulation
from xlmort.strata import Stratum
from xlmort.studies.annual_update.editions import HELD_GAIN_IN_TRIALS
from xlmort.studies.annual_update.position import Position
from xlmort.studies.capital.measures import run_off, shocked
from xlmort.studies.capital.one_year import one_year, unseen_years
from xlmort.studies.capital.results import FEW_TAIL_PATHS, REFITS_FAILED, Capital
from xlmort.studies.capital.targets import Target


def liability_tables(
    position: Position,
    fit: Fit,
    paths: Simulation,
    settings: Mapping[str, Any],
    executor: Executor | None,
) -> tuple[dict[str, pd.DataFrame], list[Finding]]:
    """The tables of the liability, its split, its cash flows and its capital, and any warnings."""
    payments, jump_off = position.payments, settings["jump_off"]
    members = position.valued_members
    assert members is not None
    valuation = value(
        position.basis,
        members,
        position.time,
        payments.curve,
        payments.timing,
        payments.frequency,
    )
    target = Target(None, Stratum(), members, position.time, payments)
    rows, interval, warnings = [], np.full(2, np.nan), list(valuation.holdings.warnings)

    @contextmanager
    def unless_refused(name: str) -> Iterator[None]:
        try:
            yield
        except ClusterError:
            raise
        except InputError as error:
            warnings.append(note(f"There is no figure for {name}: {error}"))

    with unless_refused("the standard formula"):
        rows.append(
            ("Standard formula: every q falls by 20%", shocked(target, position.basis), np.nan)
        )
    with unless_refused("run-off VaR"):
        futures = run_off(target, paths, lifetimes=settings["random_lifetimes"] == "yes")
        rows.append(("Run-off VaR, 99.5%", futures.var, futures.standard_error))
        rows.append(("Run-off expected shortfall, 99.5%", futures.shortfall, np.nan))
        interval = np.quantile(futures.values, [0.025, 0.975])
        # What is a note on the central forecast may be a doubt about its simulation.
        warnings += [*paths.warnings, *_doubts("Run-off VaR", futures)]
    # Smoothing the jump-off must not hide the risk, so the unsmoothed figure stands beside it.
    for start in dict.fromkeys((jump_off, "fitted" if jump_off == "filtered" else "filtered")):
        name = f"One-year VaR, 99.5%, {start} jump-off"
        with unless_refused(name):
            if settings["trials"]:
                trials, seed = settings["trials"], settings["seed"]
                next_year = fit.one_year_refit(start)
                if HELD_GAIN_IN_TRIALS not in position.rules:
                    next_year = next_year.choosing_gain_again()
                risk = one_year(target, fit, next_year, trials, seed, executor=executor)
                rows.append((name, risk.var, risk.standard_error))
                warnings += _doubts(name, risk)
    warnings += unseen_years(fit) if settings["trials"] else []
    capital = pd.DataFrame(rows, columns=["measure", "share", "standard_error"])
    capital.insert(2, "amount", capital["share"] * valuation.liability)
    totals = valuation.table("totals").assign(low_95=interval[0], high_95=interval[1])
    tables = {
        "liability": totals,
        "split": valuation.table("split"),
        "cash_flows": valuation.table("cash_flows"),
    }
    return tables | {"capital": capital}, warnings


def _doubts(name: str, capital: Capital) -> list[Finding]:
    """The warnings about a capital measure itself, without those of the basis and the members."""
    return [
        warning.prefixed(f"{name}: ")
        for warning in capital.warnings
        if warning.code in (FEW_TAIL_PATHS, REFITS_FAILED)
    ]
