"""Sample data never reach a real result, however little or much of them is pasted over."""

from dataclasses import replace

import numpy as np
import pytest

import xlmort as xm
from tests.support.pasting import FIVE_COLUMNS, OWN, inputs_of, own_members, paste, with_own_data
from tests.support.workbooks import QUICK, edited, named, xlmort
from xlmort.data.samples import sample_curve
from xlmort.findings import Severity, worst
from xlmort.sheet.annual_update.inputs import read_populations
from xlmort.sheet.buttons.checking import check_workbook
from xlmort.sheet.buttons.clearing import clear_sample
from xlmort.sheet.buttons.importing import import_into
from xlmort.sheet.changes import Changes, read_value
from xlmort.sheet.input_grid import InputGrid
from xlmort.sheet.memory import MemoryWorkbook
from xlmort.sheet.templates import TEMPLATES


@pytest.fixture(scope="module")
def with_sample_members(templates):
    """The annual update, with deaths of the user's own, no reference, and the sample's members."""
    book = inputs_of(templates("annual-update"))
    import_into(book, "data", OWN)
    return paste(book, "Reference!A5", [[None] * 5] * 7000).to_data()


@pytest.fixture
def book(with_sample_members):
    return MemoryWorkbook.from_data(with_sample_members)


@pytest.mark.parametrize("count", [1, 4, 200, 1500])
@pytest.mark.slow
def test_members_pasted_over_five_columns_are_refused_until_the_sample_is_cleared(book, count):
    members = own_members(count)
    paste(book, "Members!A5", members)
    with pytest.raises(
        xm.InputError, match=r"Members sheet is part sample.*start_age.*Clear sample"
    ):
        read_populations(book)
    assert "these columns emptied: start_age, guarantee" in " ".join(clear_sample(book))
    frame = read_populations(book).members.to_frame()
    assert list(frame) == ["id", "sex", "birth_date", "pension"]
    assert frame["pension"].tolist() == [row[4] for row in members]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_any_block_pasted_over_the_sample_members_is_refused_or_is_all_that_is_valued(book, seed):
    random = np.random.default_rng(seed)
    count, left, right = random.choice([30, 400, 1095]), random.integers(2), random.integers(3, 13)
    terms = [60, 0.01, 5, 0.6, "1940-02-03", None, None]
    rows = [[*row, *terms] for row in own_members(count, seed)]
    paste(book, f"Members!{'AB'[left]}5", [row[left:right] for row in rows])
    if right < 10:
        with pytest.raises(xm.InputError, match=r"Clear sample|spouse_share needs"):
            read_populations(book)
    else:
        members = read_populations(book).members
        assert members.columns["pension"].tolist() == [row[4] for row in rows]


def test_sorting_does_not_hide_the_samples_spouses(fund):
    frame = xm.sample("members").to_frame().head(200)
    frame[["id", "sex", "birth_date", "age", "pension"]] = own_members(200)
    with pytest.raises(xm.InputError, match=r"part sample.*spouse_birth_date"):
        xm.own_data(xm.read_members(frame.sort_values("pension", ignore_index=True)), OWN)


def test_members_with_the_samples_usual_terms_are_not_taken_for_it():
    frame = xm.sample("members").to_frame().head(300)
    frame[["id", "sex", "birth_date", "age", "pension"]] = own_members(300)
    frame = frame.assign(guarantee=10, spouse_share=0.5, spouse_birth_date=frame["birth_date"])
    assert len(xm.own_data(xm.read_members(frame), OWN)) == 300


def test_ids_that_begin_like_the_samples_are_the_users_own(book, tmp_path):
    lines = ["id,sex,age,pension", *(f"SAMPLE-000{i},F,7{i},1000" for i in range(1, 5))]
    (tmp_path / "m.csv").write_text("\n".join(lines))
    first, changes = read_populations(book, members=xm.read_members(tmp_path / "m.csv")), Changes()
    first.write_back(changes)
    changes.apply(book)
    assert len(first.members) == 4
    assert read_populations(book).members.fingerprint() == first.members.fingerprint()
    assert len(xm.own_data(first.members, OWN)) == 4


def test_a_file_of_the_sample_members_is_refused_beside_real_data(book):
    with pytest.raises(xm.InputError, match=r"1,?095 rows of xlmort's own sample"):
        read_populations(book, members=xm.sample("members"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "columns", "left"),
    [
        ("Data!D5", ["deaths"], "exposures"),
        ("Data!E5", ["exposure"], "deaths"),
        ("Data!A5", FIVE_COLUMNS[:4], "exposures"),
        ("Reference!D5", ["deaths"], "exposures"),
        ("Reference!E5", ["exposure"], "deaths"),
    ],
)
def test_a_column_of_sample_data_beside_the_users_is_refused(templates, cell, columns, left):
    book = inputs_of(templates("annual-update"))
    if cell.startswith("Reference"):
        import_into(book, "data", OWN)
    frame = OWN.to_frame()
    if len(columns) == 4:
        frame["year"] -= 40
    paste(book, cell, frame[columns].to_numpy(dtype=object).tolist())
    with pytest.raises(xm.InputError, match=f"part sample: in .* the {left} are still"):
        read_populations(book)
    assert "all were removed" in " ".join(clear_sample(book))
    assert not InputGrid.read(book, cell.partition("!")[0].lower()).rows_below(3)


