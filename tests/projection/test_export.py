"""Exporting a basis, and reading it back."""

import csv
import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pymort
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xlmort as xm
from xlmort.findings import doubtful, note, serious, unusable
from xlmort.projection.extent import Extent
from xlmort.projection.rating import Rating, RatingFactor
from xlmort.strata import SEXES, Stratum

ENDINGS = ("csv", "xlsx", "xml")
AGES = np.arange(100, 121)
GROUPS = ["01", "=1+1", "'quoted", 'a, "b"; <c> &  d', "Ærø #2", "-", "NA", 'sex "male"']


def table(level=0.3):
    return pd.Series(level * 1.05 ** (AGES - 100), AGES)


def improving():
    both = {"female": table(), "male": table(0.35)}
    return xm.basis(q=both, improvements=0.01, year=2020)


def select_basis(**more):
    select = pd.DataFrame({1: [0.1, 0.15, 0.2], 2: [0.2, 0.25, 0.3]}, [100, 105, 110])
    return xm.basis(q={"female": table(), "male": table(0.35)}, select_q=select, **more)


def round_trip(basis, path, **options):
    xm.export_basis(basis, path, **options)
    return xm.read_basis(path)


def assert_same(read, basis):
    assert read.extent == basis.extent
    np.testing.assert_allclose(np.expm1(-read.rates), np.expm1(-basis.rates), rtol=1e-12, atol=0)
    assert (read.name, serious(read.warnings)) == (basis.name, serious(basis.warnings))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.data(), st.sampled_from(ENDINGS), st.sampled_from(["q", "mu"]), st.integers(0, 999))
def test_any_basis_reads_back_the_same(tmp_path_factory, data, ending, measure, seed):
    sexes = data.draw(st.sampled_from([[None], ["male"], SEXES]))
    groups = data.draw(st.lists(st.sampled_from(GROUPS), max_size=3, unique=True)) or [None]
    causes = data.draw(st.sampled_from([[None], ["cancer", "other"]]))
    strata = tuple(Stratum(s, g, c) for s in sexes for g in groups for c in causes)
    extent = Extent(strata, data.draw(st.integers(112, 119)), banded=data.draw(st.booleans()))
    options = {}
    if data.draw(st.integers(0, 3)):
        extent = replace(extent, first_year=2010, horizon_year=2014, last_data_year=2012)
        if data.draw(st.booleans()):
            options = {"form": "scale", "year": data.draw(st.none() | st.integers(2010, 2014))}
    rates = np.random.default_rng(seed).lognormal(-2, 1, (len(strata), *extent.shape))
    rates[..., 0] *= seed % 2
    if measure == "q" and seed % 3:
        rates[..., -1] = np.inf
    basis = xm.Basis(extent, rates, "=A name, with: marks")
    path = tmp_path_factory.mktemp("export") / f"basis.{ending}"
    assert_same(round_trip(basis, path, measure=measure, **options), basis)


@pytest.mark.parametrize("ending", ENDINGS)
def test_select_tables_ratings_and_warnings_survive(tmp_path, ending):
    assert_same(round_trip(select_basis(), tmp_path / f"select.{ending}"), select_basis())
    rating = Rating((RatingFactor("post code", ("A", "B"), for_spouses=True),))
    extent = Extent(tuple(Stratum(s, g) for s in SEXES for g in rating.groups), 118, rating=rating)
    warnings = (note("Aside."), doubtful("Few deaths.", "few"), unusable("@Not converged."))
    rated = xm.Basis(extent, np.linspace(0.5, 1, 30).reshape(10, 1, 3), "rated", warnings)
    read = round_trip(rated, tmp_path / f"rated.{ending}")
    assert_same(read, rated)
    assert [(w.severity, w.code) for w in read.warnings if w in warnings] == [
        ("unusable", ""),
        ("doubtful", "few"),
    ]
    part = round_trip(rated, tmp_path / f"part.{ending}", group="scheme average")
    assert part.extent.rating is None and any("only part" in w for w in serious(part.warnings))


def test_another_system_can_use_the_csv_as_its_description_says(tmp_path):
    xm.export_basis(basis := improving(), path := tmp_path / "b.csv", "scale", year=2022)
    row = pd.read_csv(path, comment="#").set_index(["sex", "age"]).loc["male", 105]
    assert row["q"] == pytest.approx(0.35 * 1.05**5 * 0.99**2)
    assert row["q"] * (1 - row["2023"]) == pytest.approx(basis.q(105, 2023, "male"))
    assert "# Base year,2022" in path.read_text() and "the fall in q" in path.read_text()


