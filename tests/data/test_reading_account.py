"""Every part of a table of deaths or rates is used or named, and none changes a result unseen."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import xlmort as xm
from xlmort.data.intake.fields import split_fields
from xlmort.data.intake.sheets import Sheet
from xlmort.data.intake.suggestions import suggestions
from xlmort.findings import LEFT_OUT, has, serious
from xlmort.sheet.functions.dispatcher import Dispatcher

AGES = range(60, 70)
MEN, WOMEN = ([round(level * 1.1**age, 6) for age in AGES] for level in (5e-5, 3e-5))
HEADINGS = ["year", "age", "deaths", "exposure"]
ROWS = [[2020, age, age - 50, 1200] for age in AGES]


def text_file(folder, rows, name="table.csv"):
    lines = (row if isinstance(row, str) else ",".join(map(str, row)) for row in rows)
    (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / name


def workbook(folder, sheets, hidden=()):
    with xlsxwriter.Workbook(folder / "book.xlsx") as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for i, row in enumerate(rows):
                sheet.write_row(i, 0, [row] if isinstance(row, str) else row)
            if title in hidden:
                sheet.hide()
    return folder / "book.xlsx"


def by_age(headings, *columns):
    return [headings, *([age, *cells] for age, *cells in zip(AGES, *columns, strict=True))]


def survivors(rates):
    return np.cumprod([1e5, *(1 - np.array(rates[:-1]))]).tolist()


@pytest.fixture(params=["text", "workbook", "range"])
def source(request, tmp_path):
    """Makes the same rows into each kind of source."""

    def made(rows):
        if request.param == "range":
            return Sheet.of_range([[row] if isinstance(row, str) else row for row in rows])
        if request.param == "text":
            return text_file(tmp_path, [f'"{r}"' if r and isinstance(r, str) else r for r in rows])
        return workbook(tmp_path, {"Sheet1": rows})

    return made


@pytest.mark.parametrize(
    "rows",
    [
        by_age(["x", "qx", "qy"], MEN, WOMEN),
        by_age(["x", "q(y)", "q(x)"], WOMEN, MEN),
        by_age(["x", "qx", "y", "qy"], MEN, AGES, WOMEN),
        by_age(["x", "lx", "ly"], survivors(MEN), survivors(WOMEN)),
        by_age(["age", "qx male", "qx female (2020)"], MEN, WOMEN),
        by_age(["edad", "qx hombres", "qx mujeres"], MEN, WOMEN),
        [["", "Male pensioners", "Female pensioners"], *by_age(["age", "qx", "qx"], MEN, WOMEN)],
        [
            ["Age on the day", "Men", "", "Women", ""],
            ["", "Chance of dying", "Still alive", "Chance of dying", "Still alive"],
            *by_age(["x", "qx", "lx", "qx", "lx"], MEN, survivors(MEN), WOMEN, survivors(WOMEN)),
        ],
    ],
)
def test_each_sex_gets_its_own_rates(tmp_path, rows):
    basis = xm.read_basis(text_file(tmp_path, rows))
    assert [basis.q(65, sex=sex) for sex in ("male", "female")] == pytest.approx([MEN[5], WOMEN[5]])


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        (["age", "qx", "qx for all women"], {"qx": "q male", "qx for all women": "q"}),
        (["age", "qx male", "Females (smoothed)"], "Females (smoothed): q"),
        (["age", "qx", "qy smoothed"], "qx: q male, qy smoothed: q female"),
        (["age", "qx", "qx"], "column B: q male, column C: q female"),
        (["edad", "qx V", "qx M"], "qx V: q male, qx M: q female"),
    ],
)
def test_a_column_that_may_be_the_other_sex_is_refused_until_it_is_mapped(
    tmp_path, headings, columns
):
    path = text_file(tmp_path, by_age(headings, MEN, WOMEN))
    with pytest.raises(xm.InputError, match="columns="):
        xm.read_basis(path)
    basis = xm.read_basis(path, columns=columns)
    assert [basis.q(65, sex=sex) for sex in ("male", "female")] == pytest.approx([MEN[5], WOMEN[5]])


@pytest.mark.parametrize("heading", ["qx kobiety", "kobiety"])
def test_a_second_column_of_rates_is_doubtful_until_it_is_ignored(tmp_path, heading):
    path = text_file(tmp_path, by_age(["age", "qx", heading], MEN, WOMEN))
    assert any(repr(heading) in warning for warning in serious(xm.read_basis(path).warnings))
    settled = xm.read_basis(path, columns={heading: "ignore"})
    assert not any("kobiety" in warning for warning in serious(settled.warnings))


@pytest.mark.parametrize(
    ("above", "units", "below", "option", "exposure"),
    [
        ([], [["", "", "(number)", "(months)"]], [], {"exposure_unit": "months"}, 100),
        ([], [["", "", "", "000s"]], [], {"exposure_unit": "thousands"}, 1.2e6),
        (["Exposure in person-months"], [], [], {"exposure_unit": "months"}, 100),
        ([], [], ["", "Note: exposure is in days"], {"exposure_unit": "days"}, 1200 / 365.25),
        ([], [], ["", "Exposures in thousands"], {"exposure_unit": "thousands"}, 1.2e6),
        ([["", "", "", "(in 1000s)"]], [], [], {"exposure_unit": "thousands"}, 1.2e6),
        ([], [], ["", "* Initial exposed to risk"], {"exposure_type": "initial"}, 1195),
    ],
)
def test_a_unit_is_refused_until_its_option_settles_it(
    source, above, units, below, option, exposure
):
    made = source([*above, HEADINGS, *units, *ROWS, *below])
    with pytest.raises(xm.InputError, match="{}={}".format(*next(iter(option.items())))):
        xm.read(made)
    data = xm.read(made, **option)
    assert (data.deaths[0, 0, 0], data.exposure[0, 0, 0]) == pytest.approx((10, exposure))


def test_a_unit_in_a_column_a_sheet_of_notes_or_a_mapped_heading_is_refused(tmp_path):
    frame = pd.DataFrame(ROWS, columns=HEADINGS)
    months = frame.rename(columns={"exposure": "Months at risk"})
    notes = workbook(tmp_path, {"Data": [HEADINGS, *ROWS], "Notes": ["Exposure is in months"]})
    for made, options in [
        (frame.assign(unit="months"), {}),
        (months, {"columns": "Months at risk: exposure"}),
        (notes, {}),
    ]:
        with pytest.raises(xm.InputError, match="exposure_unit=months"):
            xm.read(made, **options)
        assert (xm.read(made, exposure_unit="months", **options).exposure == 100).all()


@pytest.mark.parametrize(
    "line",
    [
        "Deaths and exposures in the 12 months to 31 December 2020",
        "Pensions are paid monthly",
        "Amounts in £'000",
        "This file is updated monthly",
        "95% of the members were traced",
        "A cohort study of pensioners",
        "Central exposed to risk, by age last birthday",
        "Actual and expected deaths",
        "Men and women together",
    ],
)
def test_text_that_changes_nothing_is_only_named(source, line):
    for rows in ([line, HEADINGS, *ROWS], [HEADINGS, *ROWS, "", line]):
        data = xm.read(source(rows))
        assert (data.exposure == 1200).all() and data.years.tolist() == [2020]
        assert not data.warnings and dict(data.reading)["lines not used"] == line


def test_a_title_of_initial_exposure_is_heeded(source):
    data = xm.read(source(["Deaths and initial exposed to risk", HEADINGS, *ROWS]))
    assert data.exposure[0, 0, 0] == 1195 and "initial" in data.warnings[0]


@pytest.mark.parametrize(
    ("line", "option", "scale"),
    [("Rates are per cent", {"per": 100}, 100), ("All figures x 1000", {"per": 1000}, 1000)],
)
def test_a_scale_of_rates_in_a_footnote(tmp_path, line, option, scale):
    rates = [q / 10 * scale for q in WOMEN]
    path = text_file(tmp_path, [*by_age(["age", "qx"], rates), "", line])
    with pytest.raises(xm.InputError, match=f"per={scale}"):
        xm.read_basis(path)
    assert xm.read_basis(path, **option).q(60) == pytest.approx(WOMEN[0] / 10)
    fractions = text_file(tmp_path, [*by_age(["age", "qx"], WOMEN), "", "Survivors per 100000"])
    assert xm.read_basis(fractions).q(60) == pytest.approx(WOMEN[0])


def test_monthly_rates(tmp_path):
    monthly = [1 - (1 - q) ** (1 / 12) for q in MEN]
    path = text_file(tmp_path, ["Monthly probabilities of death", *by_age(["age", "qx"], monthly)])
    with pytest.raises(xm.InputError, match="rate_period=month"):
        xm.read_basis(path)
    assert xm.read_basis(path, rate_period="month").q(65) == pytest.approx(MEN[5])


@pytest.mark.parametrize(
    "top",
    [
        [["", "", "Expected", "", ""], ["year", "age", "deaths", "Actual", "exposure"]],
        [["", "", "Expected", "Actual", ""], ["year", "age", "deaths", "deaths", "exposure"]],
        [["year", "age", "Expected", "Actual", "exposure"]],
    ],
)
def test_expected_deaths_are_not_taken_for_actual(source, top):
    data = xm.read(source([*top, *([y, x, 99, d, e] for y, x, d, e in ROWS)]))
    assert data.deaths[0, 0, 0] == 10 and has(data.warnings, LEFT_OUT)


def test_expected_deaths_alone_are_refused(source):
    with pytest.raises(xm.InputError, match="no deaths"):
        xm.read(source([["", "", "Expected", ""], HEADINGS, *ROWS]))
    grid = ["Expected deaths", ["age", 2019, 2020], [60, 5, 6], [61, 5, 6]]
    with pytest.raises(xm.InputError, match="not observed"):
        xm.read(source(grid), pd.DataFrame(ROWS, columns=HEADINGS).drop(columns="deaths"))


@pytest.mark.parametrize(
    ("title", "sex"),
    [
        ("Widows of male pensioners", "female"),
        ("Female members' widowers", "male"),
        ("Female dependants", "female"),
        ("Spouses of male pensioners", None),
    ],
)
def test_the_sex_of_dependants_is_their_own(source, title, sex):
    made = source([title, HEADINGS, *ROWS])
    if sex is None:
        with pytest.raises(xm.InputError, match="sex=female"):
            xm.read(made)
    assert xm.read(made, sex=None if sex else "female").sexes == (sex or "female",)


def test_a_name_or_a_footnote_that_puts_the_sex_in_doubt(tmp_path):
    for path in (
        text_file(tmp_path, ["Males", HEADINGS, *ROWS], "females 2020.csv"),
        text_file(tmp_path, [HEADINGS, *ROWS, "", "Women only"]),
    ):
        with pytest.raises(xm.InputError, match="sex=female or sex=male"):
            xm.read(path)
        assert xm.read(path, sex="female").sexes == ("female",)
    rates = text_file(tmp_path, ["Males", *by_age(["age", "qx"], WOMEN)], "women.csv")
    assert xm.read_basis(rates, sex="female").q(65, sex="female") == pytest.approx(WOMEN[5])


def test_a_sex_in_a_column_of_measures_or_under_an_unknown_heading():
    cells = {
        "deaths male": 9,
        "deaths female": 5,
        "exposure male": 90,
        "exposure female": 80,
        "A/E": 1,
    }
    frame = pd.DataFrame({"year": 2020, "age": 60, "measure": list(cells), "value": cells.values()})
    data = xm.read(frame)
    assert (data.sexes, data.deaths.ravel().tolist()) == (("female", "male"), [5, 9])
    assert "'A/E'" in data.warnings[0]
    unknown = pd.DataFrame(ROWS, columns=HEADINGS).assign(Kjonn="Male")
    assert xm.read(unknown).sexes == ("male",)


@pytest.mark.parametrize("place", ["title", "footnote", "heading"])
def test_age_nearest_is_doubtful_wherever_it_is_said(source, place):
    rows = {
        "title": ["Age basis: ANB", HEADINGS, *ROWS],
        "footnote": [HEADINGS, *ROWS, "", "Ages are nearest birthday"],
        "heading": [["year", "Age nearest", "deaths", "exposure"], *ROWS],
    }
    (warning,) = serious(xm.read(source(rows[place])).warnings)
    assert "read as age last" in warning


def test_a_hidden_sheet_is_refused_until_the_sheets_are_listed(tmp_path):
    old = [HEADINGS, *([2019, *row[1:]] for row in ROWS)]
    path = workbook(tmp_path, {"Now": [HEADINGS, *ROWS], "Old": old}, hidden=["Old"])
    with pytest.raises(xm.InputError, match=r"hidden sheet, 'Old'.*sheet=Now"):
        xm.read(path)
    data = xm.read(path, sheet="Now")
    assert data.years.tolist() == [2020] and "'Old'" in data.warnings[0]
    assert xm.read(path, sheet="Now,Old").years.tolist() == [2019, 2020]


def test_a_second_table_whose_headings_are_not_known(tmp_path):
    later = [["Yr ending", "Attained", "Died", "At rsk"], *([2021, *row[1:]] for row in ROWS)]
    mapping = "Yr ending: year, Attained: age, Died: deaths, At rsk: exposure"
    beside = [[*one, "", *other] for one, other in zip([HEADINGS, *ROWS], later, strict=True)]
    for sheets, option in [
        ({"A": [HEADINGS, *ROWS], "B": later}, {"sheet": "A"}),
        ({"A": [*later, "", HEADINGS, *ROWS]}, {"cells": "A13:D30"}),
        ({"A": beside}, {"cells": "A1:D11"}),
    ]:
        path = workbook(tmp_path, sheets)
        with pytest.raises(
            xm.InputError, match=f"nothing for 2021.*columns.*{next(iter(option))}="
        ):
            xm.read(path)
        assert xm.read(path, columns=mapping).years.tolist() == [2020, 2021]
        assert has((data := xm.read(path, **option)).warnings, LEFT_OUT)
        assert data.years.tolist() == [2020] and not serious(data.warnings)


def test_what_is_unrelated_is_only_named(tmp_path):
    rows = [[*HEADINGS, "salary"], *([*row, 30_000, 7] for row in ROWS)]
    curve = [["term", "spot"], *([term, 0.02] for term in range(1, 30))]
    data = xm.read(workbook(tmp_path, {"Data": rows, "Curve": curve, "About": ["Made in May"]}))
    reading = dict(data.reading)
    assert reading["columns not used"] == "salary; column F"
    assert reading["sheets not used"] == "Curve; About"
    (warning,) = data.warnings
    assert (warning.severity, warning.code) == ("note", LEFT_OUT)
    assert all(name in warning for name in ("'Curve'", "'salary'", "'column F'"))


@pytest.mark.parametrize(
    "subtotal",
    [
        ["", 2020, "Subtotal", "male", 145, 12_000],
        ["", 2020, "Total 60-64", "male", 60, 6_000],
        ["", 2020, 64.5, "Total men", 145, 12_000],
        ["Total", 2020, "", "male", 145, 12_000],
        ["Sub-total", 2020, 69, "male", 145, 12_000],
    ],
)
def test_a_subtotal_is_named_and_never_counted(source, subtotal):
    rows = [["", y, x, "male", d, e] for y, x, d, e in ROWS]
    top = ["Notes", "year", "age", "sex", "deaths", "exposure"]
    data = xm.read(source([top, *rows[:5], subtotal, *rows[5:]]))
    assert data.deaths.sum() == 145 and not serious(data.warnings)
    assert re.search(r"7 \(a total\)", dict(data.reading)["rows not used"])


@pytest.mark.parametrize("status", ["superseded", "Projected"])
def test_a_status_that_disowns_some_rows_is_refused(status):
    frame = pd.DataFrame(ROWS, columns=HEADINGS).assign(Status="final")
    frame = pd.concat([frame, frame.assign(year=2021, Status=status)], ignore_index=True)
    with pytest.raises(xm.InputError, match=f"{status}.*columns=Status: group"):
        xm.read(frame)
    assert np.nansum(xm.read(frame, columns="Status: group", group="final").deaths) == 145
    assert xm.read(frame, columns="Status: ignore").deaths.sum() == 290


def test_a_group_or_a_measure_that_sounds_like_a_total_is_kept():
    frame = pd.DataFrame(ROWS, columns=HEADINGS)
    assert xm.read(frame.assign(group="All males")).deaths.sum() == 145
    cells = {"measure": ["Total deaths male", "Total exposure male"], "value": [9, 90]}
    assert xm.read(pd.DataFrame({"year": 2020, "age": 60, **cells})).deaths.item() == 9


def test_a_banded_q_times_initial_exposure_gives_the_deaths():
    frame = pd.DataFrame({"year": 2020, "age": ["60-64", "65-69"], "initial exposure": 1000})
    yearly, whole = (xm.read(frame.assign(**{name: [0.01, 0.02]})) for name in ("q", "nqx"))
    assert yearly.deaths.ravel().tolist() == whole.deaths.ravel().tolist() == [10, 20]
    assert yearly.exposure.ravel().tolist() == [995, 990]
    assert whole.exposure.ravel().tolist() == [4975, 4950]


def test_an_abridged_life_table(tmp_path):
    rows = [[age, 0.05 if age < 85 else 1] for age in (0, 1, *range(5, 90, 5))]
    basis = xm.read_basis(text_file(tmp_path, [["x", "nqx"], *rows]))
    assert basis.q(62) == pytest.approx(1 - 0.95**0.2)


@pytest.mark.parametrize(
    "headings",
    [
        "Year,Age last,Actual,Central ETR",
        "year,age,deaths,Exposed to risk (central)",
        "year,age,deaths,Life years",
        "Año,Edad,Defunciones,Exposición",
        "Anno,Età,Decessi,Esposizione",
        "År,Ålder,Döda,Risktid",
    ],
)
def test_ordinary_headings(tmp_path, headings):
    data = xm.read(text_file(tmp_path, [headings, *ROWS]))
    assert (data.deaths.sum(), data.exposure.sum(), data.warnings) == (145, 12_000, ())


def test_etr_is_central_until_the_user_says_which():
    frame = pd.DataFrame(ROWS, columns=["year", "age", "deaths", "ETR"])
    assert "exposure_type" in serious(xm.read(frame).warnings)[0]
    assert xm.read(frame, exposure_type="central").warnings == ()


def test_a_rarer_heading_gives_way_to_the_usual_one():
    frame = pd.DataFrame(ROWS, columns=HEADINGS).assign(**{"Age nearest": 65})
    assert xm.read(frame).ages.tolist() == list(AGES)


def test_grids_under_two_levels_of_title(source):
    def grid(value):
        return [["age", 2019, 2020], [60, value, value], [61, value, value], ""]

    rows = ["Deaths", "Males", *grid(9), "Females", *grid(5)]
    rows += ["Exposures", "Males", *grid(900), "Females", *grid(800)]
    data = xm.read(source(rows))
    assert (data.deaths[:, 0, 0].tolist(), data.exposure[:, 0, 0].tolist()) == ([5, 9], [800, 900])


def test_columns_maps_headings_in_any_source(source):
    rows = [["Jaartal", "Attained", "Died", "Lives exposed", "deaths"], *([*r, 1] for r in ROWS)]
    mapping = {"Jaartal": "year", "attained": "age", "Died": "deaths", "Lives exposed": "exposure"}
    for made in (source(rows), pd.DataFrame(rows[1:], columns=rows[0])):
        assert xm.read(made, columns=mapping).deaths.sum() == 145
        with pytest.raises(xm.InputError, match="'Dyed', which is not in"):
            xm.read(made, columns=mapping | {"Dyed": "ignore"})
        with pytest.raises(xm.InputError, match="Did you mean 'deaths'"):
            xm.read(made, columns=mapping | {"Died": "deths"})


def test_a_large_file_is_accounted_for_too(tmp_path, denmark):
    frame = denmark.to_frame().rename(columns={"deaths": "Died"}).assign(remark="")
    frame.to_csv(path := tmp_path / "large.csv", index=False)
    data = xm.read(path, columns="Died: deaths")
    assert data.fingerprint() == denmark.fingerprint() and "'remark'" in data.warnings[0]
    text = path.read_text("ascii")
    frame.loc[7000, "remark"] = "Exposure in months"
    for changed in (frame.to_csv(index=False), f"Exposure in months\n{text}", f"{text}\nIn months"):
        path.write_text(changed, "ascii", newline="")
        with pytest.raises(xm.InputError, match="exposure_unit=months"):
            xm.read(path, columns="Died: deaths")


@pytest.mark.parametrize("marks", [{2: '"', 3: '"'}, {2: '"Old'}, {9: '"Old'}, {1: '"A', 6: 'B"'}])
@pytest.mark.parametrize("place", [0, 2, 4])
def test_a_stray_quotation_mark_swallows_no_row(tmp_path, marks, place):
    rows = [[*row[:place], marks.get(i, "Plan"), *row[place:]] for i, row in enumerate(ROWS)]
    path = text_file(tmp_path, [[*HEADINGS[:place], "name", *HEADINGS[place:]], *rows])
    assert xm.read(path).deaths.sum() == 145


def test_a_quotation_may_still_run_over_lines():
    text = 'id,address,age\n1,"2 High St,\nLeeds, UK",70\n2,"x ""y""",71\n"A note,\nin two lines"\n'
    assert split_fields(text, ",", "list.csv")[1:] == [
        ["1", "2 High St,\nLeeds, UK", "70"],
        ["2", 'x "y"', "71"],
        ["A note,\nin two lines"],
    ]


