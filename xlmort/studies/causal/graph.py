"""Which joint tables a causal diagram needs."""

import pandas as pd

from xlmort.findings import note
from xlmort.report import Report
from xlmort.studies.causal import assumptions
from xlmort.studies.causal.diagram import Diagram, Nodes, read_arrows, union
from xlmort.studies.causal.input_lists import RowList

WIDE = note("The outcomes' tables could not be kept apart, so these may be wider than is needed.")


def aggregated_graph(arrows: str | RowList) -> Report:
    """The joint tables that must be collected to follow an intervention through a causal diagram,
    and the arrows between those tables.

    arrows: Two columns, from and to; or text such as "smoking -> obese; obese -> diabetes".
        "smoking + obese" is a bundle, whose inner order is unknown.
    """
    diagram = read_arrows(arrows)
    clusters, wide = clusters_of(diagram)
    links = [
        (diagram.name(parent), diagram.name(cluster))
        for cluster, parents in clusters.items()
        for parent in parents
    ]
    tables = pd.DataFrame(
        [
            (
                diagram.name(cluster),
                len(diagram.variables(cluster)),
                "; ".join(map(diagram.name, parents)) or "nothing",
                diagram.name(cluster - union(parents)),
            )
            for cluster, parents in clusters.items()
        ],
        columns=["table", "variables", "depends_on", "adds"],
    )
    outcomes = diagram.everything - union(diagram.parents)
    headlines = {"variables": len(diagram.variables(diagram.everything)), "outcomes": len(outcomes)}
    headlines |= {"tables": len(tables), "width": int(tables["variables"].max())}
    frames = {"clusters": tables, "arrows": pd.DataFrame(links, columns=["from", "to"])}
    warnings = (WIDE, assumptions.DIAGRAM) if wide else (assumptions.DIAGRAM,)
    return Report("The aggregated graph", headlines, frames, warnings)


def clusters_of(diagram: Diagram) -> tuple[dict[Nodes, tuple[Nodes, ...]], bool]:
    """A diagram's clusters, each with its parents, and whether they are wider than is needed.

    The import is late so that loading the cell functions does not load networkx.
    """
    from xlmort.studies.causal.clusters import aggregate

    return aggregate(diagram)
