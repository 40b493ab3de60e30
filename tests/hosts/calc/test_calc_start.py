"""LibreOffice with the extension installed, started with one Python or another on its path."""

import os
import subprocess
import sys
import venv

import pytest
import xlsxwriter

import xlmort as xm
from tests.support.calc import SYSTEM_PYTHON
from xlmort.hosts.calc import install


@pytest.mark.slow
def test_the_extension_never_stops_a_workbook_from_opening(soffice, tmp_path, monkeypatch):
    # These keep the extension out of the machine's own LibreOffice, whoever runs the test.
    monkeypatch.setenv("UserInstallation", (tmp_path / "profile").as_uri())
    monkeypatch.setenv("UNO_SHARED_PACKAGES_CACHE", (tmp_path / "shared").as_uri())

    def office(first_on_path, *arguments):
        environment = os.environ | {"PATH": f"{first_on_path}:/usr/bin:/bin"}
        command = [soffice, "--headless", *arguments]
        subprocess.run(command, check=True, cwd=tmp_path, env=environment, timeout=120)

    def shown(first_on_path):
        (tmp_path / "book.csv").unlink(missing_ok=True)
        office(first_on_path, "--convert-to", "csv", "book.xlsx")
        return (tmp_path / "book.csv").read_text(encoding="utf-8").strip().split(",")

    office("/usr/bin", "--terminate_after_init")
    install.install()
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        book.add_worksheet().write_row("A1", [42, "=MORT_VERSION()"])
    venv.create(tmp_path / "venv", symlinks=True)
    for folder, python in (("linked", sys.executable), ("system", SYSTEM_PYTHON)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "python3").symlink_to(os.path.realpath(python))

    assert shown(tmp_path / "venv" / "bin")[0] == "42"
    assert shown(tmp_path / "linked")[0] == "42"
    assert shown(tmp_path / "system") == ["42", xm.__version__]
