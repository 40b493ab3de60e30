"""Every live template fits data of other shapes than its sample's."""

import pytest

from tests.support.other_data import LIVE, Filled, data_sets


@pytest.mark.parametrize("name", LIVE)
def test_a_template_has_three_other_data_sets(name):
    assert len({data_set.label for data_set in data_sets(name)}) >= 3


@pytest.mark.parametrize(
    ("name", "data_set"), [one.parameter(name) for name in LIVE for one in data_sets(name)]
)
def test_a_template_fits_other_data(name, data_set):
    faults = list(Filled(name, data_set).faults())
    assert not faults, "\n".join(faults)
