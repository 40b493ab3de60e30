"""Which settings and inputs an update uses, and warnings that name those it was given in vain."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from xlmort.findings import Finding, doubtful
from xlmort.studies.annual_update.inputs import Inputs
from xlmort.studies.annual_update.method import RECOMMENDED
from xlmort.studies.annual_update.setting_checks import checked_settings
from xlmort.studies.annual_update.settings import ALL_SETTINGS, PROJECTIONS, complete, stated

# The code of the warnings about a setting or an input that has no effect.
NOT_USED = "not-used"


class _Condition(NamedTuple):
    """When some settings apply: in words, and as a test of the inputs."""

    names: str
    words: str
    holds: Callable[[Inputs], bool]


def _has_records(inputs: Inputs) -> bool:
    return inputs.scheme.records is not None


_CONDITIONS = (
    _Condition(
        "first_age last_age first_year last_year",
        "when a model or a projection is fitted",
        lambda inputs: inputs.fits_model or inputs.improvements in PROJECTIONS,
    ),
    _Condition(
        "exclude_years",
        "when a model or a projection is fitted, or the experience is studied",
        lambda inputs: (
            inputs.fits_model or inputs.improvements in PROJECTIONS or inputs.studies_records
        ),
    ),
    _Condition(
        "model jump_off trend_gain spread_gain persistence frailty options "
        "spread shock_years excess_decay excess_kept",
        "when the model gives the base table or the improvements",
        lambda inputs: inputs.fits_model,
    ),
    _Condition(
        "trials",
        "when the model gives both the base table and the improvements, with no long-term rate",
        lambda inputs: inputs.model_alone,
    ),
    _Condition(
        "table_year",
        "when a standard table is given improvements",
        lambda inputs: inputs.uses_standard and inputs.improvements not in ("table", "none"),
    ),
    _Condition(
        "male_percentage female_percentage",
        "when Base table is table",
        lambda inputs: inputs.base == "table",
    ),
    _Condition(
        "convergence",
        "when there is a long-term rate, except with apci and rpec",
        lambda inputs: (
            stated(inputs.settings, "long_term_rate") is not None
            and inputs.improvements not in PROJECTIONS
        ),
    ),
    _Condition(
        "projection_options",
        "when Improvements is apci or rpec",
        lambda inputs: inputs.improvements in PROJECTIONS,
    ),
    _Condition(
        "scale_options",
        "when Improvements is scale",
        lambda inputs: inputs.improvements == "scale",
    ),
    _Condition(
        "extract_date dead_amounts dead_revaluation married age_gap spouse_before_retirement",
        "when there are member records",
        _has_records,
    ),
    _Condition(
        "inflation",
        "when there are member records, and no inflation curve",
        lambda inputs: _has_records(inputs) and inputs.scheme.inflation is None,
    ),
    _Condition(
        "study_period",
        "when there are member records, unless the model is fitted to other data",
        lambda inputs: _has_records(inputs) and (inputs.base != "model" or inputs.data is None),
    ),
    _Condition(
        "factors spouse_factors calibration_options",
        "when Base table is calibrated",
        lambda inputs: inputs.base == "calibrated",
    ),
    _Condition(
        "weights",
        "when Base table is calibrated, with no rating factors",
        lambda inputs: inputs.base == "calibrated" and stated(inputs.settings, "factors") is None,
    ),
)
APPLIES_WHEN = {
    name: f"It applies {condition.words}."
    for condition in _CONDITIONS
    for name in condition.names.split()
}


def applicable(settings: Mapping[str, Any], inputs: Inputs) -> tuple[str, ...]:
    """The names of the settings that have an effect on an update of these inputs."""
    inputs = replace(inputs, settings=settings)
    idle = {
        name
        for condition in _CONDITIONS
        if not condition.holds(inputs)
        for name in condition.names.split()
    }
    return tuple(name for name in ALL_SETTINGS if name not in idle)


def unused_warnings(inputs: Inputs) -> list[Finding]:
    """A warning for each setting that is not at its default and has no effect, and each input."""
    settings, used = complete(inputs.settings), applicable(inputs.settings, inputs)
    defaults = complete(checked_settings({}, has_curve=True))
    texts = [
        f"{setting.label} is {settings[name]}, but it is not used. {APPLIES_WHEN[name]} Put it "
        f"back to {setting.default}, or change the other settings."
        for name, setting in ALL_SETTINGS.items()
        if name not in used and settings[name] != defaults[name]
        # A new workbook starts with these, whatever its basis.
        if settings[name] != RECOMMENDED.get(name)
        # No trials is what an update that cannot make them has anyway.
        if not (name == "trials" and settings[name] == 0)
    ]
    scheme, projected = inputs.scheme, inputs.improvements in PROJECTIONS
    choices = f"Base table is {inputs.base} and Improvements is {inputs.improvements}"
    fitted = {
        "data": inputs.fits_model or (projected and inputs.reference is None),
        "reference": inputs.fits_model or projected,
    }
    idle = {
        "The data are": inputs.data is not None and not fitted["data"],
        "The reference is": inputs.reference is not None and not fitted["reference"],
        "The standard table is": scheme.standard is not None and not inputs.uses_standard,
        "The scale of improvements is": scheme.scale is not None and inputs.improvements != "scale",
    }
    texts += [f"{what} not used, since {choices}." for what, unused in idle.items() if unused]
    if scheme.records is None:
        terms = {"The tranches are": scheme.tranches, "The inflation curve is": scheme.inflation}
        texts += [
            f"{what} not used, since there are no member records."
            for what, given in terms.items()
            if given is not None
        ]
    return [doubtful(text, NOT_USED) for text in texts]
