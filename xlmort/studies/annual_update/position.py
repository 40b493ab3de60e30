"""All that the figures of an update depend on, and those figures."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlmort.actuarial.interest import Curve, as_curve
from xlmort.actuarial.payments import Payments
from xlmort.actuarial.portfolio.central import Central, value_centrally
from xlmort.actuarial.portfolio.holdings import Holdings
from xlmort.actuarial.values import annuity, life_expectancy
from xlmort.data.members import Members
from xlmort.data.row_faults import Faults
from xlmort.errors import InputError
from xlmort.projection.basis import Basis
from xlmort.studies.annual_update.editions import CURRENT_RULES, GUARANTEE_IN_ARREARS, Rules
from xlmort.types import Sex

PERIOD, COHORT, ANNUITY = "Period life expectancy", "Cohort life expectancy", "Annuity factor"
MEASURES = (PERIOD, COHORT, ANNUITY)
LIABILITY = ("Liability", None)
Figure = tuple[str, str | None]


@dataclass(frozen=True, eq=False)
class Position:
    """Everything that the figures of an update depend on.

    ``time`` is the valuation date, as a year with its fraction, and ``age`` the headline age.
    """

    basis: Basis
    time: float
    payments: Payments
    age: int
    members: Members | None
    rules: Rules = CURRENT_RULES

    @classmethod
    def of(
        cls,
        basis: Basis,
        time: float,
        settings: Mapping[str, Any],
        curve: Curve | None,
        members: Members | None,
        rules: Rules = CURRENT_RULES,
    ) -> "Position":
        """Make a position from settings. A curve takes the place of the setting for interest."""
        payments = Payments(
            curve or as_curve(settings["interest"]), settings["timing"], settings["frequency"]
        )
        return cls(basis, time, payments, settings["headline_age"], members, rules)

    @property
    def valued_members(self) -> Members | None:
        """The members as these rules value them.

        Before its correction, a guarantee covered every payment in arrears whose period began
        within it. That is the same as rounding what is left of it up to whole periods.
        """
        members, frequency = self.members, self.payments.frequency
        if not members or GUARANTEE_IN_ARREARS in self.rules or self.payments.timing != "immediate":
            return members
        ages, _ = members.ages_at(self.time, Faults(members.name, members.rows))
        guarantee = members.columns["guarantee"]
        left = np.fmax(guarantee - np.fmax(ages - members.columns["start_age"], 0.0), 0.0)
        rounded = np.ceil((left - 1e-9) * frequency) / frequency
        return replace(
            members, columns={**members.columns, "guarantee": guarantee + rounded - left}
        )

    def measure(self, name: str, sex: Sex | None, source: Any = None, age: Any = None) -> Any:
        """The value of one of MEASURES, on another source or at other ages if they are given."""
        where = source or self._long_enough, self.age if age is None else age, self.time, sex
        if name == ANNUITY:
            return annuity(
                *where, self.payments.curve, self.payments.timing, self.payments.frequency
            )
        return life_expectancy(*where, kind="period" if name == PERIOD else "cohort")

    def portfolio(self) -> Central:
        """The members' values and cash flows."""
        return value_centrally(
            Holdings.of(self.valued_members, self._long_enough, self.time, self.payments)
        )

    def figures(self) -> dict[Figure, float]:
        """Every figure that the basis can value. With no members, the liability is 0."""
        values: dict[Figure, float] = {}
        with suppress(InputError):
            values[LIABILITY] = self.portfolio().liability if self.members else 0.0
        for name in MEASURES:
            for stratum in self.basis.extent.strata:
                with suppress(InputError):
                    values[name, stratum.sex] = self.measure(name, stratum.sex)
        return values

    @property
    def _long_enough(self) -> Basis:
        """The basis, extended to the valuation date if that is past its horizon.

        An old basis already holds the years of every cohort that can matter.
        """
        extent, extra = self.basis.extent, int(self.time) - self.basis.extent.horizon_year
        if extra <= 0:
            return self.basis
        rates = np.pad(self.basis.rates, ((0, 0), (0, extra), (0, 0)), mode="edge")
        longer = replace(extent, horizon_year=int(self.time))
        return replace(self.basis, extent=longer, rates=rates, checked=True)
