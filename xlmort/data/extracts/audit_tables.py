"""The tables of an extract's data audit."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from xlmort.data.extracts.audit import audit
from xlmort.data.extracts.lives import STATUS_LABELS, Lives, years_between
from xlmort.data.intake.member_lists.status_words import Status
from xlmort.strata import SEXES

# Records that fail these checks are refused as they are read.
_PASSED_ON_READING = (
    "impossible dates and ages",
    "statuses that contradict the dates",
    "ids repeated with conflicting details",
)
_LARGEST, _MONTHS, _MOST_LEVELS, _BANDS = 20, 36, 20, 5


def checks(lives: Lives) -> pd.DataFrame:
    """Each check, how many lives it marks, how much that matters, and what to do."""
    rows = [(name, 0, "passed", "Records that fail are refused.") for name in _PASSED_ON_READING]
    for check in audit(lives):
        severity, detail = "passed", ""
        if finding := check.finding:
            severity = finding.severity.value
            detail = finding.partition("). ")[2] if check.marked.any() else finding
        rows.append(
            (check.name, int(check.marked.sum()), severity, detail[:1].upper() + detail[1:])
        )
    return pd.DataFrame(rows, columns=["check", "count", "severity", "detail"])


def queries(lives: Lives) -> pd.DataFrame:
    """A row for each life that a check marks, to send back to the administrator."""
    return listed_by_id(lives, ((check.name, check.marked) for check in audit(lives)), "query")


def listed_by_id(
    lives: Lives, marks: Iterable[tuple[str, np.ndarray]], heading: str
) -> pd.DataFrame:
    """The id and row of each life that each of some named marks picks out."""
    rows = [
        (member, row, name)
        for name, marked in marks
        for member, row in zip(
            lives.columns["id"][marked], lives.rows[marked].tolist(), strict=True
        )
    ]
    return pd.DataFrame(rows, columns=["id", "row", heading])


def statuses(lives: Lives) -> pd.DataFrame:
    """The lives, their pensions and their mean age (at death or exit), by status and sex."""
    age = years_between(lives.columns["birth_date"], lives.observed()[1])
    rows = []
    for status, label in STATUS_LABELS.items():
        for code, sex in enumerate(SEXES):
            if (among := lives.having(status) & (lives.columns["sex"] == code)).any():
                pensions = lives.columns["pension"][among].sum()
                rows.append((label, sex, int(among.sum()), pensions, age[among].mean()))
    return pd.DataFrame(rows, columns=["status", "sex", "lives", "pensions", "mean_age"])


def largest_pensions(lives: Lives) -> pd.DataFrame:
    """The largest pensions in force, with their shares of them all."""
    in_force = lives.in_force()
    pension = in_force.columns["pension"]
    largest = in_force.subset(np.argsort(-pension, kind="stable")[:_LARGEST])
    return pd.DataFrame(
        {
            "id": largest.columns["id"],
            "row": largest.rows,
            "status": largest.status_labels(),
            "sex": np.array(SEXES)[largest.columns["sex"]],
            "age": largest.ages_at(lives.time),
            "pension": largest.columns["pension"],
            "share": largest.columns["pension"] / (pension.sum() or 1),
        }
    )


def deaths_by_month(lives: Lives) -> pd.DataFrame:
    """The deaths in each of the extract's last 36 months."""
    months = np.datetime64(lives.date, "M") + np.arange(1 - _MONTHS, 1)
    died = lives.columns["death_date"][lives.observed()[2]].astype("datetime64[M]")
    deaths = [int((died == month).sum()) for month in months]
    return pd.DataFrame({"month": np.datetime_as_string(months), "deaths": deaths})


def deaths_by_year(lives: Lives) -> pd.DataFrame:
    """The deaths, years lived and crude rate of each year, from that before the first death."""
    start, end, died = lives.observed()
    first = end[died].min().item().year - 1 if died.any() else lives.date.year
    rows = []
    for year in range(first, lives.date.year + 1):
        opens, closes = (np.datetime64(f"{y:04}-01-01") for y in (year, year + 1))
        lived = np.maximum(
            (np.minimum(end, closes) - np.maximum(start, opens)) / (closes - opens), 0
        )
        deaths, exposure = int((died & (end >= opens) & (end < closes)).sum()), float(lived.sum())
        rows.append((year, deaths, exposure, deaths / exposure if exposure else np.nan))
    return pd.DataFrame(rows, columns=["year", "deaths", "exposure", "crude_rate"])


def factor_levels(lives: Lives) -> pd.DataFrame:
    """The lives, deaths and pensions in force at each level of each possible rating factor."""
    counts = pd.DataFrame(
        {
            "lives": 1,
            "deaths": lives.having(Status.DECEASED).astype(np.int64),
            "pension": lives.columns["pension"] * lives.in_force_flags(),
        }
    )
    rows = []
    for name, values in lives.factors.items():
        levels = pd.Series(values, dtype=values.dtype)
        if values.dtype.kind == "f" and levels.nunique() > _MOST_LEVELS:
            levels = pd.qcut(levels, _BANDS, duplicates="drop")
        for level, *sums in counts.groupby(levels, dropna=False, observed=True).sum().itertuples():
            rows.append((name, _level_in_words(level), *sums))
    return pd.DataFrame(rows, columns=["factor", "level", "lives", "deaths", "pension"])


def _level_in_words(level: object) -> str:
    if isinstance(level, pd.Interval):
        return f"to {level.right:,.6g}"
    if isinstance(level, float):
        return "blank" if np.isnan(level) else f"{level:g}"
    return str(level) or "blank"
