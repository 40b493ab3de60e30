"""Gathering the inputs of an update from a caller's arguments, and from last year's record."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arguments import year_set
from xlmort.data.experience import Experience
from xlmort.data.extracts.reading import read_records
from xlmort.data.extracts.records import Records
from xlmort.data.samples import SAMPLE_ID
from xlmort.data.samples import scheme as sample_scheme
from xlmort.errors import InputError
from xlmort.findings import Finding, doubtful
from xlmort.names import choose, key, runs
from xlmort.studies.annual_update.applicability import applicable
from xlmort.studies.annual_update.inputs import Inputs
from xlmort.studies.annual_update.record import Record
from xlmort.studies.annual_update.rolling import DATED_SETTINGS, rolled_forward
from xlmort.studies.annual_update.scheme_inputs import SchemeInputs
from xlmort.studies.annual_update.setting_checks import checked_settings
from xlmort.studies.annual_update.settings import ALL_SETTINGS, IMPROVEMENTS, reading_options

_READING_SETTINGS = ("extract_date", "dead_amounts", "dead_revaluation")


def gathered(
    data: Experience | None,
    reference: Experience | None,
    given: Mapping[str, Any],
    settings: Mapping[str, Any],
    opening: Record | None,
    has_curve: bool,
) -> tuple[Inputs, tuple[Finding, ...]]:
    """The checked inputs, and any warnings. ``given`` holds the arguments that a scheme adds.

    What is not given is as in the ``opening`` record, as far as it still applies.
    """
    chosen = {choose(name, ALL_SETTINGS, "setting"): value for name, value in settings.items()}
    scale, inflation = given["improvements"], given["inflation"]
    if isinstance(scale, str) and key(scale) in (*IMPROVEMENTS, "auto"):
        chosen["improvements"], scale = scale, None
    elif scale is not None:
        chosen.setdefault("improvements", "auto")
    if np.isscalar(inflation):
        chosen["inflation"], inflation = inflation, None
    if opening and opening.curve and not has_curve and "interest" not in chosen:
        raise InputError("the signed-off update used a curve. Give this year's, or give interest.")
    signed_curve = opening and opening.scheme.inflation and given["records"] is not None
    if signed_curve and inflation is None and "inflation" not in chosen:
        raise InputError(
            "the signed-off update used an inflation curve. Give this year's inflation."
        )

    inherited = {**opening.settings, "last_year": "latest"} if opening else {}
    if opening and opening.inputs.base == "calibrated":
        # Left to the inputs, it would become the table at 100% if the records were forgotten.
        inherited["base"] = "calibrated"
    if isinstance(given["records"], Records):
        if stated_here := [name for name in _READING_SETTINGS if name in chosen]:
            raise InputError(
                f"{stated_here[0]} says how to read the records, and these are read already. Give "
                "it to read_records instead."
            )
        inherited = {n: value for n, value in inherited.items() if n not in _READING_SETTINGS}
    checked = checked_settings(_suited(inherited, chosen) | chosen, has_curve=has_curve)
    records = given["records"]
    if records is not None and not isinstance(records, Records):
        undated = checked if "extract_date" in chosen else checked | {"extract_date": "auto"}
        records = read_records(records, **reading_options(undated))
    rolled, _ = rolled_forward(
        checked, opening, data if isinstance(data, Experience) else None, records, backwards=True
    )
    checked |= {name: rolled[name] for name in DATED_SETTINGS if name in rolled.keys() - chosen}
    if "extract_date" in checked.keys() - chosen and records is not None:
        records = read_records(given["records"], **reading_options(checked))

    scheme = SchemeInputs.of(records, given["standard"], scale, given["tranches"], inflation)
    scheme, warnings = _with_samples_marked(scheme, given)
    inputs = Inputs(data, reference, checked, scheme=scheme)
    return (_with_earlier(inputs, opening, chosen) if opening else inputs), warnings


def _suited(inherited: Mapping[str, Any], chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Last year's settings, without those that a newly chosen method replaces."""
    settings = dict(inherited)
    if not inherited:
        return settings
    shocks = year_set(chosen.get("shock_years"), "Shock years")
    if shocks and "study_period" not in inherited:
        settings["exclude_years"] = runs(set(year_set(inherited["exclude_years"], "")) - {*shocks})
    if chosen.keys() & {"population_kind", "spread"}:
        # These then take the defaults of the new spread, unless the user had chosen other values.
        for name in ("trend_gain", "persistence"):
            if settings[name] == ALL_SETTINGS[name].default:
                del settings[name]
    return settings


def _with_earlier(inputs: Inputs, opening: Record, chosen: Mapping[str, Any]) -> Inputs:
    """The inputs with last year's tables where none are given, and no settings that are stale."""
    scheme, signed = inputs.scheme, opening.scheme
    if scheme.standard is None and inputs.settings.get("base") != "model":
        scheme = replace(scheme, standard=signed.standard, table_measure=signed.table_measure)
    if scheme.scale is None and inputs.settings.get("improvements", "auto") in ("auto", "scale"):
        scheme = replace(scheme, scale=signed.scale)
    if scheme.tranches is None and scheme.records is not None:
        scheme = replace(scheme, tranches=signed.tranches)
    inputs = replace(inputs, scheme=scheme)
    wanted = {*applicable(inputs.settings, inputs), *chosen}
    settings = {name: value for name, value in inputs.settings.items() if name in wanted}
    return replace(inputs, settings=checked_settings(settings, has_curve=True))


def _with_samples_marked(
    scheme: SchemeInputs, given: Mapping[str, Any]
) -> tuple[SchemeInputs, tuple[Finding, ...]]:
    """Mark the sample's tranches, and doubt its table or scale beside records that are real."""

    def is_sample(argument: str, name: str) -> bool:
        table = given[argument]
        return isinstance(table, pd.DataFrame) and table.equals(sample_scheme.table(name))

    if is_sample("tranches", "tranches"):
        scheme = replace(scheme, sample_terms=("the tranches",))
    if scheme.records is None or is_simulated(scheme.records):
        return scheme, ()
    tables = {"standard": "standard table", "improvements": "improvement scale"}
    return scheme, tuple(
        doubtful(f"The {name} is the sample's, which is made for trying xlmort out. Give your own.")
        for argument, name in tables.items()
        if is_sample(argument, name)
    )


def is_simulated(*inputs: object) -> bool:
    """Whether any of the inputs is one of the simulated samples."""
    return any(
        all(str(label).startswith(SAMPLE_ID) for label in given.columns["id"])
        if isinstance(given, Records)
        else "simulated)" in getattr(given, "name", "")
        for given in inputs
    )
