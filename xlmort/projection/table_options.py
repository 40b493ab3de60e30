"""The options of basis and read_basis: those of the table, and those of its improvements."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from xlmort.data.intake.options import Options
from xlmort.errors import InputError

_OF_THE_TABLE = "group measure per male_code cohort exact_ages select_by"
_OF_THE_SCALE = (
    "improvements_sign improvements_of improvements_sheet improvements_group improvements_per "
    "improvements_columns improvements_cells"
)
_ADVISED_OPTION = re.compile(
    r"(?<=option )(sheet|group|per|columns|cells)\b|\b(sheet|group|per|columns|cells)(?==)"
)


def table_options(given: Mapping[str, Any], has_scale: bool) -> Options:
    """A user's options, checked."""
    options = Options.from_options(given, f"{_OF_THE_TABLE} {_OF_THE_SCALE}")
    if not has_scale and (idle := [n for n in _OF_THE_SCALE.split() if getattr(options, n)]):
        raise InputError(f"the option {idle[0]} is for improvements, but none are given.")
    return options


def refuse_reading_options(options: Options) -> None:
    """Refuse the options for reading a scale, when the improvements are a projection's."""
    for name in _OF_THE_SCALE.split():
        if name not in ("improvements_of", "improvements_group") and getattr(options, name):
            raise InputError(
                f"the option {name} is for reading a scale, and these improvements come from a "
                "projection. Leave it out."
            )


def scale_options(options: Options) -> Options:
    """The options for reading the improvements, which share only the table's notation."""
    return replace(
        options,
        measure=None,
        cohort=None,
        rate_period=None,
        sheet=options.improvements_sheet,
        group=options.improvements_group,
        per=options.improvements_per,
        columns=options.improvements_columns,
        cells=options.improvements_cells,
    )


def of_the_scale(refusal: InputError) -> InputError:
    """A refusal of the improvements, with its advice put in terms of their own options."""
    return InputError(_ADVISED_OPTION.sub(r"improvements_\g<0>", str(refusal)))
