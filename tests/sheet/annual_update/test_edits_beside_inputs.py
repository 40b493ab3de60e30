"""Titles and comments that are added to an input sheet after an update."""

import pytest

from tests.support.pasting import OWN
from tests.support.workbooks import QUICK, edited, named, xlmort

pytestmark = pytest.mark.slow
NEAREST = "Age basis: ANB"
MEMBERS = """id,sex,age,pension,death_date
1,F,74,12000,
2,M,76,900,2008-05-01
3,M,70,50,2010-05-01
"""


@pytest.fixture(scope="module")
def draft(templates, tmp_path_factory):
    folder = tmp_path_factory.mktemp("edits")
    OWN.to_frame().to_csv(data := folder / "own.csv", index=False)
    (members := folder / "members.csv").write_text(MEMBERS)
    book = edited(templates("annual-update"), folder / "book.xlsx", **QUICK)
    xlmort("update", book, "--data", data, "--members", members, "--out", folder / "draft.xlsx")
    return folder / "draft.xlsx"


def test_checks_accounts_for_every_pension_on_the_members_sheet(draft):
    checks = " ".join(row[1] for row in named(draft, "checks"))
    assert "Members: 1, with annual pensions of 12,000." in checks
    assert "death or exit: 2 more, with annual pensions of 950." in checks


def test_a_doubt_from_a_title_added_to_a_draft_is_accepted_at_the_sign_off(draft, tmp_path):
    book = edited(draft, tmp_path / "titled.xlsx", Data_H1=NEAREST)
    assert xlmort("sign-off", book, "--by", "a tester").count(NEAREST) == 1
    assert NEAREST in str(named(book, "audit"))
    assert "Warning" not in xlmort("verify", book)


def test_verify_names_a_sheet_that_was_edited_after_the_sign_off(draft, tmp_path):
    xlmort("sign-off", draft, "--by", "a tester", "--out", signed := tmp_path / "signed.xlsx")
    output = xlmort("verify", edited(signed, tmp_path / "titled.xlsx", Data_H1=NEAREST))
    assert f"[doubtful] Although Data!H1 says '{NEAREST}'" in output
    assert "The Data sheet has been edited since the sign-off" in output
