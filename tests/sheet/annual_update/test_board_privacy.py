"""The board report gives no amounts for a group so small that its members would be known."""

import pytest

import xlmort as xm
from tests.studies.annual_update.test_scheme_change import SETTINGS, extract
from xlmort.sheet.annual_update.board import pages
from xlmort.sheet.annual_update.board.contents import board_grids


@pytest.mark.parametrize(
    ("actives", "dependants", "expected"),
    [
        (1, 0, {"Active and deferred": "100", "Pensioners": "200"}),
        (0, 4, {"Deferred members": "100", "Pensioner and dependant": "200"}),
        (5, 0, {"Active members": "5", "Deferred members": "95", "Pensioners": "200"}),
    ],
)
def test_a_very_small_status_is_shown_with_its_neighbour(actives, dependants, expected):
    frame = extract()
    frame.loc[frame.index[len(frame) - actives :], "status"] = "active"
    frame.loc[frame.index[:dependants], "status"] = "dependant"
    grids = board_grids(xm.annual_update(records=frame, **SETTINGS).record, None)
    shown = {row[0]: row[1] for row in grids[pages.MEMBERS.name][1:]}
    assert shown == expected | {"Total": "300"}
    assert [row[0] for row in grids[pages.STEPS.name][1:]] == list(shown)
