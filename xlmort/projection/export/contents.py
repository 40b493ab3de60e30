"""What an exported file holds, in any format: labelled lines of text, and tables of numbers."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats
from xlmort.errors import InputError
from xlmort.findings import Finding, serious
from xlmort.limits import FIRST_YEAR
from xlmort.names import runs
from xlmort.projection.basis import Basis
from xlmort.projection.extent import LAST_AGE, Extent
from xlmort.projection.rating import Rating
from xlmort.strata import AVERAGE, ULTIMATE, Stratum
from xlmort.version import __version__

# Every exported file begins with this label, and then the number of its layout.
MARKER, LAYOUT = "Basis exported by xlmort", "layout 1"
GENERATIONAL, SCALE = "generational", "scale"
_MEANINGS = {
    "q": "q is the probability that a life of the exact age dies within the year.",
    "mu": "mu is the force of mortality, which is constant within a year of age and a calendar "
    "year, so that q = 1 - exp(-mu).",
}
_WARNING = re.compile(r"Warning \((doubtful|unusable)(?:, (.+))?\)")
_RATING = "Rating factors for xlmort"
# A cell of a spreadsheet holds only so much text.
_LONGEST_LINE = 8000

Lines = Sequence[tuple[str, str]]


@dataclass(frozen=True, eq=False)
class Description:
    """All that a file says of a basis, apart from its numbers and the labels of its tables.

    With a ``base_year``, the file holds that year's table and a scale. Otherwise it holds the rates
    of every year. ``extent`` has as many strata as the file, but when read they are still blank.
    """

    name: str
    measure: str
    base_year: int | None
    extent: Extent
    warnings: tuple[Finding, ...]

    @property
    def years_across(self) -> list[int]:
        """The years of the generational table or of the scale. A table by age alone has none."""
        if self.extent.by_age_alone:
            return []
        return [int(year) for year in self.extent.years[1 if self.base_year else 0 :]]

    @property
    def has_table_by_age(self) -> bool:
        """Whether the file has a base table, or a table that holds in every year."""
        return bool(self.base_year) or self.extent.by_age_alone

    @property
    def summary(self) -> str:
        """What the file holds, in a few words."""
        if self.base_year:
            return f"a base table of {self.measure} for {self.base_year}, and an improvement scale"
        if self.extent.by_age_alone:
            return f"{self.measure} by age, the same in every year"
        return f"generational {self.measure}, by age and calendar year"

    def lines(self) -> Lines:
        """The description as labels and text, for people and for ``from_lines``."""
        extent, rate = self.extent, self.measure
        lines = [(MARKER, LAYOUT), ("Name", self.name), ("Holds", self.summary)]
        for warning in self.warnings:
            code = f", {warning.code}" if warning.code else ""
            lines.append((f"Warning ({warning.severity}{code})", warning))
        lines += [("Measure", rate), ("Meaning", _MEANINGS[rate])]
        if self.base_year:
            rule = (
                f"The improvement under year t is the fall in {rate} since the year before, as a "
                f"fraction: {rate}(x, t) = {rate}(x, t - 1) * (1 - improvement(x, t))."
            )
            if self.base_year > extent.first_year:
                rule += f" Those up to {self.base_year} lead back from the base table."
            lines += [("Base year", str(self.base_year)), ("Scale", rule)]
        lines += [
            ("First age", str(extent.first_age)),
            ("Last age", f"{LAST_AGE}, whose rate holds at all later ages"),
        ]
        if extent.banded:
            lines.append(("Age bands", "Each age has the rate of its age band."))
        if not extent.by_age_alone:
            lines += [("First year", str(extent.first_year)), ("Horizon", str(extent.horizon_year))]
            ending = f"{extent.years[-1]}, when all who are alive at the horizon reach {LAST_AGE}"
            lines.append(("Last year", ending))
        if extent.last_data_year:
            lines.append(("Last year of data", str(extent.last_data_year)))
        lines.append(("Populations", str(len(extent.strata))))
        lines += self._about_groups()
        lines.append(("Version of xlmort", __version__))
        return [(label, _one_line(text)) for label, text in lines]

    def _about_groups(self) -> Lines:
        lines, first_group = [], self.extent.strata[0].group
        if first_group == ULTIMATE:
            text = "Each group is an age at selection, with its rates by the age reached."
            lines.append(("Select table", text))
        if first_group == AVERAGE:
            text = f"The group '{AVERAGE}' is the average member of each sex, weighted by pension."
            lines.append(("Groups", text))
        if self.extent.rating:
            # With its spaces escaped, no piece ends in one, which would be trimmed.
            text = json.dumps(self.extent.rating.to_plain(), separators=(",", ":"))
            text = text.replace(" ", r"\u0020")
            starts = range(0, len(text), _LONGEST_LINE)
            lines += [(_RATING, text[start : start + _LONGEST_LINE]) for start in starts]
        return lines

    @classmethod
    def from_lines(cls, lines: Lines) -> "Description":
        """The description that ``lines`` wrote. A fault in it is a ValueError."""
        texts = dict(lines)
        if texts.get(MARKER) != LAYOUT:
            raise ValueError("it was written by a later version of xlmort")

        def number(label: str, lowest: int, highest: int) -> int:
            text = texts.get(label, "")
            if not (text.isdecimal() and lowest <= int(text) <= highest):
                raise ValueError(f"its line {label} must be a number from {lowest} to {highest}")
            return int(text)

        if texts.get("Measure") not in _MEANINGS:
            raise ValueError("its line Measure must be q or mu")
        strata = (Stratum(),) * number("Populations", 1, 1_000_000)
        extent = Extent(strata, number("First age", 0, LAST_AGE), banded="Age bands" in texts)
        if texts.keys() & {"First year", "Horizon", "Base year"}:
            first = number("First year", FIRST_YEAR, 9999)
            extent = replace(extent, first_year=first, horizon_year=number("Horizon", first, 9999))
        if "Last year of data" in texts:
            extent = replace(extent, last_data_year=number("Last year of data", FIRST_YEAR, 9999))
        if _RATING in texts:
            stored = "".join(text for label, text in lines if label == _RATING)
            try:
                extent = replace(extent, rating=Rating.from_plain(json.loads(stored)))
            except (ValueError, LookupError, TypeError):
                raise ValueError("its rating factors are damaged") from None
        base_year = None
        if "Base year" in texts:
            base_year = number("Base year", extent.first_year, extent.horizon_year)
        warnings = tuple(
            Finding(text, match[1], match[2] or "")
            for label, text in lines
            if (match := _WARNING.fullmatch(label))
        )
        return cls(
            texts.get("Name") or "exported basis", texts["Measure"], base_year, extent, warnings
        )


def _one_line(text: str) -> str:
    """Text without line breaks, or the control characters that XML cannot hold."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


