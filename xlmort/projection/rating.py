"""Which group of a basis each member and each spouse belongs to, by their rating factors."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xlmort.arrays import Flags, Floats, Ints
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful, note
from xlmort.strata import AVERAGE, SEXES, Stratum

BLANK = "blank"
SPOUSE = "spouse"
# Levels that were never seen are doubtful once their lives hold this share of the pensions.
_MATERIAL_SHARE = 0.01
# Another extract is taken to hold the same lives if their number differs by no more than this.
_SAME_LIVES = 0.05


class Lives(Protocol):
    """Member records, as far as a rating needs them."""

    @property
    def name(self) -> str: ...

    @property
    def time(self) -> float: ...

    @property
    def columns(self) -> Mapping[str, Any]: ...

    def factor(self, name: str) -> NDArray[Any]: ...

    def in_force_flags(self, time: float | None = None) -> Flags: ...


class HasStrata(Protocol):
    """The Extent of a basis."""

    @property
    def strata(self) -> tuple[Stratum, ...]: ...


@dataclass(frozen=True)
class MoneyLevel:
    """The size of the amounts in force at the date of an extract, by which later ones are judged.

    ``typical`` is the geometric mean of the positive amounts of the ``lives`` who had one.
    """

    time: float
    lives: int
    typical: float

    @classmethod
    def of(cls, records: Lives, amounts: Floats, time: float) -> "MoneyLevel":
        """Measure the amounts of the lives who were in force at a time."""
        counted = amounts[records.in_force_flags(min(time, records.time)) & (amounts > 0)]
        return cls(time, counted.size, float(np.exp(np.log(counted).mean())) if counted.size else 0)


@dataclass(frozen=True)
class RatingFactor:
    """A column of the records, and the levels that it is divided into.

    A number is cut into bands at ``edges``, each of which belongs to the band above it. If it is
    an amount of money, ``money`` says in whose money the edges are. A level that is not among
    ``levels`` is treated as the one at the place ``nearest_average``.
    """

    name: str
    levels: tuple[str, ...]
    edges: tuple[float, ...] | None = None
    money: MoneyLevel | None = None
    for_spouses: bool = False
    nearest_average: int = 0

    def places(self, values: NDArray[Any], growth: float = 1.0) -> Ints:
        """The place of each value among the levels, or -1 if it has none."""
        blank = self.levels.index(BLANK) if BLANK in self.levels else -1
        if self.edges is None:
            codes, names = level_names(values)
            place_of = {level.casefold(): place for place, level in enumerate(self.levels)}
            return np.array([place_of.get(n.casefold(), -1) for n in names], dtype=np.int64)[codes]
        if values.dtype.kind != "f":
            raise InputError(
                f"the basis is rated by bands of {self.name}, so that column must hold numbers."
            )
        bands = np.searchsorted(growth * np.array(self.edges), values, side="right")
        return np.where(np.isnan(values), blank, bands)


@dataclass(frozen=True, eq=False)
class RatedLives:
    """The place in ``groups`` of each life of some records, and of each life's spouse."""

    groups: tuple[str, ...]
    members: Ints
    spouses: Ints
    warnings: tuple[Finding, ...]

    def strata(self, extent: HasStrata, sexes: Ints, spouse: bool = False) -> Ints:
        """The position among a basis's strata of each life, or of each spouse, given the sexes."""
        position = {(s.sex, s.group): i for i, s in enumerate(extent.strata)}
        table = np.array([[position.get((s, g), -1) for g in self.groups] for s in SEXES])
        return np.asarray(table[sexes, self.spouses if spouse else self.members], dtype=np.int64)


