"""Other libraries' objects to and from `Incidence`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from hnx_erh.incidence import Incidence, assemble, pattern_of, reindex
from hnx_erh.labels import Labels, as_labels, locate, unique_labels

__all__ = ["import_hypernetx", "to_counts", "to_hypernetx", "to_incidence"]


def import_hypernetx() -> Any:
    """Import HyperNetX."""
    import hypernetx

    return hypernetx


def _convert(data: Any, counts: bool) -> Incidence:
    if isinstance(data, Incidence):
        return data
    if isinstance(data, np.ndarray) or sparse.issparse(data):
        matrix = sparse.coo_array(data, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        labels = Labels(*(as_labels(range(n)) for n in matrix.shape))
        weights = pd.DataFrame({"weight": matrix.data}) if counts else None
        return assemble(matrix.row, matrix.col, labels, weights)
    data = getattr(data, "incidence_dict", data)
    edges = data if isinstance(data, Mapping) else dict(enumerate(data))
    members = [node for edge in edges.values() for node in edge]
    labels = Labels(as_labels(dict.fromkeys(members)), as_labels(edges))
    columns = np.repeat(np.arange(len(edges)), [len(edge) for edge in edges.values()])
    return assemble(locate(as_labels(members), labels.nodes), columns, labels)


def to_incidence(
    data: Any, *, nodes: Any = None, edges: Any = None, binarize: bool = False
) -> Incidence:
    """Convert a hypergraph to an `Incidence`."""
    found = _convert(data, False)
    if nodes is None and edges is None:
        return found
    nodes = found.nodes if nodes is None else unique_labels(nodes, "nodes")
    edges = found.edges if edges is None else unique_labels(edges, "edges")
    return reindex(found, nodes, edges, "nodes= or edges=")


def to_counts(data: Any) -> Incidence:
    """Convert as `to_incidence` does, but read a matrix's counts as cell weights."""
    return _convert(data, True)


def to_hypernetx(data: Any) -> Any:
    """Convert a hypergraph to an ``hnx.Hypergraph``."""
    found = to_incidence(data)
    cells = pattern_of(found).cells()
    pairs = {"edges": found.edges[cells.columns], "nodes": found.nodes[cells.rows]}
    return import_hypernetx().Hypergraph(pd.DataFrame(pairs))
