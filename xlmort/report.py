"""The result of a study."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import pandas as pd

from xlmort.charts.declaration import Chart
from xlmort.findings import Finding, grade_warnings
from xlmort.tables import TableMakers, Tabular, summary_table


@dataclass(frozen=True, eq=False, repr=False)
class Report(Tabular):
    """Named tables, headline figures and warnings, and the charts of its study."""

    title: str
    headlines: Mapping[str, Any] = field(default_factory=dict)
    frames: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    warnings: tuple[Finding, ...] = ()
    declared_charts: tuple[Chart, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "headlines", MappingProxyType(dict(self.headlines)))
        object.__setattr__(self, "frames", MappingProxyType(dict(self.frames)))
        grade_warnings(self)

    def _table_makers(self) -> TableMakers:
        return {
            "summary": lambda: summary_table(self.headlines, self.warnings),
            **{name: frame.copy for name, frame in self.frames.items()},
        }

    def _declared_charts(self) -> tuple[Chart, ...]:
        return self.declared_charts or super()._declared_charts()

    def __repr__(self) -> str:
        return f"<Report: {self.title}>"