def test_an_error_in_a_workbook_whose_xml_has_a_prefix(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "plain.xlsx") as book:
        sheet = book.add_worksheet()
        for i, row in enumerate([HEADINGS, *ROWS]):
            sheet.write_row(i, 0, row)
        sheet.write_formula("C3", "=NA()", None, "#N/A")
    with (
        zipfile.ZipFile(tmp_path / "plain.xlsx") as old,
        zipfile.ZipFile(tmp_path / "x.xlsx", "w") as new,
    ):
        for name in old.namelist():
            xml = old.read(name)
            if "worksheets/" in name:
                xml = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")
            new.writestr(name, xml)
    with pytest.raises(xm.InputError, match=r"#N/A.*C3"):
        xm.read(tmp_path / "x.xlsx")


def test_a_point_that_may_group_thousands(tmp_path):
    path = text_file(tmp_path, [HEADINGS, "2020,60,9,12.000", "2020,61,9,960", "2020,62,9,8.412"])
    with pytest.raises(xm.InputError, match=r"12\.000.*decimal=comma"):
        xm.read(path)
    assert xm.read(path, decimal="comma").exposure.ravel().tolist() == [12_000, 960, 8412]
    decimals = text_file(tmp_path, [HEADINGS, "2020,60,1,12.340", "2020,61,1,96.125"])
    assert xm.read(decimals).exposure.ravel().tolist() == [12.34, 96.125]


