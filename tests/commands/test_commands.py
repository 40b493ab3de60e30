import os
import subprocess
import sys

import pytest

import xlmort as xm
from tests.support.workbooks import named, xlmort


@pytest.fixture
def files(tmp_path, fund, denmark):
    fund.to_frame().to_csv(tmp_path / "[fund].csv", index=False)
    denmark.to_frame().to_csv(tmp_path / "denmark.csv.gz", index=False)
    return tmp_path / "[fund].csv", tmp_path / "denmark.csv.gz"


def test_fit_prints_and_writes_the_python_figures(files, fund, denmark, tmp_path):
    arguments = ["--ages", "50-95", "--years", "1980-2010", "--options", "persistence=0.9"]
    out = tmp_path / "report.xlsx"
    output = xlmort("fit", "SAINT", files[0], "--reference", files[1], *arguments, "--out", out)
    fit = xm.fit("saint", fund, (50, 95), (1980, 2010), denmark, persistence=0.9)
    assert f"{fit.deviance:,.2f}" in output
    assert "[fund].csv" in output
    cohort = xm.life_expectancy(fit, 65, 2011, "male", "cohort")
    assert named(out, "life_expectancy")[2][-1] == pytest.approx(cohort)
    assert named(out, "table_q")[-1][-1] == pytest.approx(fit.q(120, 2060, "male"))


@pytest.mark.parametrize("model", ["saint", "frailty", "saint-original"])
@pytest.mark.slow
def test_fit_takes_every_model_and_data_with_no_sex(denmark, tmp_path, model):
    frame = denmark.select(sex="male").to_frame().drop(columns="sex")
    frame.to_csv(tmp_path / "part.csv", index=False)
    xlmort("fit", model, tmp_path / "part.csv", "--out", tmp_path / "report.xlsx")
    assert 16 < named(tmp_path / "report.xlsx", "life_expectancy")[1][2] < 19


def test_check_gives_the_reading_and_the_totals(files, fund, tmp_path):
    output = xlmort("check", files[0])
    for words in ("1993-2012", "40-98", f"{fund.deaths.sum():,.2f}", "Nothing looks wrong"):
        assert words in output
    xlmort("new", "Annual Update", tmp_path / "book.xlsx")
    assert "simulated" in xlmort("check", tmp_path / "book.xlsx")


def test_misspellings_get_a_suggestion(files, tmp_path):
    assert "Did you mean 'saint'" in xlmort("fit", "sant", files[0], code=2)
    assert "Did you mean 'annual-update'" in xlmort(
        "new", "anual-update", tmp_path / "a.xlsx", code=2
    )


@pytest.mark.slow
def test_an_error_has_no_traceback_even_in_a_narrow_code_page(tmp_path):
    command = [sys.executable, "-m", "xlmort", "check", str(tmp_path / "死亡.csv")]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    result = subprocess.run(command, capture_output=True, env=environment, encoding="cp1252")
    assert result.returncode == 2
    assert result.stderr.startswith("Error: there is no file")
    assert "Traceback" not in result.stderr


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", *arguments]
    log = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


@pytest.mark.parametrize("arguments", [("-c", "import xlmort"), ("-m", "xlmort", "--help")])
def test_importing_and_asking_for_help_load_nothing_heavy(arguments):
    modules = imported_by(*arguments)
    assert "xlmort" in modules
    assert not modules & {"numba", "scipy", "statsmodels", "pandas", "dask", "distributed"}


def test_cached_kernels_load_without_the_compilers_imports_and_threads_without_dask():
    code = "import xlmort as xm; xm.fit('lc', xm.sample('denmark'), '60-70').bootstrap(40)"
    xm.fit("lc", xm.sample("denmark"), "60-70").bootstrap(40)
    modules = imported_by("-c", code)
    assert "numba" in modules
    assert not modules & {"numba.np.linalg", "dask", "distributed"}
