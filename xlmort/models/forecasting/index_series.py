"""The time series of a model's indices, once they are estimated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from xlmort.findings import Finding
from xlmort.timeseries.projected import ProjectedSeries

if TYPE_CHECKING:
    pass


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