def test_a_point_that_may_group_thousands_far_down_a_large_file(tmp_path):
    rows = [[year, age, 1, 960] for year in range(1950, 2020) for age in range(100)]
    with pytest.raises(xm.InputError, match=r"12\.000.*row 7002"):
        xm.read(text_file(tmp_path, [HEADINGS, *rows, "2020,60,9,12.000"]))


def test_the_options_work_in_a_cell():
    cells = Dispatcher()
    rows = [["year", "age", "Died", "Months"], *(list(map(float, row)) for row in ROWS)]
    options = "columns=Died: deaths, Months: exposure; exposure_unit=months"
    ((handle,),) = cells("MORT_DATA", [rows, None, None, options])
    assert (cells.result(handle[-16:])[0].exposure == 100).all()


def test_v_and_m_are_read_only_in_dutch():
    frame = pd.DataFrame(
        {"year": 2020, "age": 60, "sex": ["V", "M"], "deaths": [9, 5], "exposure": 99}
    )
    with pytest.raises(xm.InputError, match="male_code=V"):
        xm.read(frame)
    assert xm.read(frame, male_code="V", sex="male").deaths.item() == 9
    assert xm.read(frame.rename(columns={"sex": "Geslacht"}), sex="male").deaths.item() == 5


def test_a_dash_is_what_the_user_says(tmp_path):
    path = text_file(tmp_path, [HEADINGS, "2020,60,-,100"])
    with pytest.raises(xm.InputError, match="dash=zero"):
        xm.read(path)
    assert xm.read(path, dash="zero").deaths.item() == 0
    assert xm.read(path, dash="missing").missing.all()


