"""The aggregated graph, and interventions carried along it."""

import json
from itertools import combinations, product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xlmort as xm
from benchmarks.causal import every_diagram
from xlmort.studies.causal import clusters
from xlmort.studies.causal.diagram import read_arrows

TRIANGLE = "z -> x -> y; z -> y"
RISKS = [("c", "x", 1, 2.5), ("c", "y", 1, 1.8)]


@pytest.fixture(scope="module")
def cases(shared):
    return json.loads((shared / "reference/aggregated-causal/cases.json").read_text("utf-8"))


def links(arrows):
    return set(map(tuple, xm.aggregated_graph(arrows).table("arrows").to_numpy()))


def said(report, words):
    return any(words in warning for warning in report.warnings)


def share(report, variable, level="1", when="after"):
    return report.table("shares").set_index(["variable", "level"])[when][variable, level]


def binary(variable, chances):
    return [
        (f"{variable}={level}", given, chance if level else 1 - chance)
        for given, chance in chances.items()
        for level in (0, 1)
    ]


KNOWN = binary("z", {"": 0.4}) + binary("x", {"z=0": 0.15, "z=1": 0.35})
KNOWN += binary("y", {"z=0, x=0": 0.1, "z=0, x=1": 0.2, "z=1, x=0": 0.25, "z=1, x=1": 0.45})


def triangle(changes=None, **options):
    return xm.intervention(None, TRIANGLE, changes, RISKS, conditionals=KNOWN, **options)


def test_the_published_graphs():
    assert links("1 -> 3; 2 -> 3") == {("1", "3"), ("2", "3")}
    assert links([("From", "To"), (1, 2), (1, 3), (2, 3)]) == {("1 + 2", "3")}
    assert links("1 -> 2 -> 3 -> 4; 1 -> 4") == {("1 + 2", "1 + 3"), ("1 + 3", "4")}
    assert links("a + b -> c; B+A -> d") == {("a + b", "c"), ("a + b", "d")}


def test_the_reference_graphs(cases):
    for case in cases["graphs"]:
        arrows = [(node, None) for node in range(1, case["nodes"] + 1)] + case["edges"]
        wanted = {tuple(" + ".join(map(str, c)) for c in edge) for edge in case["adag"]["edges"]}
        assert links(arrows) == wanted or not case["unique"]
        width = max(map(len, case["adag"]["clusters"]))
        assert xm.aggregated_graph(arrows).headlines["width"] <= width


def test_every_small_diagram_passes_without_the_last_resort_and_trees_are_unchanged():
    for size in range(1, 6):
        for diagram in every_diagram(size):
            found, wide = clusters.aggregate(diagram)
            graph = nx.DiGraph(found).reverse()
            assert not wide and clusters.broken_properties(diagram, graph) == []
            if nx.is_forest(nx.Graph(dict(enumerate(map(list, diagram.parents))))):
                assert {min(c): {*map(min, p)} for c, p in found.items() if len(c) == 1} == dict(
                    enumerate(diagram.parents)
                )


def test_many_outcomes_of_a_long_chain_are_unchanged():
    arrows = [(i, i + 1) for i in range(8)] + [(8, f"cause {k}") for k in range(25)]
    assert links(arrows) == {(str(a), str(b)) for a, b in arrows}


@pytest.mark.parametrize(
    ("arrows", "edges", "broken"),
    [
        ("0->1->2", ["0 1", "1 2", "2 0"], "acyclic"),
        ("0->1->2", ["0 1"], "P1"),
        ("0->1->2; 0->2", ["0 1", "1 2"], "P2"),
        ("0->1->2; 3", ["01 2", "2 03"], "P3"),
        ("0->1->2", ["0 01", "01 2"], "P4"),
        ("0->1->2; 0->2", ["0 1", "1 2", "0 2"], "P5"),
    ],
)
def test_the_checker_finds_each_fault(arrows, edges, broken):
    graph = nx.DiGraph([[frozenset(map(int, end)) for end in edge.split()] for edge in edges])
    assert clusters.broken_properties(read_arrows(arrows), graph) == [broken]


