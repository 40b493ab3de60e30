"""Models side by side: their fit, their backtest, and what each makes of an annuity."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field

import pandas as pd

from xlmort.actuarial.interest import yearly_rate
from xlmort.data.experience import Experience
from xlmort.errors import ClusterError, InputError
from xlmort.findings import Finding, note, worst_first
from xlmort.models.contract import Fit
from xlmort.names import choose, counted, runs
from xlmort.parallel import report_progress
from xlmort.report import Report
from xlmort.strata import Stratum, by_stratum, rows_of
from xlmort.studies.comparison.backtest import (
    DEFAULT_HORIZON,
    backtest,
    checked_terms,
    run_backtest,
)
from xlmort.studies.comparison.charts import COMPARISON_CHARTS
from xlmort.studies.comparison.entrants import entrants_of, fit_all, refuse_mixed
from xlmort.studies.comparison.league import Entry, entry_of, league_table, model_risk
from xlmort.studies.comparison.standard_windows import common_window_warnings, with_own_lookback
from xlmort.types import Ages, JumpOff, Models, YearList, Years

_SCORES = ["origins", "rmse", "mean_error", "coverage", "coverage_with_noise"]
_SCORES += ["life_expectancy_rmse", "annuity_rmse", "revision_rms"]

_SPREAD_ALONE = note("Its likelihood and parameters are its spread's: the reference's come free.")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Report):
    """A Report that also holds each model's Fit, or the reason that it has none."""

    fits: Mapping[str, Fit | str] = field(kw_only=True)

    def model(self, name: str) -> Fit:
        """One of the compared models, as it was fitted there.

        name: The model, as the league table calls it.
        """
        fit = self.fits[
            name if str(name) in self.fits else choose(name, self.fits, "compared model")
        ]
        if isinstance(fit, str):
            raise InputError(f"{name} could not be fitted: {fit}")
        return fit


def compare(
    models: Models,
    data: Experience | None = None,
    ages: Ages | None = None,
    years: Years | None = None,
    reference: Experience | None = None,
    exclude_years: YearList | None = None,
    interest: float | None = None,
    age: int | None = None,
    origins: YearList | None = None,
    horizon: int = DEFAULT_HORIZON,
    jump_off: JumpOff = "fitted",
    executor: Executor | None = None,
    **options: object,
) -> Comparison:
    """A league table of models on the same cells, and how far their annuities differ."""
    window = {"ages": ages, "years": years, "reference": reference, "exclude_years": exclude_years}
    interest = yearly_rate(interest)
    entrants, fits = fit_all(with_own_lookback(entrants_of(models, data, window, options)))
    fitted = {label: fit for label, fit in fits.items() if isinstance(fit, Fit)}
    refuse_mixed(fitted)
    terms = checked_terms(fits, horizon, jump_off, age, interest)
    first = next(iter(fitted.values()))
    strata, year = first.window.data.strata, int(first.window.data.years[-1]) + 1
    try:
        backtest_report = run_backtest(
            [e for e in entrants if e.label in fitted], origins, terms, executor
        )
    except InputError as error:
        if origins is not None or isinstance(error, ClusterError):
            raise
        backtest_report = Report(
            "", {"origins": "none"}, warnings=(note(f"There is no backtest: {error}"),)
        )

    entries: dict[str, Entry] = {}
    for label, fit in fits.items():
        report_progress("Valuing", len(entries), len(fits))
        entries[label] = entry_of(fit, len(strata), terms)
    report_progress("Valuing", len(fits), len(fits))
    leagues = [
        league_table(entries, i, _scores(backtest_report, stratum))
        for i, stratum in enumerate(strata)
    ]
    closings = (
        pd.DataFrame([{"model": label, **entry.closings[i]} for label, entry in entries.items()])
        for i in range(len(strata))
    )
    risks = [
        model_risk(league, [label for label, entry in entries.items() if i in entry.incredible])
        for i, league in enumerate(leagues)
    ]
    frames = {
        "model_risk": by_stratum(strata, risks),
        "league": by_stratum(strata, leagues),
        "closing": by_stratum(strata, closings),
        **{f"backtest_{name}": frame for name, frame in backtest_report.frames.items()},
    }
    if "by_horizon" in backtest_report.frames:
        errors = (_errors_by_horizon(backtest_report, stratum, list(fits)) for stratum in strata)
        frames["rmse_by_horizon"] = by_stratum(strata, errors)

    data = first.window.data
    headlines: dict[str, object] = {
        "comparison": f"{counted(len(fits), 'model')} on {data.name}",
        "ages": data.age_range,
        "years": runs(data.years),
        "link": first.link,
        "clip": max(entrant.options["clip"] for entrant in entrants),
        "backtest origins": backtest_report.headlines["origins"],
        "jump-off": terms.jump_off,
        "values": f"cohort, at age {terms.age} on 1 January {year}, at {100 * interest:.4g}%",
    }
    if not first.window.banded:
        for stratum, risk in zip(strata, risks, strict=True):
            headlines[f"spread of the annuity, {stratum}"] = float(risk["spread"][0])
    warnings = worst_first(
        [
            *_gather_warnings(entries, fitted),
            *common_window_warnings(entrants, fits, terms),
            *backtest_report.warnings,
        ]
    )
    return Comparison(
        f"Comparison of {headlines['comparison']}",
        headlines,
        frames,
        warnings,
        fits=fits,
        declared_charts=COMPARISON_CHARTS,
    )


def _scores(backtest_report: Report, stratum: Stratum) -> pd.DataFrame:
    """The backtest's scores for one stratum, by model. The table is empty with no backtest."""
    if "scores" not in backtest_report.frames:
        return pd.DataFrame(columns=_SCORES, dtype=float)
    return (
        rows_of(backtest_report.frames["scores"], stratum)
        .set_index("model")
        .reindex(columns=_SCORES)
    )


def _errors_by_horizon(
    backtest_report: Report, stratum: Stratum, labels: list[str]
) -> pd.DataFrame:
    scores = rows_of(backtest_report.frames["by_horizon"], stratum)
    wide = scores.pivot(index="horizon", columns="model", values="rmse").reindex(columns=labels)
    return wide.rename_axis(columns=None).reset_index()


def _gather_warnings(entries: Mapping[str, Entry], fitted: Mapping[str, Fit]) -> list[Finding]:
    """Each warning once, prefixed by the models that gave it, unless all of them did."""
    labels_by_warning: dict[Finding, list[str]] = {}
    for label, entry in entries.items():
        has_reference = label in fitted and fitted[label].reference is not None
        for warning in (*entry.warnings, *([_SPREAD_ALONE] if has_reference else [])):
            labels_by_warning.setdefault(warning, []).append(label)
    return [
        warning if len(labels) == len(entries) else warning.prefixed(f"{', '.join(labels)}: ")
        for warning, labels in labels_by_warning.items()
    ]


# The help for the arguments is written once.
compare.__doc__ = "\n".join([compare.__doc__ or "", *(backtest.__doc__ or "").splitlines()[1:]])
