"""The annual update's settings. Each is declared once, with its default, help and check."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from xlmort.actuarial.interest import yearly_rate
from xlmort.actuarial.payments import TIMINGS
from xlmort.arguments import number, parse_options, whole_number, year_set, yes_or_no
from xlmort.dates import as_date, calendar_times, date_at
from xlmort.errors import InputError
from xlmort.models.forecasting.jump_off import JUMP_OFFS
from xlmort.models.registry import OFFERED_MODELS, model_name
from xlmort.models.saint.profile import FRAILTIES
from xlmort.models.spread.dynamics import chosen_persistence
from xlmort.models.spread.shock_years import EXCESS_DECAY, EXCESS_KEPT
from xlmort.models.standards.assumptions import amount
from xlmort.names import choose, runs
from xlmort.studies.annual_update.method import (
    COUNTRY,
    FUND,
    METHOD_SETTINGS,
    NATIONAL,
    PLAIN,
    POOL,
)
from xlmort.studies.annual_update.study_period import checked_period

AUTOMATIC = ("auto", "latest")
NONE = "none"
BASES = ("model", "calibrated", "table")
# The standard projections that can be fitted to the reference for their improvements alone.
PROJECTIONS = ("apci", "rpec")
IMPROVEMENTS = ("model", "scale", "table", *PROJECTIONS, NONE)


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


def _between(low: float, high: float) -> Callable[[Any, str], float]:
    """The check of a number, which may be written as a percentage."""
    return lambda value, label: amount(value, label, low, high)


def _percentage(value: Any, label: str) -> float:
    share = amount(value, label, 0, 10_000)
    if not 0.1 <= share <= 5:
        raise InputError(f"{label} is {share:.0%} of the table. Write 96% as 96% or as 0.96.")
    return share


def _yes_or_no(value: Any, label: str) -> str:
    return "yes" if yes_or_no(value, label) else "no"


def _names(value: Any, label: str) -> str:
    """Names, from a list or from text, as text with commas between them."""
    names = value if isinstance(value, list | tuple) else str(value).split(",")
    return _text(", ".join(filter(None, (str(name).strip() for name in names))), label, 500) or NONE


def _date(value: Any, label: str) -> str:
    return date_at(_time(value, label)).isoformat()


def _whole_date(value: Any, label: str) -> str:
    try:
        return as_date(value).isoformat()
    except InputError as error:
        raise InputError(f"{label} must be a date, but {error}.") from None


def _years(value: Any, label: str) -> str:
    return runs(year_set(value, label))


def _option_text(value: Any, label: str) -> str:
    parse_options(text := _options(value, label))
    return text


checked_name, _options = partial(_text, longest=50), partial(_text, longest=500)
_gain = partial(number, low=0.01, high=1)
_age, _year = _whole(0, 120), _whole(1600, 2300)

SECTIONS = {
    "Valuation": (
        Setting(
            "population", "Population", "auto", checked_name, "Its name, as the results show it."
        ),
        Setting(
            "interest",
            "Interest",
            None,
            lambda value, _: yearly_rate(value),
            "The annual effective discount rate. A curve, if there is one, takes its place.",
        ),
        Setting(
            "valuation_date",
            "Valuation date",
            "auto",
            _date,
            "Such as 2025-01-01. auto is the date of the member records or, without any, 1 January "
            "after the last year of data.",
        ),
        Setting("headline_age", "Headline age", 65, _whole(0, 110), "Age of the headline figures."),
        Setting(
            "timing",
            "Payments",
            "due",
            _one_of(TIMINGS),
            "Choose due for payments in advance, and immediate for payments in arrears.",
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
            _years,
            "Years that get no weight, such as 2003, 2020-21. Write none to keep them all.",
        ),
    ),
    "Model": (
        Setting(
            "model",
            "Model",
            "saint",
            lambda value, _: model_name(value),
            "saint is the reference's trend, with a spread for your own population.",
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
            "The weight of the newest year in the filtered trend; 1 is no smoothing. auto is 0.25 "
            "with the national spread, and otherwise 0.35.",
        ),
        Setting(
            "spread_gain",
            "Spread gain",
            "auto",
            _gain,
            "The same for the plain spread only. auto takes the gain that has predicted best.",
        ),
        Setting(
            "persistence",
            "Spread persistence",
            0.99,
            lambda value, _: chosen_persistence(value),
            "The share of the plain spread that is left after a year. auto is 0.99.",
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
# The settings that the first release did not have. Its workbooks and records lack them, so each
# one's default gives the behaviour of that release.
LATER_SECTIONS = {
    "Method": (
        Setting(
            "population_kind",
            "Fund or country?",
            NONE,
            _one_of((FUND, COUNTRY)),
            "Are your data a pension fund's or an insurer's (fund), or those of a whole country? "
            "This chooses how their mortality is forecast against the reference's.",
            (FUND, COUNTRY),
        ),
        Setting(
            "reference_kind",
            "Reference: pool or country?",
            POOL,
            _one_of((POOL, COUNTRY)),
            "Is the reference a pool of several countries, or one country? This matters only if "
            "your data are a country's.",
            (POOL, COUNTRY),
        ),
        Setting(
            "spread",
            "Spread",
            "auto",
            _one_of((FUND, NATIONAL, PLAIN)),
            "auto is national for a country against a pool, and otherwise fund, which is a lasting "
            "ratio to the reference. plain is the first release's, and takes no shock years.",
            ("auto", FUND, NATIONAL, PLAIN),
        ),
        Setting(
            "shock_years",
            "Shock years",
            NONE,
            _years,
            "Years whose excess deaths the model takes to be passing, as in a pandemic; or none.",
        ),
        Setting(
            "excess_decay",
            "Excess decay",
            EXCESS_DECAY,
            _between(0, 0.99),
            "The share of a shock's passing excess that is left after each year.",
        ),
        Setting(
            "excess_kept",
            "Excess kept",
            EXCESS_KEPT,
            _between(0, 1),
            "The share of a shock that lasts for ever. The data cannot say what it is.",
        ),
    ),
    "Scheme": (
        Setting(
            "scheme_name", "Scheme", "auto", checked_name, "Its name, as the board report shows it."
        ),
        Setting(
            "currency",
            "Currency",
            NONE,
            partial(_text, longest=5),
            "Such as EUR or £. It labels the amounts, and converts nothing.",
        ),
    ),
    "Basis": (
        Setting(
            "base",
            "Base table",
            "auto",
            _one_of(BASES),
            "model is the model's own fit. calibrated adjusts the standard table to the scheme's "
            "experience. table takes it at the percentages below.",
            BASES,
        ),
        Setting(
            "improvements",
            "Improvements",
            "auto",
            _one_of(IMPROVEMENTS),
            "model, apci and rpec are fitted to the reference. scale is the one that you give, and "
            "table is the standard table's own years.",
            IMPROVEMENTS,
        ),
        Setting(
            "table_year",
            "Year of the table",
            NONE,
            _year,
            "The year that the standard table is for, from which it improves.",
        ),
        Setting("male_percentage", "Percentage for men", 1, _percentage, "Of the table's rates."),
        Setting(
            "female_percentage", "Percentage for women", 1, _percentage, "Of the table's rates."
        ),
        Setting(
            "long_term_rate",
            "Long-term rate",
            NONE,
            _between(-0.05, 0.1),
            "The annual improvement that the improvements converge to, such as 1.25%. It falls to "
            "zero between ages 85 and 110.",
        ),
        Setting(
            "convergence",
            "Years to converge",
            20,
            _whole(0, 100),
            "The years that the improvements take to reach the long-term rate.",
        ),
        Setting(
            "scale_options",
            "Scale options",
            NONE,
            _option_text,
            "What the scale leaves open, such as improvements_sign=negative; improvements_of=q.",
        ),
        Setting(
            "projection_options",
            "Projection options",
            NONE,
            _option_text,
            "Any other options of apci or rpec, such as version=2022; addition=0.005.",
        ),
    ),
    "Experience": (
        Setting(
            "extract_date",
            "Date of the extract",
            "auto",
            _whole_date,
            "The last day that the records cover. auto takes it from the records.",
        ),
        Setting(
            "dead_amounts",
            "Pensions of the dead",
            "auto",
            _one_of(("at death", "revalued")),
            "Whether the extract has them as they were at death, or revalued to its own date.",
            ("at death", "revalued"),
        ),
        Setting(
            "dead_revaluation",
            "Their revaluation",
            NONE,
            _between(-0.05, 0.25),
            "The annual rate that brings pensions at death to the money of the extract's date.",
        ),
        Setting(
            "study_period",
            "Study period",
            NONE,
            checked_period,
            "Such as 2015-2024, 2015-04-01 to 2025-03-31, or last 10 years. The records must hold "
            "every death in it.",
        ),
        Setting(
            "factors",
            "Rating factors",
            NONE,
            _names,
            "Columns of the records, such as pension, postcode_group. With none, each sex has one "
            "percentage of the table.",
        ),
        Setting(
            "spouse_factors",
            "Spouses' factors",
            NONE,
            _names,
            "Those of the rating factors that a spouse shares, such as postcode_group.",
        ),
        Setting(
            "weights",
            "Weights",
            "auto",
            _one_of(("amounts", "lives")),
            "How deaths count when there are no rating factors. auto is by amounts.",
            ("amounts", "lives"),
        ),
        Setting(
            "calibration_options",
            "Calibration options",
            NONE,
            _option_text,
            "Any other options of calibrate, such as fade=none; ages=60-100.",
        ),
    ),
    "Benefits": (
        Setting(
            "married",
            "Proportion married",
            NONE,
            _between(0, 1),
            "The share of members who have a spouse at the valuation date, such as 80%.",
        ),
        Setting(
            "age_gap",
            "Age gap",
            NONE,
            partial(number, low=-20, high=20),
            "The years by which the man is older, where the records give no spouse's age.",
        ),
        Setting(
            "spouse_before_retirement",
            "Spouse before retirement",
            "no",
            _yes_or_no,
            "Whether a spouse's pension starts at once if the member dies before retiring.",
            ("yes", "no"),
        ),
        Setting(
            "inflation",
            "Inflation",
            NONE,
            _between(-0.05, 0.25),
            "The annual rate, for the tranches that follow it. A curve, if there is one, takes its "
            "place.",
        ),
    ),
    "Risk margin": (
        Setting(
            "cost_of_capital",
            "Cost of capital",
            0.06,
            _between(0, 0.5),
            "The annual cost of holding the standard formula's capital.",
        ),
        Setting(
            "taper",
            "Taper",
            1,
            _between(0.5, 1),
            "The capital of year t counts for this to the power of t. 1 is no taper.",
        ),
        Setting(
            "taper_floor", "Floor of the taper", 0, _between(0, 1), "The least that it counts for."
        ),
    ),
}
SETTINGS = {setting.name: setting for section in SECTIONS.values() for setting in section}
LATER_SETTINGS = {
    setting.name: setting for section in LATER_SECTIONS.values() for setting in section
}
ALL_SETTINGS = SETTINGS | LATER_SETTINGS
# Those that shape the basis, given its data.
BASIS_SETTINGS = ("first_age", "last_age", "first_year", "frailty", *METHOD_SETTINGS)


def complete(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Checked settings, with the default of every one that they leave out."""
    return {name: settings.get(name, setting.default) for name, setting in ALL_SETTINGS.items()}


def stated(settings: Mapping[str, Any], name: str) -> Any:
    """The value of a checked setting, or None if it is "auto" or "none"."""
    value = settings.get(name, ALL_SETTINGS[name].default)
    return None if value in (*AUTOMATIC, NONE) else value


def reading_options(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The options of ``read_records`` that the settings state."""
    names = {
        "date": "extract_date",
        "dead_amounts": "dead_amounts",
        "revaluation": "dead_revaluation",
    }
    options = {option: stated(settings, name) for option, name in names.items()}
    return {option: value for option, value in options.items() if value is not None}