@dataclass(frozen=True)
class Rating:
    """The rating factors of a basis. Each combination of their levels is one of its groups.

    The groups are the scheme's average, then the members' combinations, with the last factor
    changing fastest, and then the combinations of the factors that apply to spouses.

    Bands of money follow the pensions from one extract to the next. They rise by ``band_increase``
    a year if that is given, and otherwise as the amounts of the same lives have risen.
    """

    factors: tuple[RatingFactor, ...]
    band_increase: float | None = None

    @property
    def spouse_factors(self) -> tuple[RatingFactor, ...]:
        """The factors in which a spouse has the member's level."""
        return tuple(factor for factor in self.factors if factor.for_spouses)

    @property
    def groups(self) -> tuple[str, ...]:
        """The labels of all the groups."""
        members = [" / ".join(parts) for parts in _combinations(self.factors)]
        spouses = [" / ".join([SPOUSE, *parts]) for parts in _combinations(self.spouse_factors)]
        return (AVERAGE, *members, *spouses)

    def groups_of(self, records: Lives) -> RatedLives:
        """The group of each life in any records, and of each life's spouse."""
        size = len(records.columns["sex"])
        members, spouses = np.zeros((2, size), dtype=np.int64)
        warnings = []
        for factor in self.factors:
            try:
                values = records.factor(factor.name)
            except InputError as error:
                raise InputError(f"the basis is rated by {factor.name}, but {error}") from None
            growth, about_growth = self._growth(factor, records, values)
            places = factor.places(values, growth)
            warnings += about_growth + _about_unseen(factor, records, values, places < 0)
            places = np.where(places < 0, factor.nearest_average, places)
            members = members * len(factor.levels) + places
            if factor.for_spouses:
                spouses = spouses * len(factor.levels) + places
        combinations = math.prod(len(factor.levels) for factor in self.factors)
        return RatedLives(self.groups, 1 + members, 1 + combinations + spouses, tuple(warnings))

    def _growth(
        self, factor: RatingFactor, records: Lives, amounts: NDArray[Any]
    ) -> tuple[float, list[Finding]]:
        """What a factor's band edges are multiplied by, to be in the money of these records."""
        then = factor.money
        if then is None or abs(records.time - then.time) < 1e-6 or amounts.dtype.kind != "f":
            return 1.0, []
        if self.band_increase is not None:
            growth = (1 + self.band_increase) ** (records.time - then.time)
            reason = f"at {self.band_increase:.2%} a year"
        else:
            now = MoneyLevel.of(records, amounts, then.time)
            if not then.lives or abs(now.lives / then.lives - 1) > _SAME_LIVES:
                text = (
                    f"{records.name} has another date than the records that the basis was "
                    f"calibrated to, and other lives, so the bands of {factor.name} could not be "
                    "moved in line with the pensions, and are unchanged. Calibrate with "
                    "band_increase, the annual rate at which they are to rise."
                )
                return 1.0, [doubtful(text)]
            growth, reason = now.typical / then.typical, "as the amounts of the same lives did"
        text = (
            f"For {records.name}, the bands of {factor.name} move by {growth - 1:+.1%}, {reason}."
        )
        return growth, [note(text)]

    def to_plain(self) -> dict[str, Any]:
        """The rating as plain data for JSON."""
        return asdict(self)

    @classmethod
    def from_plain(cls, data: Mapping[str, Any]) -> "Rating":
        """Make the rating that ``to_plain`` described."""
        factors = tuple(
            RatingFactor(
                str(factor["name"]),
                tuple(map(str, factor["levels"])),
                None if factor["edges"] is None else tuple(map(float, factor["edges"])),
                None if factor["money"] is None else MoneyLevel(**factor["money"]),
                bool(factor["for_spouses"]),
                range(len(factor["levels"]))[factor["nearest_average"]],
            )
            for factor in data["factors"]
        )
        return cls(factors, data["band_increase"])


def level_names(values: NDArray[Any]) -> tuple[Ints, list[str]]:
    """The distinct values of a column as text, and the place of each value among them."""
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    return codes.astype(np.int64), [_level_name(value) for value in distinct]


def _level_name(value: object) -> str:
    if isinstance(value, float):
        return BLANK if math.isnan(value) else f"{value:.12g}"
    return str(value).strip() or BLANK


def _combinations(factors: Sequence[RatingFactor]) -> list[tuple[str, ...]]:
    named = ([f"{factor.name} {level}" for level in factor.levels] for factor in factors)
    return list(itertools.product(*named))


def _about_unseen(
    factor: RatingFactor, records: Lives, values: NDArray[Any], unseen: Flags
) -> list[Finding]:
    """A warning about lives in force whose level the calibration did not have."""
    if not unseen.any():
        return []
    in_force = records.in_force_flags()
    if not (affected := unseen & in_force).any():
        return []
    pensions = np.nan_to_num(records.columns["pension"])
    share = pensions[affected].sum() / (pensions[in_force].sum() or 1.0)
    names = sorted(level_names(values[affected])[1])
    listed = ", ".join(names[:5]) + (" and others" if len(names) > 5 else "")
    text = (
        f"In {records.name}, {affected.sum():,} lives with {share:.1%} of the pensions have a "
        f"{factor.name} that the basis was not calibrated to ({listed}). They are treated as "
        f"{factor.levels[factor.nearest_average]}, the level nearest to the average."
    )
    return [doubtful(text) if share >= _MATERIAL_SHARE else note(text)]
