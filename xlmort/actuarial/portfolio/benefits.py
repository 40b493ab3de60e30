"""The terms of a scheme's benefits that are not in its member records."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlmort.actuarial.curve_files import read_curve
from xlmort.actuarial.interest import Curve, as_curve, yearly_rate
from xlmort.actuarial.portfolio.tranches import COLUMNS, Indexation, Tranche, read_tranches
from xlmort.arguments import number, yes_or_no
from xlmort.errors import InputError
from xlmort.findings import Finding

_LARGEST_AGE_GAP = 20


@dataclass(frozen=True, eq=False)
class Benefits:
    """The increases and revaluation of each tranche, inflation, and what is assumed of spouses.

    ``age_gap`` is the years by which the man is older than the woman. It and ``married`` are None
    where the user did not state them.
    """

    tranches: tuple[Tranche, ...] = ()
    married: float | None = None
    age_gap: float | None = None
    inflation: Curve | None = None
    death_before_retirement: bool = False

    def __post_init__(self) -> None:
        if self.indexed and self.inflation is None:
            raise InputError(
                f"the tranche {self.indexed[0]} rises with inflation, so give inflation too: a "
                "rate such as 0.025, or a curve."
            )

    @classmethod
    def from_options(
        cls,
        tranches: Any = None,
        married: Any = None,
        age_gap: Any = None,
        inflation: Any = None,
        death_before_retirement: Any = False,
    ) -> "Benefits":
        """Check the terms that a user gave."""
        if isinstance(inflation, pd.DataFrame):
            inflation = read_curve(inflation)
        elif np.isscalar(inflation):
            inflation = yearly_rate(inflation, "inflation")
        widest = _LARGEST_AGE_GAP
        return cls(
            () if tranches is None else read_tranches(tranches),
            None if married is None else number(married, "married, which is a fraction,", 0, 1),
            None if age_gap is None else number(age_gap, "age_gap", -widest, widest),
            None if inflation is None else as_curve(inflation),
            yes_or_no(death_before_retirement, "death_before_retirement"),
        )

    @property
    def stated(self) -> bool:
        """Whether any term was given."""
        optional = self.married, self.age_gap, self.inflation
        given = any(term is not None for term in optional)
        return given or bool(self.tranches) or self.death_before_retirement

    @property
    def indexed(self) -> list[str]:
        """The names of the tranches that depend on inflation."""
        return [t.name for t in self.tranches if any(rule.index for rule in t.rules)]

    def to_frame(self) -> pd.DataFrame:
        """The table of tranches, which reads back as the same."""
        rows = [
            (t.name, *(rule.as_cell() if rule else None for rule in (t.increase, t.revaluation)))
            for t in self.tranches
        ]
        return pd.DataFrame(rows, columns=list(COLUMNS), dtype=object)

    def options(self) -> dict[str, Any]:
        """The keyword arguments that give these terms to ``value`` and to the capital measures."""
        return {
            "tranches": self.to_frame() if self.tranches else None,
            "married": self.married,
            "age_gap": self.age_gap,
            "inflation": self.inflation,
            "death_before_retirement": self.death_before_retirement,
        }

    def describe(self) -> dict[str, object]:
        """Lines for a summary."""
        lines: dict[str, object] = {
            f"tranche {tranche.name}": (
                f"increase {tranche.increase or 'as in the records'}; "
                f"revaluation {tranche.revaluation or 'none'}"
            )
            for tranche in self.tranches
        }
        optional = {
            "inflation": self.inflation.name if self.inflation else None,
            "proportion married": self.married,
            "years by which the man is older": self.age_gap,
        }
        lines |= {item: term for item, term in optional.items() if term is not None}
        lines["spouse's pension on death before retirement"] = (
            "paid at once"
            if self.death_before_retirement
            else "paid from when the member's would have started"
        )
        return lines

    def to_data(self) -> dict[str, Any]:
        """Plain data for JSON, from which ``from_data`` makes the same terms."""
        terms = self.options() | {"tranches": self.to_frame().to_numpy().tolist()}
        if curve := self.inflation:
            warnings = [[str(w), w.severity.value, w.code] for w in curve.warnings]
            terms["inflation"] = {
                "spots": curve.spots.tolist(),
                "name": curve.name,
                "warnings": warnings,
            }
        return terms

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Benefits":
        """The terms that ``to_data`` described."""
        tranches = tuple(
            Tranche(name, *(None if cell is None else Indexation.of(cell, name) for cell in rules))
            for name, *rules in data["tranches"]
        )
        inflation = None
        if curve := data["inflation"]:
            warnings = tuple(Finding(*warning) for warning in curve["warnings"])
            inflation = Curve(np.array(curve["spots"], dtype=np.float64), curve["name"], warnings)
        return cls(
            tranches, data["married"], data["age_gap"], inflation, data["death_before_retirement"]
        )


NO_BENEFITS = Benefits()
