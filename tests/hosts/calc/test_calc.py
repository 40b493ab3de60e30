"""The templates and the extension in a real, headless LibreOffice Calc."""

import subprocess
import time
from itertools import zip_longest

import pytest
import xlsxwriter

import xlmort as xm
from tests.support.calc import running_calc
from tests.support.known_truth import both_sexes, experience
from tests.support.workbooks import QUICK, edited, load, named, parts
from xlmort.hosts.calc import install
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.sheet import selftest
from xlmort.sheet.buttons.panel import BUTTONS
from xlmort.sheet.buttons.questions import Question
from xlmort.sheet.port import CellError

OWN = experience(both_sexes(), 5e4, seed=1).select((50, 95), (1995, 2009))


@pytest.fixture(scope="module")
def calc(soffice):
    with running_calc(soffice) as running:
        yield running


class Shown:
    """What Calc shows in a file's named ranges."""

    def __init__(self, calc, path):
        self._calc, self.name, self.area = calc, path.name, FileWorkbook.open(path).area

    def read(self, area):
        rows = self._calc.read(area.reference.replace("'", "").replace("$", ""))
        return [[CellError("an error") if cell is None else cell for cell in row] for row in rows]


def value(calc, name):
    return calc.read(name)[0][0]


@pytest.mark.slow
def test_every_example(calc, tmp_path):
    (tmp_path / "examples.xlsx").write_bytes(selftest.selftest_workbook())
    calc.open(tmp_path / "examples.xlsx")
    assert selftest.problems(Shown(calc, tmp_path / "examples.xlsx")) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "quick-start",
        "saint-explorer",
        "model-comparison",
        "valuation-and-capital",
        "basis-risk",
        "two-populations",
        "causes-of-death",
        "socio-economic-groups",
        "graduation-and-distributions",
        "projections",
        "experience-study",
    ],
)
def test_a_template_recalculates_to_its_stored_values(calc, templates, name):
    path = templates(name)
    calc.open(path)
    assert set(calc.errors()) <= {"Chart data: #N/A"}
    stored, shown = FileWorkbook.open(path), Shown(calc, path)
    areas = [stored.area(name) for name in load(path).defined_names]
    compared = 0
    for area in (area for area in areas if area and area.rows < 1000):
        for row, calculated in zip(stored.read(area), shown.read(area), strict=False):
            for wanted, cell in zip(row, calculated, strict=True):
                assert selftest.agree(cell, wanted) or (
                    wanted in (None, " ") and isinstance(cell, CellError)
                )
                compared += wanted is not None
    assert compared > 50


def test_the_quick_start_follows_its_inputs(calc, templates, denmark):
    calc.open(templates("quick-start"))
    basis = xm.fit("saint", denmark, "20-98").forecast(50, "filtered")
    assert value(calc, "annuity") == pytest.approx(xm.annuity(basis, 65, 2013, "female", 0.02))
    for name, entered in (("interest", 0.0), ("ages", "30-95"), ("sex", "male")):
        calc.write(name, [[entered]])
    basis = xm.fit("saint", denmark, "30-95").forecast(50, "filtered")
    assert value(calc, "annuity") == pytest.approx(xm.annuity(basis, 65, 2013, "male", 0))
    assert (
        value(calc, "alert").startswith("Any notes") and calc.read("warning_list")[1][0] == "Note"
    )
    calc.clear("interest")
    assert value(calc, "annuity") is None
    assert '"Interest" on the Annuity sheet is blank' in value(calc, "answer")
    calc.write("Data!D9", [[-5.0]])
    assert "deaths is negative at age 24, 1974" in value(calc, "answer")
    assert value(calc, "data_is_sample") == 0 and not value(calc, "sample_credit")


