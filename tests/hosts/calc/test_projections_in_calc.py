"""The projections template in a real, headless LibreOffice Calc, on national data."""

import pytest

import xlmort as xm
from tests.support.calc import running_calc

POOL = ("BEL", "DEUTW", "FRATNP", "GBR_NP", "NLD", "SWE")
SHOWN = ("Projections!A1:H20", "Improvements!A1:A3", "Backtest!A1:H10", "Warnings!A1:B124")


@pytest.fixture(scope="module")
def calc(soffice):
    with running_calc(soffice) as running:
        yield running


def nation(shared, code):
    return xm.read(shared / "data" / "hmd" / f"{code}.csv.gz").select((0, 100), (1970, 2023))


@pytest.mark.slow
@pytest.mark.parametrize("code", ["GBR_NP", "USA", "NLD"])
def test_a_nation_under_every_method(calc, templates, shared, tmp_path, code):
    sheets = {"data": nation(shared, code)}
    if code == "NLD":
        sheets["reference"] = xm.pool([nation(shared, member) for member in POOL])
    calc.open(templates("projections"))
    assert calc.press("clear_sample")[0] == "done"
    calc.write("origins", [["2012-13"]])
    calc.write("sex", [["male"]])
    for sheet, experience in reversed(sheets.items()):
        experience.to_frame().to_csv(tmp_path / f"{sheet}.csv", index=False)
        assert calc.press("import_data", sheet, str(tmp_path / f"{sheet}.csv"))[0] == "done"
    assert set(calc.errors()) <= {"Chart data: #N/A"}
    words = " ".join(str(cell) for place in SHOWN for row in calc.read(place) for cell in row)
    assert not any(word in words for word in ("Denmark", "sample"))
    # The alert beside the answer may send the reader on to this list, which must be whole.
    assert "No room" not in str(calc.read("warning_list"))

    data, year = sheets["data"], int(sheets["data"].years[-1]) + 1
    model = "saint; shock_years=2020-22" + ("; spread=national" if code == "NLD" else "")
    saint = xm.fit(model, data, reference=sheets.get("reference"), exclude_years="2020-21")
    target = xm.annuity(saint.forecast(50, "filtered"), 65, year, "male", 0.02)
    first, apci, rpec, ag, fsa, blank = calc.read("compared")[1:]
    assert first[3] == pytest.approx(target) and not any(blank)
    for name, row in (("apci", apci), ("rpec", rpec)):
        matched = xm.fit(name, data, exclude_years="2020-21", long_term_rate=row[6])
        assert xm.annuity(matched, 65, year, "male", 0.02) == pytest.approx(target, rel=1e-7)
    # The standards take the pandemic's last year as news, and so does SAINT without shock years.
    plain = xm.fit("saint", data, reference=sheets.get("reference"), exclude_years="2020-21")
    alike = xm.annuity(plain.forecast(50, "filtered"), 65, year, "male", 0.02)
    for row in (fsa, ag) if code == "NLD" else (fsa,):
        assert abs(row[3] / alike - 1) < 0.05 and row[4] == pytest.approx(row[3] / target - 1)
    assert code == "NLD" or (ag[3] == "" and "needs that pool" in ag[7])
    assert [row[1] for row in calc.read("scores")[1:4]] == [2, 2, 2]
    assert isinstance(calc.read("mapped")[-101][-1], float) == (code == "NLD")


@pytest.mark.slow
def test_the_valuation_improves_a_table_by_its_model(calc, templates, denmark):
    data = denmark.select((55, 95), (1990, 2012)).to_frame()
    data["exposure"] *= 1.01
    q = {age: 0.004 * 1.1 ** (age - 55) for age in range(55, 101)}
    calc.open(templates("valuation-and-capital"))
    assert calc.press("clear_sample")[0] == "done"
    settings = {"model": "lc", "source": "table", "table_year": 2005.0, "improvement": "model"}
    for name, value in (settings | {"woolhouse": "yes"}).items():
        calc.write(name, [[value]])
    calc.write(f"Table!A5:C{4 + len(q)}", [[age, rate, 1.5 * rate] for age, rate in q.items()])
    rows = data[["year", "age", "sex", "deaths", "exposure"]].to_numpy().tolist()
    calc.write(f"Data!A5:E{4 + len(rows)}", rows)
    trend = xm.fit("lc", xm.read(data)).forecast(50, "filtered")
    table = xm.basis(q=q, sex="female", improvements=trend, year=2005)
    expected = xm.annuity(table, 65, 2013, interest=0.02) - 11 / 24
    assert calc.read("annuity")[0][0] == pytest.approx(expected)