def test_the_last_resort_is_valid_and_is_said(monkeypatch):
    monkeypatch.setattr(clusters, "MOST_REPAIRS", 0)
    arrows = "1; 2; 1->3; 1->4; 1->5; 2->3; 2->5; 3->4"
    report = xm.aggregated_graph(arrows)
    assert said(report, "wider") and "4 + 5" in report.table("clusters")["table"].tolist()


def test_a_join_that_fails_the_checker_is_not_returned():
    parents = [[], [], [0], [0], [0, 1], [2, 3, 4], [0, 2, 4, 5], [0, 1, 3, 5]]
    arrows = [(v, None) for v in range(8)] + [(a, v) for v in range(8) for a in parents[v]]
    assert links(arrows) == {("0 + 1 + 2 + 3 + 4 + 5", "6 + 7")}


def test_the_three_variable_query(cases):
    case = cases["query"]
    halved, removed = triangle([("x", 1, 0.5)]), triangle([("x", 0, "all")])
    both = halved.table("seeing_and_doing").set_index(["outcome", "given"]).loc["y=1"]
    ours = {
        "P_Y1": share(halved, "y", when="before"),
        "P_Y1_do_X1": both["doing"]["x=1"],
        "P_Y1_given_X1": both["seeing"]["x=1"],
        "P_Y1_do_X0": share(removed, "y"),
        "P_Y1_scaled": share(halved, "y"),
        "mean_RR": halved.table("impact")["risk_before"][0],
        "PIF_scaled": halved.headlines["impact fraction, c"],
        "PAF": removed.table("impact")["impact_fraction"][0],
        "PAF_independent_marginals": removed.table("impact")["independent"][0],
    }
    assert ours == pytest.approx({name: case[name] for name in ours}, rel=0, abs=1e-9)


def test_the_curves_pass_through_the_single_answers():
    halved, removed = triangle([("x", 1, 0.5)]), triangle([("x", 1, 0)])
    assert_allclose(removed.table("impact").iloc[0, 1:3].tolist(), [0.294912, 0.256506], atol=1e-6)
    curve = removed.table("impact_curve").set_index("size").iloc[:, 1:]
    assert_allclose(curve.loc[0.5], halved.table("impact").iloc[0, 1:3].tolist())
    attributable = halved.table("attributable").set_index("exposure").iloc[:, 1:]
    assert_allclose(attributable.loc[[0, 1]], curve.loc[[0, 1]], atol=1e-15)
    assert attributable["independent"][2] == pytest.approx(1 - 1 / (1 + 0.46 * 1.5))
    assert said(halved, "adjust x for y") and said(halved, "Associations are not effects")


def enumerated(edges, sizes, kernels):
    """The joint distribution, state by state."""
    joint = np.ones(sizes)
    for state in np.ndindex(*sizes):
        for v, kernel in enumerate(kernels):
            joint[state] *= kernel[(*(state[a] for a, b in edges if b == v), state[v])]
    return joint


def margins(joint, kept):
    table = joint.sum(axis=tuple(v for v in range(joint.ndim) if v not in kept))
    names = (zip(sorted(kept), state, strict=True) for state in np.ndindex(table.shape))
    return dict(
        zip((", ".join(f"v{v}={x}" for v, x in own) for own in names), table.flat, strict=True)
    )