@pytest.mark.slow
def test_the_explorer_follows_its_inputs_and_keeps_samples_out(
    calc, templates, fund, denmark, tmp_path
):
    calc.open(templates("saint-explorer"))
    calc.write("spread", [["plain"]])
    calc.write("persistence", [[0.9]])
    calc.write("years", [["1980-2010"]])
    fit = xm.fit("saint", fund, "20-98", "1980-2010", denmark, persistence=0.9)
    basis = fit.forecast(50, "filtered")
    start, end = (xm.life_expectancy(basis, 65, year, "female") for year in (2010, 2060))
    central = [row[-2:] for row in calc.read("chart_1_life_expectancy_gain")]
    assert pytest.approx([2060, end - start]) in central
    assert f"Zero is {start:.1f} years, the central value for 2010" in value(calc, "chart_notice_1")
    cohort = xm.life_expectancy(basis, 65, 2011, "female", "cohort")
    assert value(calc, "expectancy") == pytest.approx(cohort)

    OWN.to_frame().to_csv(tmp_path / "own.csv", index=False)
    calc.clear("years")
    calc.clear("persistence")
    assert calc.press("import_data", "data", str(tmp_path / "own.csv"))[0] == "done"
    alone = xm.fit("saint", OWN).forecast(50, "filtered")
    for _ in ("with the sample left in Reference", "and with it cleared"):
        assert value(calc, "annuity") == pytest.approx(xm.annuity(alone, 65, 2010, "female", 0.02))
        assert set(calc.errors()) <= {"Chart data: #N/A"}
        assert calc.read("chart_4_trend_level")[2][0] == 1995
        calc.clear("Reference!A5:E7000")


@pytest.mark.slow
def test_the_comparison_follows_its_inputs(calc, templates, denmark, tmp_path):
    models = ["lc; terms=2", "gapc; period=1, linear; cohort=1", "saint"]
    cells = {f"model_{i}": model for i, model in zip_longest(range(1, 9), models)}
    calc.open(
        edited(templates("model-comparison"), tmp_path / "three.xlsx", **cells, origins="2009-10")
    )
    calc.write("sex", [["male"]])
    league = xm.compare(models, denmark, "55-95", interest=0.02, origins="2009-10").table(
        "league", sex="male"
    )
    shown = calc.read("league")
    assert [row[0] for row in shown[1:5]] == [*league["model"], ""]
    assert [row[7] for row in shown[1:4]] == pytest.approx(league["annuity"].tolist())
    assert f"{league['annuity'].max():.2f}" in value(calc, "answer")
    assert "leaves out" not in value(calc, "answer")
    assert value(calc, "chosen") == league.sort_values("bic")["model"].iloc[0]
    calc.write("chosen", [["plat"]])
    assert value(calc, "model_formula").startswith("Choose one")
    calc.write("chosen", [["saint"]])
    assert calc.read("heat")[0][2] == 55
    assert "By year of birth: The model has no term for this chart" in value(calc, "chart_notice_5")
    assert "Mean residual" in calc.read("chart_8_terms_by_cohort_1")[1]
    assert set(calc.errors()) <= {"Chart data: #N/A"}


