"""Every part of a member list is used or named, and what might change a value is never ignored."""

import datetime
import zipfile

import numpy as np
import pandas as pd
import pytest

import xlmort as xm
from tests.support.member_files import (
    FORMS,
    HEADINGS,
    LIVES,
    advised,
    scaled,
    table,
    with_column,
    worth,
    written,
)
from xlmort.findings import LEFT_OUT, UNGRADED, has, serious

BASIS, PLAIN = table(), [HEADINGS, *LIVES]


def liability(source, **options):
    members = xm.read_members(source, **options)
    assert not has(members.warnings, UNGRADED)
    return xm.value(BASIS, members, "2025-01-01", 0.02).liability


def assert_right(source, **options):
    assert liability(source, **options) == pytest.approx(worth())
    assert not serious(xm.read_members(source, **options).warnings)


def refusal(source, match, **options):
    with pytest.raises(xm.InputError, match=match) as caught:
        liability(source, **options)
    return caught.value


def left_out(source, **options):
    return " ".join(w for w in xm.read_members(source, **options).warnings if w.code == LEFT_OUT)


def test_the_four_lives_have_their_known_value(tmp_path):
    assert round(worth()) == 394_724
    assert_right(written(tmp_path, PLAIN))


@pytest.mark.parametrize("heading", ["sex", "M/F", "Gender"])
def test_two_sheets_of_members_are_one_list(tmp_path, heading):
    women = [["Member ref", heading, "Age", "Monthly pension"], *scaled(12)[1:3]]
    sheets = {"Cover": [["Fund A"]], "Men": [HEADINGS, *LIVES[2:]], "Women": women}
    assert_right(path := written(tmp_path, sheets, "xlsx"))
    assert "'Cover'" in left_out(path) and "'Women'" in left_out(path, sheet="Men")
    assert liability(path, sheet="Men") == pytest.approx(worth(LIVES[2:]))


@pytest.mark.parametrize(
    "second",
    [
        [["id", "K/V", "age", "pension"], *LIVES[:2]],
        [["a", "b", "c", "d"], *LIVES[:2]],
        [["id", "age", "pension"], [1, 74, 12000]],
        LIVES[:2],
    ],
)
def test_a_second_sheet_that_cannot_be_read_is_refused(tmp_path, second):
    path = written(tmp_path, {"Men": [HEADINGS, *LIVES[2:]], "Women": second}, "xlsx")
    refusal(path, "sheet Women .* may list members.*sheet=Men")
    if second[0][1] == "K/V":
        assert_right(path, columns="K/V: sex")


@pytest.mark.parametrize("other", ["Hidden", "Old", "2023"])
def test_another_version_of_the_list_is_not_added(tmp_path, other):
    path = written(tmp_path, {"List": PLAIN, other: [HEADINGS, [9, "M", 70, 5]]}, "xlsx")
    refusal(path, "several lists.*option sheet")
    assert_right(path, sheet="List")


@pytest.mark.parametrize("form", [*FORMS, "frame"])
def test_a_second_table_has_its_own_headings(tmp_path, form):
    men = [["Monthly pension", "id", "sex", "age"], [700, 3, "M", 69], [2000, 4, "M", 76]]
    assert_right(written(tmp_path, [HEADINGS, *LIVES[:2], [], ["Men"], *men], form))
    assert_right(written(tmp_path, [HEADINGS, *LIVES[:2], HEADINGS, *LIVES[2:]], form))


@pytest.mark.parametrize("beside", [HEADINGS, ["No.", "K/V", "Yrs", "Amt"], [""] * 4])
def test_a_table_beside_the_first_is_refused(tmp_path, beside):
    rows = [[*HEADINGS, "", *beside], [*LIVES[0], "", *LIVES[2]], [*LIVES[1], "", *LIVES[3]]]
    refusal(written(tmp_path, rows, "xlsx"), "under the first")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("text", "divisor", "option"),
    [
        ("Monthly pensions in payment", 12, "pension_per"),
        ("Note: amounts are per month, before tax", 12, "pension_per"),
        ("* weekly", 52, "pension_per"),
        ("Beløb pr. kvartal", 4, "pension_per"),
        ("Four-weekly payroll", 13, "pension_per"),
        ("All amounts in £'000", 1000, "pension_unit"),
        ("Amounts in thousands", 1000, "pension_unit"),
        ("Amounts are per 4 weeks", 13, "pension_per"),
        ("Amounts in pence", 0.01, "pension_unit"),
        ("EUR millions", 1e6, "pension_unit"),
    ],
)
def test_a_unit_in_a_title_or_a_footnote_is_refused(tmp_path, form, text, divisor, option):
    for rows in ([[text], [], *scaled(divisor)], [*scaled(divisor), [], [text]]):
        source = written(tmp_path, rows, form)
        assert_right(source, **advised(refusal(source, option), option))


