"""Interest curves are converted by what their tables say, or refused until an option says it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from tests.support.member_files import FORMS, advised, written
from xlmort.actuarial.interest import CURVE_ENDS
from xlmort.findings import LEFT_OUT, has, serious

TERMS = np.arange(1, 11)
SPOTS = 0.01 + 0.002 * TERMS
FACTORS = (1 + SPOTS) ** -TERMS
FORWARDS = np.append(1, FACTORS[:-1]) / FACTORS - 1
PARS = (1 - FACTORS) / FACTORS.cumsum()


def rows(headings=("term", "rate"), *columns, terms=TERMS):
    lines = zip(np.asarray(terms).tolist(), *(c.tolist() for c in columns or [SPOTS]), strict=True)
    return [list(headings), *map(list, lines)]


def assert_right(source, **options):
    curve = xm.read_curve(source, **options)
    assert_allclose(curve.spots, SPOTS, rtol=1e-10)
    assert not serious(curve.warnings) and has(curve.warnings, CURVE_ENDS)
    return curve


def assert_advice_is_right(source, option):
    with pytest.raises(xm.InputError, match=f"{option}=") as caught:
        xm.read_curve(source)
    assert_right(source, **advised(caught.value, option))


@pytest.mark.parametrize("form", [*FORMS, "frame"])
@pytest.mark.parametrize(
    "table",
    [
        rows(("Term (mths)", "Spot"), terms=12 * TERMS),
        rows(("Tenor (M)", "Zero rate (%)"), 100 * SPOTS, terms=12 * TERMS),
        rows(("Maturity, quarters", "Yield (bp)"), 1e4 * SPOTS, terms=4 * TERMS),
        rows(("Tenor", "Rate"), terms=[f"{12 * t}M" if t < 3 else f"{t}Y" for t in TERMS]),
        rows(("Year", "Discount rate")),
        rows(("Term", "Discount factor"), FACTORS),
        rows(("Term", "Spot (continuous)"), np.log1p(SPOTS)),
        rows(("term", "fwd", "spot"), FORWARDS, SPOTS),
        rows(("term", "spot", "forward", "discount"), SPOTS, FORWARDS, FACTORS),
        rows(("Term", "Unit", "Rate"), np.array(["M"] * 10), SPOTS, terms=12 * TERMS),
        rows(("Term", "Rate"), np.append(0, SPOTS), terms=[0, *TERMS]),
        rows(("Term", "Rate"), np.append(0.005, SPOTS), terms=[0.5, *TERMS]),
    ],
)
def test_headings_say_how_a_curve_is_quoted(tmp_path, form, table):
    assert_right(written(tmp_path, table, form))


@pytest.mark.parametrize("form", FORMS)
def test_a_curve_may_run_across(tmp_path, form):
    table = rows(("Term", "Forward", "Spot rate"), FORWARDS, SPOTS)
    for lines in (table, [[term, spot] for term, _, spot in table[1:]]):
        across = [["Our curve"], *map(list, zip(*lines, strict=True))]
        assert_right(written(tmp_path, across, form))


@pytest.mark.parametrize("form", FORMS)
def test_a_line_of_units_is_part_of_the_headings(tmp_path, form):
    headings, *body = rows(("Term", "Rate"), 100 * SPOTS, terms=12 * TERMS)
    assert_right(written(tmp_path, [headings, ["(months)", "%"], *body], form))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("text", "rates", "terms", "option"),
    [
        ("Par swap rates", PARS, TERMS, "rates"),
        ("Par rates, GBP", PARS, TERMS, "rates"),
        ("GBP swaps, 31 December", PARS, TERMS, "rates"),
        ("One-year forward rates", FORWARDS, TERMS, "rates"),
        ("Discount factors", FACTORS, TERMS, "rates"),
        ("Terms are in months", SPOTS, 12 * TERMS, "term_unit"),
        ("Rates are in per cent", 100 * SPOTS, TERMS, None),
        ("Continuously compounded", np.log1p(SPOTS), TERMS, None),
        ("Zero rates, semi-annual compounding", 2 * (np.sqrt(1 + SPOTS) - 1), TERMS, None),
        ("Forces of interest", np.log1p(SPOTS), TERMS, "compounding"),
        ("Spot rates bootstrapped from par swap rates", SPOTS, TERMS, None),
        ("Monthly update, with an ultimate forward rate of 3.3%", SPOTS, TERMS, None),
        ("Annually compounded", SPOTS, TERMS, None),
    ],
)
def test_a_title_or_a_footnote_is_heeded_or_refused(tmp_path, form, text, rates, terms, option):
    table = rows(("term", "rate"), rates, terms=terms)
    for lines in ([[text], *table], [*table, [], [text]]):
        source = written(tmp_path, lines, form)
        if option:
            assert_advice_is_right(source, option)
        else:
            assert text in dict(assert_right(source).reading)["lines not used"]


@pytest.mark.parametrize(("heading", "rates"), [("Fwd", FORWARDS), ("Swap rate", PARS)])
def test_forward_and_par_rates_are_converted_only_on_request(tmp_path, heading, rates):
    assert_advice_is_right(written(tmp_path, rows(("Term", heading), rates)), "rates")


def test_small_rates_in_per_cent_are_refused(tmp_path):
    table = rows(("term", "rate"), 10 * SPOTS)
    with pytest.raises(xm.InputError, match="per=100"):
        xm.read_curve(path := written(tmp_path, [*table, ["Note: all rates are in %"]]))
    assert_allclose(xm.read_curve(path, per=100).spots, SPOTS / 10)
    assert "per=100" in serious(xm.read_curve(written(tmp_path, table)).warnings)[0]


def test_par_rates_with_gaps_price_their_bonds_at_par(tmp_path):
    terms, coupons = [1, 2, 5, 10, 30], np.array([0.01, 0.015, 0.02, 0.03, 0.028])
    path = written(tmp_path, rows(("term", "rate"), coupons, terms=terms))
    for compounding, times in (("yearly", 1), ("half-yearly", 2)):
        curve = xm.read_curve(path, rates="par", compounding=compounding)
        for term, coupon in zip(terms, coupons, strict=True):
            factors = curve.discount(np.arange(1, term * times + 1) / times)
            assert coupon / times * factors.sum() + factors[-1] == pytest.approx(1, abs=1e-12)


def test_terms_between_whole_years_are_interpolated(tmp_path):
    curve = xm.read_curve(written(tmp_path, [[0.5, 0.01], [1.5, 0.02]]))
    assert curve.discount(1) == pytest.approx(np.sqrt(1.01**-0.5 * 1.02**-1.5))
    assert curve.discount(1.5) == pytest.approx(1.02**-1.5)


def test_terms_that_look_like_months_are_doubtful(tmp_path):
    curve = xm.read_curve(written(tmp_path, rows(terms=12 * TERMS)))
    assert "term_unit=months" in serious(curve.warnings)[0]


@pytest.mark.parametrize("headings", [("Spot 2024", "Spot 2023"), (2024, 2023), ("GBP", "EUR")])
def test_one_of_several_curves_must_be_chosen(tmp_path, headings):
    source = written(tmp_path, rows(("Term", *headings), SPOTS, 2 * SPOTS), "xlsx")
    assert_advice_is_right(source, "columns")
    curve = xm.read_curve(source, columns={headings[0]: "rate"})
    assert any(w.code == LEFT_OUT and str(headings[1]) in w for w in curve.warnings)


def test_other_sheets_are_named_or_refused(tmp_path):
    sheets = {"About": [["From the bank"]], "Now": rows()}
    assert "'About'" in assert_right(written(tmp_path, sheets, "xlsx")).warnings[-1]
    with pytest.raises(xm.InputError, match="option sheet"):
        xm.read_curve(path := written(tmp_path, sheets | {"Old": rows()}, "xlsx"))
    assert "'Old'" in assert_right(path, sheet="Now").warnings[-1]
    notes = {"About": [["These are par rates"]], "Now": rows(("term", "rate"), PARS)}
    assert_advice_is_right(written(tmp_path, notes, "xlsx"), "rates")


def test_a_second_table_under_the_first_is_refused(tmp_path):
    lines = [*rows(), *rows(("term", "forward"), terms=10 + TERMS)]
    with pytest.raises(xm.InputError, match="second table"):
        xm.read_curve(written(tmp_path, lines))


def test_a_curves_own_table_reads_back():
    curve = xm.read_curve(pd.DataFrame({"term": TERMS, "spot": SPOTS}))
    assert xm.read_curve(curve.table("rates")).fingerprint() == curve.fingerprint()


@pytest.mark.parametrize("start", [0, 1])
def test_a_title_that_a_comma_has_split_still_counts(tmp_path, start):
    lines = [["Par rates", "GBP"], *rows(("Years", "rate"), PARS)[start:]]
    assert_advice_is_right(written(tmp_path, lines), "rates")