@pytest.mark.slow
def test_the_valuation_follows_its_inputs_and_keeps_samples_out(
    calc, templates, fund, denmark, tmp_path
):
    fund_fit = xm.fit("saint", fund, reference=denmark.select("20-98"), spread="fund")
    calc.open(
        edited(templates("valuation-and-capital"), tmp_path / "b.xlsx", trials=0.0, paths=200.0)
    )
    members, curve = xm.sample("members"), {1: 0.01, 30: 0.03}
    for name, entered in (("multiplier", 0.9), ("long_term_rate", 0.0), ("interest", 0.0)):
        calc.write(name, [[entered]])
    basis = xm.adjust(fund_fit.forecast(50, "filtered"), 0.9, long_term_rate=0)
    assert calc.read("totals")[1][2] == pytest.approx(
        xm.value(basis, members, 2013, 0, frequency=12).liability
    )
    calc.write("Curve!A5:B6", [[1.0, 0.01], [30.0, 0.03]])
    assert value(calc, "standard_formula") == pytest.approx(
        xm.standard_formula(basis, interest=curve, frequency=12, members=members)
    )
    assert value(calc, "annuity") == pytest.approx(
        xm.annuity(basis, 65, 2013, "female", curve, frequency=12)
    )
    assert value(calc, "filtered_var") == "-"

    calc.clear("multiplier")
    assert '"Multiplier" on the Inputs sheet is blank' in value(calc, "answer")
    calc.write("multiplier", [[0.9]])

    calc.write("Members!A5:J5", [[7.0, "male", "", 60.5, 100.0, "", "", "", "", ""]])
    assert "count as absent" in value(calc, "answer")
    calc.write("Table!A5:C7", [[60.0, 0.1, 0.2], [61.0, 0.3, 0.5], [62.0, 1.0, 1.0]])
    calc.write("source", [["table"]])
    calc.clear("long_term_rate")
    table = xm.adjust(xm.basis(q={60: 0.2, 61: 0.5, 62: 1}), 0.9)
    assert calc.read("totals")[1][:3] == pytest.approx(
        [1, 100, 100 * xm.annuity(table, 60.5, interest=curve, frequency=12)]
    )
    assert value(calc, "run_off_var") == "-" and set(calc.errors()) <= {"Chart data: #N/A"}
    calc.write("Members!B5", [["x"]])
    assert "Row 5: sex is 'x'" in value(calc, "answer")


@pytest.mark.slow
def test_capital_follows_a_book_model_and_warns_of_an_early_date(
    calc, templates, fund, denmark, tmp_path
):
    cells = {"trials": 0.0, "paths": 200.0, "model": "m7-m5", "ages": "55-89"}
    calc.open(edited(templates("valuation-and-capital"), tmp_path / "b.xlsx", **cells))
    calc.write("sex", [["male"]])
    basis = xm.fit("m7-m5", fund, "55-89", reference=denmark).forecast(50, "filtered")
    wanted = xm.annuity(basis, 65, 2013, "male", 0.02, frequency=12)
    assert value(calc, "annuity") == pytest.approx(wanted)
    calc.write("ages", [["20-98"]])
    calc.write("model", [["lc"]])
    assert value(calc, "capital_answer").startswith("There is no one-year VaR")
    calc.write("trials", [[200.0]])
    assert f"{value(calc, 'filtered_var_2'):,.0f}" in value(calc, "capital_answer")
    assert not value(calc, "date_check")
    calc.write("valuation_date", [[40179.0]])
    assert "1 January 2010, is before the last year of data" in value(calc, "date_check")


@pytest.mark.slow
def test_two_populations_are_the_sexes_or_the_two_sheets(calc, templates, denmark, tmp_path):
    cells = {"years": "1974-2000", "base": "cbd", "opposite": "male level, female level"}
    calc.open(edited(templates("two-populations"), tmp_path / "b.xlsx", **cells, chosen="Li-Lee"))
    fit = xm.fit("li-lee", denmark, "50-98", "1974-2000")
    basis = fit.forecast(50, "observed")
    gap = xm.sex_gap(basis, 60).table("by_year")["gap"].iloc[-1]
    assert f"By 2050 that gap is {gap:.1f} years under Li-Lee" in value(calc, "answer")
    assert calc.read("outlook")[2][3:] == [
        pytest.approx(gap),
        pytest.approx(0, abs=1e-3),
        "coherent",
    ]
    assert value(calc, "high_q_70_2") == pytest.approx(basis.q(70, 2010, "male"))
    assert calc.read("restriction_tests")[1][0].startswith("imposed: male level and female level")

    calc.write("base", [["lc"]])
    calc.write("opposite", [["male, female"]])
    assert "scale of its own" in value(calc, "reading")
    assert calc.read("outlook")[5][3] == "-"
    calc.clear("opposite")
    calc.clear("years")
    other = experience(both_sexes(), 5e4, seed=2).select((50, 95), (1995, 2009))
    for sheet, own in (("data", OWN), ("reference", other)):
        own.to_frame().to_csv(tmp_path / f"{sheet}.csv", index=False)
        assert calc.press("import_data", sheet, str(tmp_path / f"{sheet}.csv"))[0] == "done"
    both = xm.stack({"Data": OWN, "Reference": other}).select(sex="female")
    assert value(calc, "reading") == xm.vecm(xm.fit("lc", both)).headlines["reading"]
    high = "Reference" if xm.sex_gap(both, 60).headlines["gap"] > 0 else "Data"
    expected = xm.fit("li-lee", both).forecast(50, "observed").q(70, 2019, group=high)
    assert value(calc, "high_q_70_2") == pytest.approx(expected)
    assert set(calc.errors()) <= {"Chart data: #N/A"}


