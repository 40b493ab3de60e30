"""Faults in a list of members that only last year's list can show."""

import numpy as np
import pandas as pd
import pytest

import xlmort as xm
from tests.support.pasting import OWN
from xlmort.findings import serious

_RANDOM = np.random.default_rng(1)
LAST_YEAR = pd.DataFrame(
    {
        "id": np.arange(100),
        "sex": _RANDOM.choice(["F", "M"], 100),
        "age": _RANDOM.integers(65, 90, 100),
        "pension": _RANDOM.integers(2000, 20000, 100),
    }
)
SURVIVORS = LAST_YEAR[4:].assign(age=lambda m: m["age"] + 1, pension=lambda m: m["pension"] * 1.1)
RENUMBERED = SURVIVORS.assign(id=np.arange(96))
SWAPPED = SURVIVORS.assign(sex=SURVIVORS["sex"].map({"F": "M", "M": "F"}))
BY_BIRTH = SURVIVORS.assign(age=None, birth_date=[f"{2009 - a}-07-01" for a in SURVIVORS["age"]])


def update(members, **settings):
    quick = {"paths": 100, "trials": 0, "horizon": 5, "model": "lc", "interest": 0.02}
    return xm.annual_update(OWN, members=members, **quick, **settings)


@pytest.fixture(scope="module")
def opening():
    return update(LAST_YEAR, last_year=2008).sign_off("a tester")


def doubts(members, opening):
    return [w for w in serious(update(members, opening=opening).warnings) if "member" in w]


@pytest.mark.parametrize("members", [SURVIVORS, RENUMBERED, BY_BIRTH])
def test_an_ordinary_year_is_not_doubted(opening, members):
    assert doubts(members, opening) == []


@pytest.mark.parametrize(
    ("members", "words"),
    [
        (LAST_YEAR[4:], "For 96 of the 96 members also in the last sign-off, the age is still"),
        (SURVIVORS.assign(pension=LAST_YEAR["pension"] / 12), "pension is 8.3% of what it was"),
        (BY_BIRTH.assign(pension=LAST_YEAR["pension"] * 100), "is 10,000.0% of what it was"),
        (SWAPPED, "the sex has changed"),
        (RENUMBERED.assign(pension=RENUMBERED["pension"] / 12), "changes the liability by -91%"),
        (SURVIVORS[:50], "It has 50 members"),
    ],
)
@pytest.mark.slow
def test_a_list_that_cannot_follow_from_last_years_is_doubtful(opening, members, words):
    (doubt,) = doubts(members, opening)
    assert words in doubt


def test_a_death_that_last_years_list_already_dated_is_called_a_death():
    members = LAST_YEAR.assign(death_date=["2009-03-01", *[None] * 99])
    (doubt,) = doubts(members, update(members, last_year=2008).sign_off("a tester"))
    assert "1 member died or left since" in doubt
    assert "nobody" not in doubt