@pytest.mark.parametrize("seed", range(16))
def test_separate_tables_give_what_enumeration_gives(seed):
    """Only the tables that the graph asks for are given, so each link comes from a regression."""
    random = np.random.default_rng(seed)
    edges = [edge for edge in combinations(range(5), 2) if random.random() < 0.45]
    arrows = [(f"v{v}", None) for v in range(5)] + [(f"v{a}", f"v{b}") for a, b in edges]
    wanted = xm.aggregated_graph(arrows).table("clusters")
    groups = [[int(name[1]) for name in table.split(" + ")] for table in wanted["table"]]
    sizes, changed = [3, 2, 2, 2, 2], int(random.integers(4))

    def kernel(v):
        return random.dirichlet([3] * sizes[v], [sizes[a] for a, b in edges if b == v])

    # The links into a root table differ between populations, and the others do not.
    free = {
        v
        for own, on in zip(groups, wanted["depends_on"], strict=True)
        if on == "nothing"
        for v in own
    }
    kernels, rows = [kernel(v) for v in range(5)], []
    for _ in range(25):
        kernels = [kernel(v) if v in free else own for v, own in enumerate(kernels)]
        joint = enumerated(edges, sizes, kernels)
        rows.append({k: x for own in groups for k, x in margins(joint, own).items()})
    shares, changes = pd.DataFrame(rows), [(f"v{changed}", 1, 0.3)]
    if seed == 3:
        # Four parent combinations follow from a root's three levels, so it takes a cross-table.
        with pytest.raises(xm.InputError, match="have rank 3"):
            xm.intervention(shares, arrows, changes)
        shares = pd.DataFrame([margins(joint, range(5))])
    report = xm.intervention(shares, arrows, changes)
    old = kernels[changed][..., 1:2]
    kernels[changed] = np.where(
        np.arange(sizes[changed]) == 1, 0.3 * old, kernels[changed] * (1 - 0.3 * old) / (1 - old)
    )
    after = enumerated(edges, sizes, kernels)
    tables = report.table("tables").set_index("outcome")
    for when, truth in (("before", joint), ("after", after)):
        expected = {k: x for own in groups for k, x in margins(truth, own).items()}
        assert tables[when].to_dict() == pytest.approx(expected, rel=0, abs=1e-12)
    assert_allclose(report.table("joint")["after"], after.ravel(), rtol=0, atol=1e-12)
    assert not said(report, "misses") and not said(report, "disagree")


def test_a_real_cross_table_takes_the_regressions_place():
    x = np.linspace(0.2, 0.5, 6)
    shares = pd.DataFrame({"x=0": 1 - x, "x=1": x, "y=0": 1 - x**2, "y=1": x**2}, range(2001, 2007))
    assert said(xm.intervention(shares, "x -> y"), "can be badly wrong")
    cross = {"x=0, y=0": 0.78, "x=0, y=1": 0.02, "y=0, x=1": 0.18, "x=1, y=1": 0.02}
    report = xm.intervention([shares, pd.DataFrame(cross, [2001])], "x -> y", [("x", 1, "all")])
    assert share(report, "y") == pytest.approx(0.1)
    assert said(report, "blank in 2006") and said(report, "misses") and not said(report, "wrong")
    again = xm.intervention(None, "x -> y", conditionals=report.table("links"))
    assert share(again, "y") == pytest.approx(share(report, "y", when="before"))


def test_a_bundle_is_only_reweighted():
    table = [["s=0, o=0", "s=0, o=1", "s=1, o=0", "s=1, o=1"], [0.6, 0.2, 0.1, 0.1]]
    alone, linked = (xm.intervention(table, a, [("o", 1, 0)]) for a in (None, "s -> o"))
    assert share(alone, "s") == pytest.approx(1 / 7) and said(alone, "reweighting")
    assert share(linked, "s") == pytest.approx(0.2) and not said(linked, "reweighting")
    assert alone.table("seeing_and_doing").empty
    assert said(xm.intervention(table, "s; o"), "an arrow is missing")


def test_replacing_a_conditional_a_table_and_a_kernel():
    report = triangle(replacements=binary("x", {"": 0.5}))
    assert share(report, "y") == pytest.approx((0.3 + 0.16) / 2)
    table = [("z=0, x=1", "", 0.25), ("z=1, x=0", "", 0.75)]
    assert share(triangle(replacements=table), "y") == pytest.approx(0.25 * 0.2 + 0.75 * 0.25)
    with pytest.raises(xm.InputError, match=r"reaches z=0, .*chance of x is undefined"):
        triangle([("z", 0, "all")], replacements=[("z=1, x=0", "", 1)])
    known = binary("a", {"": 0.5}) + binary("b", {"a=0": 0.1, "a=1": 0.3}) + binary("c", {"": 0.5})
    known += binary("d", {f"b={b}, c={c}": 0.8 * b * c for b, c in product((0, 1), repeat=2)})
    kernel = [("b=0, c=0", "a=0", 1), ("b=1, c=1", "a=1", 1)]
    arrows = "a -> b -> d; a -> c -> d"
    report = xm.intervention(None, arrows, conditionals=known, replacements=kernel)
    assert [share(report, "d", when=w) for w in ("before", "after")] == pytest.approx([0.08, 0.4])
    with pytest.raises(xm.InputError, match="links b to c, and no arrow does"):
        xm.intervention(None, arrows, [("b", 1, 0)], conditionals=known, replacements=kernel)