@pytest.mark.slow
def test_the_graduation_follows_its_inputs_and_outlives_stad(calc, templates, denmark, tmp_path):
    path, cells = tmp_path / "b.xlsx", {"law": "gompertz", "sex": "male", "trend_ages": "90-98"}
    calc.open(edited(templates("graduation-and-distributions"), path, **cells, years="2001-03"))
    fit = xm.fit("gompertz; pooled=yes", denmark, "40-98", "2001-03")
    assert f"worth {xm.annuity(fit, 65, 2003, 'male', 0.02):.2f}" in value(calc, "answer")
    at_65 = [fit.rate(65, 2003, "male"), fit.q(65, 2003, "male")]
    assert calc.read("rates")[26][4:6] == pytest.approx(at_65)
    assert calc.read("pooled_classic")[0][3:6] == ["b", "b: error", ""]
    assert value(calc, "moved").startswith("No result") and value(calc, "lives_2") == "-"

    calc.write("trend_ages", [["35-95"]])
    stad = xm.fit("stad", denmark, "35-95", "1978-2012")
    assert f"was {xm.lifespan(stad, 65, 2012, 'male'):.1f}," in value(calc, "moved")
    assert value(calc, "annuities_3") == pytest.approx(xm.annuity(stad, 65, 2042, "male", 0.02))
    men = denmark.select((0, 98), sex="male")
    cohorts = xm.fit("c-stad", men, "50-98").table("cohorts").set_index("cohort")
    assert f"of {cohorts['life_expectancy'][1950]:.1f} more" in value(calc, "completed")
    lives = xm.fit("3c-slc", men, years="1978-2012").table("parts_removed").set_index("year")
    cost = lives["without_hump"] - lives["life_expectancy"]
    assert value(calc, "costs").endswith(f"hump {cost[2012]:.2f}.")
    assert set(calc.errors()) <= {"Chart data: #N/A"}


@pytest.mark.slow
def test_a_changed_scenario_changes_life_expectancy_and_the_liability(calc, templates):
    path = templates("what-if-scenarios")
    calc.open(path)
    stored, tables = FileWorkbook.open(path), ("life_expectancy", "liability", "incidence")
    before = {name: calc.read(name)[1] for name in tables}
    for name, row in before.items():
        assert row == pytest.approx(stored.read(stored.area(name))[1])
    assert set(calc.errors()) <= {"Chart data: #N/A"}

    calc.write("Scenarios!C6:D6", [["lung cancer", 0.5]])
    model = xm.risk_model(
        *(xm.sample(f"what-if {part}") for part in ("deaths", "prevalence", "risks", "moves"))
    )
    halved = {"action": "reduce cause", "target": "lung cancer", "size": 0.5, "start": 2013}
    basis = xm.scenario(model, halved)
    for name, wanted in (
        ("life_expectancy", xm.life_expectancy(basis, 65, 2013, "male", "cohort")),
        ("liability", xm.value(basis, xm.sample("members"), 2013, 0.02, frequency=12).liability),
    ):
        _, reference, direct, indirect, total, _ = calc.read(name)[1]
        assert 0 < total < before[name][4] / 2
        assert reference + total == pytest.approx(wanted)
        assert direct + indirect == pytest.approx(total)
    assert f"liability by {total:,.0f}" in value(calc, "answer")
    calc.write("Scenarios!C6", [["lung canser"]])
    assert "row 6 of actions: unknown cause 'lung canser'" in value(calc, "answer")


