import numpy as np
import pandas as pd
import pytest

from tests.golden import masters
from tests.golden.cases import cases
from xlmort.findings import UNGRADED, graded

CASES = cases()
# One of each family is checked in every run.
QUICK = ("saint", "lc", "m7", "li-lee", "cae-cohorts", "common-age-effect", "gompertz", "stad")


def marked(name):
    quick = name.removeprefix("model ") in QUICK
    return pytest.param(name, marks=() if quick else pytest.mark.slow)


@pytest.mark.parametrize("name", [marked(name) for name in masters.pinned()])
def test_a_released_call_gives_what_it_gave(name):
    results = CASES[name]()
    assert list(masters.case_differences(masters.pinned()[name], masters.masters_of(results))) == []
    for warnings in (results[part] for part in results if part.endswith("warnings")):
        assert [warning for warning in graded(warnings) if warning.code == UNGRADED] == []


def test_every_model_and_cell_function_has_a_master():
    assert CASES.keys() <= masters.pinned().keys(), "run: python build/golden.py pin"


TABLE = pd.DataFrame({"age": np.arange(60, 90), "rate": np.linspace(0.01, 0.2, 30)})
SUMMARY = pd.DataFrame({"item": ["model", "deviance", "AIC"], "value": ["lc", 10.0, 20.0]})


@pytest.mark.parametrize(
    ("old", "new", "breaks"),
    [
        (TABLE, TABLE.assign(rate=TABLE["rate"] * (1 + 1e-7)), False),
        (TABLE, TABLE.assign(q=0.1), False),
        (TABLE, TABLE[["rate", "age"]], True),
        (TABLE, TABLE.rename(columns={"rate": "rates"}), True),
        (TABLE, TABLE.iloc[::-1], True),
        (TABLE, TABLE.iloc[1:], True),
        (TABLE, TABLE.assign(rate=TABLE["rate"].mask(TABLE["age"] == 61, 0.02)), True),
        (TABLE, ValueError("refused"), True),
        (SUMMARY, pd.concat([SUMMARY, pd.DataFrame({"item": ["BIC"], "value": [1.0]})]), False),
        (SUMMARY, SUMMARY.iloc[[0, 2, 1]], True),
        (SUMMARY, SUMMARY.assign(value=["lc", 10.01, 20.0]), True),
    ],
)
def test_a_master_notices_a_break_and_allows_an_addition(old, new, breaks):
    assert bool(list(masters.differences(masters.master_of(old), masters.master_of(new)))) == breaks
