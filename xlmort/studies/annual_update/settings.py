"""The annual update's settings. Each is declared once, with its default, help and check."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from xlmort.actuarial.interest import yearly_rate
from xlmort.actuarial.payments import TIMINGS
from xlmort.arguments import number, parse_options, whole_number, year_set
from xlmort.data.columns import as_number, is_blank
from xlmort.dates import calendar_times, date_at
from xlmort.errors import InputError
from xlmort.models.forecasting.jump_off import JUMP_OFFS
from xlmort.models.registry import OFFERED_MODELS, checked_options, model_name, option_names
from xlmort.models.saint.profile import FRAILTIES
from xlmort.models.spread.dynamics import chosen_persistence
from xlmort.names import choose, runs

AUTOMATIC = ("auto", "latest")


@dataclass(frozen=True)
class Setting:
    """One setting.

    ``check`` takes a value and the label, and returns the value in standard form.
    """

    name: str
    label: str
    default: Any
    check: Callable[[Any, str], Any]
    help: str
    choices: tuple[Any, ...] = ()


def _whole(low: int, high: int) -> Callable[[Any, str], int]:
    return partial(whole_number, low=low, high=high)


def _one_of(choices: tuple[str, ...]) -> Callable[[Any, str], str]:
    return lambda value, label: choose(value, choices, label.lower())


def _text(value: Any, label: str, longest: int) -> str:
    text = " ".join((f"{value:.15g}" if isinstance(value, float) else str(value)).split())
    if len(text) > longest:
        raise InputError(f"{label} is longer than {longest} characters.")
    return text


def _time(value: Any, label: str) -> float:
    return number(calendar_times(value, label).ravel()[0], label, 1600, 2300)


_name, _options = partial(_text, longest=50), partial(_text, longest=500)
_gain = partial(number, low=0.01, high=1)
_age, _year = _whole(0, 120), _whole(1600, 2300)

SECTIONS = {
    "Valuation": (
        Setting("population", "Population", "auto", _name, "Its name, as the results show it."),
        Setting(
            "interest",
            "Interest",
            None,
            lambda value, _: yearly_rate(value),
            "Yearly effective rate. A curve, if there is one, takes its place.",
        ),
        Setting(
            "valuation_date",
            "Valuation date",
            "auto",
            lambda value, label: date_at(_time(value, label)).isoformat(),
            "Such as 2025-01-01. auto is 1 January after the last year of data.",
        ),
        Setting("headline_age", "Headline age", 65, _whole(0, 110), "Age of the headline figures."),
        Setting(
            "timing",
            "Payments",
            "due",
            _one_of(TIMINGS),
            "due is in advance and immediate in arrears.",
            TIMINGS,
        ),
        Setting("frequency", "Payments a year", 1, _whole(1, 365), "12 is monthly.", (1, 2, 4, 12)),
    ),
    "Data": (
        Setting("first_age", "First age", "auto", _age, "auto is the model's own: 20 for SAINT."),
        Setting("last_age", "Last age", "auto", _age, "auto is 100, or the reference's last."),
        Setting(
            "first_year", "First year", "auto", _year, "auto is 1970, or the reference's first."
        ),
        Setting(
            "last_year", "Last year", "latest", _year, "latest is the last that the data have."
        ),
        Setting(
            "exclude_years",
            "Excluded years",
            "2020-21",
            lambda value, label: runs(year_set(value, label)),
            "Years with no weight, such as 2003, 2020-21. Write none to keep all.",
        ),
    ),
    "Model": (
        Setting(
            "model",
            "Model",
            "saint",
            lambda value, _: model_name(value),
            "saint is a large population's trend plus your own fading spread.",
            OFFERED_MODELS,
        ),
        Setting(
            "jump_off",
            "Jump-off",
            "filtered",
            _one_of(JUMP_OFFS),
            "filtered starts from a level that one bad winter hardly moves. fitted starts from the "
            "last year's fit, as published.",
            JUMP_OFFS,
        ),
        Setting(
            "trend_gain",
            "Trend gain",
            0.35,
            _gain,
            "Weight of the newest year in the filtered trend. 1 is no smoothing.",
        ),
        Setting(
            "spread_gain",
            "Spread gain",
            "auto",
            _gain,
            "The same for the spread. auto takes the gain that has predicted best.",
        ),
        Setting(
            "persistence",
            "Spread persistence",
            0.99,
            lambda value, _: chosen_persistence(value),
            "Share of the spread that is left after a year. 0.99 is a half-life of 69 years.",
        ),
        Setting(
            "frailty",
            "Frailty",
            "gamma",
            _one_of(FRAILTIES),
            "How frailty varies between lives. It shapes the oldest ages.",
            FRAILTIES,
        ),
        Setting(
            "options",
            "Other options",
            "none",
            _options,
            "Any other model options, such as regressors=quadratic; constants=free.",
        ),
    ),
    "Forecast and capital": (
        Setting("horizon", "Horizon", 100, _whole(1, 150), "Years of the basis that are shown."),
        Setting("paths", "Simulated paths", 10_000, _whole(100, 200_000), "For the intervals."),
        Setting("seed", "Seed", 1, _whole(0, 10**15), "The same seed gives the same intervals."),
        Setting(
            "random_lifetimes",
            "Random lifetimes",
            "yes",
            _one_of(("yes", "no")),
            "Whether the run-off capital includes chance in the members' own lifetimes.",
            ("yes", "no"),
        ),
        Setting(
            "trials",
            "One-year trials",
            2000,
            _whole(0, 100_000),
            "Refits for each one-year VaR; 0 leaves it out. Fewer than 2,000 give a rough figure.",
        ),
    ),
}
SETTINGS = {setting.name: setting for section in SECTIONS.values() for setting in section}
_MODEL_OPTIONS = ("trend_gain", "spread_gain", "persistence", "frailty")
# Those that shape the basis, given its data.
BASIS_SETTINGS = (
    "first_age",
    "last_age",
    "first_year",
    "exclude_years",
    *(s.name for s in SECTIONS["Model"]),
)


def checked_settings(
    given: Mapping[str, Any], where: Callable[[str], str] | None = None, has_curve: bool = False
) -> dict[str, Any]:
    """Every setting in standard form. ``where`` names the cell that a setting came from."""
    given = {choose(name, SETTINGS, "setting"): value for name, value in given.items()}
    settings: dict[str, Any] = {}
    name = ""
    try:
        for name, setting in SETTINGS.items():
            value = given.get(name, setting.default)
            unneeded = name == "interest" and has_curve and is_blank(value)
            settings[name] = None if unneeded else _checked(setting, value)
        for name in (*_MODEL_OPTIONS, "options"):
            _options_from(name, settings)
        model_options(settings)
        for name, first in (("last_age", "first_age"), ("last_year", "first_year")):
            low, high = settings[first], settings[name]
            if isinstance(low, int) and isinstance(high, int) and low > high:
                raise InputError(f"{SETTINGS[name].label} is {high}, before the first, {low}.")
    except InputError as error:
        if where is None:
            raise
        raise InputError(f"{where(name)}: {error}") from None
    return settings


def _checked(setting: Setting, value: Any) -> Any:
    if setting.default in AUTOMATIC and (
        is_blank(value) or str(value).strip().lower() in AUTOMATIC
    ):
        return setting.default
    if is_blank(value):
        if setting.name in ("exclude_years", "options"):
            return "none"
        usual = "such as 2%" if setting.default is None else f"usually {setting.default}"
        raise InputError(f"{setting.label} is not given. Give it a value, {usual}.")
    if isinstance(value, str) and setting.check is not _name and as_number(value) is not None:
        value = as_number(value)
    return setting.check(value, setting.label)


def _options_from(name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The model options that one setting asks for.

    A setting at its default asks for none if the model has no such option.
    """
    value = settings[name]
    applies = name in option_names(settings["model"]) and value not in AUTOMATIC
    if str(value).lower() == str(SETTINGS[name].default) and not applies:
        return {}
    options = parse_options(value) if name == "options" else {name: value}
    return checked_options(settings["model"], options)


def model_options(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The options to fit the model with."""
    options = _options_from("options", settings)
    for name in (*_MODEL_OPTIONS, "reference"):
        if name in options:
            raise InputError(f"{name} has its own place; take it out of Other options.")
    for name in _MODEL_OPTIONS:
        options |= _options_from(name, settings)
    return options