def test_tables_that_share_a_variable_must_agree():
    arrows = "a -> b -> c; a -> c; a -> d -> e; a -> e"
    known = binary("c", {"": 0.5}) + binary("e", {"": 0.5})
    headings = [f"a={a}, {v}={x}" for v in "bd" for a in (0, 1) for x in (0, 1)]
    uneven = xm.intervention(
        [headings, [0.25] * 4 + [0.2, 0.2, 0.3, 0.3]], arrows, conditionals=known
    )
    assert said(uneven, "disagree on the shares of a, by up to 0.1")
    one, other = ([(f"a=1, {v}=1", "", 1)] for v in "bd")
    shares = [headings, [0.25] * 8]
    with pytest.raises(xm.InputError, match=r"disagree on a by 0.5"):
        xm.intervention(shares, arrows, conditionals=known, replacements=one)
    assert (
        share(xm.intervention(shares, arrows, conditionals=known, replacements=one + other), "a")
        == 1
    )


def test_an_undefined_conditional_matters_only_once_it_is_reached():
    table = [["x=0, y=0", "x=0, y=1", "x=1, y=0", "x=1, y=1"], [0.7, 0.3, 0, 0]]
    report = xm.intervention(table, "x -> y", [("x", 1, 2)])
    assert share(report, "y") == pytest.approx(0.3) and said(report, "x=1 is undefined")
    with pytest.raises(xm.InputError, match="reaches x=1"):
        xm.intervention(table, "x -> y", [("x", 0, 0.5)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"arrows": "z -> x -> y -> z"}, "cycle: z -> x -> y -> z"),
        ({"arrows": "z -> z"}, "cycle: z -> z"),
        ({"arrows": "z + x -> y; x -> y"}, "x is both in"),
        ({"arrows": "z -> x -> y"}, "y given x . z, which the arrows do not allow"),
        ({"arrows": TRIANGLE + "; w -> y"}, "w needs two levels"),
        ({"changes": [("x", 1, 3)]}, "1.05 where z=1, which is above 1"),
        ({"changes": [("x", 1, None)]}, "factor in row 1 of changes is blank"),
        ({"changes": [("xx", 1, 0)]}, "Did you mean 'x'"),
        ({"changes": [("x", 1, 0), ("x", 0, 1)]}, "every level"),
        ({"changes": [("variable", "level", "factor", "year"), ("x", 1, 0, 2030)]}, "'year'"),
        ({"risks": [("c", "x", 1, 0)]}, "above 0"),
        ({"risks": RISKS * 2}, "row 3 of risks repeats"),
        ({"conditionals": KNOWN[:-1]}, "y given z=1, x=1 sum to 0.55, not 1"),
        ({"conditionals": KNOWN[:-2]}, "the model reaches z=1, x=1"),
        ({"trend_years": 5}, "a trend needs shares"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(xm.InputError, match=message):
        xm.intervention(**{"arrows": TRIANGLE, "conditionals": KNOWN} | options)


def test_too_many_states_and_a_missing_table_are_refused():
    def halves(names):
        return pd.DataFrame([{f"{name}={level}": 0.5 for name in names for level in (0, 1)}])

    with pytest.raises(xm.InputError, match="2,097,152 combinations"):
        xm.intervention(halves(range(21)))
    with pytest.raises(xm.InputError, match=r"no joint table of z . x"):
        xm.intervention(halves("zxy"), TRIANGLE)