def test_a_unit_on_another_sheet_or_in_a_sheets_name_is_refused(tmp_path):
    notes = {"Notes": [["Pension", "The amount paid each month"]], "List": scaled(12)}
    for sheets in (notes, {"Monthly": scaled(12)}):
        refusal(path := written(tmp_path, sheets, "xlsx"), "pension_per=month")
        assert_right(path, pension_per="month")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("unit", "divisor"), [("Monthly", 12), ("£ per week", 52), ("£'000", 1e3)])
def test_a_unit_above_or_below_the_heading_is_heeded(tmp_path, form, unit, divisor):
    headings, *lives = scaled(divisor)
    assert_right(written(tmp_path, [["", "", "", unit], headings, *lives], form))
    assert_right(written(tmp_path, [headings, ["", "", "years", unit], *lives], form))


@pytest.mark.parametrize(
    ("heading", "divisor"),
    [
        *[(text, 12) for text in ("Monthly pension", "Pension pcm", "pension_pm", "Monatsrente")],
        *[(text, 12) for text in ("Pensión mensual", "Månedlig pension", "Monthly amount (£)")],
        ("Weekly pension", 52),
        ("Pension per quarter", 4),
        ("Pension (£000s)", 1000),
        ("Annual pension (£k)", 1000),
        ("Total pension p.a.", 1),
    ],
)
def test_a_heading_gives_the_unit(tmp_path, heading, divisor):
    assert_right(written(tmp_path, scaled(divisor, heading), "frame"))


def test_a_mapped_column_keeps_the_unit_in_its_heading(tmp_path):
    source = written(tmp_path, scaled(12, "Net monthly sum"), "frame")
    refusal(source, "no pension column.*columns=")
    assert_right(source, columns={"Net monthly sum": "pension"})
    source = written(tmp_path, scaled(1, "Pension (paid monthly)"), "frame")
    mapped = advised(refusal(source, "columns="), "columns")
    refusal(source, "pension_per=year", **mapped)
    assert_right(source, pension_per="year", **mapped)


@pytest.mark.parametrize(
    "text",
    [
        "Annual pensions, paid monthly in advance",
        "Monthly report for the 12 months to June",
        "Salaries are monthly",
        "Excludes deceased members and transfers out",
        "Pensioners at 31 December 2024",
        "Members by age, sex, and pension",
    ],
)
def test_a_harmless_title_is_only_recorded(tmp_path, text):
    members = xm.read_members(source := written(tmp_path, [[text], *PLAIN]))
    assert_right(source)
    assert not members.warnings and dict(members.reading)["lines not used"] == text


@pytest.mark.parametrize("heading", ["frequency", "Payment frequency"])
@pytest.mark.parametrize("labels", [("monthly", "Quarterly", "annual", "weekly"), (12, 4, 1, 52)])
def test_a_frequency_is_never_guessed_at(tmp_path, heading, labels):
    lives = [[*life[:3], life[3] / n] for life, n in zip(LIVES, (12, 4, 1, 52), strict=True)]
    source = written(tmp_path, with_column(heading, labels, [HEADINGS, *lives]))
    assert_right(source, **advised(refusal(source, "pension_per=frequency"), "pension_per"))
    assert_right(written(tmp_path, with_column(heading, labels)), pension_per="year")
    assert_right(written(tmp_path, with_column(heading, labels, scaled(1, "Annual pension"))))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Basis", ["monthly"] * 4),
        ("Remarks", ["", "per month", "", ""]),
        ("Unit", [1000] * 4),
        ("Mode", [12, 1, 4, 12]),
        ("No of lives", [1, 5, 2, 1]),
        ("Currency", ["GBP", "EUR", "GBP", "GBP"]),
        ("Remarks", ["", "Died 3 March", "", ""]),
        ("Category", ["Pensioner", "Transferred out", "Pensioner", "Pensioner"]),
        ("Death notified", ["", "2024-03-01", "", ""]),
        ("In force?", ["Y", "N", "Y", "Y"]),
        ("Scheme status", [1, 1, 2, 1]),
    ],
)
def test_an_unused_column_that_may_matter_is_refused(tmp_path, heading, cells):
    source = written(tmp_path, with_column(heading, cells))
    refusal(source, heading.rstrip("?"))
    assert_right(source, columns={heading: "ignore"})


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Salary", [5, 6, 7, 8]),
        ("Monthly salary", [5, 6, 7, 8]),
        ("Surname", ["Death", "Weekly", "Total", "Mann"]),
        ("Status", ["married", "single", "widowed", "married"]),
        ("Smoker status", ["Y", "N", "N", "Y"]),
        ("Transfer value", [5, 6, 7, 8]),
        ("Date retired", ["2001-01-01"] * 4),
        ("Monthly pension", [1000, 80, 700, 2000]),
        ("Policy number", [7, 7, 8, 9]),
    ],
)
def test_an_unrelated_column_is_only_named(tmp_path, heading, cells):
    assert_right(source := written(tmp_path, with_column(heading, cells)))
    assert heading in left_out(source)
    assert heading in dict(xm.read_members(source).reading)["columns not used"]