@pytest.mark.slow
def test_scenarios_from_rates_alone_keep_the_samples_out(calc, templates):
    calc.open(templates("what-if-scenarios"))
    calc.clear("Causes!A6:J1400")
    calc.write("first_year", [[2013.0]])
    rates = [["", "60-69", "", "", 0.004, 0.006], ["", "70-79", "", "", 0.01, 0.02]]
    calc.write("Causes!A6:F7", rates)
    assert "sample data are still in prevalence and risks" in value(calc, "answer")
    for cells in ("Prevalence!A5:F600", "Risks!A5:F40", "Moves!A5:D9", "Scenarios!A7:I12"):
        calc.clear(cells)
    calc.write("Prevalence!D5:F6", [["no", "", 0.8], ["yes", "", 0.2]])
    risks = (("lung cancer", 9.0), ("other cancers", 2.0))
    calc.write("Risks!A5:F6", [["smoking", "yes", cause, "", "", risk] for cause, risk in risks])
    calc.write("Scenarios!C6", [["lung cancer"]])
    own = {"age": ["60-69", "70-79"], "a": [0.004, 0.01], "b": [0.006, 0.02]}
    shares = {"z": ["no", "yes"], "share": [0.8, 0.2]}
    model = xm.risk_model(own, shares, {"z": "yes", "a": 9, "b": 2}, year=2013)
    report = xm.what_if(model, {"action": "eliminate cause", "target": "a"}, 65)
    wanted = report.table("life_expectancy").iloc[0, 1:5].tolist()
    assert calc.read("life_expectancy")[1][1:5] == pytest.approx(wanted)
    assert calc.read("by_cause")[1][0] == "lung cancer"
    assert "no liability" in value(calc, "no_liability")
    assert set(calc.errors()) <= {"Chart data: #N/A"}


@pytest.mark.slow
def test_the_hedge_follows_its_inputs_and_keeps_samples_out(calc, templates, denmark, tmp_path):
    quick = {"paths": 200.0, "sizes": "9000", "model_2": None, "synthetic_lives": 50_000.0}
    cells = {"hedge": "cash flow", "first_age": 70.0, "synthetic_years": "2001-2012"}
    cells |= {"histories": "8", "windows": "11"}
    calc.open(edited(templates("basis-risk"), tmp_path / "b.xlsx", **quick, **cells))
    book = xm.synthetic_book(denmark, 50_000, None, "60-89", "2001-2012", "male")
    study = xm.hedge_effectiveness(
        book, denmark, interest=0, hedge="cash flow", age=70, models="m7-m5", paths=200
    )
    assert value(calc, "answer").startswith(study.headlines["answer"])
    shorter = xm.hedge_grid(study, histories=8).table("r2").iloc[0, 2:]
    assert calc.read("by_history")[1][1:] == pytest.approx(shorter.tolist())
    assert calc.read("backtest_errors")[1][:2] == ["M7-M5", 11]
    assert set(calc.errors()) <= {"Chart data: #N/A"}
    calc.clear("Data!A5:E7000")
    calc.write("Data!A5:E5", [[2000.0, 70.0, "male", 1.0, 50.0]])
    assert "count as absent" in value(calc, "answer")


