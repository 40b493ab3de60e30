"""The options that the readers' types list are the ones that they take."""

import pandas as pd
import pytest

import xlmort as xm
from xlmort.data.intake.member_lists.options import ListOptions, MemberOptions, RecordOptions
from xlmort.data.intake.options import OPTION_NAMES, Options, ReadOptions

VALUES = {
    "measure": "deaths",
    "exposure_type": "central",
    "year": 2020,
    "deaths_unit": "ones",
    "exposure_unit": "years",
    "decimal": "point",
    "encoding": "cp1250",
    "columns": {"Died": "deaths"},
    "cells": "A1:E9",
    "dash": "zero",
    "rate_period": "year",
    "pension_per": "month",
    "statuses": {"D": "deceased"},
    "notes": "ignore",
}


def test_every_typed_option_of_read_is_checked_and_kept():
    assert set(ReadOptions.__annotations__) <= set(OPTION_NAMES)
    for name in ReadOptions.__annotations__:
        assert Options.from_options({name: VALUES.get(name, 1)}, name) != Options()


@pytest.mark.parametrize(("typed", "valuing"), [(MemberOptions, True), (RecordOptions, False)])
def test_every_typed_option_of_a_list_is_checked_and_kept(typed, valuing):
    for name in typed.__annotations__:
        assert ListOptions.of({name: VALUES.get(name, 1)}, valuing) != ListOptions()


def test_records_refuse_the_options_about_benefits():
    with pytest.raises(xm.InputError, match="unknown option 'start_age'"):
        xm.exposures(pd.DataFrame(), "2015-2024", start_age=65)
