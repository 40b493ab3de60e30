"""The capital for an update's liability, and which of its measures to rely on."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xlmort.actuarial.portfolio.benefits import NO_BENEFITS
from xlmort.actuarial.portfolio.central import value_centrally
from xlmort.actuarial.portfolio.lifetimes import random_liabilities
from xlmort.arrays import Floats
from xlmort.findings import Finding
from xlmort.models.contract import Fit
from xlmort.projection.simulation import Simulation
from xlmort.strata import Stratum
from xlmort.studies.annual_update.composition import Composition
from xlmort.studies.annual_update.editions import HELD_GAIN_IN_TRIALS, SIMULATED_YEAR_COUNTS
from xlmort.studies.annual_update.liabilities import unless_refused
from xlmort.studies.annual_update.position import Position
from xlmort.studies.calibration.adjustment import NO_TREND_RISK
from xlmort.studies.capital.measures import run_off, shocked
from xlmort.studies.capital.one_year import one_year, unseen_years
from xlmort.studies.capital.results import (
    FEW_TAIL_PATHS,
    LEVEL,
    REFITS_FAILED,
    Capital,
    capital_from,
)
from xlmort.studies.capital.targets import Target

STANDARD_FORMULA = "Standard formula: every q falls by 20%"
MISESTIMATION, TREND = "Mis-estimation VaR, 99.5%", "Trend VaR in run-off, 99.5%"
RUN_OFF, SHORTFALL = "Run-off VaR, 99.5%", "Run-off expected shortfall, 99.5%"
_ONE_YEAR = "One-year VaR, 99.5%, {} jump-off"
_WITHOUT_TREND = " (no trend risk)"


class Measure(NamedTuple):
    """A measure of capital as a share of the liability, which is NaN if the risk is not modelled.

    ``over_a_year`` marks those that could be lost within a year, as solvency capital is measured.
    """

    name: str
    share: float
    standard_error: float
    explanation: str
    over_a_year: bool = False


def capital_tables(
    position: Position,
    liability: float,
    composition: Composition,
    paths: Simulation | None,
    refitted: Fit | None,
    settings: Mapping[str, Any],
    executor: Executor | None,
    warnings: list[Finding],
) -> tuple[pd.DataFrame, pd.DataFrame, Floats]:
    """The table of capital, the advice on it, and the 95% interval of the liability on ``paths``.

    ``refitted`` is the fit for the one-year VaR, if the basis is that fit's own forecast.
    """
    benefits = position.benefits or NO_BENEFITS
    target = Target(
        None, Stratum(), position.valued_members, position.time, position.payments, benefits
    )
    measures, interval = [], np.full(2, np.nan)
    with unless_refused("the standard formula", warnings):
        explanation = (
            "The longevity SCR of Solvency II. It stands for errors in both the level and the "
            "trend, needs no model, and is what the risk margin is based on."
        )
        share = shocked(target, position.basis)
        measures.append(Measure(STANDARD_FORMULA, share, np.nan, explanation, True))
    separate, misestimated = _separate_risks(target, composition, settings, warnings)
    measures += separate
    if paths:
        with unless_refused("run-off VaR", warnings):
            lifetimes = settings["random_lifetimes"] == "yes"
            if misestimated and composition.trend is None:
                futures = (
                    _with_lifetimes(misestimated, position, paths) if lifetimes else misestimated
                )
            else:
                futures = run_off(target, paths, lifetimes=lifetimes)
            measures += _run_off_measures(futures, composition, lifetimes)
            interval = np.quantile(futures.values, [0.025, 0.975])
            # What is a note on the central forecast may be a doubt about its simulation. The
            # measures themselves say whether they have trend risk.
            warnings += [warning for warning in paths.warnings if warning.code != NO_TREND_RISK]
            warnings += _doubts("Run-off VaR", futures)
    if refitted and settings["trials"]:
        measures += _one_year_measures(target, position, refitted, settings, executor, warnings)
    rows = [measure[:3] for measure in measures if not np.isnan(measure.share)]
    capital = pd.DataFrame(rows, columns=["measure", "share", "standard_error"])
    capital.insert(2, "amount", capital["share"] * liability)
    return capital, _advice(measures, liability), interval


def _separate_risks(
    target: Target, composition: Composition, settings: Mapping[str, Any], warnings: list[Finding]
) -> tuple[list[Measure], Capital | None]:
    """Mis-estimation and trend risk, each by itself, or the reason that it has no figure.

    The simulation of mis-estimation is given too, since it may be all the risk that there is.
    """
    measures, misestimated = [], None
    misestimation = composition.misestimation_paths(settings["paths"], settings["seed"])
    if misestimation is None:
        explanation = (
            "Not modelled, and not zero: the base table is taken as certain. To measure the risk "
            "that its level is wrong, calibrate a standard table to member records."
        )
        measures.append(Measure(MISESTIMATION, np.nan, np.nan, explanation))
    else:
        with unless_refused("mis-estimation risk", warnings):
            risk = misestimated = run_off(target, misestimation)
            explanation = (
                "The risk that the base table is wrong, because the scheme has had only so many "
                "deaths. It leaves out future improvements, and any fault in the records."
            )
            measures.append(
                Measure(MISESTIMATION, risk.var, risk.standard_error, explanation, True)
            )
    if (trend := composition.trend_paths()) is None:
        explanation = (
            "Not modelled, and not zero: these improvements have no random part. The standard "
            "formula allows for this risk. To measure it, take the improvements from a model."
        )
        measures.append(Measure(TREND, np.nan, np.nan, explanation))
    elif misestimation:
        with unless_refused("trend risk", warnings):
            risk = run_off(target, trend)
            explanation = (
                "The risk that mortality improves faster than assumed, over all the members' lives."
            )
            measures.append(Measure(TREND, risk.var, risk.standard_error, explanation))
    return measures, misestimated


def _with_lifetimes(futures: Capital, position: Position, paths: Simulation) -> Capital:
    """The capital on paths that are valued already, with chance in the members' lives too."""
    each = value_centrally(holdings := position.holdings()).values
    chance = random_liabilities(holdings, each, paths.paths, paths.seed) / each.sum()
    return capital_from(futures.title, futures.values * chance, LEVEL, {}, ())


