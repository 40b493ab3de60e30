"""A capital measure as a Report."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from xlmort.actuarial.payments import NOT_FINITE
from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note, worst_first
from xlmort.report import Report
from xlmort.studies.capital.targets import EARLY_DATE

LEVEL = 0.995
# The codes of the warnings that are about the measure itself, and not about its basis.
FEW_TAIL_PATHS, REFITS_FAILED = "few-tail-paths", "refits-failed"
_BINS = 40
_FEWEST_IN_THE_TAIL = 10


@dataclass(frozen=True, eq=False, repr=False)
class Capital(Report):
    """A value at risk, with the simulated values that it was measured on.

    ``var``, its ``standard_error`` and ``shortfall`` are shares of the mean value: 0.022 means
    2.2%.
    """

    values: Floats = field(kw_only=True)
    var: float = field(kw_only=True)
    shortfall: float = field(kw_only=True)
    standard_error: float = field(kw_only=True)

    @property
    def sd(self) -> float:
        """The standard deviation of the simulated values, in their own units."""
        return float(self.values.std(ddof=1))


def capital_from(
    title: str,
    values: Floats,
    level: float,
    items: Mapping[str, object],
    warnings: Iterable[Finding],
) -> Capital:
    """Measure capital on simulated values.

    The value at risk is the quantile at ``level`` over the mean, less 1. The shortfall is the mean
    of the values beyond that quantile, on the same scale.
    """
    if not np.isfinite(values).all():
        raise InputError(NOT_FINITE)
    if values.size < 2 or not (mean := float(values.mean())) > 0:
        raise InputError(
            "capital needs two or more simulated values, of something that is worth more than "
            "nothing."
        )
    reach = np.sqrt(level * (1 - level) / values.size)
    low, point, high = (
        np.quantile(values, np.clip([level - reach, level, level + reach], 0, 1)) / mean - 1
    )
    shortfall = float(values[values >= min((1 + point) * mean, values.max())].mean() / mean - 1)
    row = {"mean": mean, "sd": values.std(ddof=1), "var": point, "standard_error": (high - low) / 2}
    row |= {"capital": point * mean, "shortfall": shortfall}
    counts, edges = np.histogram(values / mean - 1, _BINS)
    histogram = pd.DataFrame(
        {"change": (edges[1:] + edges[:-1]) / 2, "share": counts / values.size}
    )
    notes = list(warnings)
    if (tail := (1 - level) * values.size) < _FEWEST_IN_THE_TAIL:
        # With fewer than two values beyond it, the quantile is little more than the largest value.
        graded_as = doubtful if tail < 2 else note
        notes.insert(
            0,
            graded_as(
                f"Only about {tail:.0f} of the {values.size:,} values lie beyond the {level:.1%} "
                "point, so it is rough. Use more.",
                FEW_TAIL_PATHS,
            ),
        )
    return Capital(
        title,
        {**items, "level": level, **{name.replace("_", " "): float(x) for name, x in row.items()}},
        {"capital": pd.DataFrame([row]), "histogram": histogram},
        tuple(sorted(worst_first(notes), key=lambda finding: finding.code != EARLY_DATE)),
        values=values,
        var=float(point),
        shortfall=shortfall,
        standard_error=float(row["standard_error"]),
    )
