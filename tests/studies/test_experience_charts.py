"""The charts of actual against expected deaths, and of a calibration's effects."""

import numpy as np
import pytest

import xlmort as xm
from tests.support import simulated_shapes as shapes


def standard():
    return xm.basis(q=shapes.table_of_q().set_index("age"))


@pytest.mark.parametrize("lives", [5, 300])
def test_the_points_are_the_excess_of_deaths_where_enough_are_expected(lives):
    report = xm.actual_expected(
        xm.read(shapes.deaths((30, 89), (2015, 2019), lives=lives)), standard()
    )
    table = report.table("by_age", sex="male")
    enough = table[table["expected"] >= 10]
    kept = enough if len(enough) else table
    points = report.chart_points("by_age", sex="male")
    assert 0 < len(kept) == len(points) and len(enough) < len(table)
    assert np.allclose(points["value"], kept["deaths"] / kept["expected"] - 1)


def test_a_calibration_has_a_chart_of_its_effects_only_if_they_were_estimated():
    records = xm.read_records(shapes.records(400, region=["north", "south"]), date="2023-12-31")
    rated = xm.calibrate(records, standard(), "2016-2023", factors="region")
    points = rated.chart_points("effects")
    assert points["level"].tolist()[2:] == ["Region: north", "Region: south"]
    assert np.allclose(points["value"] + 1, rated.table("effects")["multiplier"])
    assert "effects" not in xm.calibrate(records, standard(), "2016-2023", percentage=0.9).charts
