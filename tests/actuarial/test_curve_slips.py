"""Curves with a slip in one rate, or with a convention that is stated in passing."""

import numpy as np
import pandas as pd
import pytest

import xlmort as xm
from tests.support.member_files import written
from xlmort.findings import serious


def test_an_abbreviation_does_not_hide_the_compounding(tmp_path):
    rows = [["Cont. comp."], [], ["term", "rate"], [1, 0.02], [2, 0.03]]
    curve = xm.read_curve(written(tmp_path, rows, "range"))
    assert curve.spots == pytest.approx(np.expm1([0.02, 0.03]))


def test_a_force_of_interest_is_converted():
    curve = xm.read_curve(pd.DataFrame({"t": [1, 2], "delta": [0.02, 0.03]}))
    assert curve.spots == pytest.approx(np.expm1([0.02, 0.03]))


@pytest.mark.parametrize("heading", ["Termijnrente", "Implied 1y rate"])
def test_forward_rates_under_another_name_are_refused_until_confirmed(heading):
    quotes = pd.DataFrame({"term": [1, 2], heading: [0.02, 0.03]})
    with pytest.raises(xm.InputError, match="rates=forward"):
        xm.read_curve(quotes)
    assert xm.read_curve(quotes, rates="forward").spots[1] == pytest.approx(
        (1.02 * 1.03) ** 0.5 - 1
    )


def test_a_title_of_real_yields_is_doubtful(tmp_path):
    rows = [["Real yield curve"], [], ["term", "rate"], [1, 0.02], [2, 0.03]]
    assert "Real yield" in serious(xm.read_curve(written(tmp_path, rows, "range")).warnings)[0]


@pytest.mark.parametrize(("term", "slip"), [(1, 0.2), (7, 0.2), (7, 0.002), (30, 0.0)])
def test_a_rate_that_is_out_of_line_is_doubtful(term, slip):
    rates = [slip if t == term else 0.02 for t in range(1, 31)]
    (doubt,) = serious(xm.read_curve(pd.DataFrame({"term": range(1, 31), "rate": rates})).warnings)
    assert f"{slip:.2%} at term {term} " in doubt


def test_a_steep_curve_of_rounded_rates_is_not_doubtful():
    terms = np.arange(1, 151)
    rates = (0.06 - 0.06 * np.exp(-terms / 40) + 0.05 / terms).round(3)
    assert not serious(xm.read_curve(pd.DataFrame({"term": terms, "rate": rates})).warnings)
