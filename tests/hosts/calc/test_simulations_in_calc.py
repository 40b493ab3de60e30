"""Plain Enter on a simulation, in a real LibreOffice Calc."""

import time

import pytest

from tests.support.calc import running_calc

LABEL = "One simulation only"
LIFE = '65; 2013; "male"; 0.02'
FORMULAS = {
    "A1": '=MORT_FIT("lc"; MORT_SAMPLE("denmark"); "60-90")',
    "A2": "=MORT_SIMULATE(A1; 20)",
    "A3": f"=MORT_ANNUITY(A2; {LIFE})",
    "A4": f"=1000*(MORT_ANNUITY($Sheet1.A2; {LIFE}))",
    "A5": f"=MORT_ANNUITY(MORT_SIMULATE(A1; 30; ; 7); {LIFE})",
    "A6": f"=AVERAGE(MORT_ANNUITY(A2; {LIFE}))",
    "A7": f"=INDEX(MORT_ANNUITY(A2; {LIFE}); 1)",
    "A8": f"=MORT_ANNUITY(A1; {LIFE})",
}


@pytest.mark.slow
def test_a_cell_that_shows_one_simulation_says_so_until_it_is_corrected(soffice):
    def shown(labels):
        """The text of the first column, once Calc has had time to label that many cells."""
        for _ in range(100):
            texts = calc.shown_in("Sheet1!A1:A28")
            if texts.count(LABEL) >= labels:
                break
            time.sleep(0.1)
        return texts

    with running_calc(soffice) as calc:
        calc.open(None)
        for cell, formula in FORMULAS.items():
            calc.type_in(f"Sheet1!{cell}", formula)
        every = calc.enter("Sheet1!A9:A28", f"=MORT_ANNUITY(A2; {LIFE})")
        texts = shown(3)
        assert [row for row, text in enumerate(texts, 1) if text == LABEL] == [3, 4, 5], texts
        assert calc.read("Sheet1!A3") == every[:1]
        calc.type_in("Sheet1!A3", FORMULAS["A6"])
        assert shown(2)[2][:6] == texts[5][:6]
