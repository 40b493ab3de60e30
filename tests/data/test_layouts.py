"""Reading data in any layout and spelling, and refusing what is ambiguous by the option's name."""

import datetime
import io
import random
import subprocess
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from numpy.testing import assert_allclose, assert_array_equal

import xlmort as xm
from tests.data.test_data import CSV, hmd_file, write
from tests.support import layouts
from tests.support.workbooks import xlmort
from xlmort.data.intake import texts
from xlmort.sheet.functions.dispatcher import Dispatcher

MEMBERS = """id,sex,birth_date,pension,escalation
7,female,1950-02-03,1234.5,0.025
8,male,1948-12-31,20000,
"""


def assert_same(found, data):
    assert found.strata == data.strata
    for name in ("years", "ages", "widths", "deaths", "exposure"):
        assert_array_equal(getattr(found, name), getattr(data, name))


def read(folder, text, name="data.csv", **options):
    return xm.read(write(folder, text.replace("|", "\n"), name), **options)


@pytest.mark.parametrize("layout", layouts.LAYOUTS)
def test_random_data_in_a_random_spelling_read_back(tmp_path, layout):
    for seed in range(30):
        data = layouts.random_experience(chance := random.Random(seed))
        path, options = layouts.write(tmp_path, data, layout, chance)
        assert_same(found := xm.read(path, **options), data)
        assert found.warnings == ()


@pytest.mark.slow
def test_damaged_text_raises_nothing_but_input_errors(tmp_path):
    pieces = [
        *',;\t"\n\r .:-+%/\\\x00',
        "",
        "1e999",
        "2000",
        "Total",
        "age",
        "male",
        "90+",
        "sep=",
        "<",
        "year,age\n",
        "²",
    ]
    readers = xm.read, xm.read_basis, xm.read_members, xm.read_curve
    starts = [
        CSV,
        MEMBERS,
        "age,qx\n60,0.1\n61,0.2\n62,1\n",
        "term;spot\n1;0,01\n2;0,02\n",
        "T\n\n Year Age Female Male\n 2000 1 0.1 .\n",
    ]
    outcomes = []
    for seed in range(400):
        chance = random.Random(seed)
        found, _ = layouts.tables(
            layouts.random_experience(chance), chance.choice(layouts.LAYOUTS), chance
        )
        own = "\n".join(
            ",".join(map(str, row)) for title, rows in found for row in ([title], *rows)
        )
        text = chance.choice([own, own, *starts])
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(text) + 1)
            text = text[:at] + chance.choice(pieces) + text[at + chance.choice([0, 1, 4, 30]) :]
        for reader in readers:
            try:
                outcomes.append(bool(reader(write(tmp_path, text))))
            except xm.InputError:
                outcomes.append(False)
    assert any(outcomes) and not all(outcomes)


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t", "na_rep": "."}])
def test_a_large_file_reads_the_same_the_quick_way(tmp_path, denmark, monkeypatch, style):
    frame = denmark.to_frame().eval("exposure = exposure / 3")
    frame.loc[5000, "deaths"] = np.nan
    frame.to_csv(path := tmp_path / "large.csv", index=False, **style)
    text, separator = path.read_text("ascii"), style.get("sep", ",")
    with monkeypatch.context() as patch:
        patch.setattr(
            texts.Sheet, "rows", property(lambda s: s.load() if s.load() is s.head else 1 / 0)
        )
        assert_same(xm.read(path), xm.read(frame))
    assert_same(xm.read(write(tmp_path, text + "\nSource: a test\n")), xm.read(frame))
    for last, message in (
        ("2013|5|1|male|3", "row 7802 .* has 5 fields"),
        ("2013|5|1|male|x|9", "'x'.*row 7802"),
        ("2013|5|1|male|inf|9", "not a number"),
    ):
        with pytest.raises(xm.InputError, match=message):
            xm.read(write(tmp_path, text + last.replace("|", separator)))


