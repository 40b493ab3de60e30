"""Amounts in millions, to as many decimals as suit the size of the scheme."""

from dataclasses import dataclass

from xlmort.studies.annual_update.record import Record

# The liabilities below which amounts get three decimals, two and one.
_FEWER_DECIMALS = (2e6, 1e8, 1e10)


@dataclass(frozen=True)
class Millions:
    """How one report writes its amounts.

    >>> small, large = Millions.suiting(5.2e6, "£"), Millions.suiting(2.04e10, "DKK")
    >>> small.words(5.2e6), small.short(-31e3, signed=True), large.words(2.04e10), large.unit
    ('£5.20 million', '-£0.03m', 'DKK 20,400 million', 'DKK m')
    """

    currency: str
    decimals: int

    @classmethod
    def suiting(cls, liability: float, currency: str) -> "Millions":
        """The form for a scheme with this liability."""
        return cls(currency, sum(abs(liability) < limit for limit in _FEWER_DECIMALS))

    @classmethod
    def of(cls, record: Record) -> "Millions":
        """The form for an update's amounts. A sample's currency needs no setting."""
        [totals] = record.tables.get("liability", [{"liability": 0.0}])
        of_sample = "£" if record.records else "DKK"
        return cls.suiting(totals["liability"], record.currency or of_sample * record.sample)

    @property
    def prefix(self) -> str:
        """The currency, as it is written before a figure."""
        return f"{self.currency} " if self.currency[-1:].isalpha() else self.currency

    @property
    def unit(self) -> str:
        """The unit, for a heading."""
        return f"{self.prefix}m" if self.currency else "millions"

    @property
    def long_unit(self) -> str:
        """The unit, for a sentence."""
        return f"{self.currency} million" if self.currency else "millions"

    def number(self, amount: float, signed: bool = False) -> str:
        """The bare figure, for a table."""
        rounded = round(amount / 1e6, self.decimals)
        return f"{rounded:{'+' if signed and rounded else ''}z,.{self.decimals}f}"

    def short(self, amount: float, signed: bool = False) -> str:
        """The figure with its currency and an m."""
        number = self.number(amount, signed)
        digits = number.lstrip("+-")
        return f"{number.removesuffix(digits)}{self.prefix}{digits}m"

    def words(self, amount: float) -> str:
        """The size of the amount, for a sentence."""
        if self.decimals == len(_FEWER_DECIMALS) or not round(amount / 1e6, self.decimals):
            return f"{self.prefix}{abs(amount):,.0f}"
        return f"{self.prefix}{self.number(abs(amount))} million"

    @property
    def whole_amounts(self) -> str:
        """A sentence that gives the unit of a table whose amounts are not in millions."""
        return f"Amounts are in {self.currency or 'the currency of the pensions'}."
