import ctypes
import os
import shutil
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

import xlmort as xm
from benchmarks.populations import POOL
from xlmort.files import write_atomically
from xlmort.gc_tuning import collect_rarely
from xlmort.sheet.templates import template

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("XLMORT_SHARED") or ROOT.parent / "shared")
UNDER_WINE = os.name == "nt" and hasattr(ctypes.CDLL("ntdll"), "wine_get_version")
NAMED = ["lc", "cbd", "apc", "rh", "m6", "m7", "m8", "plat", "plat-full"]

settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


def pytest_configure(config):
    collect_rarely()
    if getattr(config.option, "numprocesses", None):
        # The test processes, which inherit this, fill the cores. BLAS's threads would only spin.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "shared" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.outside_data)
        if UNDER_WINE and item.path.name == "test_cluster.py":
            item.add_marker(pytest.mark.skip("a local Dask cluster hangs under Wine 8"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("XLMORT_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"may not be skipped: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def xlmort_home(tmp_path_factory):
    """Recipes, backups and logs go here, and not into the user's own folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XLMORT_HOME", str(tmp_path_factory.mktemp("home")))
        patch.delenv("XLMORT_RECIPES", raising=False)
        yield


@pytest.fixture(scope="session")
def templates(tmp_path_factory):
    """The path of each template, made once for all the processes of a run."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if os.environ.get("PYTEST_XDIST_WORKER") else own) / "templates"
    folder.mkdir(exist_ok=True)

    def made(name):
        if not (path := folder / f"{name}.xlsx").exists():
            content = template(name)
            try:
                write_atomically(path, content)
            except xm.InputError:
                # The other process has made it meanwhile, and may have it open in Calc.
                if not path.exists():
                    raise
        return path

    return made


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data" / "hmd").is_dir():
        pytest.skip("needs the HMD data and reference values; XLMORT_SHARED names their folder")
    return SHARED


@pytest.fixture(scope="session")
def soffice():
    if not (found := shutil.which("soffice")):
        pytest.skip("needs LibreOffice")
    return found


@pytest.fixture(scope="session")
def hmd(shared):
    return cache(lambda code: xm.read(shared / "data" / "hmd" / f"{code}.csv.gz"))


@pytest.fixture(scope="session")
def pool(hmd):
    return xm.pool([hmd(code) for code in POOL.split()])


@pytest.fixture(scope="session")
def denmark():
    return xm.sample("denmark")


@pytest.fixture(scope="session")
def fund():
    return xm.sample("fund")


@pytest.fixture(scope="session")
def fund_fit(fund, denmark):
    return xm.fit("saint", fund, reference=denmark)