def test_grids_in_two_files_two_frames_or_two_ranges(tmp_path, denmark):
    data = denmark.select((60, 70), (2000, 2005), "male")
    deaths, exposure = (
        pd.DataFrame(a[0].T, data.ages, data.years) for a in (data.deaths, data.exposure)
    )
    deaths.to_csv(tmp_path / "a.csv")
    exposure.T.to_excel(tmp_path / "b.xlsx")
    deaths.to_csv(tmp_path / "our deaths.txt", sep=" ", index_label=False)
    exposure.add_prefix("X").to_csv(tmp_path / "our exposures.txt")
    for sources in [
        (deaths, exposure.T),
        (tmp_path / "a.csv", tmp_path / "b.xlsx"),
        (tmp_path / "our deaths.txt", None),
    ]:
        assert_same(xm.read(*sources, sex="male"), data)
    cells = Dispatcher()
    ranges = [
        [[None, *f.columns.astype(float)], *f.reset_index().astype(float).to_numpy().tolist()]
        for f in (deaths, exposure)
    ]
    ((handle,),) = cells("MORT_DATA", [*ranges, "male"])
    assert_same(cells.result(handle[-16:])[0], data)
    with pytest.raises(xm.InputError, match="look like rates"):
        xm.read(deaths / exposure, exposure)
    assert_allclose(xm.read(deaths / exposure, exposure, measure="mu").deaths, data.deaths)


@pytest.mark.parametrize(
    ("text", "options", "deaths", "exposure"),
    [
        ("year,age,mx,exposure|2000,60,0.02,1000", {}, 20, 1000),
        ("year,age,rate per 1000,deaths|2000,60,20,10", {}, 10, 500),
        ("year,age,qx,initial exposure|2000,60,0.02,1000", {}, 20, 990),
        ("year,age,qx,exposure|2000,60,2%,1000", {}, -1000 * np.log(0.98), 1000),
        ("year,age,deaths,initial exposure|2000,60,20,1000", {}, 20, 990),
        ("year,age,deaths,exposure|2000,60,20,1000", {"exposure_type": "initial"}, 20, 990),
        ("year,age,deaths,mid-year population|2000,60,20,1000", {}, 20, 1000),
        ("year,age,deaths,Population 1 January|2000,60,20,1000|2001,60,9,900", {}, 20, 950),
        (
            "year,age,deaths,population|2000,60,20,1000|2001,60,9,900",
            {"exposure_type": "31 december"},
            9,
            950,
        ),
        ("Deaths in 2000||age,Dx,Ex,expected deaths|60,20,1000,25", {}, 20, 1000),
        ("sep=;|year;age;deaths;exposure|2000;60;20;1.000", {"decimal": "comma"}, 20, 1000),
    ],
)
def test_deaths_and_exposure_from_any_two_measures(tmp_path, text, options, deaths, exposure):
    data = read(tmp_path, text, **options)
    assert (data.deaths.item(), data.exposure.item()) == pytest.approx((deaths, exposure))


