"""Amounts in millions, to as many decimals as suit the size of the scheme."""

from dataclasses import dataclass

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

    @property
    def _prefix(self) -> str:
        return f"{self.currency} " if self.currency[-1:].isalpha() else self.currency

    @property
    def unit(self) -> str:
        """The unit, for a heading."""
        return f"{self._prefix}m" if self.currency else "millions"

    def number(self, amount: float, signed: bool = False) -> str:
        """The bare figure, for a table."""
        rounded = round(amount / 1e6, self.decimals)
        return f"{rounded:{'+' if signed and rounded else ''}z,.{self.decimals}f}"

    def short(self, amount: float, signed: bool = False) -> str:
        """The figure with its currency and an m."""
        number = self.number(amount, signed)
        digits = number.lstrip("+-")
        return f"{number.removesuffix(digits)}{self._prefix}{digits}m"

    def words(self, amount: float) -> str:
        """The size of the amount, for a sentence."""
        return f"{self._prefix}{self.number(abs(amount))} million"
