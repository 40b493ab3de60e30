"""The AG model's options, and the settings of each published version of the table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlmort.arguments import Span, number, span
from xlmort.errors import InputError
from xlmort.models.standards.ag_closing import (
    PARAMETERS,
    YEARLY,
)
from xlmort.names import choose, key
from xlmort.types import Years

NAME = "AG-style"
_ALL_YEARS = 0, 9999


class Version(NamedTuple):
    """The settings of one published table."""

    pool_years: Span
    country_years: Span
    closing: str
    excess_years: Span | None = None
    excess_decay: float | None = None


VERSIONS = {
    "AG2020": Version((1970, 2018), (1983, 2019), YEARLY),
    "AG2022": Version((1970, 2019), (1983, 2019), PARAMETERS, (2020, 2021), 0.5),
    "AG2024": Version((1970, 2019), (1983, 2019), PARAMETERS, (2022, 2023), 0.75),
    "IA|BE 2020": Version((1988, 2018), (1988, 2019), YEARLY),
}
_VERSION_ALIASES = {"2020": "AG2020", "2022": "AG2022", "2024": "AG2024"}
_VERSION_ALIASES |= dict.fromkeys(("IABE2020", "IABE", "IA|BE"), "IA|BE 2020")


@dataclass(frozen=True, eq=False)
class Settings:
    """The options, checked, with the version's in place of those that were left out.

    ``excess`` is None, "estimate" or the user's table. ``changes`` names the options that replace
    the version's own.
    """

    version: str | None
    changes: Sequence[str]
    country_years: Span
    pool_years: Span
    closing: str
    excess: object
    excess_years: Span | None
    excess_decay: float
    excess_is_implied: bool

    @property
    def model(self) -> str:
        """The name of the refit, which is never that of the published table itself."""
        if self.version is None:
            return NAME
        return f"{NAME} ({self.version} settings{', changed' if self.changes else ''})"


def checked_settings(
    version: object,
    years: Years | None,
    reference_years: Years | None,
    closing: str | None,
    excess: object,
    excess_years: Years | None,
    excess_decay: float | None,
) -> Settings:
    """Check the options of ``ag``, refusing any that would have no effect."""
    name, preset = None, Version(_ALL_YEARS, _ALL_YEARS, YEARLY)
    if version is not None:
        spelt = f"{version:g}" if isinstance(version, float) else version
        name = choose(spelt, VERSIONS, "version of ag", _VERSION_ALIASES)
        preset = VERSIONS[name]
    chosen = preset
    if years is not None:
        both = span(years, "years")
        chosen = chosen._replace(country_years=both, pool_years=both)
    if reference_years is not None:
        chosen = chosen._replace(pool_years=span(reference_years, "reference_years"))
    if closing is not None:
        rule = choose(closing, (YEARLY, PARAMETERS), "extension to high ages", {"kannisto": YEARLY})
        chosen = chosen._replace(closing=rule)
    if excess_years is not None:
        chosen = chosen._replace(excess_years=span(excess_years, "excess_years"))
    if excess_decay is not None:
        chosen = chosen._replace(excess_decay=number(excess_decay, "excess_decay", 0, 1))

    is_implied = excess is None and excess_years is None
    if isinstance(excess, bool):
        excess = "estimate" if excess else "none"
    if isinstance(excess, str):
        aliases = {"yes": "estimate", "estimated": "estimate", "no": "none"}
        excess = choose(excess, ("estimate", "none"), "excess term", aliases)
    elif excess is None:
        excess = "estimate" if chosen.excess_years else "none"
    if isinstance(excess, str) and key(excess) == "none":
        if excess_years is not None or excess_decay is not None:
            raise InputError(
                "there is no excess term, so leave out excess_years and excess_decay; or set "
                "excess=estimate."
            )
        excess, chosen = None, chosen._replace(excess_years=None, excess_decay=None)
    else:
        _check_excess(chosen, isinstance(excess, str), excess_years is not None)

    country_years = chosen.country_years
    if chosen.excess_years and country_years == _ALL_YEARS:
        country_years = 0, chosen.excess_years[0] - 1
    fields = zip(Version._fields, preset, chosen, strict=True)
    changes = [field.replace("_", " ") for field, usual, used in fields if usual != used]
    return Settings(
        version=name,
        changes=changes,
        country_years=country_years,
        pool_years=chosen.pool_years,
        closing=chosen.closing,
        excess=excess,
        excess_years=chosen.excess_years,
        excess_decay=chosen.excess_decay or 0.0,
        excess_is_implied=is_implied,
    )


def _check_excess(chosen: Version, is_estimated: bool, years_were_given: bool) -> None:
    """Refuse an excess term whose years or whose decay are left open."""
    if chosen.excess_decay is None:
        raise InputError(
            "give excess_decay, the share of the excess term that remains after a year. AG2022 "
            "took 0.5, and AG2024 took 0.75."
        )
    if is_estimated:
        if chosen.excess_years is None and chosen.country_years == _ALL_YEARS:
            raise InputError(
                "the excess term is estimated from years that are not fitted. Give excess_years, "
                'such as "2022-2023", or end years before them.'
            )
    elif chosen.excess_years is None or (years_were_given and np.ptp(chosen.excess_years)):
        raise InputError("give as excess_years the one year that the excess table is for.")
