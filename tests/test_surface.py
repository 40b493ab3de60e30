"""Public names are a promise. Those of tables are checked where the objects are made anyway:
the models' in test_contract, and the studies' in test_dispatcher."""

import pytest

from tests.support import surface

DECLARED = surface.declared()


@pytest.mark.parametrize("part", DECLARED)
def test_the_surface_is_as_pinned(part):
    surface.check(DECLARED[part], part)


def test_every_pinned_part_is_checked():
    assert set(surface.pinned()) == {*DECLARED, "model tables", "example tables"}


@pytest.mark.parametrize(
    ("arguments", "tables", "complaint"),
    [
        (["age", "sex=None"], ["q", "mu"], None),
        (["age"], ["mu", "q"], "breaks"),
        (["x", "sex=None"], ["mu", "q"], "breaks"),
        (["sex=None", "age"], ["mu", "q"], "breaks"),
        (["age", "sex='male'"], ["mu", "q"], "breaks"),
        (["age", "year=None", "sex=None"], ["mu", "q"], "breaks"),
        (["age", "sex=None", "year"], ["mu", "q"], "year needs a default"),
        (["age=65", "sex=None"], ["mu", "q"], "run: python build/surface.py"),
        (["age", "sex"], ["mu", "q"], "breaks"),
        (["age", "sex=None"], ["mu"], "q is gone"),
        (["age", "sex=None", "year=None"], ["mu", "q"], "run: python build/surface.py"),
        (["age", "sex=None"], ["l", "mu", "q"], "run: python build/surface.py"),
    ],
)
def test_a_break_is_told_from_an_addition(monkeypatch, arguments, tables, complaint):
    old = {"rate": {"arguments": ["age", "sex=None"], "tables": ["mu", "q"]}}
    monkeypatch.setattr(surface, "pinned", lambda: {"exports": old})
    new = {"rate": {"arguments": arguments, "tables": tables}}
    if complaint:
        with pytest.raises(AssertionError, match=complaint):
            surface.check(new, "exports")
    else:
        surface.check(new, "exports")
        with pytest.raises(AssertionError, match="rate is gone"):
            surface.check({"force": new["rate"]}, "exports")
