"""The result of a study."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import pandas as pd

from xlmort.findings import Finding, grade_warnings
from xlmort.tables import TableMakers, Tabular, summary_table


@dataclass(frozen=True, eq=False, repr=False)
class Report(Tabular):
    """Named tables, headline figures and warnings."""

    title: str
    headlines: Mapping[str, Any] = field(default_factory=dict)
    frames: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    warnings: tuple[Finding, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "headlines", MappingProxyType(dict(self.headlines)))
        object.__setattr__(self, "frames", MappingProxyType(dict(self.frames)))
        grade_warnings(self)

    def _table_makers(self) -> TableMakers:
        return {
            "summary": lambda: summary_table(self.headlines, self.warnings),
            **{name: frame.copy for name, frame in self.frames.items()},
        }

    def __repr__(self) -> str:
        return f"<Report: {self.title}>"