@dataclass(frozen=True, eq=False)
class Contents:
    """A basis as it is laid out in a file.

    ``by_age`` is strata by ages: the base table, or the only one. ``by_year`` is strata by ages by
    years: the scale, or the generational rates. A file has one of them or both.
    """

    description: Description
    strata: tuple[Stratum, ...]
    by_age: Floats | None
    by_year: Floats | None

    @classmethod
    def of(cls, basis: Basis, measure: str, base_year: int | None) -> "Contents":
        """Lay a basis out, or refuse it if this measure or form cannot hold it."""
        extent = basis.extent
        if np.isnan(basis.rates).any():
            raise InputError(f"{basis.name} has no rate {_first(extent, np.isnan(basis.rates))}.")
        if measure == "mu" and np.isinf(basis.rates).any():
            raise InputError(
                f"death is certain {_first(extent, np.isinf(basis.rates))}, where mu is infinite "
                "and cannot be written. Export q instead."
            )
        for label in (label for stratum in extent.strata for label in stratum if label is not None):
            if not label or label != label.strip() or not label.isprintable():
                raise InputError(f"the label {label!r} cannot be written in a table. Rename it.")
        rates = basis.rates if measure == "mu" else -np.expm1(-basis.rates)
        description = Description(basis.name, measure, base_year, extent, serious(basis.warnings))
        if extent.by_age_alone:
            return cls(description, extent.strata, rates[:, 0], None)
        if base_year is None:
            return cls(description, extent.strata, None, rates.transpose(0, 2, 1))
        base = base_year - extent.first_year
        falls = _falls(extent, rates, base)
        return cls(description, extent.strata, rates[:, base], falls.transpose(0, 2, 1))

    def to_basis(self) -> Basis:
        """The basis that these contents hold. A fault in them is a ValueError."""
        about = self.description
        if len(set(self.strata)) < len(self.strata):
            raise ValueError("it has the same population twice")
        if len(self.strata) != len(about.extent.strata):
            raise ValueError(f"it has {len(self.strata)} of {len(about.extent.strata)} populations")
        extent = replace(about.extent, strata=self.strata)
        if self.by_year is None:
            assert self.by_age is not None
            rates = self.by_age[:, None]
        else:
            rates = self.by_year.transpose(0, 2, 1)
        if about.base_year:
            assert self.by_age is not None
            rates = _projected(self.by_age, rates, about.base_year - extent.first_year)
        # Rounding can take a q of exactly 1 a little past it, on its way through a scale.
        highest = np.finfo(np.float64).max if about.measure == "mu" else 1 + 1e-12
        if (impossible := ~((rates >= 0) & (rates <= highest))).any():
            raise ValueError(f"{about.measure} is blank or impossible {_first(extent, impossible)}")
        if about.measure == "q":
            with np.errstate(divide="ignore"):
                rates = -np.log1p(-np.minimum(rates, 1.0))
        return Basis(extent, np.ascontiguousarray(rates), about.name, about.warnings)