@pytest.mark.slow
def test_the_causes_follow_their_inputs_and_drop_the_samples_break(calc, templates, tmp_path):
    causes = xm.sample("causes")
    cells = {"shock": "circulatory", "change": -0.3, "relations": 0.0, "lags": 2.0}
    ratio = {"Ratios_A5": [[1994.0, "respiratory", 0.8]], "Standard_A5": [[0.0, 9.0], [65.0, 1.0]]}
    calc.open(edited(templates("causes-of-death"), tmp_path / "b.xlsx", **cells, **ratio))
    known = {"year": 1994, "cause": "respiratory", "ratio": 0.8}
    linked = xm.link_causes(causes, 1994, standard={0: 9, 65: 1}, ratios=known)
    report = xm.cause_dynamics(linked, None, 0, 2, "NT", "circulatory", -0.3)
    change = report.table("scenario", sex="male", cause="respiratory")["change"].iloc[-1]
    assert f"respiratory {change:+.0%}".replace("-", "\N{MINUS SIGN}") in value(calc, "answer")
    matrix = report.table("response_matrix", sex="male").iloc[2, 1:].tolist()
    assert calc.read("responses")[3][:6] == pytest.approx(matrix)

    own = causes.select((60, 85), sex="male", cause=["cancer", "circulatory"]).to_frame()
    own["age"] = [f"{age}-{age + 4}" for age in own["age"]]
    women = causes.select((60, 85), sex="female", cause=["cancer", "circulatory"]).to_frame()
    rows = [
        [*row, group]
        for group, deaths in (("north", own["deaths"]), ("south", women["deaths"]))
        # Doubled, as the sample's own numbers would be refused.
        for doubled in [own.assign(deaths=2 * deaths, exposure=2 * own["exposure"])]
        for row in doubled.drop(columns="width").to_numpy().tolist()
    ]
    calc.clear("Ratios!A5:C5")
    calc.clear("Deaths!A5:F9000")
    calc.write(f"Deaths!A4:G{4 + len(rows)}", [[*own.columns.drop("width"), "group"], *rows])
    assert value(calc, "answer").startswith("For males in north")
    assert "Breaks linked: none" in value(calc, "linking_answer")
    assert calc.read("screen")[1][:2] == ["cancer", "north & south"]
    calc.write("Breaks!A5:B5", [["south", 1960.0]])
    assert "break in 1960 is outside the data" in value(calc, "answer")


def test_bad_arguments(calc):
    calc.open(None)
    calc.enter("Sheet1!A1", '=MORT_FORECAST(MORT_FIT("saint";MORT_SAMPLE()))')
    for formula, message in [
        ('=MORT_ANNUITY(A1;65;2013;"male";H9)', "interest is 0 or an empty cell"),
        ('=MORT_ANNUITY(A1;H8:H9;2013;"male";0.02)', "age is blank"),
        ("=MORT_DATA(H:H)", "whole column"),
        ('=MORT_DATA("data.csv")', "must be a range"),
        ('=MORT_CHECK("Data #0123456789abcdef")', "Recalculate"),
    ]:
        calc.clear("Sheet1!A3:B3")
        ((error, text),) = calc.enter("Sheet1!A3:B3", formula)
        assert error is None
        assert message in text


@pytest.mark.slow
def test_the_annual_update_button(calc, templates, tmp_path, fund, denmark):
    path = edited(templates("annual-update"), tmp_path / "book.xlsx", **QUICK)
    calc.open(path)
    calc.enter("Summary!K8", "=2*C12")
    calc.comment("Summary!C12", "my comment")
    state, message, _ = calc.press("annual_update")
    assert state == "done", message
    settings = {"interest": 0.02, "paths": 100, "population_kind": "fund"}
    expected = xm.annual_update(fund, denmark, **settings).table("headlines")
    assert calc.read("headlines")[6][2:5] == pytest.approx(expected.iloc[5, 2:5].tolist())
    assert value(calc, "Summary!K8") == pytest.approx(2 * expected["value"][5])
    assert calc.comment("Summary!C12") == "my comment"
    assert calc.read("basis_q_male")[0] == ["Age", *range(2012, 2018)]
    assert message.rstrip(".").endswith(".ods")

    calc.write("Data!D9", [[99.0]])
    assert "has changed since" in calc.press("sign_off", "=1+1")[1]
    calc.menu("annual_update")
    for _ in range(600):
        if calc.read("headlines")[1][2] != pytest.approx(expected["value"][0], abs=1e-9):
            break
        time.sleep(0.1)
    assert calc.press("sign_off", "=1+1")[0] == "done"
    assert "Signed off by =1+1" in value(calc, "status_start")
    assert calc.errors() == []
    calc.protect("Audit")
    assert "protected" in calc.press("annual_update")[1]
    assert "Signed off" in value(calc, "status_start")