def _run_off_measures(futures: Capital, composition: Composition, lifetimes: bool) -> list[Measure]:
    """The run-off measures, whose names and explanations say which risks they hold."""
    held = {
        "future improvements": composition.trend is not None,
        "mis-estimation": bool(composition.adjustment and composition.adjustment.is_random),
        "chance in the members' own lifetimes": lifetimes,
    }
    risks = " and ".join(risk for risk, is_held in held.items() if is_held)
    explanation = (
        f"The extra cost that is exceeded in one simulation in 200, allowing for {risks}. It runs "
        "until the last pension is paid, so it is not a one-year figure."
    )
    caveat = "" if composition.trend else _WITHOUT_TREND
    beyond = "The average extra cost in the simulations that are worse than the run-off VaR."
    return [
        Measure(RUN_OFF + caveat, futures.var, futures.standard_error, explanation),
        Measure(SHORTFALL + caveat, futures.shortfall, np.nan, beyond),
    ]


def _one_year_measures(
    target: Target,
    position: Position,
    fit: Fit,
    settings: Mapping[str, Any],
    executor: Executor | None,
    warnings: list[Finding],
) -> list[Measure]:
    measures, jump_off = [], settings["jump_off"]
    # Smoothing the jump-off must not hide the risk, so the unsmoothed figure stands beside it.
    for start in dict.fromkeys((jump_off, "fitted" if jump_off == "filtered" else "filtered")):
        name = _ONE_YEAR.format(start)
        with unless_refused(name, warnings):
            next_year = fit.one_year_refit(start)
            if HELD_GAIN_IN_TRIALS not in position.rules:
                next_year = next_year.choosing_gain_again()
            if SIMULATED_YEAR_COUNTS not in position.rules:
                next_year = replace(next_year, counts_new_years=False)
            trials, seed = settings["trials"], settings["seed"]
            risk = one_year(target, fit, next_year, trials, seed, executor=executor)
            is_used = start == jump_off
            explanation = "How far one more year of data could move the liability under this model."
            if not is_used:
                explanation = f"The same with a {start} jump-off, which the basis does not use."
            measures.append(Measure(name, risk.var, risk.standard_error, explanation, is_used))
            warnings += _doubts(name, risk)
    warnings += unseen_years(fit)
    return measures


def _advice(measures: list[Measure], liability: float) -> pd.DataFrame:
    """Every measure with its explanation, led by the largest of those that are over a year."""
    yearly = [measure for measure in measures if measure.over_a_year]
    chosen = max(yearly, key=lambda measure: measure.share, default=None)
    rows = []
    for measure in sorted(measures, key=lambda measure: measure is not chosen):
        explanation, recommended = measure.explanation, "no"
        if measure is chosen:
            recommended = "yes"
            if measure.name != STANDARD_FORMULA:
                explanation += " It is recommended because it exceeds the standard formula."
        rows.append(
            (measure.name, measure.share * liability, measure.share, recommended, explanation)
        )
    return pd.DataFrame(rows, columns=["measure", "amount", "share", "recommended", "explanation"])


def _doubts(name: str, capital: Capital) -> list[Finding]:
    """The warnings about a capital measure itself, without those of the basis and the members."""
    return [
        warning.prefixed(f"{name}: ")
        for warning in capital.warnings
        if warning.code in (FEW_TAIL_PATHS, REFITS_FAILED)
    ]
