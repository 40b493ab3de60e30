"""All that the figures of an update depend on, and those figures."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlmort.actuarial.interest import Curve, as_curve
from xlmort.actuarial.payments import Payments
from xlmort.actuarial.portfolio.benefits import Benefits
from xlmort.actuarial.portfolio.central import Central, value_centrally
from xlmort.actuarial.portfolio.holdings import Holdings
from xlmort.actuarial.values import annuity, life_expectancy
from xlmort.data.extracts.records import Records
from xlmort.data.members import Members
from xlmort.data.row_faults import Faults
from xlmort.errors import InputError
from xlmort.projection.basis import Basis
from xlmort.studies.annual_update.editions import CURRENT_RULES, GUARANTEE_IN_ARREARS, Rules
from xlmort.studies.annual_update.scheme_inputs import NO_SCHEME, SchemeInputs
from xlmort.studies.annual_update.settings import stated
from xlmort.types import Sex

PERIOD, COHORT, ANNUITY = "Period life expectancy", "Cohort life expectancy", "Annuity factor"
MEASURES = (PERIOD, COHORT, ANNUITY)
LIABILITY = ("Liability", None)
Figure = tuple[str, str | None]


@dataclass(frozen=True, eq=False)
class Position:
    """Everything that the figures of an update depend on.

    ``time`` is the valuation date, as a year with its fraction, and ``age`` the headline age.
    ``benefits`` holds the terms on which member records are valued.
    """

    basis: Basis
    time: float
    payments: Payments
    age: int
    members: Members | Records | None
    rules: Rules = CURRENT_RULES
    benefits: Benefits | None = None

    @classmethod
    def of(
        cls,
        basis: Basis,
        time: float,
        settings: Mapping[str, Any],
        curve: Curve | None,
        members: Members | None,
        rules: Rules = CURRENT_RULES,
        scheme: SchemeInputs = NO_SCHEME,
    ) -> "Position":
        """Make a position from settings. A curve takes the place of the setting for interest."""
        payments = Payments(
            curve or as_curve(settings["interest"]), settings["timing"], settings["frequency"]
        )
        age = settings["headline_age"]
        if scheme.records is None:
            return cls(basis, time, payments, age, members, rules)
        benefits = Benefits.from_options(
            scheme.tranches,
            stated(settings, "married"),
            stated(settings, "age_gap"),
            scheme.inflation or stated(settings, "inflation"),
            stated(settings, "spouse_before_retirement"),
        )
        return cls(basis, time, payments, age, scheme.records, rules, benefits)

    @property
    def sexes(self) -> tuple[Sex | None, ...]:
        """The sexes that the basis has rates for."""
        return tuple(dict.fromkeys(stratum.sex for stratum in self.basis.extent.strata))

    @property
    def terms(self) -> dict[str, Any]:
        """The keyword arguments that give ``value`` and its like this date and these terms."""
        payments = self.payments
        terms = {"year": self.time, "interest": payments.curve, "timing": payments.timing}
        terms["frequency"] = payments.frequency
        return terms | (self.benefits.options() if self.benefits else {})

    @property
    def valued_members(self) -> Members | Records | None:
        """The members as these rules value them.

        Before its correction, a guarantee covered every payment in arrears whose period began
        within it. That is the same as rounding what is left of it up to whole periods.
        """
        members, frequency = self.members, self.payments.frequency
        corrected = GUARANTEE_IN_ARREARS in self.rules or self.payments.timing != "immediate"
        if not members or corrected or isinstance(members, Records):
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

    def holdings(self) -> Holdings:
        """The members who are in force, as the valuation takes them."""
        members, basis = self.valued_members, self._long_enough
        return Holdings.of(members, basis, self.time, self.payments, None, self.benefits)

    def portfolio(self) -> Central:
        """The members' values and cash flows."""
        return value_centrally(self.holdings())

    def figures(self) -> dict[Figure, float]:
        """Every figure that the basis can value. With no members, the liability is 0."""
        values: dict[Figure, float] = {}
        with suppress(InputError):
            values[LIABILITY] = self.portfolio().liability if self.members else 0.0
        for name in MEASURES:
            for sex in self.sexes:
                with suppress(InputError):
                    values[name, sex] = self.measure(name, sex)
        return values

    def headlines(self) -> dict[Figure, float]:
        """The cohort life expectancies, the annuity factors, and any members' liability."""
        values: dict[Figure, float] = {
            (name, sex): self.measure(name, sex) for name in (COHORT, ANNUITY) for sex in self.sexes
        }
        return values | ({LIABILITY: self.portfolio().liability} if self.members else {})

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
