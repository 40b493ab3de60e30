"""The option spread, and which other options go with each of its values."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from xlmort.arguments import number
from xlmort.errors import InputError
from xlmort.models.contract import Fit
from xlmort.models.spread.dynamics import chosen_persistence
from xlmort.models.spread.filtered_fit import fit_filtered_spread
from xlmort.models.spread.fit import ReferenceFit, fit_spread
from xlmort.models.spread.regressors import Regressors
from xlmort.models.spread.shock_years import NO_SHOCKS, ShockYears
from xlmort.models.spread.state_space import FundSpread, NationalSpread, SpreadModel
from xlmort.models.window import Window
from xlmort.names import choose

SPREADS = ("plain", "national", "fund")


class DefaultNumber(float):
    """An option's default, which can be told from the same number given by the user."""


class DefaultText(str):
    """An option's default, which can be told from the same text given by the user."""


PIECEWISE, PERSISTENCE = DefaultText("piecewise"), DefaultNumber(0.99)


def is_given(value: object) -> bool:
    """Whether an option has a value of the user's own."""
    return value is not None and not isinstance(value, DefaultNumber | DefaultText)


class PlainOptions(NamedTuple):
    """The options that go only with the plain spread, as they were given."""

    regressors: str
    knots: Any
    persistence: float | str
    spread_gain: float | None


class FundOptions(NamedTuple):
    """The options that go only with the fund spread, as they were given."""

    fund_prior_sd: Any
    fund_volatility: Any
    fund_correlation: float | None


@dataclass(frozen=True)
class PlainSpread:
    """The options of the spread that is estimated year by year, as published."""

    regressors: Regressors
    persistence: float | str
    gain: float | None


def chosen_spread(
    spread: str, has_reference: bool, plain: PlainOptions, fund: FundOptions
) -> PlainSpread | SpreadModel:
    """Check the option spread, and refuse any option that belongs to another spread."""
    kind = choose(spread, SPREADS, "spread")
    if kind != "plain" and not has_reference:
        raise InputError(
            f"the {kind} spread is a spread over a reference population. Give a reference, or "
            "leave the option spread out."
        )
    for owner, options in (("plain", plain._asdict()), ("fund", fund._asdict())):
        for name, value in options.items():
            if kind != owner and is_given(value):
                raise InputError(
                    f'{name} is an option of spread="{owner}", and does not go with '
                    f'spread="{kind}". Leave it out, or change the spread.'
                )
    if kind == "national":
        return NationalSpread()
    if kind == "fund":
        return FundSpread.from_options(*fund)
    gain = plain.spread_gain
    return PlainSpread(
        Regressors.from_options(plain.regressors, plain.knots),
        chosen_persistence(plain.persistence),
        None if gain is None else number(gain, "spread_gain", 0.01, 1),
    )


def fit_chosen_spread(
    spread: PlainSpread | SpreadModel,
    window: Window | None,
    reference: ReferenceFit,
    shocks: ShockYears = NO_SHOCKS,
) -> Fit:
    """Fit a population's spread over the reference. With no window, the reference is the fit."""
    if window is None:
        return reference
    if isinstance(spread, PlainSpread):
        return fit_spread(window, reference, spread.regressors, spread.persistence, spread.gain)
    return fit_filtered_spread(window, reference, spread, shocks)
