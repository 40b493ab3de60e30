"""Real and made-up tables of deaths and rates that were once misread or refused."""

import pandas as pd
import pytest

import xlmort as xm
from xlmort.findings import serious


@pytest.fixture(scope="module")
def misread(shared):
    return shared / "data" / "misread"


def q65(basis):
    return [basis.q(65, sex=sex) for sex in ("female", "male")]


@pytest.mark.parametrize(
    ("name", "options", "rates"),
    [
        ("statistik-austria-smoothed.ods", {"sheet": "2020-2022"}, [0.007354, 0.014302]),
        ("destatis-12621-0001.csv", {}, [0.00829459, 0.01543007]),
        ("xy_A.csv", {}, [0.007567, 0.012579]),
        ("blocks_A.xlsx", {}, [0.007567, 0.012579]),
        ("genesis_A.csv", {}, [0.007567, 0.012579]),
        (
            "soa-rp2014-rates.xlsx",
            {"measure": "q", "sheet": "Total Dataset", "group": "Healthy Annuitant"},
            [0.008048, 0.011013],
        ),
    ],
)
def test_each_sex_gets_its_own_rates(misread, name, options, rates):
    basis = xm.read_basis(misread / name, **options)
    assert q65(basis) == pytest.approx(rates, abs=5e-7)
    assert not serious(basis.warnings)


def test_the_advice_on_a_workbook_of_many_tables_leads_to_the_right_one(misread):
    path, options = misread / "soa-rp2014-rates.xlsx", {}
    for advice, more in [
        ("Total Dataset!.*option sheet", {"sheet": "Total Dataset"}),
        ("measure=q", {"measure": "q"}),
        ("Employee, Healthy Annuitant, Disabled Retiree", {"group": "Disabled Retiree"}),
    ]:
        with pytest.raises(xm.InputError, match=advice):
            xm.read_basis(path, **options)
        options |= more
    assert xm.read_basis(path, **options).q(65, sex="male") == pytest.approx(0.031685)
    with pytest.raises(xm.InputError, match="option sheet, one of Total Dataset"):
        xm.read_basis(path, measure="q")


@pytest.mark.parametrize("options", [{}, {"measure": "q"}])
def test_a_sheet_of_adults_is_not_passed_over(misread, options):
    with pytest.raises(xm.InputError, match="Adults"):
        xm.read_basis(misread / "sheets_A.xlsx", **options)
    adults = xm.read_basis(
        misread / "sheets_A.xlsx", measure="q", sheet="Adults", group="Pensioner"
    )
    assert adults.q(65) == pytest.approx(0.012579)
    assert any("'Children'" in warning for warning in adults.warnings)


def test_scales_whose_first_row_is_for_all_younger_ages(misread):
    made_up = xm.read_basis(misread / "base.csv", misread / "upto_A.xlsx", 2020)
    assert made_up.q(65, 2022) == pytest.approx(0.012579 * 0.99 * 0.988)
    real = xm.read_basis(misread / "base.csv", misread / "soa-mp2014-scale.xlsx", 2014, "male")
    assert real.q(65, 2015) == pytest.approx(0.012579 * (1 - 0.0105))
    assert any("Factoring Out Factors" in warning for warning in real.warnings)
    assert not serious(real.warnings)


def test_german_deaths_with_destroyed_letters(misread):
    lives = pd.DataFrame({"year": 1956, "age": [65, 65], "sex": ["f", "m"], "exposure": 3e5})
    data = xm.read(misread / "destatis-12613-0003.csv", lives)
    assert data.deaths.ravel().tolist() == [7746, 8816]


def test_cdc_wonder(misread):
    path = misread / "cdc-wonder-cancer.txt"
    cell = xm.read(path, exposure_type="mid-year", year=2020).select(65)
    assert (cell.deaths.item(), cell.exposure.item()) == (77_600, 19_290_414)
    made_up = xm.read(misread / "wonder_A.csv", exposure_type="mid-year")
    assert made_up.select(83, sex="male").deaths.item() == 996
    assert made_up.select(85).missing.all()


def test_iceland_and_its_first_year_of_life(misread):
    data = xm.read(
        misread / "iceland-MAN05221-deaths.csv", misread / "iceland-MAN02008-population.csv"
    )
    cell = data.select(65, 2022)
    assert (cell.deaths.ravel().tolist(), cell.exposure.ravel().tolist()) == (
        [16, 18],
        [1970, 2014],
    )
    assert xm.read(misread / "infant_A.csv").ages.tolist() == [0, 1, 2]


def test_the_advice_on_a_repeated_cell_works(misread):
    with pytest.raises(xm.InputError, match="columns=Triangle: group"):
        xm.read(misread / "advice_A.csv")
    for options in ({"columns": "Triangle: group"}, {"group": "Triangle"}):
        assert xm.read(misread / "advice_A.csv", **options).deaths.sum(axis=(1, 2)).tolist() == [
            96,
            99,
        ]


def test_sexes_above_a_row_of_descriptions(misread):
    assert xm.read(misread / "crash_A.csv", sex="female").deaths.sum() == 100