@pytest.mark.parametrize("heading", ["Bridging pension", "Widow's rate", "CPI cap", "Retires at"])
def test_an_unused_column_that_may_be_a_benefit_is_doubtful(tmp_path, heading):
    source = written(tmp_path, with_column(heading, [50, 60, 70, 80]))
    assert heading in serious(xm.read_members(source).warnings)[0]
    assert_right(source, columns={heading: "ignore"})


@pytest.mark.parametrize("form", [*FORMS, "frame"])
@pytest.mark.parametrize(
    "labels",
    [("Total women", "Total men"), ("Subtotal", "Sub-total (2)"), ("Women", "Men"), ("", "")],
)
def test_totals_with_a_sex_and_a_mean_age_are_not_members(tmp_path, form, labels):
    women, men = [labels[0], "F", 79, 12960], [labels[1], "M", 72.5, 32400]
    for rows in ([*LIVES, women, men], [*LIVES[:2], women, *LIVES[2:], men]):
        assert_right(source := written(tmp_path, [HEADINGS, *rows], form))
        assert "the rows" in left_out(source)


def test_a_total_may_be_labelled_in_another_column(tmp_path):
    rows = with_column("name", ["A", "B", "C", "D", "Total"], [*PLAIN, [5, "M", 76, 45360]])
    assert_right(written(tmp_path, rows))


def test_a_total_that_is_too_large_suggests_missing_rows(tmp_path):
    members = xm.read_members(written(tmp_path, [*PLAIN[:-1], ["Total", "", "", 45360]]))
    assert "no members are missing" in serious(members.warnings)[0]


@pytest.mark.parametrize("ids", [["ALL-1", "SUM2", "T3", "4"], ["Ann", "Mean", "Sum", "Bob"]])
def test_odd_ids_are_still_members(tmp_path, ids):
    lives = [[own, *life[1:]] for own, life in zip(ids, LIVES, strict=True)]
    assert_right(written(tmp_path, [HEADINGS, *lives]))


@pytest.mark.parametrize("names", [("Lee", '"', '"', "Ray"), ("Lee", '"Bob', "Sue", "Ray")])
def test_stray_quotes_swallow_no_rows(tmp_path, names):
    lines = [
        f"{n},{name},{sex},{age},{pension}"
        for (n, sex, age, pension), name in zip(LIVES, names, strict=True)
    ]
    (path := tmp_path / "m.csv").write_text("\n".join(["id,name,sex,age,pension", *lines]))
    assert_right(path)


def test_v_and_m_are_told_apart_only_by_a_dutch_heading_or_an_option(tmp_path):
    def listed(heading, women, men):
        lives = [[n, women if sex == "F" else men, *rest] for n, sex, *rest in LIVES]
        return written(tmp_path, [["id", heading, "age", "pension"], *lives])

    for heading in ("sex", "Sexo"):
        refusal(listed(heading, "M", "V"), "male_code=V")
        assert_right(listed(heading, "M", "V"), male_code="V")
    assert_right(listed("Geslacht", "V", "M"))


def test_thousands_marked_with_a_point_are_refused_in_a_comma_file(tmp_path):
    amounts = ["12.000", "960", "8.400", "24.000"]
    lives = [[*life[:3], amount] for life, amount in zip(LIVES, amounts, strict=True)]
    refusal(path := written(tmp_path, [HEADINGS, *lives]), "12.000.*decimal=comma")
    assert_right(path, decimal="comma")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [([2.5, 3, 0, 0.2], [0.025, 0.03, 0, 0.002]), ([0.025, 0.03, 0, 0.05],) * 2],
)
def test_an_escalation_under_a_per_cent_heading(tmp_path, cells, expected):
    members = xm.read_members(written(tmp_path, with_column("Escalation (%)", cells)))
    assert members.columns["escalation"] == pytest.approx(expected)