@pytest.mark.slow
def test_the_other_buttons(calc, templates, tmp_path):
    calc.open(templates("quick-start"))
    assert "1974-2012" in calc.press("check_data")[1]
    assert calc.press("recalculate")[0] == calc.press("diagnostics")[0] == "done"
    calc.select("fit")
    assert calc.press("run_study", str(tmp_path / "study"))[2] == str(tmp_path / "study.xlsx")
    assert named(tmp_path / "study.xlsx", "life_expectancy")[1][1:3] == [65, 2013]
    calc.write("age", [[70.0]])
    assert calc.press("share_values", str(tmp_path / "shared"))[0] == "done"
    assert named(tmp_path / "shared.xlsx", "annuity") == [[pytest.approx(value(calc, "annuity"))]]
    assert not any(
        b"org.xlmort" in data.lower() for data in parts(tmp_path / "shared.xlsx").values()
    )
    calc.count_days_from(1904)
    assert "1904 date system" in calc.press("check_data")[1]


def test_every_question_can_be_put(calc):
    calc.open(None)
    questions = {question for button in BUTTONS.values() for question in button.questions}
    questions.add(Question("confirm", "Go on?", preview="A line to read.\n" * 40))
    # With no screen, Calc cancels a dialog as soon as it has been built.
    answers = {(question.kind, calc.ask(*question)) for question in sorted(questions)}
    assert answers == {(kind, "") for kind in ("choice", "text", "confirm", "open", "save")}


@pytest.mark.slow
def test_a_colleague_with_a_fresh_profile_gets_the_same_numbers(calc, soffice, templates, tmp_path):
    calc.open(templates("saint-explorer"))
    calc.write("trend_gain", [[0.5]])
    calc.save(tmp_path / "mine.ods", "calc8")
    calc.write("age", [[70.0]])
    mine = [calc.read(name) for name in ("fit", "annuity", "high", "chart_notice_1")]
    with running_calc(soffice) as colleague:
        colleague.open(tmp_path / "mine.ods")
        # This recalculates only the cells after the fit, whose handle must by now be known there.
        colleague.write("age", [[70.0]])
        assert [
            colleague.read(name) for name in ("fit", "annuity", "high", "chart_notice_1")
        ] == mine


@pytest.mark.slow
def test_installing_gives_working_functions_and_can_be_undone(soffice, tmp_path, monkeypatch):
    # These keep the extension out of the machine's own LibreOffice, whoever runs the test.
    monkeypatch.setenv("UserInstallation", (tmp_path / "profile").as_uri())
    monkeypatch.setenv("UNO_SHARED_PACKAGES_CACHE", (tmp_path / "shared").as_uri())

    def office(*arguments):
        command, environment = [soffice, "--headless", *arguments], install.office_environment()
        subprocess.run(command, check=True, cwd=tmp_path, env=environment, timeout=120)

    office("--terminate_after_init")
    assert not install.is_installed()
    install.install()
    install.install()
    assert list(tmp_path.rglob("component.py"))
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        book.add_worksheet().write_formula("A1", "=MORT_VERSION()")
    office("--convert-to", "csv", "book.xlsx")
    assert (tmp_path / "book.csv").read_text(encoding="utf-8").strip() == xm.__version__
    assert install.uninstall()
    assert not install.is_installed()
