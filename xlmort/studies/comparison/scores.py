"""The tables of a backtest's scores. Every error is the observed value less the forecast."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xlmort.strata import Stratum, by_stratum
from xlmort.studies.comparison.trial import Trial


def backtest_tables(strata: Sequence[Stratum], trials: Sequence[Trial]) -> dict[str, pd.DataFrame]:
    """Score the trials, which must all have succeeded, overall and by horizon, age and origin."""
    tables_by_stratum = [_tables(trials, i) for i in range(len(strata))]
    return {
        name: by_stratum(strata, (tables[name] for tables in tables_by_stratum))
        for name in tables_by_stratum[0]
    }


def _joined(trials: Sequence[Trial], part: str, stratum: int) -> pd.DataFrame:
    parts = [getattr(trial, part)[stratum] for trial in trials]
    rows = [len(columns["year"]) for columns in parts]
    joined = pd.DataFrame(
        {
            "model": np.repeat(np.array([trial.label for trial in trials], dtype=object), rows),
            "origin": np.repeat([trial.origin for trial in trials], rows),
            **{name: np.concatenate([columns[name] for columns in parts]) for name in parts[0]},
        }
    )
    return joined.assign(horizon=joined["year"] - joined["origin"])


def _tables(trials: Sequence[Trial], stratum: int) -> dict[str, pd.DataFrame]:
    cells = _joined(trials, "cells", stratum)
    decades = cells["age"] // 10
    ends = cells.groupby(decades).agg({"age": "min", "last_age": "max"}).astype(str)
    cells["ages"] = decades.map(ends["age"] + "-" + ends["last_age"])
    keys = {"scores": [], "by_horizon": ["horizon"], "by_age": ["ages"], "by_origin": ["origin"]}
    tables = {name: _rate_scores(cells, ["model", *by]) for name, by in keys.items()}
    tables["scores"].insert(0, "origins", cells.groupby("model")["origin"].nunique())
    bic = {(t.label, t.origin): t.bics[stratum] for t in trials if t.bics is not None}
    tables["by_origin"].insert(0, "bic", tables["by_origin"].index.map(bic))
    detail = {}
    if trials[0].values:
        values, revisions = (
            _joined(trials, "values", stratum),
            _revisions(_joined(trials, "cohort_values", stratum)),
        )
        for name in ("scores", "by_horizon", "by_origin"):
            tables[name] = tables[name].join(_value_scores(values, ["model", *keys[name]]))
        tables["scores"] = tables["scores"].join(_revision_scores(revisions))
        detail = {"values": values, "revisions": revisions}
    return {name: table.reset_index() for name, table in tables.items()} | detail


def _rate_scores(cells: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    groups = cells.assign(squared=cells["error"] ** 2).groupby(keys, sort=False)
    totals = groups[["deaths", "expected", "deviance"]].sum()
    means = groups[["squared", "error", "inside", "inside_with_noise"]].mean()
    return pd.DataFrame(
        {
            "cells": groups.size(),
            "rmse": np.sqrt(means["squared"]),
            "mean_error": means["error"],
            "deviance": totals["deviance"],
            "actual_over_expected": totals["deaths"] / totals["expected"],
            "coverage": means["inside"],
            "coverage_with_noise": means["inside_with_noise"],
        }
    )


def _value_scores(values: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Score the forecast values.

    Life expectancy's errors are in years; the annuity's are relative.
    """
    errors = {
        "life_expectancy": values["life_expectancy_observed"] - values["life_expectancy_forecast"],
        "annuity": values["annuity_observed"] / values["annuity_forecast"] - 1,
    }
    by, scores = [values[key] for key in keys], {}
    for name, error in errors.items():
        scores[f"{name}_rmse"] = np.sqrt((error**2).groupby(by).mean())
        scores[f"{name}_error"] = error.groupby(by).mean()
    return pd.DataFrame(scores)


def _revisions(cohort_values: pd.DataFrame) -> pd.DataFrame:
    """How each origin's data moved the values that the year before gave for the same day."""
    new, old = (cohort_values[cohort_values["horizon"] == ahead] for ahead in (1, 2))
    both = new.merge(old, on=["model", "year"], suffixes=("", "_before"))
    return both[["model", "origin", "annuity"]].assign(
        annuity_revision=both["annuity"] / both["annuity_before"] - 1,
        life_expectancy_revision=both["life_expectancy"] - both["life_expectancy_before"],
    )


def _revision_scores(revisions: pd.DataFrame) -> pd.DataFrame:
    """The size of each model's revisions, and the correlation of each with the next.

    They should be uncorrelated: a negative correlation shows overreaction, and a positive one a
    slow response.
    """
    rows = {}
    for model, model_revisions in revisions.groupby("model"):
        moves = model_revisions.set_index("origin")["annuity_revision"]
        pairs = pd.concat([moves, moves.set_axis(moves.index + 1)], axis=1, join="inner").to_numpy()
        varied = len(pairs) > 2 and pairs.std(axis=0).all()
        rows[model] = np.sqrt((moves**2).mean()), np.corrcoef(pairs.T)[0, 1] if varied else np.nan
    columns = ["revision_rms", "revision_correlation"]
    return pd.DataFrame(list(rows.values()), list(rows), columns, dtype=np.float64)