@pytest.mark.parametrize(
    ("text", "option", "value"),
    [
        ("year,age,sex,deaths,exposure|2000,60,2,5,100", "male_code", 2),
        ("year,age,deaths,exposed to risk|2000,60,5,100", "exposure_type", "central"),
        ("year,age,deaths,population|2000,60,5,100", "exposure_type", "mid-year"),
        ('year,age,deaths,exposure|2000,60,5,"1,234"', "decimal", "point"),
        ("year,age,q,exposure|2000,60,12,100", "per", 1000),
        (
            "year,age,rate,exposure|" + "|".join(f"2000,{x},{x / 9},100" for x in range(60, 66)),
            "per",
            1000,
        ),
        ("age,deaths,exposure|60,5,100", "year", 2000),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it(
    tmp_path, text, option, value
):
    with pytest.raises(xm.InputError, match=f"option.* {option}"):
        read(tmp_path, text)
    assert read(tmp_path, text, **{option: value}).observed.all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,age,qx,dx,ex|2000,60,0.01,900,22.1", "no exposure"),
        ("year,age,qx,lx,dx,Lx|2000,60,0.01,90000,900,89550", "life table"),
        ("year,age,sex,deaths,exposure|2000,60,H,5,100|2000,61,M,5,100", "H and M"),
        ("year,age,deaths,exposure|1990-1994,60,5,100", "single calendar year"),
        ("Population in thousands|age,2000,2001|60,5,6", "thousands"),
        (
            "Deaths|,,Males,,,Females,|age,2000,2001,2002,2000,2001,2002|60,1,2,3,4,5,6",
            "above the first",
        ),
        ("Deaths|age,2000,2001|60,1,2|sixty-one,3,4", "sixty-one"),
        ("Deaths|age,2000,,2002|60,1,2,3", "no heading"),
        ("year,age,deaths,exposure|2000,60,1,9|2000,61,1,9|2000,60-61,5,18", "overlaps"),
        ("year,age,deaths,exposure|2000,60,1,9|2000,61,x,9", "'x', which is not"),
        ("Deaths|age,2000,2001|60,1,2|61,x,9", "'x', which is not"),
        ("year,age,deaths,exposure|2000,60,-,9", "'-', which is not a number"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(xm.InputError, match=message):
        read(tmp_path, text)


def test_sums_are_checked_and_never_counted(tmp_path):
    text = "year,age,deaths,exposure|2000,60,1,9|2000,61+,2,9|2000,60+,3,18|"
    text += "2000,unknown,1,0|2000,Total,{},18"
    assert read(tmp_path, text.format(4)).deaths.tolist() == [[[1, 2]]]
    unknown, wrong = read(tmp_path, text.format(9)).warnings
    assert "1 of unknown age" in unknown and "add up to 4, but the total rows to 9" in wrong


def test_a_column_that_is_passed_over_is_warned_of(tmp_path):
    grid = "Deaths|age,2000,2001,2OO2|60,1,2,3||Exposure|age,2000,2001,2002|60,9,9,9"
    assert "'2OO2' are not used" in read(tmp_path, grid).warnings[0]
    wide = "year,age,deaths men,deaths wmen,exposure men,exposure women|2000,60,1,2,9,9"
    assert "female ones have no match" in read(tmp_path, wide).warnings[0]


def test_finer_ages_are_summed_to_the_others_bands():
    deaths = pd.DataFrame({"year": 2000, "age": ["60-61", "62+"], "deaths": [3, 9]})
    lives = pd.DataFrame({"year": 2000, "age": range(58, 126), "exposure": 10.0})
    assert xm.read(deaths, lives).exposure.tolist() == [[[20, 640]]]


def test_ungrouping_keeps_each_band_and_comes_near_the_single_ages(denmark):
    frame = denmark.select((50, 99), (2010, 2012)).to_frame()
    start = frame["age"] // 5 * 5
    frame["age"] = np.where(start < 95, start.astype(str) + "-" + (start + 4).astype(str), "95+")
    banded = frame.groupby(["year", "age", "sex"])[["deaths", "exposure"]].sum()
    single, true = xm.read(banded, ungroup=True), denmark.select((50, 94), (2010, 2012))
    assert single.age_range == "50-95+" and "estimated" in single.warnings[0]
    for name in ("deaths", "exposure"):
        sums = np.add.reduceat(getattr(single, name), np.arange(0, 46, 5), axis=2)
        assert_allclose(sums, getattr(xm.read(banded), name))
    z = (
        true.deaths - (mean := (single.deaths / single.exposure)[..., :-1] * true.exposure)
    ) / np.sqrt(mean)
    assert z.std() < 1.2


def test_a_folder_or_a_zip_gives_its_period_files(tmp_path):
    folder = tmp_path / "Xland" / "STATS"
    folder.mkdir(parents=True)
    for name, title, female in [
        ("Deaths_1x1", "Deaths", 7),
        ("Deaths_5x1", "Deaths", 1),
        ("Exposures_1x1", "Exposure to risk", 70),
        ("cExposures_1x1", "Exposure to risk (cohort 1x1)", 2),
    ]:
        hmd_file(folder, f"{name}.txt", f"Xland, {title}", female)
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for code in ("AAA", "BBB"):
            for path in folder.iterdir():
                archive.write(path, f"{path.stem}/{code}.{path.name}")
    for data in (xm.read(folder.parent), xm.read(tmp_path / "all.zip", group="bbb")):
        assert (data.deaths[0] / data.exposure[0] == 0.1).all()
    with pytest.raises(xm.InputError, match="option group"):
        xm.read(tmp_path / "all.zip")


def test_cohorts_are_put_in_their_calendar_years(tmp_path):
    data = read(tmp_path, "year of birth,age,deaths,exposure|1940,60,1,9|1940,61,2,9")
    assert data.select(61, 2001).deaths.item() == 2 and "years of birth" in data.warnings[0]
    rows = "|".join(
        f"{c},{x},{1 if c + x < 2020 else '.'},9" for c in (1950, 1951) for x in range(60, 90)
    )
    with pytest.raises(xm.InputError, match="cohort=yes"):
        read(tmp_path, f"year,age,deaths,exposure|{rows}")


@pytest.mark.parametrize(
    ("cell", "message"),
    [(("=1/0", None, "#DIV/0!"), "#DIV/0!"), (("=A1", None, ""), "no stored value")],
)
def test_an_error_in_a_workbook_is_no_blank(tmp_path, cell, message):
    with xlsxwriter.Workbook(tmp_path / "m.xlsx") as book:
        sheet = book.add_worksheet("R&D")
        sheet.write_row(0, 0, ["id", "sex", "age", "pension", "spouse_share"])
        sheet.write_row(1, 0, [1, "m", 70, 5])
        sheet.write_formula(1, 4, *cell)
    with pytest.raises(xm.InputError, match=f"Row 2: spouse_share is .*{message}"):
        xm.read_members(tmp_path / "m.xlsx")


def test_a_stray_cell_cannot_exhaust_the_memory(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "age")
        sheet.write("XFD1048576", 1)
    with pytest.raises(xm.InputError, match="limit"):
        xm.read(tmp_path / "far.xlsx")


@pytest.mark.parametrize("kind", ["ods", "xls"])
def test_other_kinds_of_workbook(tmp_path, soffice, kind):
    pd.read_csv(io.StringIO(CSV)).to_excel(
        tmp_path / "book.xlsx", index=False, startrow=2, startcol=1
    )
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run([soffice, profile, "--convert-to", kind, "book.xlsx"], check=True, cwd=tmp_path)
    assert_same(xm.read(tmp_path / f"book.{kind}"), xm.read(write(tmp_path, CSV)))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            "Medlemmer||Nr;Køn;Fødselsdato;Årlig pension;Regulering|7;K;3. feb. "
            "1950;1.234,50;2,5%|8;M;31.12.1948;20.000;|I alt;;;21.234,50;",
            {},
        ),
        (
            "ID\tGESCHLECHT\tGEBURTSDATUM\tRENTE\tDYNAMIK|"
            "7\tw\t03.02.1950\t1234,5\t0,025|8\tm\t31. Dez 1948\t20000\t",
            {"day_first": True},
        ),
        (
            "id,sex,dob,pension,escalation|"
            '7,2,"Feb 3rd, 1950","1,234.50",.025|8,1,31DEC1948,"20,000",||Source: the fund',
            {"male_code": 1},
        ),
        (
            "matricule;sexe;date de naissance;rente;indexation|7;F;3 février "
            "1950;1\u00a0234,5;0,025|8;H;19481231;20 000;",
            {},
        ),
    ],
)
def test_members_in_other_spellings(tmp_path, text, options):
    found = xm.read_members(
        write(tmp_path, text.replace("|", "\r\n"), "m.csv", "cp1252"), **options
    )
    assert found.fingerprint() == xm.read_members(write(tmp_path, MEMBERS)).fingerprint()


