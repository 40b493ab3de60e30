"""A record from before the correction to the one-year VaR's excluded years still verifies."""

from dataclasses import replace

import pandas as pd
import pytest

import xlmort as xm
from xlmort.sheet.annual_update.verification import _run_again
from xlmort.studies.annual_update.editions import CURRENT_RULES, SIMULATED_YEAR_COUNTS
from xlmort.studies.annual_update.reproduction import changed_figures, may_affect


@pytest.mark.slow
def test_the_earlier_one_year_var_is_reproduced_and_its_correction_named(fund, denmark):
    members = pd.DataFrame({"id": [1], "sex": ["male"], "age": [70], "pension": [1000]})
    settings = {"jump_off": "observed", "exclude_years": "2009-10", "paths": 100, "trials": 2}
    nation = denmark.select(years=(1990, 2009))
    record = xm.annual_update(fund, nation, members=members, interest=0.02, **settings).record
    earlier = _run_again(record, None, CURRENT_RULES - {SIMULATED_YEAR_COUNTS})
    (finding,) = changed_figures(earlier, record, "the cause")
    assert "observed jump-off" in finding and "the liability" not in finding
    assert may_affect(SIMULATED_YEAR_COUNTS, record, None)
    assert not may_affect(SIMULATED_YEAR_COUNTS, replace(record, reference=denmark), None)