def _falls(extent: Extent, rates: Floats, base: int) -> Floats:
    """The yearly falls that lead from the base year's rates to those of all the other years."""
    unreachable = (rates[:, base, None] == 0) != (rates == 0)
    # A rate may fall to zero after the base year, so long as it stays there.
    unreachable[:, base + 1 :] = (rates[:, base:-1] == 0) & (rates[:, base + 1 :] > 0)
    if unreachable.any():
        raise InputError(
            "no scale of improvements can lead to or from a rate of zero, as would be needed "
            f"{_first(extent, unreachable)}. Export the generational rates instead."
        )
    earlier, later = rates[:, :-1], rates[:, 1:]
    return 1 - np.divide(later, earlier, out=np.ones_like(later), where=earlier > 0)


def _projected(table: Floats, falls: Floats, base: int) -> Floats:
    """A base table carried backwards and forwards by its scale: strata by years by ages."""
    factors, table = 1 - falls, table[:, None]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        before = table / np.cumprod(factors[:, :base][:, ::-1], axis=1)[:, ::-1]
        after = table * np.cumprod(factors[:, base:], axis=1)
    return np.concatenate([before, table, after], axis=1)


def _first(extent: Extent, marked: object) -> str:
    """The first marked cell of an array of strata by years by ages, in words."""
    stratum, year, age = np.argwhere(np.asarray(marked))[0]
    when = "" if extent.by_age_alone else f" in {extent.years[year]}"
    who = "" if extent.strata[stratum] == Stratum() else f" ({extent.strata[stratum]})"
    return f"at age {extent.ages[age]}{when}{who}"


def check_axis(present: Sequence[object], expected: Sequence[int], what: str) -> None:
    """Raise a ValueError unless a table has the ages or years that its file describes."""
    if list(present) != list(expected):
        raise ValueError(f"each table must have the {what} {runs(expected)}, in order")