@pytest.mark.parametrize(
    "heading", ["Annual pension (EUR)", "Pension £ p.a.", "Årlig pension i kr.", "Pension amount"]
)
def test_a_pensions_heading_may_name_its_currency(heading):
    members = pd.DataFrame({"id": [1], "sex": "f", "age": 70, heading: 1200})
    assert xm.read_members(members).to_frame()["pension"].tolist() == [1200]


@pytest.mark.parametrize(
    ("heading", "yearly"),
    [
        ("Pension (EUR 000)", 100_000),
        ("Pension, kEUR", 100_000),
        ("Monthly pension (EUR)", 1200),
        ("Pension £ p.m.", 1200),
    ],
)
def test_a_pension_in_other_units_is_not_taken_as_yearly(heading, yearly):
    members = xm.read_members(pd.DataFrame({"id": [1], "sex": "f", "age": 70, heading: 100}))
    assert members.columns["pension"].tolist() == [yearly]


def test_a_total_of_causes_or_groups_is_checked_before_it_is_left_out():
    def read(column, total):
        cells = {"year": 2000, "age": 70, "deaths": [3, 4, total], "exposure": 100}
        return xm.read(pd.DataFrame(cells | {column: ["a", "b", "Total"]}))

    for column in ("cause", "group"):
        assert read(column, 7).deaths.sum() == 7
        assert not any("add up" in said for said in read(column, 7).warnings)
    for total in (6, 9):
        with pytest.raises(xm.InputError, match=f"causes do not add up: they have 7 .* {total}"):
            read("cause", total)
        assert any("groups do not add up" in said for said in read("group", total).warnings)


