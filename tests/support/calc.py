"""A headless Calc with the extension, under a profile of its own."""

import json
import os
import secrets
import shutil
import subprocess
import tempfile
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from xlmort.hosts.calc import oxt
from xlmort.hosts.calc.install import find_unopkg, office_environment

SYSTEM_PYTHON = "/usr/bin/python3"
_PATIENCE = 120


class Remote:
    """Calls a method of calc_driver.Calc. A call that hangs is ended, and so fails."""

    def __init__(self, driver, home):
        self._driver = driver
        self.home = home

    def __getattr__(self, method):
        def call(*arguments):
            watchdog = threading.Timer(_PATIENCE, self._driver.kill)
            watchdog.start()
            try:
                print(
                    json.dumps([method, arguments], default=str),
                    file=self._driver.stdin,
                    flush=True,
                )
                reply = json.loads(self._driver.stdout.readline())
            finally:
                watchdog.cancel()
            assert "fault" not in reply, reply["fault"]
            return reply["value"]

        return call


@contextmanager
def running_calc(soffice, headless=True):
    """A new user's Calc: nothing is shared with any other, recipes included."""
    if not shutil.which(SYSTEM_PYTHON) or subprocess.call([SYSTEM_PYTHON, "-c", "import uno"]):
        pytest.skip("needs Debian's python3-uno")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / oxt.FILE_NAME).write_bytes(oxt.build())
        profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
        # unopkg installs for a user only if that user is not root.
        user = (
            {"user": "nobody", "group": "nogroup", "extra_groups": []} if os.geteuid() == 0 else {}
        )
        if user:
            shutil.chown(folder, "nobody")
        environment = office_environment() | {"HOME": name, "XLMORT_HOME": str(folder / "xlmort")}
        # A profile's first run clears its extensions, so it comes before they are added.
        first_run = [soffice, profile, "--headless", "--terminate_after_init"]
        for command in (first_run, [find_unopkg(), "add", profile, folder / oxt.FILE_NAME]):
            subprocess.run(command, check=True, env=environment, cwd=folder, **user)

        pipe = f"xlmort{secrets.token_hex(6)}"
        options = ["--headless"] * headless + ["--norestore", f"--accept=pipe,name={pipe};urp;"]
        office = subprocess.Popen(
            [soffice, profile, *options], env=environment, start_new_session=True
        )
        script = Path(__file__).with_name("calc_driver.py")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "ascii"}
        with subprocess.Popen([SYSTEM_PYTHON, script, pipe], **pipes) as driver:
            remote = Remote(driver, folder / "xlmort")
            try:
                yield remote
            finally:
                with suppress(Exception):
                    remote.quit()
                    office.wait(10)
                with suppress(ProcessLookupError):
                    os.killpg(office.pid, 9)
