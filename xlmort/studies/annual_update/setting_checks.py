"""Checking an update's settings together, and the model's options that follow from them."""

from collections.abc import Callable, Mapping
from typing import Any

from xlmort.arguments import parse_options
from xlmort.data.columns import as_number, is_blank
from xlmort.errors import InputError
from xlmort.models.registry import checked_options, option_names
from xlmort.names import choose
from xlmort.studies.annual_update.method import (
    PLAIN,
    Method,
    clashes,
)
from xlmort.studies.annual_update.settings import (
    ALL_SETTINGS,
    AUTOMATIC,
    LATER_SETTINGS,
    NONE,
    SETTINGS,
    Setting,
    checked_name,
    complete,
    stated,
)

_MODEL_OPTIONS = ("trend_gain", "spread_gain", "persistence", "frailty")
METHOD_OPTIONS = ("spread", "shock_years", "excess_decay", "excess_kept")
# These have a number as their default, and may also be left to suit the spread.
_SUITED = ("trend_gain", "persistence")


def checked_settings(
    given: Mapping[str, Any], where: Callable[[str], str] | None = None, has_curve: bool = False
) -> dict[str, Any]:
    """The settings in standard form. ``where`` names the cell that a setting came from.

    Of the LATER_SETTINGS, it holds only those that are not at their defaults; see ``complete``.
    """
    given = {choose(name, ALL_SETTINGS, "setting"): value for name, value in given.items()}
    settings: dict[str, Any] = {}
    name = ""
    try:
        for name, setting in SETTINGS.items():
            value = given.get(name, setting.default)
            unneeded = name == "interest" and has_curve and is_blank(value)
            settings[name] = None if unneeded else _checked(setting, value)
        for name, setting in LATER_SETTINGS.items():
            if not is_blank(value := given.get(name)) and not _is_default_word(setting, value):
                settings[name] = _checked(setting, value)
                if settings[name] == setting.default:
                    del settings[name]
        name = "options"
        settings |= _method_in_other_options(settings)
        settings |= {k: v for k, v in _defaults_for_method(settings).items() if k not in given}
        for name, reason in clashes(complete(settings)):  # noqa: B007
            raise InputError(reason)
        if (name := "taper_floor") in settings and "taper" not in settings:
            raise InputError("Floor of the taper limits a taper, so give Taper too, such as 0.9.")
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


def _method_in_other_options(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Any spread or shock years in Other options, as settings, and the options that are left.

    That is where a workbook of the first release gives them, as it has no cells for them.
    """
    if "fund_volatility" not in option_names(settings["model"]):
        return {}
    text = "" if settings["options"].lower() == NONE else settings["options"]
    moved, left = {}, []
    for part in filter(str.strip, text.split(";")):
        [(name, value)] = checked_options(settings["model"], parse_options(part)).items()
        if name not in METHOD_OPTIONS:
            left.append(part.strip())
        elif name in settings or name in moved:
            raise InputError(f"{name} is given twice; take it out of Other options.")
        else:
            moved[name] = _checked(LATER_SETTINGS[name], value)
    return moved and moved | {"options": "; ".join(left) or NONE}


def _defaults_for_method(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults that differ from the first release's, since the method does."""
    # A study of member records cannot let a shock fade, so it keeps its excluded years.
    all_fade = stated(settings, "shock_years") and not stated(settings, "study_period")
    defaults = {"exclude_years": NONE} if all_fade else {}
    if Method.of(complete(settings)).spread != PLAIN:
        defaults |= dict.fromkeys(_SUITED, "auto")
    return defaults


def _is_default_word(setting: Setting, value: Any) -> bool:
    return isinstance(value, str) and value.strip().lower() == setting.default


def _checked(setting: Setting, value: Any) -> Any:
    if setting.default in AUTOMATIC and (
        is_blank(value) or str(value).strip().lower() in AUTOMATIC
    ):
        return setting.default
    if setting.name in _SUITED and str(value).strip().lower() == "auto":
        return "auto"
    if is_blank(value):
        if setting.name in ("exclude_years", "options"):
            return "none"
        usual = "such as 2%" if setting.default is None else f"usually {setting.default}"
        raise InputError(f"{setting.label} is not given. Give it a value, {usual}.")
    if (
        isinstance(value, str)
        and setting.check is not checked_name
        and as_number(value) is not None
    ):
        value = as_number(value)
    return setting.check(value, setting.label)


def _options_from(name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The model options that one setting asks for.

    A setting at its default asks for none if the model has no such option.
    """
    value = settings[name]
    if name in _SUITED and value == "auto":
        if Method.of(complete(settings)).spread != PLAIN:
            return {}
        value = SETTINGS[name].default
    applies = name in option_names(settings["model"]) and value not in AUTOMATIC
    if str(value).lower() == str(SETTINGS[name].default) and not applies:
        return {}
    options = parse_options(value) if name == "options" else {name: value}
    return checked_options(settings["model"], options)


def model_options(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The options to fit the model with, apart from those of its Method."""
    options = _options_from("options", settings)
    for name in (*_MODEL_OPTIONS, "reference"):
        if name in options:
            raise InputError(f"{name} has its own place; take it out of Other options.")
    for name in _MODEL_OPTIONS:
        options |= _options_from(name, settings)
    return options
