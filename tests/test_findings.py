import copy
import json
import pickle

import pytest

import xlmort as xm
from xlmort.findings import (
    NOT_CREDIBLE,
    UNGRADED,
    doubtful,
    has,
    note,
    serious,
    unusable,
    worst,
    worst_first,
)

FATAL = unusable("It runs away.", NOT_CREDIBLE)


def test_a_finding_is_its_text_wherever_text_is_expected():
    assert FATAL == "It runs away." and {FATAL} == {"It runs away."}
    assert json.dumps([FATAL]) == '["It runs away."]'
    assert xm.Report("", warnings=(FATAL,)).table("summary")["value"].tolist() == [FATAL]


@pytest.mark.parametrize(
    "passed_on",
    [
        copy.copy,
        copy.deepcopy,
        # This is how a result comes back from an executor's process.
        lambda finding: pickle.loads(pickle.dumps(finding)),  # noqa: S301
        lambda finding: finding.prefixed("M7: "),
        lambda finding: finding.reworded("In other words."),
    ],
)
def test_the_severity_and_code_travel_with_a_finding(passed_on):
    finding = passed_on(FATAL)
    assert (finding.severity, finding.code) == (xm.Severity.UNUSABLE, NOT_CREDIBLE)


def test_severities_are_ordered_by_weight_and_not_by_the_alphabet():
    assert sorted(xm.Severity, reverse=True) == ["unusable", "doubtful", "note"]
    assert xm.Severity.DOUBTFUL > "note" and xm.Severity.DOUBTFUL <= "doubtful"


def test_the_worst_come_first_and_a_repeated_text_keeps_its_worst_severity():
    warnings = [note("a"), note("b"), doubtful("c"), FATAL, doubtful("b")]
    assert worst_first(warnings) == (FATAL, "c", "b", "a")
    assert serious(warnings) == (FATAL, "c", "b")
    assert worst(warnings) is xm.Severity.UNUSABLE and worst([]) is xm.Severity.NOTE


def test_wording_decides_nothing():
    assert not has([note("The forecast is NOT CREDIBLE.")], NOT_CREDIBLE)
    assert has([FATAL.reworded("Anything.")], NOT_CREDIBLE)


def test_plain_text_from_a_users_own_code_is_never_taken_for_a_mere_note():
    (warning,) = xm.Report("", warnings=("Something is odd.",)).warnings
    assert (warning.severity, warning.code) == (xm.Severity.DOUBTFUL, UNGRADED)
