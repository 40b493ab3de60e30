"""Choosing the spread and the treatment of shock years, from what the settings say of the data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from xlmort.arguments import year_set
from xlmort.models.registry import option_names
from xlmort.models.spread.shock_years import EXCESS_DECAY, EXCESS_KEPT
from xlmort.names import runs

PLAIN, FUND, NATIONAL = "plain", "fund", "national"
COUNTRY, POOL = "country", "pool"
# What a new workbook's settings show. Python's defaults are those of the first release.
RECOMMENDED = {
    "population_kind": FUND,
    "shock_years": "2020-2022",
    "exclude_years": "none",
    "trend_gain": "auto",
    "persistence": "auto",
}
# The settings that a change of method may need to alter together.
METHOD_SETTINGS = (
    *("population_kind", "reference_kind", "spread", "shock_years", "excess_decay", "excess_kept"),
    *("exclude_years", "model", "jump_off", "trend_gain", "spread_gain", "persistence", "options"),
)
_PLAIN_ONLY = {"persistence": "Spread persistence", "spread_gain": "Spread gain"}
_EXCESS = {"excess_decay": EXCESS_DECAY, "excess_kept": EXCESS_KEPT}


@dataclass(frozen=True)
class Method:
    """How the model follows the latest data.

    ``fading`` holds the shock years whose excess the model lets fade, and ``unweighted`` those that
    get no weight instead, because the chosen model or jump-off cannot do that.
    """

    spread: str = PLAIN
    fading: tuple[int, ...] = ()
    unweighted: tuple[int, ...] = ()
    excess_decay: float = EXCESS_DECAY
    excess_kept: float = EXCESS_KEPT

    @classmethod
    def of(cls, settings: Mapping[str, Any], has_reference: bool = True) -> "Method":
        """The method that complete settings ask for. With no reference, there is no spread."""
        options, spread = option_names(settings["model"]), settings["spread"]
        filtered = settings["jump_off"] == "filtered"
        if spread == "auto":
            spread = _suited_spread(settings) if filtered and _takes_spreads(settings) else PLAIN
        years = year_set(settings["shock_years"], "Shock years")
        fades = "shock_years" in options and (spread != PLAIN or (filtered and not has_reference))
        spread = spread if has_reference else PLAIN
        if not (years and fades):
            return cls(spread, unweighted=years)
        return cls(spread, years, (), settings["excess_decay"], settings["excess_kept"])

    def options(self) -> dict[str, Any]:
        """The model's options for it. The first release's method has none."""
        options: dict[str, Any] = {} if self.spread == PLAIN else {"spread": self.spread}
        if self.fading:
            options["shock_years"] = self.fading
            options |= {name: getattr(self, name) for name in _EXCESS}
        return options

    def excluded(self, listed: str) -> str:
        """The years that the model gives no weight, from the setting that lists some."""
        years = {*year_set(listed, "Excluded years"), *self.unweighted}
        return runs(years - set(self.fading))


def _takes_spreads(settings: Mapping[str, Any]) -> bool:
    # Some models of several populations have an option named spread that means something else.
    return "fund_volatility" in option_names(settings["model"])


def _suited_spread(settings: Mapping[str, Any]) -> str:
    """The national spread is only for a country against a pool. It would undervalue a fund."""
    if settings["population_kind"] == "none":
        return PLAIN
    against_pool = (settings["population_kind"], settings["reference_kind"]) == (COUNTRY, POOL)
    return NATIONAL if against_pool else FUND


def clashes(settings: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield each of the complete settings that does not go with the others, and the reason."""
    method, model = Method.of(settings), settings["model"]
    if method.spread != PLAIN and not _takes_spreads(settings):
        yield "spread", f"Spread is {method.spread}, which the model {model} does not have."
    if method.spread == NATIONAL and settings["population_kind"] == FUND:
        reason = "the national spread is for a whole country, and would undervalue a fund."
        yield "spread", f"{reason} Set Spread to auto or to fund."
    for name, label in _PLAIN_ONLY.items():
        if method.spread != PLAIN and settings[name] != "auto":
            reason = f"{label} belongs to the plain spread, and this is the {method.spread} spread."
            yield name, f"{reason} Set {label} to auto."
    fading = Method.of(settings, has_reference=False).fading
    for name, usual in _EXCESS.items():
        if settings[name] != usual and not fading:
            reason = "applies only to shock years that fade, and there are none"
            yield name, f"{name.replace('_', ' ').capitalize()} {reason}. Put it back to {usual:g}."


def unfaded_refusal(settings: Mapping[str, Any], method: Method) -> str | None:
    """Why the shock years cannot be given no weight in place of fading, if they cannot.

    That is done only for a user who has said what the data are, and left the method to be chosen.
    """
    if not method.unweighted or (
        settings["spread"] == "auto" and settings["population_kind"] != "none"
    ):
        return None
    instead = "set Shock years to none, and list those years in Excluded years"
    if "shock_years" not in option_names(settings["model"]):
        return f"the model {settings['model']} cannot let shock years fade, so {instead}."
    return (
        "shock years fade only with the fund or the national spread, from the filtered jump-off. "
        "Say whether the data are a fund or a country (population_kind), and leave Spread at auto; "
        f"or {instead}."
    )
