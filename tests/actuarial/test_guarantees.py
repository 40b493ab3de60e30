"""A guarantee covers the payments that a term of the same length would make."""

import numpy as np
import pandas as pd
import pytest

import xlmort as xm

TABLE = xm.basis(mu={age: 5e-5 * 1.1**age for age in range(40, 111)})
IMMORTAL = xm.basis(mu={age: 1e-13 if age < 100 else 1.0 for age in range(40, 111)})
RANDOM = np.random.default_rng(7)
YEARS = [7.5, 7.0, 0.4, 10 / 3, *RANDOM.uniform(0, 15, 4).round(3)]


def test_seven_and_a_half_years_in_arrears_is_seven_payments():
    dying = xm.basis(mu={65: 50.0})
    assert xm.annuity(dying, 65, interest=0, timing="immediate", guarantee=7.5) == pytest.approx(7)
    assert xm.annuity(dying, 65, interest=0, timing="due", guarantee=7.5) == pytest.approx(8)


@pytest.mark.parametrize("timing", ["due", "immediate", "continuous"])
@pytest.mark.parametrize("frequency", [1, 3, 12])
def test_a_guarantee_replaces_a_temporary_annuity_by_a_certain_one(timing, frequency):
    terms = {"interest": 0.03, "timing": timing, "frequency": frequency}
    for years in YEARS:
        life, temporary = (xm.annuity(TABLE, 72.25, term=t, **terms) for t in (None, years))
        expected = life - temporary + xm.annuity(IMMORTAL, 72.25, term=years, **terms)
        assert xm.annuity(TABLE, 72.25, guarantee=years, **terms) == pytest.approx(expected, 1e-9)

        member = {"id": [1], "sex": "male", "age": 72.25, "pension": 1.0, "start_age": 70}
        members = pd.DataFrame(member | {"guarantee": years + 2.25})
        assert xm.value(TABLE, members, **terms).liability == pytest.approx(expected, 1e-9)
