"""What `mypy --strict` makes of a user's scripts, with none of this repository's settings."""

import doctest
import os
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

import xlmort
import xlmort_core

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))
    if ">>> " in page.read_text(encoding="utf-8")
]

# Each line that ends in a comment must give the error that the comment names, and no other may.
MISTAKES = """\
import xlmort as xm

data = xm.sample("denmark")
fit = xm.fit("lc", data)
basis = fit.forecast()
xm.annuity(basis, 65, 2030, "male", interest=0.02, timing="immediate")
xm.anuity(basis, 65, 2030, "male", interest=0.02)  # attr-defined
xm.annuity(basis, 65, 2030, "male", interest=0.02, timing="monthly")  # call-overload
xm.annuity(basis, "65", 2030, "male", interest=0.02)  # arg-type
xm.annuity(basis, 65, 2030, "male", interest="2%")  # arg-type
xm.annuity(basis, 65, 2030, "male", intrest=0.02)  # call-overload
xm.annuity("basis", 65, 2030, "male", interest=0.02)  # call-overload
xm.life_table(basis, 65, "male")  # arg-type
xm.fit("lc", basis)  # arg-type
fit.forecast(jump_off="latest")  # arg-type
xm.value(basis, "members.csv", 2030, 0.02).liabilty  # attr-defined
"""

RESULTS = """\
from datetime import date
from pathlib import Path
from typing import assert_type

import numpy as np
from numpy.typing import NDArray

import xlmort as xm
from xlmort.types import Interest

Floats = NDArray[np.float64]
data = assert_type(xm.sample("denmark"), xm.Experience)
fit = xm.fit("lc", data)
basis, paths = fit.forecast(), fit.simulate()
curve = assert_type(xm.read_curve(Path("curve.csv")), xm.Curve)
members = assert_type(xm.read_members("members.csv"), xm.Members)

assert_type(xm.annuity(basis, 65, 2030, "male", 0.02), float)
assert_type(xm.annuity(fit, np.int64(65), date(2030, 7, 1), "male", curve), float)
assert_type(xm.annuity(basis, 65.5, "2030-07-01", "male", {1: 0.01, 30: 0.02}), float)
assert_type(xm.annuity(basis, [60, 65], 2030, "male", 0.02), Floats)
assert_type(xm.annuity(basis, 65, range(2020, 2030), "male", 0.02), Floats)
assert_type(xm.annuity(basis, 65, 2030, "male", 0.02, term=np.arange(1, 5)), Floats)
assert_type(xm.annuity(paths, 65, 2030, "male", 0.02), Floats)
assert_type(xm.life_expectancy(data, 65, 2010, "male"), float)
assert_type(xm.survival(paths, 65, 2030, "male"), Floats)
assert_type(xm.assurance(basis, 45, 2030, "male", 0.02, timing="at death"), float)
assert_type(xm.joint_annuity(basis, 65, 2030, "male", 0.02, [60, 62], "female"), Floats)
assert_type(basis.rate(65, 2030, "male"), float)
assert_type(basis.q([65, 66], 2030, "male"), Floats)
assert_type(paths.q(65, 2030, "male"), Floats)
assert_type(fit.q(65, 2030, "male"), float)
assert_type(xm.adjust(fit, 0.9), xm.Basis)
assert_type(xm.adjust(paths, 0.9), xm.Simulation)
assert_type(xm.value(basis, members, 2030, 0.02).liability, float)
assert_type(xm.value(paths, members, 2030, 0.02).liability, Floats)
assert_type(xm.value(basis, members, 2030, 0.02, random_lifetimes=True).liability, Floats)
assert_type(xm.basis(q={"female": {60: 0.1}, "male": {60: 0.2}}), xm.Basis)


def valued(interest: Interest, timing: xm.types.Timing) -> xm.Valuation:
    return xm.value(basis, members, 2030, interest, timing)
"""


def script_name(page):
    return "page_" + re.sub(r"\W", "_", page.relative_to(ROOT).with_suffix("").as_posix())


def examples_in(page):
    """The Python of a page, each statement on the line that it has in the page."""
    lines = []
    for example in doctest.DocTestParser().get_examples(page.read_text(encoding="utf-8")):
        if example.exc_msg is None:
            lines += [""] * (example.lineno - len(lines)) + example.source.splitlines()
    return "\n".join(lines) + "\n"


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    """The line, code and message of each error, by script. One run of mypy checks them all."""
    folder = tmp_path_factory.mktemp("scripts")
    scripts = {"mistakes": MISTAKES, "results": RESULTS}
    scripts |= {script_name(page): examples_in(page) for page in PAGES}
    for name, text in scripts.items():
        (folder / f"{name}.py").write_text(text, encoding="utf-8")
    # On this path they count as installed packages, which mypy reads only if they have py.typed.
    homes = (str(Path(package.__file__).parents[1]) for package in (xlmort, xlmort_core))
    run = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "--config-file=", "."],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(homes), "MYPYPATH": ""},
        capture_output=True,
        text=True,
    )
    assert f"checked {len(scripts)} source files" in run.stdout, run.stdout + run.stderr
    by_script = defaultdict(list)
    for name, line, message, code in re.findall(
        r"^(.+)\.py:(\d+): error: (.*?)(?:  \[([\w-]+)\])?$", run.stdout, re.MULTILINE
    ):
        by_script[name].append((int(line), code, message))
    assert by_script.keys() <= scripts.keys()
    return by_script


def test_each_mistake_is_rejected_on_its_own_line(errors):
    expected = {
        (number, line.partition("  # ")[2])
        for number, line in enumerate(MISTAKES.splitlines(), 1)
        if "  # " in line
    }
    assert {(line, code) for line, code, _ in errors["mistakes"]} == expected


def test_one_life_gives_a_float_and_several_lives_or_paths_give_an_array(errors):
    assert not errors["results"]


@pytest.mark.parametrize("name", ["tutorial.md", "README.md"])
def test_the_tutorial_and_the_readme_are_accepted(errors, name):
    [page] = [page for page in PAGES if page.name == name]
    assert "xm.annuity(" in examples_in(page)
    assert not errors[script_name(page)]


def test_the_rest_of_the_manual_is_accepted(errors):
    # mypy cannot match an unpacked list or dict of mixed values to arguments, nor know that a
    # particular fit has a reference.
    beyond_mypy = re.compile(r'has incompatible type "\*|Item "None" of "Fit \| None"')
    assert not [
        f"{page.name}, line {line}: {message}"
        for page in PAGES
        for line, _, message in errors[script_name(page)]
        if not beyond_mypy.search(message)
    ]