@pytest.mark.parametrize("cells", [[0.2] * 4, [0.1, 0, 0, 0], [3, 0.03, 3, 3]])
def test_an_escalation_that_may_be_either_is_refused(tmp_path, cells):
    source = written(tmp_path, with_column("Escalation (%)", cells))
    members = xm.read_members(source, **advised(refusal(source, "per cent"), "escalation_per"))
    assert members.columns["escalation"] == pytest.approx(np.array(cells) / 100)


def test_an_error_under_a_namespace_prefix_is_no_blank(tmp_path):
    plain = written(tmp_path, with_column("escalation", [0.02, 0.125, 0.02, 0.02]), "xlsx")
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(path := tmp_path / "x.xlsx", "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            if name.endswith("sheet1.xml"):
                text = text.replace('"><v>0.125', '" t="e"><v>#N/A').replace("xmlns=", "xmlns:x=")
                text = text.replace("<", "<x:").replace("<x:/", "</x:").replace("<x:?", "<?")
            new.writestr(name, text)
    refusal(path, "Row 3: escalation is '#N/A'")


def born(tmp_path, dates, form="csv"):
    lives = [
        [n, sex, date, pension] for (n, sex, _, pension), date in zip(LIVES, dates, strict=True)
    ]
    return xm.read_members(written(tmp_path, [["id", "sex", "dob", "pension"], *lives], form))


@pytest.mark.parametrize("form", ["xlsx", "range", "frame"])
def test_dates_that_excel_may_have_swapped_are_doubtful(tmp_path, form):
    dates = ["25/03/1950", datetime.date(1941, 4, 3), "13/01/1956", datetime.date(1949, 11, 12)]
    assert "swapped" in serious(born(tmp_path, dates, form).warnings)[0]
    assert not born(tmp_path, [*dates[:3], datetime.date(1949, 11, 13)], form).warnings


@pytest.mark.parametrize(
    ("last", "first"), [("25/12/1950", "1950-04-03"), ("12/25/1950", "1950-03-04")]
)
def test_other_rows_settle_the_order_of_day_and_month(tmp_path, last, first):
    members = born(tmp_path, ["03/04/1950"] * 3 + [last])
    assert members.to_frame()["birth_date"].tolist() == [first] * 3 + ["1950-12-25"]


@pytest.mark.parametrize("amount", ["£{:,.2f}", "{:,} €", "$ {}", "DKK {}"])
def test_amounts_may_have_a_currency(tmp_path, amount):
    lives = [[*life[:3], amount.format(life[3])] for life in LIVES]
    assert_right(written(tmp_path, [HEADINGS, *lives]))
    refusal(written(tmp_path, [HEADINGS, *lives, [5, "M", 70, "CHF 5"]]), "one currency")


@pytest.mark.parametrize(
    ("headings", "sexes"),
    [
        (["Member ref", "Gender", "Age last", "Annuity"], ("Female", "Male")),
        (["Policy number", "M/F", "Age", "Pension p.a."], ("F", "M")),
        (["Número", "Sexo", "Edad", "Pensión anual"], ("Mujer", "Hombre")),
        (["Matricola", "Sesso", "Età", "Pensione annua"], ("F", "M")),
        (["Medlemsnummer", "Kön", "Ålder", "Årlig pension"], ("Kvinna", "Man")),
    ],
)
def test_ordinary_headings(tmp_path, headings, sexes):
    lives = [[n, sexes[sex == "M"], *rest] for n, sex, *rest in LIVES]
    assert_right(written(tmp_path, [headings, *lives]))


@pytest.mark.parametrize("form", [*FORMS, "frame"])
def test_any_headings_can_be_mapped(tmp_path, form):
    source = written(tmp_path, [["Who", "S", "Old", "Sum"], *LIVES], form)
    assert_right(source, columns="Who: id, S: sex, Old: age, column 4: pension")
    refusal(source, "Did you mean 'pension'", columns="Who: id, S: sex, Old: age, Sum: pensoin")
    refusal(source, "names 'Some'", columns="Who: id, S: sex, Old: age, Some: pension")


def test_the_parts_of_a_pension_are_added_up_on_request(tmp_path):
    lives = [[*life[:3], life[3] - 500, 500] for life in LIVES]
    source = written(tmp_path, [[*HEADINGS[:3], "Pre 97 pension", "Post 97 pension"], *lives])
    assert_right(source, **advised(refusal(source, "sum of its parts"), "columns"))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Spouse fraction", [0.5, "1/2", 0.5, "50%"]),
        ("Spouse %", [50] * 4),
        ("Spouse's pension", [6000, 480, 4200, 12000]),
    ],
)
def test_a_spouses_share_is_read(tmp_path, heading, cells):
    rows = with_column(heading, cells, with_column("Spouse age", [70] * 4))
    assert xm.read_members(written(tmp_path, rows)).columns["spouse_share"].tolist() == [0.5] * 4


