"""Tables that are given, published, adjusted, or made from raw data; and curves from files."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from benchmarks.populations import HMD
from tests.actuarial.test_values import AGES, MAKEHAM

Q = 1 - np.exp(-MAKEHAM)
SEXES = ("female", "male")


@pytest.fixture(scope="module")
def formats(shared):
    return shared / "data" / "formats"


def cells(ages, deaths, exposure):
    return xm.read(
        pd.DataFrame({"year": 2020, "age": ages, "deaths": deaths, "exposure": exposure})
    )


def test_a_high_rate_in_a_wide_band_is_still_a_probability():
    table = xm.life_table(cells(["75-79", "80-84", "85+"], [100, 604.5, 700], 1000))
    assert table["q"].between(0, 1).all() and table["l"].is_monotonic_decreasing
    assert table["l"][10] / table["l"][5] == pytest.approx(np.exp(-5 * 0.6045))


def test_every_year_of_real_data_has_a_life_table(hmd):
    for path in sorted(HMD.glob("*.csv.gz")):
        data = hmd(path.name.removesuffix(".csv.gz"))
        for sex in SEXES:
            years = data.years[~data.select(sex=sex).missing.all(axis=(0, 2))]
            q = 1 - xm.survival(
                data, np.arange(0, 121, 10)[:, None], years[[0, -1]], sex, kind="period"
            )
            assert ((q >= 0) & (q <= 1)).all()
            e = xm.life_expectancy(data, 0, years, sex)
            assert ((e > 15) & (e < 90)).all()
    table = xm.life_table(hmd("DNK"), year=2024, sex="male")
    assert table["q"].between(0, 1).all() and table["l"].is_monotonic_decreasing


def test_the_open_group_is_open(hmd):
    table = xm.life_table(hmd("DNK"), year=2019, sex="female", open_age=89)
    assert_allclose(table["e"][[65, 89]], [21.01, 5.05], atol=0.005)


def test_the_users_a0_and_open_age():
    data = cells([0, 1, 2, 3], [30, 10, 20, 60], [1000, 1000, 100, 100])
    table = xm.life_table(data, a0=0.1, open_age=2)
    assert table["q"][0] == pytest.approx(0.03 / (1 + 0.9 * 0.03))
    assert table["d"][0] / table["L"][0] == pytest.approx(0.03)
    assert table["e"][2] == pytest.approx(200 / 80)


@pytest.mark.parametrize(("column", "argument"), [("q", "q"), ("l", "survivors"), ("d", "deaths")])
def test_a_table_rebuilt_from_itself_is_the_same(denmark, column, argument):
    table = xm.life_table(denmark, year=2012, sex="male").set_index("age")
    rebuilt = xm.life_table(xm.basis(**{argument: table[column]}, closing="hold"))
    known = slice(0, 121 if column == "q" else 65)
    assert_allclose(rebuilt["e"][known], table["e"][known], rtol=1e-10 if column != "d" else 1e-6)


def test_improvements_compound_from_the_tables_year():
    scale = pd.DataFrame({2021: 0.01, 2022: 0.03}, index=range(20, 101))
    basis = xm.basis(q={"male": Q, "female": Q / 2}, improvements=scale, year=2020)
    expected = Q[105] / 2 * np.array([1, 0.99, 0.99 * 0.97, 0.99 * 0.97**2])
    assert_allclose(basis.q(105, range(2020, 2024), "female"), expected)
    assert xm.basis(mu=MAKEHAM, improvements=0.02, year=2020).rate(70, 2030) == pytest.approx(
        MAKEHAM[70] * 0.98**10
    )


def test_a_select_life_joins_the_ultimate_table():
    select = pd.DataFrame({1: [0.001, 0.002], 2: [0.003, 0.004]}, index=[60, 61])
    basis = xm.basis(q=Q, select_q=select)
    assert_allclose(basis.q([61, 62, 63], group="61"), [0.002, 0.004, Q[63]])
    assert basis.q(61) == pytest.approx(Q[61])


def test_scaling_rating_and_shocks(fund_fit):
    basis = fund_fit.forecast()
    ages, years = AGES[30:-5, None], [2000, 2050]
    for change, expected in [
        ({"multiplier": 0.8}, 1 - np.exp(-0.8 * basis.rate(ages, years, "male"))),
        ({"age_rating": 3}, basis.q(ages + 3, years, "male")),
        ({"age_rating": -3, "shock": -0.2}, 0.8 * basis.q(ages - 3, years, "male")),
        ({"shock": 9}, np.minimum(10 * basis.q(ages, years, "male"), 1)),
    ]:
        assert_allclose(xm.adjust(basis, **change).q(ages, years, "male"), expected)
    paths = fund_fit.simulate(5)
    assert_allclose(xm.adjust(paths, 0.5).rate(70, 2030, "male"), paths.rate(70, 2030, "male") / 2)


def test_improvements_converge_to_the_long_term_rate(fund_fit):
    def falls(basis, age):
        rates = basis.rate(age, np.arange(2011, 2050), "female")
        return 1 - rates[1:] / rates[:-1]

    own = fund_fit.forecast()
    basis = xm.adjust(own, long_term_rate=0.005, convergence=10)
    assert falls(basis, 70)[0] == pytest.approx(falls(own, 70)[0])
    assert falls(basis, 70)[5] == pytest.approx((falls(own, 70)[5] + 0.005) / 2)
    for age, rate in ((70, 0.005), (100, 0.002), (115, 0)):
        assert_allclose(falls(basis, age)[10:], rate, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "age", "group", "q"),
    [
        ("soa-t2581.xml", 65, None, 0.009007),
        ("soa-t17.csv", 65, None, 0.01145),
        ("soa-t17.csv", 100, None, 1),
        ("soa-t1152.xml", 65, "65", 0.00206),
        ("soa-t1152.xml", 89, "65", 0.0884),
        ("soa-t1152.xml", 90, None, 0.10994),
    ],
)
def test_the_society_of_actuaries_tables(formats, name, age, group, q):
    assert xm.read_basis(formats / name).q(age, group=group) == pytest.approx(q)


def test_a_table_that_does_not_close_says_so_and_loses_no_deaths(formats):
    basis = xm.read_basis(formats / "soa-t2581.xml")
    assert "q at 120 is 0.4" in basis.warnings[0]
    assert_allclose(xm.assurance(basis, [0, 65, 119, 120], interest=0), 1)
    assert xm.life_table(basis, 110)["d"].sum() == pytest.approx(100_000)


def test_the_society_of_actuaries_scales(formats):
    for scale, fall in (("soa-t2583.xml", 0.015), ("soa-t3135.xml", 0.0105)):
        basis = xm.read_basis(formats / "soa-t2581.xml", formats / scale, 2014)
        assert basis.q(65, 2015) == pytest.approx(0.009007 * (1 - fall))
        with pytest.raises(xm.InputError, match="scale of improvements"):
            xm.read_basis(formats / scale)


def test_eiopas_curves(formats):
    path = formats / "eiopa-rfr-2024-12-31.xlsx"
    for choice, spots in [
        ((), (0.02236, 0.02267, 0.03097)),
        (("denmark",), (0.02226, 0.02257, 0.03095)),
        (("Denmark", True), (0.02396, 0.02427, 0.03125)),
    ]:
        curve = xm.read_curve(path, *choice)
        assert_allclose(curve.discount([1, 10, 150]), (1 + np.array(spots)) ** [-1, -10, -150])
        assert bool(curve.warnings) == (not choice)


def test_files_of_our_own_making(tmp_path):
    rows = "".join(f'<Y t="{age}">{q}</Y>' for age, q in ((60, 0.1), (61, 1)))
    about = "<TableName>Test, Male</TableName><ContentType>Annuitant Mortality</ContentType>"
    xml = f"<XTbML>{about}<Table><Values><Axis>{rows}</Axis></Values></Table></XTbML>"
    (path := tmp_path / "t.xml").write_text(xml, encoding="utf-8")
    assert xm.annuity(xm.read_basis(path), 60, sex="male", interest=0) == pytest.approx(1.9)
    path.write_text(xml[:-20], encoding="utf-8")
    with pytest.raises(xm.InputError, match="damaged"):
        xm.read_basis(path)
    (path := tmp_path / "c.csv").write_text(
        "Our curve\n\nterm,spot\n1,0.01\n3,0.02\n", encoding="utf-8"
    )
    assert xm.read_curve(path).discount(3) == pytest.approx(1.02**-3)
    path.write_text("term,forward\n1,0.01\n", encoding="utf-8")
    with pytest.raises(xm.InputError, match="not forward rates"):
        xm.read_curve(path)


def test_a_given_table_never_converges_from_a_guessed_year():
    for table in (xm.basis(q=Q), xm.basis(q=Q, improvements=0.02, year=1990)):
        with pytest.raises(xm.InputError, match="year to converge from"):
            xm.adjust(table, long_term_rate=0.01)
        assert xm.adjust(table, long_term_rate=0.01, year=2020).q(70, 2020) == pytest.approx(
            table.q(70, 2020)
        )


GOMPERTZ = pd.Series(0.01 * 1.09 ** np.arange(41), range(60, 101))
SELECT = pd.DataFrame({1: 0.5 * GOMPERTZ.loc[:69], 2: 0.7 * GOMPERTZ.loc[:69]})


def written(path, top, values, cell="{!r}"):
    path.write_text(top + "".join(f"\n{age},{cell.format(v)}" for age, v in values.items()))
    return path


@pytest.mark.parametrize(
    ("top", "cell", "options"),
    [
        ("Pensioners: 95% of the standard table\nage,qx", "{!r}", {}),
        ("Reserves at 2.5 per cent\nage,qx", "{!r}", {}),
        ("age,qx (%)", "{:.12%}", {}),
        ("Mortality in %\nage,qx", "{:.12%}", {}),
        ("age,qx", "{:.12%}", {"per": 100}),
        ("age,qx (%)", "{!r}", {"per": 1}),
    ],
)
def test_a_rate_is_scaled_only_once_and_only_by_a_scale(tmp_path, top, cell, options):
    table = xm.read_basis(written(tmp_path / "table.csv", top, GOMPERTZ, cell), **options)
    assert_allclose(table.q(GOMPERTZ.index.to_numpy()), GOMPERTZ)


def test_a_spot_rate_is_scaled_only_once(tmp_path):
    path = written(tmp_path / "curve.csv", "term,rate", {1: "2%", 2: "2.5"}, "{}")
    assert_allclose(xm.read_curve(path, per=100).spots, [0.02, 0.025])


@pytest.mark.parametrize("top", ["age,qx (%)", "Life table per 100,000 born\nage,qx", "age,mx ‰"])
def test_fractions_under_a_stated_scale_are_refused(tmp_path, top):
    path = tmp_path / "table.csv"
    path.write_text(top + "\n" + GOMPERTZ.to_csv(header=False), encoding="utf-8")
    with pytest.raises(xm.InputError, match="may be fractions already"):
        xm.read_basis(path)


@pytest.mark.parametrize("in_a_file", [False, True])
def test_an_open_group_does_not_die_at_its_first_age(tmp_path, in_a_file):
    def table(last):
        q = {**GOMPERTZ.loc[:84].to_dict(), "85+": last}
        return xm.read_basis(written(tmp_path / "a.csv", "age,qx", q)) if in_a_file else xm.basis(q)

    assert_allclose(table(1).rates, xm.basis(q=GOMPERTZ.loc[:84]).rates)
    assert "Ages 85-120 are filled" in table(1).warnings[0]
    assert xm.life_expectancy(table(0.15), 85) == pytest.approx(-1 / np.log(0.85))


def test_the_warnings_of_a_scale_reach_the_basis(tmp_path):
    scale = written(tmp_path / "b.csv", "age,2021,2022,later", GOMPERTZ, "0.01,0.01,0.02")
    table = xm.read_basis(written(tmp_path / "a.csv", "age,qx", GOMPERTZ), scale, 2020)
    assert "'later' are not used" in table.warnings[0]


@pytest.mark.parametrize("rating", [-2, 3])
def test_a_rated_life_is_selected_at_its_rated_age(rating):
    table, ages = xm.basis(q=GOMPERTZ, select_q=SELECT), np.arange(64, 70)
    rated = xm.adjust(table, age_rating=rating)
    assert_allclose(rated.q(ages, group="64"), table.q(ages + rating, group=str(64 + rating)))
    assert_allclose(rated.q(ages), table.q(ages + rating))


def test_an_age_at_selection_is_the_first_lifes_alone():
    table, terms = xm.basis(q=GOMPERTZ, select_q=SELECT), {"interest": 0.02, "group": "65"}
    man = pd.DataFrame({"id": [1], "sex": "male", "age": 65, "pension": 1, "group": "65"})
    for age in (62, 65):
        both = xm.joint_annuity(table, 65, other_age=age, status="last survivor", **terms)
        married = man.assign(spouse_share=1, spouse_age=age)
        assert both == pytest.approx(xm.value(table, married, interest=0.02).liability)
    with pytest.raises(xm.InputError, match="age at selection"):
        xm.value(table, man.assign(age=62), interest=0.02)


def test_two_lives_on_raw_data_each_have_their_own_sex(denmark):
    terms = {"year": 2010, "interest": 0.02, "kind": "period"}
    with pytest.raises(xm.InputError, match="give other_sex"):
        xm.joint_annuity(denmark, 65, sex="male", other_age=62, **terms)
    couple = terms | {"sex": "male", "other_age": 62, "other_sex": "female"}
    hers = (xm.joint_annuity(denmark, 65, status=s, **couple) for s in ("joint", "reversionary"))
    assert sum(hers) == pytest.approx(xm.annuity(denmark, 62, sex="female", **terms))


def test_the_option_year_is_not_taken_for_a_selection():
    frame = pd.DataFrame({"year": [2020, 2021], "age": 60, "deaths": 5, "exposure": 500})
    with pytest.raises(xm.InputError, match="years of its own, 2020-2021"):
        xm.read(frame, year=2020)


@pytest.mark.parametrize(
    ("rates", "at_risk", "deaths"),
    [
        ({"deaths per 1,000": 300}, "exposure", 600),
        ({"mortality rate": 0.3}, "initial exposure", 600),
        ({"deaths": 7, "deaths (%)": 50}, "exposure", 7),
    ],
)
def test_a_rate_is_no_count_and_suits_its_exposure(rates, at_risk, deaths):
    frame = pd.DataFrame({"year": 2020, "age": ["85-89", "90+"], **rates, at_risk: 2000})
    assert_allclose(xm.read(frame).deaths, deaths)


@pytest.mark.parametrize("unit", ["(thousands)", "in millions", "('000)", "(1,000 persons)"])
def test_counts_in_thousands_are_refused_however_that_is_said(tmp_path, unit):
    top = f'"Population {unit}"\nage,year,deaths,exposure'
    with pytest.raises(xm.InputError, match=r"exposure_unit=(thousands|millions)"):
        xm.read(written(tmp_path / "a.csv", top, GOMPERTZ, "2020,5,15.2"))


@pytest.mark.parametrize(
    ("title", "last", "refusal"),
    [("Spot rates in per cent", 5, "per=100"), ("Forward rates", 5, "spot"), ("", "30 y+", "30 y")],
)
def test_a_curve_is_not_read_past_its_title_or_its_last_term(tmp_path, title, last, refusal):
    path = written(tmp_path / "a.csv", f"{title}\nterm,rate", {1: 0.1, 2: 0.2, last: 0.3})
    with pytest.raises(xm.InputError, match=refusal):
        xm.read_curve(path)


def test_a_table_that_improves_from_another_year_than_its_own_says_so(tmp_path):
    path = written(tmp_path / "a.csv", "age,year,qx", GOMPERTZ, "2010,{!r}")
    assert "for 2010, not 2021" in xm.read_basis(path, 0.01, 2021).warnings[0]
