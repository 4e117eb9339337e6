"""Raw and validated projections, coloured by community: Figure 10."""

import random
from typing import Any

import igraph
import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection

import hnx_erh as erh
from paper.output import COLOURS, GREY, Output, panels

LOOKS = [(colour, marker) for marker in "os" for colour in COLOURS]


def reproduce(output: Output, data: dict[str, erh.Incidence], seed: int) -> None:
    """Draw each projection above its validated part, and tabulate their communities."""
    igraph.set_random_number_generator(random.Random(seed))
    axes, rows = panels(2, len(data), 5, 5), {}
    for column, (name, H) in zip(axes.T, data.items(), strict=True):
        raw, links = erh.projection(H), erh.validated_projection(H, erh.HCM().fit(H))
        partitions = {
            "raw": (raw, nx.community.louvain_communities(raw, weight=None, seed=seed)),
            "validated": (links.graph, links.communities(rng=seed)),
        }
        for ax, (kind, (graph, communities)) in zip(column, partitions.items(), strict=True):
            linked = sorted((c for c in communities if len(c) > 1), key=len, reverse=True)
            _draw(ax, graph, linked)
            n_links = graph.number_of_edges()
            title = f"{name}, {kind}\n{n_links:,} links, {len(linked)} communities"
            ax.set_title(title, fontsize="medium")
            rows[name, kind] = {
                "links": n_links,
                "communities": len(linked),
                "modularity": nx.community.modularity(graph, communities, weight=None),
            }
    caption = "Nodes with no link are left out.\nCommunities after the 14 largest are grey."
    axes[0, 0].figure.supxlabel(caption, fontsize="medium")
    output.figure("figure-10-projections", axes)
    table = pd.DataFrame.from_dict(rows, orient="index")
    output.table("projections", table.rename_axis(["data", "projection"]))


def _draw(ax: Any, graph: "nx.Graph[Any]", communities: list[set[Any]]) -> None:
    rank = {node: number for number, members in enumerate(communities) for node in members}
    nodes = [node for node in graph if node in rank]
    place = {node: position for position, node in enumerate(nodes)}
    ends = [(place[u], place[v]) for u, v in graph.subgraph(nodes).edges]
    points = np.array(igraph.Graph(len(nodes), ends).layout_fruchterman_reingold(grid=False).coords)
    ax.add_collection(LineCollection(points[ends], color=GREY, linewidths=0.3, alpha=0.35))
    looks = np.minimum([rank[node] for node in nodes], len(LOOKS))
    for look, (colour, marker) in enumerate([*LOOKS, (GREY, "D")]):
        style = {"color": colour, "markeredgecolor": "#333333", "markeredgewidth": 0.2}
        ax.plot(
            *points[looks == look].T, marker, markersize=5 if len(nodes) < 400 else 2.5, **style
        )
    ax.set_axis_off()
