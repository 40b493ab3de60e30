"""Severities, reading options and signing off, in commands and dialogs."""

import shutil
import subprocess
import sys

import pytest

from tests.support.pasting import OWN
from tests.support.workbooks import QUICK, edited, xlmort
from xlmort.commands import terminal
from xlmort.errors import InputError
from xlmort.files import exclusively
from xlmort.findings import doubtful, note, unusable
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.hosts.session import new_panel
from xlmort.sheet.annual_update.inputs import read_records


@pytest.fixture(scope="module")
def doubtful_draft(templates, tmp_path_factory):
    """Its last year has lost half its deaths."""
    folder = tmp_path_factory.mktemp("doubtful")
    frame = OWN.to_frame()
    frame.loc[frame["year"] == 2009, "deaths"] *= 0.5
    frame.to_csv(folder / "own.csv", index=False)
    book = edited(templates("annual-update"), folder / "book.xlsx", **QUICK)
    output = xlmort("update", book, "--data", folder / "own.csv", "--out", folder / "draft.xlsx")
    return folder / "draft.xlsx", output


def test_warnings_are_printed_worst_first_in_their_colours(monkeypatch):
    printed = []
    monkeypatch.setattr(terminal, "say", lambda *line: printed.append(line))
    terminal.show_warnings([note("a"), doubtful("b"), unusable("c")])
    assert printed == [
        ("Warning: [unusable] c", "bold red"),
        ("Warning: [doubtful] b", "yellow"),
        ("Warning: [note] a", "dim"),
    ]


@pytest.mark.slow
def test_a_doubtful_warning_stands_beside_the_answer_and_notes_come_last(doubtful_draft):
    output = doubtful_draft[1]
    places = [output.rindex(text) for text in ("can expect", "[doubtful]", "Annuity f", "[note]")]
    assert output.count("Check that the year is complete") == 1
    assert places == sorted(places)


@pytest.mark.slow
def test_the_button_shows_the_warnings_and_signs_only_once_they_are_accepted(doubtful_draft):
    book, panel = FileWorkbook.open(doubtful_draft[0]), new_panel()
    shown = panel.press("sign_off", book, ["a tester", "show"]).message
    assert shown.startswith("Not signed off")
    assert "Check that the year is complete" in shown
    assert read_records(book)[0].signed_by is None
    assert "you accepted these" in panel.press("sign_off", book, ["a tester", "accept"]).message
    assert all(warning in shown for warning in read_records(book)[0].accepted)


@pytest.mark.slow
def test_of_two_sign_offs_at_once_one_is_refused(doubtful_draft, tmp_path):
    path = shutil.copy(doubtful_draft[0], tmp_path)
    command = [sys.executable, "-m", "xlmort", "sign-off", path, "--by"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "errors": "replace"}
    processes = {name: subprocess.Popen([*command, name], **pipes) for name in ("one", "two")}
    outputs = {name: process.communicate()[0] for name, process in processes.items()}
    assert sorted(process.returncode for process in processes.values()) == [0, 2]
    record = read_records(FileWorkbook.open(path))[0]
    assert processes[record.signed_by].returncode == 0
    assert record.accepted
    assert all(f"[doubtful] {warning}" in outputs[record.signed_by] for warning in record.accepted)
    assert sorted(p.name for p in tmp_path.iterdir()) == ["draft-draft.xlsx", "draft.xlsx"]


def test_a_file_is_changed_by_one_command_at_a_time(tmp_path):
    (path := tmp_path / "book.xlsx").touch()
    with exclusively(path):
        assert "another xlmort command" in xlmort("sign-off", path, "--by", "a tester", code=2)
        with pytest.raises(InputError, match="another xlmort command"), exclusively(path):
            pass
    with exclusively(path):
        pass
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("year,age,sex,Gone,exposure\n2020,70,m,5,400", "columns=Gone: deaths", "5.00"),
        ("id,sex,age,Paid\n1,f,70,100", "columns=Paid: pension; pension_per=month", "1,200"),
        (
            "term,Ours,Theirs\n1,0.02,0.03\n2,0.02,0.03",
            "columns=Theirs: spot, Ours: ignore",
            "0.03",
        ),
    ],
    ids=["deaths", "members", "curve"],
)
def test_check_names_the_flag_for_options_and_takes_them(tmp_path, text, options, expected):
    (path := tmp_path / "file.csv").write_text(text + "\n")
    assert "--reading" in xlmort("check", path, code=2)
    assert expected in xlmort("check", path, "--reading", options)


def test_nothing_looks_wrong_only_if_nothing_was_left_out(tmp_path):
    (path := tmp_path / "m.csv").write_text("id,sex,age,pension\n1,f,70,100\n")
    assert "Nothing looks wrong" in xlmort("check", path)
    path.write_text("id,sex,age,pension,salary\n1,f,70,100,900\n")
    output = xlmort("check", path)
    assert "salary" in output
    assert "Nothing looks wrong" not in output


def test_options_for_a_file_that_is_not_given_are_refused(tmp_path):
    arguments = "update", tmp_path / "a.xlsx", "--out", tmp_path / "b.xlsx"
    assert "--members" in xlmort(*arguments, "--members-reading", "pension_per=month", code=2)
