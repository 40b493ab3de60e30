"""Actual against expected deaths by lives and by amounts, before and after calibration."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from xlmort.arrays import Ints, ratio
from xlmort.data.intake.member_lists.status_words import NO_STATUS
from xlmort.projection.rating import RatingFactor
from xlmort.strata import SEXES
from xlmort.studies.actual_expected import ratio_columns
from xlmort.studies.calibration.exposure import STATUSES

_AGE_BAND = 5
# Ages below the first are shown together, and so are those from the second.
_YOUNG, _OLD = 50, 100
_SUMMED = [
    *("deaths", "expected", "fitted"),
    *("amounts", "expected_amounts", "expected_squares", "fitted_amounts"),
]


def experience_tables(
    cells: pd.DataFrame, factors: list[RatingFactor], levels: list[Ints]
) -> dict[str, pd.DataFrame]:
    """The tables, from cells that have fitted deaths. ``levels`` are the cells' in each factor."""
    starts = np.minimum(cells["age"].to_numpy() // _AGE_BAND * _AGE_BAND, _OLD)
    starts[starts < _YOUNG] = 0
    bands = {start: f"{start}-{start + _AGE_BAND - 1}" for start in set(starts.tolist())}
    bands |= {0: f"under {_YOUNG}", _OLD: f"{_OLD} and over"}
    years = cells["year"].to_numpy()
    tables = {
        "totals": _split(cells, cells["sex"].to_numpy(), "sex", dict(enumerate(SEXES))),
        "by_age": _split(cells, starts, "ages", bands),
        "by_year": _split(cells, years, "year", {year: year for year in set(years.tolist())}),
    }
    by_factor = []
    for factor, places in zip(factors, levels, strict=True):
        by_factor.append(_split(cells, places, "level", dict(enumerate(factor.levels))))
        by_factor[-1].insert(0, "factor", factor.name)
    if by_factor:
        tables["by_factor"] = pd.concat(by_factor, ignore_index=True)
    statuses = cells["status"].to_numpy()
    # If the dead had no status, every status would seem to have no deaths.
    if cells["deaths"][statuses == NO_STATUS].sum() < cells["deaths"].sum() / 2:
        names = {int(code): name for name, code in STATUSES.items()} | {NO_STATUS: "not given"}
        tables["by_status"] = _split(cells, statuses, "status", names)
    return tables


def _split(
    cells: pd.DataFrame, keys: Ints, heading: str, labels: Mapping[int, str | int]
) -> pd.DataFrame:
    """A row for each key that the cells have."""
    sums = cells[_SUMMED].groupby(keys).sum()
    deaths, expected, fitted, amounts, expected_amounts, squares, fitted_amounts = (
        sums[name].to_numpy() for name in _SUMMED
    )
    table = pd.DataFrame(ratio_columns(deaths, expected, amounts, expected_amounts, squares))
    table["deaths"] = deaths.round().astype(np.int64)
    table.insert(0, heading, [labels[key] for key in sums.index])
    after_lives = list(table.columns).index("amounts")
    table.insert(after_lives, "fitted_ratio", ratio(deaths, fitted))
    table.insert(after_lives, "fitted", fitted)
    table["fitted_amounts"] = fitted_amounts
    table["fitted_amounts_ratio"] = ratio(amounts, fitted_amounts)
    return table