@pytest.mark.parametrize("top", [["qx by year of birth"], [["", "Year of birth"]], []])
def test_a_generation_table_is_read_by_year_of_birth(tmp_path, top):
    births = range(1940, 1961)
    rates = [[q * 0.98 ** (born - 1940) for q in MEN] for born in births]
    corner = "age" if top else "Age / Year of birth"
    path = text_file(tmp_path, [*top, *by_age([corner, *births], *rates)])
    basis = xm.read_basis(path, measure="q")
    assert basis.q(65, 2015) == pytest.approx(MEN[5] * 0.98**10)


def test_years_that_may_be_years_of_birth_are_refused(tmp_path):
    rows = [["age", 1950, 1951], *([age, q, q] for age, q in zip(AGES, MEN, strict=True))]
    path = text_file(tmp_path, ["Cohort qx", *rows])
    with pytest.raises(xm.InputError, match="cohort=yes"):
        xm.read_basis(path)
    assert xm.read_basis(path, cohort=False).q(65, 1950) == pytest.approx(MEN[5])


@pytest.mark.parametrize(
    ("text", "meanings"),
    [
        ("All amounts in £'000", [1e3]),
        ("Beløb pr. måned i t.kr., tusinde", [1e3, "month"]),
        ("Paid four-weekly", ["four weeks"]),
        ("Deaths per 100 000", [1e5]),
        ("95% of the standard table, 2000", []),
    ],
)
def test_what_text_suggests(text, meanings):
    assert [hint.meaning for hint in suggestions(text)] == meanings
