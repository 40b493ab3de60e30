"""The joint time series of a factor model's indices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from xlmort.findings import Finding
from xlmort.timeseries.projected import ProjectedSeries


@dataclass(frozen=True, eq=False)
class IndexSeries:
    """All the indices as one series, in the order of Factors.indices, so that shocks are joint.

    ``rows``, if any, has each index's columns of the table "dynamics". ``choices`` is whatever a
    replicate must keep, such as orders or a rank: all replicates need states of the same size.
    """

    series: ProjectedSeries
    rows: Sequence[Mapping[str, object]] = ()
    notes: tuple[Finding, ...] = ()
    choices: Any = None
