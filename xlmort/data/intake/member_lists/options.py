"""What a user can say about a list of members that does not say it itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypedDict

from xlmort.arguments import number
from xlmort.data.intake.member_lists.status_words import STATUS_NAMES, Status, status_of
from xlmort.data.intake.options import ColumnMeanings, Options
from xlmort.errors import InputError
from xlmort.names import choose, key

YEAR = "year"
# What the option pension_per is set to when each row's frequency gives its amount's period.
BY_FREQUENCY = "frequency"
# Schemes state a weekly pension as a 52nd of the yearly one, so these count payments and not days.
PERIODS_IN_A_YEAR = {
    YEAR: 1,
    "half-year": 2,
    "quarter": 4,
    "month": 12,
    "four weeks": 13,
    "half-month": 24,
    "fortnight": 26,
    "week": 52,
}
_PERIOD_ALIASES = {f"{period}ly": period for period in PERIODS_IN_A_YEAR}
_PERIOD_ALIASES |= {"annum": YEAR, "annual": YEAR, "four-weekly": "four weeks"}
_PERIOD_ALIASES |= {"semi-monthly": "half-month"}


class RecordOptions(TypedDict, total=False):
    """The options that ``exposures`` takes. The manual's page on members explains them."""

    day_first: bool | str | None
    male_code: int | str | None
    sheet: str | int | None
    decimal: str | None
    encoding: str | None
    columns: ColumnMeanings | None
    pension_per: str | None
    pension_unit: float | None
    statuses: ColumnMeanings | None
    notes: str | None


class MemberOptions(RecordOptions, total=False):
    """The options that ``read_members`` takes: those of records, and two about benefits."""

    escalation_per: float | None
    start_age: float | None


class ExtractOptions(TypedDict, total=False):
    """The options that ``read_records`` takes: those of members, but for its own ``columns``."""

    day_first: bool | str | None
    male_code: int | str | None
    sheet: str | int | None
    decimal: str | None
    encoding: str | None
    pension_per: str | None
    pension_unit: float | None
    statuses: ColumnMeanings | None
    notes: str | None
    escalation_per: float | None
    start_age: float | None


@dataclass(frozen=True)
class ListOptions(Options):
    """The options of any file, and those of member lists. The manual says what each one settles."""

    pension_per: str | None = None
    pension_unit: float | None = None
    escalation_per: float | None = None
    start_age: float | None = None
    statuses: tuple[tuple[str, Status], ...] = ()
    notes: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any], valuing: bool) -> "ListOptions":
        """Check a user's options. Those about benefits are allowed only when ``valuing``."""
        accepted = (MemberOptions if valuing else RecordOptions).__annotations__
        general = [name for name in accepted if name not in _CHECKS]
        for_lists = [name for name in _CHECKS if name in accepted]
        named = {
            choose(name, [*general, *for_lists], "option"): value
            for name, value in given.items()
            if value is not None
        }
        checked = {
            name: _CHECKS[name](named.pop(name), name) for name in for_lists if name in named
        }
        return replace(cls(**vars(Options.from_options(named, "day_first male_code"))), **checked)

    def status(self, label: str) -> Status | None:
        """What a label means, by the option statuses or else by its words."""
        stated = (status for stated_label, status in self.statuses if stated_label == key(label))
        return next(stated, status_of(label))


def _statuses(value: Any, name: str) -> tuple[tuple[str, Status], ...]:
    try:
        pairs = Options.from_options({"columns": value}, "").columns
    except InputError:
        raise InputError(
            f"cannot read {name}={value}. Write each of your labels once, with a colon and what it "
            f"means, such as {name}=D: deceased, L: deferred."
        ) from None
    return tuple((key(label), _status(meaning)) for label, meaning in pairs)


def _status(name: str) -> Status:
    meant = status_of(name)
    if meant is None or meant is Status.LEFT:
        return STATUS_NAMES[choose(name, STATUS_NAMES, "status")]
    return meant


def _period(value: Any, name: str) -> str:
    return choose(value, [*PERIODS_IN_A_YEAR, BY_FREQUENCY], name, _PERIOD_ALIASES)


_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "pension_per": _period,
    "pension_unit": partial(number, low=0.01, high=1e9),
    "escalation_per": partial(number, low=1, high=1e4),
    "start_age": partial(number, low=0, high=120),
    "statuses": _statuses,
    "notes": lambda value, name: choose(value, ["ignore"], name),
}