def test_users_text_is_never_a_formula(tmp_path):
    extent = Extent((Stratum(None, "=1+1"), Stratum(None, "@a")), 119)
    basis = xm.Basis(extent, np.ones((2, 1, 2)), "=cmd", (doubtful("+1"),))
    xm.export_basis(basis, tmp_path / "b.csv")
    cells = [
        cell for row in csv.reader(io.StringIO((tmp_path / "b.csv").read_text())) for cell in row
    ]
    assert "'=1+1" in cells and not any(cell.startswith(("=", "+", "@")) for cell in cells)
    xm.export_basis(basis, tmp_path / "b.xlsx")
    assert pd.read_excel(tmp_path / "b.xlsx", "Rates", engine="calamine")["group"][0] == "=1+1"


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_pymort_reads_the_xtbml(tmp_path):

    xm.export_basis(improving(), tmp_path / "scale.xml", "scale")
    base, scale = pymort.MortXML((tmp_path / "scale.xml").read_text()).Tables[2:]
    assert base.MetaData.TableDescription == 'Base table of q for 2020, sex "male"'
    assert base.Values["vals"].tolist() == pytest.approx(table(0.35).tolist())
    assert scale.Values.loc[(110, 2030), "vals"] == pytest.approx(0.01)
    assert [axis.MinScaleValue for axis in scale.MetaData.AxisDefs] == [100, 2021]
    xm.export_basis(select_basis(), tmp_path / "select.xml", sex="female")
    select, ultimate = pymort.MortXML((tmp_path / "select.xml").read_text()).Tables
    assert select.Values.loc[(105, 2), "vals"] == pytest.approx(0.25)
    assert ultimate.Values.loc[100, "vals"] == pytest.approx(0.3)


def test_a_fit_stands_for_its_forecast_and_a_simulation_is_refused(tmp_path):
    fit = xm.fit("lc", xm.sample("denmark").select(ages=(85, 95), years=(2000, 2012), sex="male"))
    read = round_trip(fit, tmp_path / "fit.csv", form="scale", first_year=2010)
    assert "# Base year,2012" in (tmp_path / "fit.csv").read_text()
    assert read.extent.first_year == 2010
    values = [xm.annuity(basis, 85, 2020, interest=0.02) for basis in (read, fit)]
    assert values[0] == pytest.approx(values[1], rel=1e-12)
    with pytest.raises(xm.InputError, match="holds many tables"):
        xm.export_basis(fit.simulate(paths=10), tmp_path / "paths.csv")


def test_an_export_takes_the_usual_arguments_of_read_basis(tmp_path):
    xm.export_basis(basis := improving(), path := tmp_path / "b.csv", "scale")
    assert xm.read_basis(path, sex="male").q(100, 2021) == pytest.approx(0.35 * 0.99)
    assert xm.read_basis(path, year=2021).q(100, sex="male") == pytest.approx(0.35 * 0.99)
    other = xm.read_basis(path, improvements=0.02, year=2021)
    assert other.q(100, 2022, "male") == pytest.approx(basis.q(100, 2021, "male") * 0.98)
    with pytest.raises(xm.InputError, match="leave the option per out"):
        xm.read_basis(path, per=1000)
    with pytest.raises(xm.InputError, match="holds a whole basis"):
        xm.read_basis(path, improvements=path, year=2021)


def test_a_csv_saved_with_semicolons_and_decimal_commas_is_read(tmp_path):
    xm.export_basis(basis := select_basis(), path := tmp_path / "b.csv")
    rows = csv.reader(io.StringIO(path.read_text()))
    lines = (";".join(cell.replace("0.", "0,") for cell in row) for row in rows)
    path.write_text("\n".join(lines) + "\n")
    np.testing.assert_allclose(xm.read_basis(path).rates, basis.rates, rtol=1e-12)


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda text: text[:-9], "cut short"),
        (lambda text: text[: text.index("\nmale,100") + 1], "1 of 2 populations"),
        (lambda text: text.replace("\nmale,101", "\nmale,102"), "the ages 100-120"),
        (lambda text: text.replace("\nmale,101,0.", "\nmale,101,7."), "impossible at age 101"),
        (lambda text: text.replace("\nmale,101,0.", "\nmale,101,x"), "not a number"),
        (lambda text: text.replace("# Base year,2020\n", ""), "columns must be"),
        (lambda text: text.replace("layout 1", "layout 2"), "later version"),
    ],
)
def test_a_damaged_export_is_refused(tmp_path, damage, reason):
    xm.export_basis(improving(), path := tmp_path / "b.csv", "scale")
    path.write_text(damage(path.read_text()))
    with pytest.raises(xm.InputError, match=reason):
        xm.read_basis(path)


def test_what_a_form_cannot_hold_is_refused_and_nothing_is_written(tmp_path):
    from_zero = xm.basis(q=pd.DataFrame({2020: [0, 0.5], 2021: [0.1, 0.5]}, [119, 120]))
    for basis, name, options, reason in [
        (select_basis(), "b.csv", {"form": "scale"}, "by age alone"),
        (from_zero, "b.csv", {"form": "scale"}, "rate of zero.*age 119 in 2021"),
        (xm.basis(q={119: 0.5, 120: 1.0}), "b.csv", {"measure": "mu"}, "certain at age 120"),
        (improving(), "b.txt", {}, "must end in"),
        (improving(), "b.csv", {"year": 2020}, "give first_year"),
        (improving(), "b.csv", {"form": "scale", "year": 2019}, "from 2020"),
    ]:
        with pytest.raises(xm.InputError, match=reason):
            xm.export_basis(basis, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_a_file_is_overwritten_only_when_asked(tmp_path):
    (path := tmp_path / "b.csv").write_text("mine")
    with pytest.raises(xm.InputError, match="never overwritten"):
        xm.export_basis(select_basis(), path)
    assert path.read_text() == "mine"
    assert_same(round_trip(select_basis(), path, overwrite=True), select_basis())
