"""The fund spread warns where its straight line in age does not fit."""

import numpy as np
import pytest

import xlmort as xm

PHRASE = "than were fitted"


def warnings_of(ratio_at_70_to_79, seed):
    reference = xm.sample("denmark").select(ages=(50, 98), years=(1990, 2012), sex="male")
    trend = xm.fit("saint", reference)
    cells = reference.select(ages=(60, 98), years=(2001, 2012)).to_frame()
    rates = 0.8 * trend.rate(cells["age"], cells["year"])
    rates = rates * np.where(cells["age"].between(70, 79), ratio_at_70_to_79, 1)
    cells["exposure"] = 0.2 * cells["exposure"]
    cells["deaths"] = np.random.default_rng(seed).poisson(rates * cells["exposure"])
    fit = xm.fit("saint", xm.read(cells), reference=reference, spread="fund")
    return [warning for warning in fit.warnings if PHRASE in warning]


@pytest.mark.parametrize("seed", range(3))
def test_a_hump_is_doubtful_and_a_straight_line_is_not_mentioned(seed):
    assert warnings_of(1.0, seed) == []
    (warning,) = warnings_of(1.3, seed)
    assert "more deaths at ages 70-79" in warning and str(warning.severity) == "doubtful"
