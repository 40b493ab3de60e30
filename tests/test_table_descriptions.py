import pytest

import xlmort as xm
from tests.golden import masters
from xlmort.table_descriptions import describe_tables


def pinned_tables():
    """The names of the tables of every pinned result: each model, and each function's example."""
    for case, parts in masters.pinned().items():
        if names := [part.removeprefix("table ") for part in parts if part.startswith("table ")]:
            yield case, names


def test_every_table_of_every_model_and_cell_function_has_a_sentence():
    results = dict(pinned_tables())
    assert len(results) > 100
    lacking = {
        (case, name)
        for case, names in results.items()
        for name, text in describe_tables(names).items()
        if not (text[:1].isupper() and text.endswith(".") and len(text) <= 100)
    }
    assert lacking == set()


@pytest.mark.parametrize(
    ("case", "table", "word"),
    [
        ("example mort_data", "totals", "exposure"),
        ("example mort_value", "totals", "liability"),
        ("example mort_actual_expected", "totals", "expected"),
        ("example mort_shift_compression", "totals", "compression"),
        ("example mort_curve", "rates", "spot"),
        ("model lc", "rates", "fitted"),
        ("example mort_graduate", "rates", "graduated"),
        ("example mort_backtest", "by_age", "forecast errors"),
        ("example mort_decompose", "by_age", "life expectancy"),
        ("example mort_calibrate", "coefficients", "priors"),
        ("example mort_vecm", "coefficients", "error-correction"),
    ],
)
def test_a_name_that_several_results_share_is_described_for_each(case, table, word):
    assert word in describe_tables(dict(pinned_tables())[case])[table]


def test_no_two_tables_of_a_result_have_the_same_description():
    for case, names in pinned_tables():
        assert len(set(describe_tables(names).values())) == len(names), case


def test_the_list_of_tables_keeps_its_names_first():
    data = xm.sample("fund")
    listed = data.table()
    assert list(listed.columns) == ["table", "description"]
    assert tuple(listed["table"]) == data.tables
    assert listed["description"].all()


def test_a_table_of_the_users_own_has_no_description():
    report = xm.Report("mine", frames={"my_table": xm.sample("fund").to_frame()})
    assert report.table()["description"].tolist()[1:] == [""]
