import pytest

from tests.golden import masters
from xlmort.headings import heading


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("high_80", "Upper 80% limit"),
        ("life_expectancy_rmse", "Life expectancy RMSE"),
        ("exogeneity_p_value", "Exogeneity p-value"),
        ("yearly_improvement", "Annual improvement"),
        ("r2_at_given_ratio", "R² at given ratio"),
        ("c_se", "c standard error"),
        ("C_se", "C standard error"),
        ("kappa1", "kappa1"),
        ("variance", "Variance"),
        ("97.5%", "97.5%"),
        ("GBR_NP", "GBR_NP"),
        ("", ""),
    ],
)
def test_a_name_is_put_into_words(name, words):
    assert heading(name) == words


def test_the_columns_of_every_pinned_table_stay_distinct_and_lose_their_underscores():
    for case, parts in masters.pinned().items():
        for part, master in parts.items():
            if part.startswith("table ") and "columns" in master:
                names = set(master["columns"].split("|"))
                shown = {heading(name) for name in names}
                assert len(shown) == len(names), (case, part)
                assert [words for words in shown if "_" in words and " " not in words] == []