def test_a_blank_width_is_an_open_group_and_only_at_the_last_age():
    cells = {"year": 2000, "age": [80, 85, 90], "deaths": [3, 4, 5], "exposure": 100}
    assert xm.read(pd.DataFrame(cells | {"width": [5, 5, None]})).age_range == "80-90+"
    with pytest.raises(xm.InputError, match=r"age 85\+ .* overlaps"):
        xm.read(pd.DataFrame(cells | {"width": [5, None, 5]}))


def test_a_repeated_cell_points_to_the_columns_that_were_not_used():
    cells = {"year": 2000, "age": 80, "decile": [1, 2], "deaths": [3, 4], "exposure": 100}
    with pytest.raises(xm.InputError, match="If decile tells them apart, head it group"):
        xm.read(pd.DataFrame(cells))


def test_members_on_a_later_sheet_with_real_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("List")
    for row in (
        MEMBERS.split()[0].split(","),
        [7, "F", datetime.date(1950, 2, 3), "1234.5", 0.025],
        [8, "M", datetime.datetime(1948, 12, 31), 20000],
    ):
        sheet.append(row)
    book.save(tmp_path / "m.xlsx")
    assert (
        xm.read_members(tmp_path / "m.xlsx").fingerprint()
        == xm.read_members(write(tmp_path, MEMBERS)).fingerprint()
    )


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("010345;5", "150345;5", "century"),
        ("13/02/1950;5", "02/13/1950;5", "other way round"),
        ("1950-01-01;12.000", "1950-01-01;8.500", "decimal="),
    ],
)
def test_a_member_is_never_guessed_at(tmp_path, first, second, message):
    with pytest.raises(xm.InputError, match=f"Row 3: .*{message}"):
        xm.read_members(write(tmp_path, f"id;sex;birth_date;pension\n1;m;{first}\n2;f;{second}"))


def test_tables_and_curves_in_other_spellings(tmp_path):
    table = "Sterbetafel\nAlter;Sterbewahrscheinlichkeit Männer ‰;qx Frauen ‰\n"
    table += "60;10,5;5,2\n61;1.000;1.000\n"
    basis = xm.read_basis(write(tmp_path, table, encoding="utf-16"))
    assert [basis.q(60, sex=sex) for sex in ("male", "female")] == pytest.approx([0.0105, 0.0052])
    with pytest.raises(xm.InputError, match="measure=q"):
        xm.read_basis(path := write(tmp_path, "60,0.1\n61,0.2\n"))
    assert xm.read_basis(path, measure="mu").rate(61) == 0.2
    for text in ("Løbetid;Rente (%)\n1 år;1,5\n10 år;2\nKilde: banken", "1Y\t1.5%\n10Y\t2%"):
        assert xm.read_curve(write(tmp_path, text)).spots[[0, 9]].tolist() == [0.015, 0.02]
    with pytest.raises(xm.InputError, match="per=100"):
        xm.read_curve(write(tmp_path, "term,rate %\n1,0.2\n"))


def test_check_says_how_each_kind_of_file_was_read(tmp_path):
    path = write(
        tmp_path,
        "Mænd\nalder;år;døde;eksponering;note\n60;2000;5;1,5e3;x\nKilde: os",
        encoding="cp1252",
    )
    output = " ".join(xlmort("check", path).split())
    for words in (
        "age and year down",
        "cp1252",
        "comma",
        "the sex",
        "central",
        "Kilde: os",
        "1,500.00",
    ):
        assert words in output
    assert "list of members" in xlmort("check", write(tmp_path, MEMBERS))
    assert "table of mortality" in xlmort(
        "check", write(tmp_path, "age,q\n65,12\n"), "--reading", "per=1000"
    )
    assert "spot curve" in xlmort("check", write(tmp_path, "term,spot\n1,0.01\n"))


@pytest.mark.parametrize(
    ("title", "warned"),
    [("Age nearest birthday", 1), ("By age next birthday", 1), ("Age last birthday", 0)],
)
def test_ages_that_are_not_last_birthday_are_warned_of(tmp_path, title, warned):
    rows = [f"2020,{age},{age},1000" for age in range(60, 70)]
    path = tmp_path / "own.csv"
    path.write_text("\n".join([title, "year,age,deaths,exposure", *rows]), encoding="utf-8")
    assert sum("read as age last" in said for said in xm.read(path).warnings) == warned
