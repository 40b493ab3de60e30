"""What one fitted model puts in the league table."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.values import annuity, life_expectancy
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.models.contract import Fit
from xlmort.models.forecasting.checks import YEARS_AHEAD, odd_shapes
from xlmort.models.standards.deterministic import DeterministicFit
from xlmort.projection.basis import Basis
from xlmort.projection.closing import CLOSING_RULES, close, curvature_of
from xlmort.studies.comparison.entrants import comparable_diagnostics
from xlmort.studies.comparison.trial import Terms
from xlmort.studies.rate_quantiles import RateQuantiles

PATHS = 2000
FIT_COLUMNS = ["parameters", "log_likelihood", "dispersion", "aic", "bic"]
VALUE_COLUMNS = ["life_expectancy", "annuity", "annuity_low_95", "annuity_high_95"]
_FAN_AGES = np.array([65, 85])


@dataclass(frozen=True, eq=False)
class Entry:
    """One model's part of a comparison. Each list has an item for each stratum.

    ``rows`` are its rows of the league table, and ``closings`` holds the annuity under each closing
    rule. ``incredible`` lists the strata whose forecast is not credible.
    """

    rows: list[dict[str, Any]]
    closings: list[dict[str, float]]
    warnings: tuple[Finding, ...]
    incredible: tuple[int, ...] = ()


def entry_of(fit: Fit | str, strata: int, terms: Terms) -> Entry:
    """Make the entry for a Fit, or for a model that has only the reason why it has none."""
    if isinstance(fit, str):
        return Entry(
            [{"status": "refused", "flags": "no fit"}] * strata, [{}] * strata, (doubtful(fit),)
        )
    goodness_of_fit = comparable_diagnostics(fit).goodness_of_fit()[FIT_COLUMNS]
    rows: list[dict[Any, Any]] = goodness_of_fit.assign(status=fit.status).to_dict("records")
    try:
        basis = fit.forecast(YEARS_AHEAD + 1, terms.jump_off)
        quantiles, warnings = None, basis.warnings
        if isinstance(fit, DeterministicFit):
            warnings += _about_no_random_part(fit)
        else:
            quantiles = RateQuantiles.of(fit, YEARS_AHEAD + 1, terms.jump_off, (0.025, 0.975))
        rows = [row | {"flags": _flags(fit, basis, quantiles, i)} for i, row in enumerate(rows)]
        if basis.extent.banded:
            return Entry(rows, [{}] * strata, warnings)
        rows = [row | _values(fit, basis, i, terms) for i, row in enumerate(rows)]
        closings = [_closings(fit, basis, i, terms) for i in range(strata)]
        incredible = tuple(i for i in range(strata) if not fit.is_credible(i))
        return Entry(rows, closings, warnings, incredible)
    except InputError as error:
        rows = [row | {"flags": "no forecast"} for row in rows]
        return Entry(rows, [{}] * strata, tuple(dict.fromkeys((*fit.notes, doubtful(str(error))))))


def _values(fit: Fit, basis: Basis, stratum: int, terms: Terms) -> dict[str, float]:
    year, labels = int(fit.window.data.years[-1]) + 1, basis.extent.strata[stratum]._asdict()
    central = annuity(basis, terms.age, year, interest=terms.interest, **labels)
    lives = life_expectancy(basis, terms.age, year, kind="cohort", **labels)
    interval = np.full(2, np.nan)
    if not isinstance(fit, DeterministicFit):
        paths = fit.simulate(PATHS, 1, 1, terms.jump_off)
        simulated = annuity(paths, terms.age, year, interest=terms.interest, **labels)
        interval = np.quantile(simulated, [0.025, 0.975])
    return dict(zip(VALUE_COLUMNS, (lives, central, *interval), strict=True))


def _about_no_random_part(fit: DeterministicFit) -> tuple[Finding, ...]:
    """Why a standard's interval is blank, and its likelihood may differ from its own summary's."""
    blank = note("Its annuity has no interval, since the method has no random part.")
    if fit.comparable_diagnostics.window is fit.window:
        return (blank,)
    return blank, note(
        "Its likelihood here is that of the observed cells at full weight, like the other models'."
    )


def _flags(fit: Fit, basis: Basis, quantiles: RateQuantiles | None, stratum: int) -> str:
    labels, ages, year = basis.extent.strata[stratum], fit.window.ages, fit.last_data_year + 1
    # A base table may start at a later age than the data.
    ages = ages[ages >= basis.extent.first_age]
    every = np.arange(ages[0], ages[-1] + 1)
    rates = basis.rate(every, np.array([[year], [year + YEARS_AHEAD]]), *labels)
    flags = [*fit.caveats(stratum), *odd_shapes(rates, int(ages[0]))]
    if quantiles is None:
        flags.append("no random part")
    elif ages[0] <= _FAN_AGES[0] and ages[-1] >= _FAN_AGES[1]:
        low, high = quantiles(_FAN_AGES, year + YEARS_AHEAD, labels)
        younger, older = np.log(np.maximum(high, 1e-300)) - np.log(np.maximum(low, 1e-300))
        # The margin allows for rounding, and for the noise of a simulated fan.
        flags += ["fan narrower at 85 than 65"] if older < 0.9 * younger else []
    return "; ".join(flags) or "none"


def _closings(fit: Fit, basis: Basis, stratum: int, terms: Terms) -> dict[str, float]:
    """The annuity under each closing rule, applied above the last fitted age."""
    extent, year = basis.extent, int(fit.window.data.years[-1]) + 1
    last_age = fit.window.ages[fit.window.exposure[stratum].any(axis=0)][-1]
    fitted = basis.rates[stratum, :, : last_age - extent.first_age + 1]
    values: dict[str, float] = {}
    for rule in CLOSING_RULES:
        curvature = curvature_of(fitted[: fit.window.years.size], extent.first_age, rule)
        rates = np.array(basis.rates)
        rates[stratum] = close(fitted, extent.first_age, rule, curvature)[0]
        labels = extent.strata[stratum]._asdict()
        values[rule] = annuity(
            Basis(extent, rates, rule),
            terms.age,
            year,
            interest=terms.interest,
            **labels,
        )
    return values


def league_table(entries: dict[str, Entry], stratum: int, scores: pd.DataFrame) -> pd.DataFrame:
    """One stratum's league table, ranked by the backtest and then by BIC. ``scores`` holds the
    backtest's scores by model.
    """
    rows = pd.DataFrame(
        [entry.rows[stratum] for entry in entries.values()], pd.Index(entries, name="model")
    )
    table = rows.reindex(columns=["status", *FIT_COLUMNS]).join(scores)
    usable = table["status"].isin(["converged", "flat"])
    table.insert(1 + len(FIT_COLUMNS), "bic_rank", table["bic"].where(usable).rank(method="min"))
    # A model that missed some origins was scored on other cells.
    complete = usable & (table["origins"] == table["origins"].max())
    table["backtest_rank"] = table["rmse"].where(complete).rank(method="min")
    table = table.join(rows.reindex(columns=[*VALUE_COLUMNS, "flags"]))
    return table.sort_values(["backtest_rank", "bic_rank"], kind="stable").reset_index()


def model_risk(league: pd.DataFrame, incredible: Collection[str] = ()) -> pd.DataFrame:
    """One row: the spread of the annuity over the credible models, which of them do best,
    and which models were left out as not credible.
    """
    table = league.set_index("model")
    believed = ~table.index.isin(incredible)
    left_out = ", ".join(table.index[~believed]) if believed.any() else ""
    table = table[believed] if believed.any() else table

    def least(column: str, sign: int = 1) -> str:
        known = sign * table[column].dropna()
        return str(known.idxmin()) if len(known) else "none"

    low, high = table["annuity"].min(), table["annuity"].max()
    row = {"lowest": low, "lowest_model": least("annuity"), "highest": high}
    row |= {"highest_model": least("annuity", -1), "spread": high / low - 1}
    row |= {"best_by_bic": least("bic_rank"), "best_by_backtest": least("backtest_rank")}
    return pd.DataFrame([row | {"left_out": left_out or "none"}])
