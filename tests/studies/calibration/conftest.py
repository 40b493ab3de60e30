import pytest

import xlmort as xm
from benchmarks import simulated_schemes as schemes

FACTORS = "pension, postcode_group, ill_health"
STUDY = {"years": "2015-2024", "exclude_years": "2020-21"}


@pytest.fixture(scope="package")
def table():
    return schemes.gompertz_table()


@pytest.fixture(scope="package")
def standard(table):
    return schemes.standard_of(table)


@pytest.fixture(scope="package")
def extract(table):
    return schemes.with_deaths(schemes.lives(3000, 1), table, 2)


@pytest.fixture(scope="package")
def records(extract):
    return schemes.records_of(extract)


@pytest.fixture(scope="package")
def fit(records, standard):
    return xm.calibrate(
        records, standard, **STUDY, factors=FACTORS, spouse_factors="postcode_group"
    )