def test_an_upper_heading_tells_the_spouses_columns_from_the_members(tmp_path):
    rows = with_column("share", [0.5] * 4, with_column("age", [70] * 4))
    members = xm.read_members(written(tmp_path, [["Member", "", "", "", "Spouse"], *rows], "xlsx"))
    assert members.to_frame().iloc[0, 2:].tolist() == [74, 12000, 0.5, 70]


def test_a_guarantee_in_months(tmp_path):
    rows = with_column("Guarantee (months)", [60, 0, 120, 0], with_column("start_age", [65] * 4))
    assert xm.read_members(written(tmp_path, rows)).columns["guarantee"].tolist() == [5, 0, 10, 0]


def test_one_fault_on_many_rows_is_reported_once():
    count = 25_000
    frame = pd.DataFrame(
        {"id": range(count), "sex": "F", "age": 70, "pension": -np.arange(count) - 1}
    )
    assert str(refusal(frame, "25,000 rows")).endswith(
        "25,000 rows, such as 0, 1, 2. In row 0: pension is -1, and must be 0 or more."
    )


@pytest.mark.parametrize("addition", ["title", "footnote", "total", "status", "remark", "points"])
def test_large_text_is_accounted_for_as_small_text_is(tmp_path, addition):
    count = 5000
    rows = [[*HEADINGS, "Notes"], *([f"M{i}", "FM"[i % 2], 70, 1200, ""] for i in range(count))]
    if addition == "total":
        path = written(tmp_path, [*rows, ["Total men", "M", 70, 600 * count, ""]])
        assert len(xm.read_members(path)) == count and "Total men" in left_out(path)
    elif addition == "status":
        path = written(tmp_path, with_column("Status", ["Alive"] * (count - 1) + ["Dead"], rows))
        assert len(xm.read_members(path)) == count - 1
    elif addition == "remark":
        refusal(written(tmp_path, [*rows, ["X1", "M", 70, 5, "died in May"]]), "died in May")
    elif addition == "points":
        refusal(
            written(tmp_path, [rows[0], *([*r[:3], "1.200", ""] for r in rows[1:])]), "decimal="
        )
    else:
        rows = [["Monthly amounts"], *rows] if addition == "title" else [*rows, ["Monthly amounts"]]
        refusal(written(tmp_path, rows), "pension_per=month")


@pytest.mark.parametrize("row", [[99, "M", 76, 45360], ["Section B", "M", 76, 31000]])
def test_a_row_that_may_be_a_total_is_doubtful(tmp_path, row):
    members = xm.read_members(written(tmp_path, [*PLAIN, row]))
    assert f"the id {row[0]} (row 6)" in serious(members.warnings)[0]


@pytest.mark.parametrize(
    ("heading", "cells"), [("To", ["", "01/03/2024", "", ""]), ("Type", ["P", "P", "D", "P"])]
)
def test_a_column_that_is_like_one_of_exits_is_doubtful(tmp_path, heading, cells):
    members = xm.read_members(written(tmp_path, with_column(heading, cells)))
    assert f"{heading!r} is not used, but is like" in serious(members.warnings)[0]


def test_ages_next_birthday_are_doubtful(tmp_path):
    members = xm.read_members(written(tmp_path, [["Ages are next birthday"], *PLAIN]))
    assert "half a year too high" in serious(members.warnings)[0]


def test_a_unit_on_one_sheet_is_not_applied_to_the_others(tmp_path):
    sheets = {"Men": [HEADINGS, *LIVES[2:]], "Women": [["Monthly"], *scaled(12)[:3]]}
    refusal(written(tmp_path, sheets, "xlsx"), "sheet Women .* the other tables do not")
    sheets["Women"][1][3] = "Monthly pension"
    assert_right(written(tmp_path, sheets, "xlsx"))


def test_an_unused_column_may_hold_anything(tmp_path):
    assert_right(written(tmp_path, with_column("tags", [[1], [], {"a": 2}, None]), "frame"))
