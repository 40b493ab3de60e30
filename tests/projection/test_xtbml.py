"""The Society of Actuaries' files: all that they hold is read, named or refused."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from tests.support.given_tables import ULTIMATE, written, xml_table, xtbml
from xlmort.findings import LEFT_OUT, has, serious

SELECT = pd.DataFrame({1: 0.5 * ULTIMATE, 2: 0.8 * ULTIMATE.shift(-1)}).loc[:70]


@pytest.fixture(scope="module")
def misread(shared):
    return shared / "data" / "misread"


@pytest.mark.parametrize(
    ("name", "options", "age", "asked", "q"),
    [
        ("soa-t1137.xml", {}, 45, {"group": "45"}, 0.00101),
        ("soa-t1137.xml", {}, 65, {}, 0.01547),
        ("soa-t3123.xml", {"group": "employee"}, 65, {"sex": "male"}, 0.008277),
        ("soa-t3123.xml", {"group": "annuitant"}, 65, {}, 0.011013),
        ("soa-t3123.xml", {"group": "disabled"}, 65, {}, 0.031685),
        ("soa-t3282.xml", {}, 65, {"sex": "female"}, 0.00925),
        ("soa-t3282.xml", {"sex": "female"}, 65, {}, 0.00925),
        ("blank_A.xml", {}, 30, {"group": "30"}, 0.000418),
        ("axis_A.xml", {}, 65, {}, 0.012579),
        ("several_A.xml", {"group": "Annuitant"}, 65, {}, 0.012579),
        ("blend_A.xml", {}, 65, {"sex": "female"}, 0.008571),
        ("blend_A.xml", {}, 65, {"sex": "male"}, 0.008571),
    ],
)
def test_files_that_were_refused_or_mislabelled(misread, name, options, age, asked, q):
    assert xm.read_basis(misread / name, **options).q(age, **asked) == pytest.approx(q)


@pytest.mark.parametrize(
    ("name", "refusal"),
    [
        ("soa-t3123.xml", "Employee; Healthy Annuitant; Disabled Retiree.*group="),
        ("several_A.xml", "Employee; Annuitant.*group="),
        ("factors_A.xml", "cannot be human mortality"),
    ],
)
def test_files_that_are_refused(misread, name, refusal):
    with pytest.raises(xm.InputError, match=refusal):
        xm.read_basis(misread / name)


@pytest.mark.parametrize(
    ("table", "scale", "year", "q"),
    [
        ("soa-t1439.xml", "soa-t1441.xml", 2006, 0.006146),
        ("base.csv", "sign_A.xml", 2020, 0.007581),
    ],
)
def test_scales_that_write_a_fall_as_a_negative_number(misread, table, scale, year, q):
    with pytest.raises(xm.InputError, match="improvements_sign=negative"):
        xm.read_basis(misread / table, misread / scale, year)
    basis = xm.read_basis(misread / table, misread / scale, year, improvements_sign="negative")
    assert basis.q(65, year + 20) == pytest.approx(q, abs=5e-7)
    if year == 2006:
        assert not serious(basis.warnings)
        assert xm.annuity(basis, 65, 2026, interest=0.03) == pytest.approx(16.987, abs=5e-4)


def test_tables_that_end_in_zeros(misread):
    assert 3 < xm.annuity(xm.read_basis(misread / "zero_A.xml"), 95, interest=0.02) < 5
    crude = xm.read_basis(misread / "soa-t2623.xml")
    assert crude.q(98) == pytest.approx(0.4) and (crude.q([99, 100, 120]) >= 0.4).all()
    assert 80 < xm.life_expectancy(crude, 0) < 95


def test_am92_gives_its_printed_select_annuity(misread):
    basis = xm.read_basis(misread / "soa-t2360.xml")
    assert xm.annuity(basis, 65, interest=0.04, group="65") == pytest.approx(12.337, abs=5e-4)
    assert xm.annuity(basis, 65, interest=0.04) == pytest.approx(12.276, abs=5e-4)


def test_pubg_2010_with_mp_2017_gives_the_societys_factor(misread):
    basis = xm.read_basis(misread / "soa-t3400.xml", misread / "soa-t3482.xml", 2010)
    factor = xm.annuity(basis, 65, 2018, interest=0.07) - 11 / 24
    assert factor == pytest.approx(10.6096, abs=5e-5)


def test_a_group_is_chosen_by_its_name_and_the_others_are_named(tmp_path):
    kinds = {"Non-Annuitant": 0.5, "Annuitant": 1, "Disabled Annuitant": 2}
    tables = [xml_table(k * ULTIMATE, f"Plan 2020, {name}") for name, k in kinds.items()]
    path = xtbml(tmp_path, *tables)
    for group, times in (*kinds.items(), ("disabled", 2)):
        basis = xm.read_basis(path, group=group)
        assert basis.q(65) == pytest.approx(times * ULTIMATE[65])
        assert has(basis.warnings, LEFT_OUT)
    assert "'Non-Annuitant', 'Annuitant'" in " ".join(basis.warnings)
    for group in (None, "plan", "employee"):
        with pytest.raises(xm.InputError, match="such as group=Non-Annuitant"):
            xm.read_basis(path, group=group)
    with pytest.raises(xm.InputError, match="no group 'disabled'"):
        xm.read_basis(xtbml(tmp_path, tables[1]), group="disabled")


def test_tables_with_no_descriptions_can_still_be_chosen(tmp_path):
    path = xtbml(tmp_path, xml_table(ULTIMATE / 2), xml_table(ULTIMATE))
    assert xm.read_basis(path, group="table 2").q(65) == pytest.approx(ULTIMATE[65])


def test_one_file_may_hold_both_sexes_and_several_select_tables(tmp_path):
    kinds = {"Smoker, Male": 2, "Smoker, Female": 1, "Nonsmoker, Male": 0.8}
    tables = [
        xml_table(k * values, f"{name} {part}")
        for name, k in kinds.items()
        for part, values in (("select", SELECT), ("ultimate", ULTIMATE))
    ]
    basis = xm.read_basis(xtbml(tmp_path, *tables), group="smoker")
    for sex, k in (("male", 2), ("female", 1)):
        expected = k * np.array([*SELECT.loc[65], ULTIMATE[67]])
        assert_allclose(basis.q([65, 66, 67], sex=sex, group="65"), expected)


@pytest.mark.parametrize(
    ("title", "description", "sex"),
    [
        ("Example, Females", "Example, Male", "female"),
        ("AB12", "Assured lives, Male", "male"),
        ("Table B (80% Male Blend)", "", None),
        ("Gender-Blended 20% Female", "", None),
        ("Male and Female Combined", "", None),
        ("Male, 70%, Smoker Blend", "", "male"),
        ("Sterbetafel Frauen", "", "female"),
        ("Widows of male pensioners", "", None),
    ],
)
def test_the_sex_of_a_table(tmp_path, title, description, sex):
    path = xtbml(tmp_path, xml_table(ULTIMATE, description), title=title)
    assert xm.read_basis(path).extent.strata[0].sex == sex


def test_mens_rates_serve_women_only_on_request(tmp_path):
    path = xtbml(tmp_path, xml_table(ULTIMATE, "Assured lives, Male"))
    with pytest.raises(xm.InputError, match="no female"):
        xm.read_basis(path).q(65, sex="female")
    assert "described as for male" in serious(xm.read_basis(path, sex="female").warnings)[0]
    path = xtbml(tmp_path, xml_table(ULTIMATE), title="Example, Male")
    with pytest.raises(xm.InputError, match='sex="unisex"'):
        xm.read_basis(path, sex="female")
    assert xm.read_basis(path, sex="unisex").q(65, sex="female") == pytest.approx(ULTIMATE[65])


@pytest.mark.parametrize("form", ["plain", "turned", "attained", "blanks", "zeros", "no axis"])
def test_forms_of_a_select_table(tmp_path, form):
    attained = pd.DataFrame({1: SELECT[1], 2: SELECT[2].set_axis(SELECT.index + 1)})
    padded = SELECT.copy()
    padded.loc[70, 2] = 0
    select = {
        "plain": xml_table(SELECT),
        "turned": xml_table(SELECT.T, axes=("Duration", "Age")),
        "attained": xml_table(attained.dropna(), "values of q[x-t]+t"),
        "blanks": xml_table(attained),
        "zeros": xml_table(padded),
        "no axis": xml_table(SELECT[1], "one year select"),
    }[form]
    basis = xm.read_basis(xtbml(tmp_path, select, xml_table(ULTIMATE)))
    second = ULTIMATE[66] if form == "no axis" else SELECT.loc[65, 2]
    assert_allclose(basis.q([65, 66, 67], group="65"), [SELECT.loc[65, 1], second, ULTIMATE[67]])
    assert basis.q(71, group="70") > 0


def test_a_select_table_that_could_be_by_attained_age_names_the_option(tmp_path):
    listed = pd.DataFrame({1: 0.5 * ULTIMATE, 2: 0.8 * ULTIMATE})
    path = xtbml(tmp_path, xml_table(listed), xml_table(ULTIMATE))
    assert "select_by=attained" in " ".join(xm.read_basis(path).warnings)
    rate = xm.read_basis(path, select_by="attained").q(66, group="65")
    assert rate == pytest.approx(0.8 * ULTIMATE[66])


def test_years_are_calendar_years_unless_the_file_says_years_of_birth(tmp_path):
    grid = pd.DataFrame({year: ULTIMATE * 0.99 ** (year - 1950) for year in range(1950, 1961)})
    by_year = xm.read_basis(xtbml(tmp_path, xml_table(grid.T, axes=("Year", "Age"))))
    assert by_year.q(65, 1955) == pytest.approx(grid.loc[65, 1955])
    by_birth = xm.read_basis(xtbml(tmp_path, xml_table(grid, axes=("Age", "Year of Birth"))))
    assert by_birth.q(65, 2020) == pytest.approx(grid.loc[65, 1955])


def test_survivors_and_abridged_tables_keep_their_survival(tmp_path):
    alive = pd.Series([1e5, 9e4, 8.6e4, 8.4e4, 8e4, 7e4], [0, 1, 5, 10, 15, 20])
    q = (1 - alive.shift(-1) / alive).fillna(1)
    for values in (alive, q):
        parts = xml_table(values.loc[:1]), xml_table(values.loc[5:])
        basis = xm.read_basis(xtbml(tmp_path, *parts, title="Abridged life table"))
        assert_allclose(xm.survival(basis, 0, term=alive.index.to_numpy()), alive / 1e5)
    with pytest.raises(xm.InputError, match="age 1 is followed by 5"):
        xm.read_basis(xtbml(tmp_path, *parts))


def test_scaling_factors(tmp_path):
    per_mille = xm.read_basis(xtbml(tmp_path, xml_table(1000 * ULTIMATE, scaling=3)))
    assert per_mille.q(65) == pytest.approx(ULTIMATE[65])
    for values, scaling, per in ((ULTIMATE, 3, 1), (1000 * ULTIMATE, 0, 1000)):
        path = xtbml(tmp_path, xml_table(values, scaling=scaling))
        with pytest.raises(xm.InputError, match=rf"per={per}\b"):
            xm.read_basis(path)
        assert xm.read_basis(path, per=per).q(65) == pytest.approx(ULTIMATE[65])


def test_the_age_basis_and_forces_are_heeded(tmp_path):
    basis = xm.read_basis(xtbml(tmp_path, xml_table(ULTIMATE), title="Example, ALB"))
    assert "age last birthday" in " ".join(basis.warnings)
    basis = xm.read_basis(xtbml(tmp_path, xml_table(ULTIMATE, "Central death rates")))
    assert basis.rate(65) == ULTIMATE[65]


@pytest.mark.parametrize(
    ("table", "about", "refusal"),
    [
        (xml_table(ULTIMATE), {"content": "Claim Incidence"}, "'Claim Incidence', not mortality"),
        (xml_table(ULTIMATE), {"title": "Remarriage table"}, "remarriage, not mortality"),
        (xml_table(ULTIMATE, "Monthly mortality rates"), {}, "monthly rates"),
        (xml_table(1.2 - ULTIMATE), {}, "cannot be human mortality"),
        (xml_table(ULTIMATE, axes=("Duration",)), {}, "not by age"),
        (xml_table(SELECT), {}, "no ultimate rates"),
        (xml_table(ULTIMATE.rename({61: 60})), {}, "60 twice"),
        (xml_table(ULTIMATE.mask(ULTIMATE.index == 70)), {}, "missing at age 70"),
        (xml_table(pd.Series(["0.1", "x"], [60, 61])), {}, "'x', which is not a number"),
        (xml_table(pd.Series([None], [60])), {}, "no values"),
        ("", {}, "no tables"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_is_no_table_of_mortality_is_refused(tmp_path, table, about, refusal):
    with pytest.raises(xm.InputError, match=refusal):
        xm.read_basis(xtbml(tmp_path, table, **about))


def test_the_csv_export_has_groups_too(tmp_path):
    rows = [["Table Name:", "Example - Female"], ["Content Type:", "Annuitant Mortality"]]
    for name, k in (("Employee", 0.5), ("Annuitant", 1)):
        rows += [[], ["Table Description:", name], ["Scaling Factor:", 0], ["Row\\Column", 1]]
        rows += [[age, k * q] for age, q in ULTIMATE.items()]
    basis = xm.read_basis(written(tmp_path, rows), group="Annuitant")
    assert basis.q(65, sex="female") == pytest.approx(ULTIMATE[65])
    assert "'Employee'" in " ".join(basis.warnings)
