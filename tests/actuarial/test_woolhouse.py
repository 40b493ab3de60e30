"""The 11/24 convention, against sums of straight lines between yearly pure endowments."""

import numpy as np
import pytest

import xlmort as xm

TABLE = xm.basis(q={age: min(0.008 * 1.1 ** (age - 60), 1) for age in range(60, 112)})


def by_hand(timing, m, deferred=0, term=60, escalation=0.0, guarantee=0):
    years = np.arange(term + 1)
    endowments = xm.survival(TABLE, 65, term=deferred + years) * 1.04 ** -(deferred + years)
    starts = np.arange(term * m) / m
    times = starts + (timing == "immediate") / m
    values = np.interp(times, years, endowments)
    values = np.where(starts < guarantee, endowments[0] * 1.04**-times, values)
    return (values * (1 + escalation) ** np.floor(starts)).sum() / m


def test_a_monthly_annuity_is_the_yearly_one_less_11_24():
    monthly = xm.annuity(TABLE, 65, interest=0.04, frequency=12, woolhouse=True)
    assert monthly == pytest.approx(xm.annuity(TABLE, 65, interest=0.04) - 11 / 24, abs=1e-12)
    assert isinstance(monthly, float)


@pytest.mark.parametrize("timing", ["due", "immediate"])
@pytest.mark.parametrize("m", [1, 4, 12])
@pytest.mark.parametrize(
    "terms",
    [{"deferred": 2.5}, {"term": 10}, {"escalation": 0.03, "deferred": 3}, {"guarantee": 5}],
)
def test_terms_arrears_escalation_and_guarantees(timing, m, terms):
    value = xm.annuity(TABLE, 65, None, None, 0.04, timing, m, woolhouse=True, **terms)
    assert value == pytest.approx(by_hand(timing, m, **terms), rel=1e-11)


def test_two_lives_lose_11_24_but_a_reversion_loses_nothing():
    for status, loss in (("joint", 11 / 24), ("last survivor", 11 / 24), ("reversionary", 0)):
        terms = {"interest": 0.04, "other_age": 62, "status": status}
        monthly = xm.joint_annuity(TABLE, 65, frequency=12, woolhouse=True, **terms)
        assert monthly == pytest.approx(xm.joint_annuity(TABLE, 65, **terms) - loss, abs=1e-12)


@pytest.mark.parametrize("name", ["term", "guarantee"])
def test_part_of_a_year_is_refused(name):
    with pytest.raises(xm.InputError, match=f"whole years, and the {name} is 7.5"):
        xm.annuity(TABLE, 65, interest=0.04, frequency=12, woolhouse=True, **{name: 7.5})