@pytest.mark.parametrize("name", ["fund", "denmark", "groups", "causes"])
@pytest.mark.parametrize("column", ["deaths", "exposure"])
def test_own_data_refuses_a_column_of_any_sample(name, column):
    data = xm.sample(name)
    with pytest.raises(xm.InputError, match="part sample"):
        xm.own_data(replace(data, **{column: getattr(data, column) * 1.5 + 1}))


def test_other_danish_data_are_not_taken_for_the_sample(denmark):
    revised = replace(denmark, exposure=denmark.exposure * 1.002, name="Danish data")
    assert xm.own_data(revised).fingerprint() == revised.fingerprint()


@pytest.mark.slow
def test_no_national_data_are_taken_for_a_sample(hmd):
    for code in ("DNK", "ISL", "LUX", "NOR"):
        assert xm.own_data(hmd(code)).fingerprint() == hmd(code).fingerprint()


def test_whole_sample_rows_are_left_out_with_a_note(templates):
    book = inputs_of(templates("annual-update"))
    paste(book, "Data!A4", OWN.to_frame()[FIVE_COLUMNS])
    populations = read_populations(book)
    assert populations.data.fingerprint() == OWN.fingerprint()
    assert (populations.reference, populations.members) == (None, None)
    assert (len(populations.warnings), worst(populations.warnings)) == (3, Severity.NOTE)


@pytest.mark.slow
@pytest.mark.parametrize(
    "columns",
    [
        ["year", "age", "sex", "exposure", "deaths"],
        ["age", "year", "deaths", "exposure", "sex"],
        ["country", "year", "age", "deaths", "exposure", "sex"],
        ["year", "age", "sex", "deaths", "initial exposure"],
    ],
    ids=["swapped", "reordered", "wider", "initial"],
)
def test_sample_rows_are_known_under_other_headings(templates, columns):
    frame = OWN.to_frame().assign(country="UK")
    frame["initial exposure"] = frame["exposure"] + frame["deaths"] / 2
    book = paste(inputs_of(templates("annual-update")), "Data!A4", frame[columns])
    data = read_populations(book).data
    assert data.deaths.shape == OWN.deaths.shape
    assert data.exposure == pytest.approx(OWN.exposure)


def test_own_data_refuses_the_samples_rows_under_swapped_headings(denmark):
    late = (denmark.years > 2000)[:, None]
    deaths = np.where(late, denmark.exposure, denmark.deaths * 900)
    exposure = np.where(late, denmark.deaths, denmark.exposure * 1000)
    with pytest.raises(xm.InputError, match="part sample"):
        xm.own_data(replace(denmark, deaths=deaths, exposure=exposure))


def test_rates_pasted_beside_the_sample_curves_terms_are_refused(templates):
    book = with_own_data(inputs_of(templates("annual-update")))
    paste(book, "Curve!A5", list(sample_curve(2013).items()))
    paste(book, "Curve!B5", [[0.03]] * 35)
    with pytest.raises(xm.InputError, match="the terms are still the sample's"):
        read_populations(book)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n != "annual-update")) for n in TEMPLATES]
)
def test_clear_sample_empties_every_template_and_then_has_nothing_to_do(templates, name):
    book = inputs_of(templates(name))
    kinds = ["data", "reference", "members", "groups", "deaths", "causes", "prevalence", "risks"]
    assert "removed" in clear_sample(book)[0]
    for kind in (kind for kind in kinds if book.area(f"input_{kind}")):
        cells = [cell for row in book.read(book.area(f"input_{kind}")) for cell in row]
        assert not any(isinstance(cell, float) for cell in cells), kind
        assert "Sample" not in str(read_value(book, f"source_{kind}"))
    assert "holds no sample data" in clear_sample(book)[0]
    with pytest.raises(xm.InputError, match=r"holds no (d|records)"):
        check_workbook(book)


@pytest.mark.slow
def test_following_the_advice_gives_the_liability_of_the_members_alone(templates, tmp_path):
    data, cleared, draft = (tmp_path / name for name in ("own.csv", "cleared.xlsx", "draft.xlsx"))
    OWN.to_frame().to_csv(data, index=False)
    members = [[*row[:4], float(row[4])] for row in own_members(200)]
    path = edited(templates("annual-update"), tmp_path / "book.xlsx", Members_A5=members, **QUICK)
    assert "clear-sample" in xlmort("update", path, "--data", data, "--out", draft, code=2)
    xlmort("clear-sample", path, "--out", cleared)
    xlmort("update", cleared, "--data", data, "--out", draft)
    xlmort("sign-off", draft, "--by", "a tester")
    frame = xm.sample("members").to_frame().head(200)[["id"]]
    frame[["id", "sex", "birth_date", "age", "pension"]] = members
    basis = xm.annual_update(xm.read(data), interest=0.02, paths=100).basis
    expected = xm.value(basis, frame, 2010, interest=0.02).liability
    assert named(draft, "liability")[1][2] == pytest.approx(expected, rel=1e-9)
    assert f"{expected / 1e6:.2f} million" in named(draft, "liability_answer")[0][0]


def test_a_file_is_never_part_sample_whatever_it_shares_with_it(book):
    frame = xm.sample("members").to_frame().head(40).assign(id=range(40))
    first, changes = read_populations(book, members=xm.read_members(frame)), Changes()
    first.write_back(changes)
    changes.apply(book)
    assert len(first.members) == len(read_populations(book).members) == 40
