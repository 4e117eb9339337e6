"""DataFrames of (edge, node) pairs."""

from collections.abc import Hashable, Iterable

import pandas as pd

from hnx_erh.adapters.hnx_properties import flattened
from hnx_erh.adapters.pairs import number_labels, number_nodes
from hnx_erh.errors import InputError, a_few
from hnx_erh.incidence import Incidence, assemble
from hnx_erh.labels import Labels

__all__ = ["from_table"]

_EDGE_NAMES = ("edge", "edges", "hyperedge", "hyperedges")
_NODE_NAMES = ("node", "nodes")


def from_table(table: pd.DataFrame) -> Incidence:
    """Convert a table with a row for each incidence. Further columns are its properties."""
    names = table.index.names
    if _named(names, _EDGE_NAMES + _NODE_NAMES) and not set(names) & set(table.columns):
        _refuse_matrix(table, suspect=len(names) == 1)
        table = table.reset_index()
    edge_column, node_column = _label_columns(table)
    columns, edges = number_labels(table[edge_column])
    rows, nodes = number_nodes(table[node_column], columns, edges)
    properties = flattened(table.drop(columns=[edge_column, node_column]))
    return assemble(rows, columns, Labels(nodes, edges), properties)


def _named(columns: Iterable[Hashable], names: tuple[str, ...]) -> list[Hashable]:
    return [name for name in columns if isinstance(name, str) and name.strip().lower() in names]


def _label_columns(table: pd.DataFrame) -> tuple[Hashable, Hashable]:
    """Find the columns of the hyperedges and of the nodes: by name, or else the first ones."""
    edge, node = _named(table.columns, _EDGE_NAMES), _named(table.columns, _NODE_NAMES)
    if not table.columns.is_unique or len(edge) > 1 or len(node) > 1 or table.shape[1] < 2:
        raise InputError(
            "A table needs one column of hyperedges, one of nodes, and no name twice, but its "
            f"columns are [{a_few(table.columns, 10)}]. Name just those two 'edge' and 'node'."
        )
    _refuse_matrix(table, suspect=not (edge and node))
    others = (name for name in table.columns if name not in edge + node)
    return edge[0] if edge else next(others), node[0] if node else next(others)


def _refuse_matrix(table: pd.DataFrame, suspect: bool) -> None:
    if suspect and _looks_like_matrix(table):
        raise InputError(
            "A DataFrame is read as (edge, node) pairs, but this looks like a matrix of nodes × "
            "hyperedges. For a matrix, pass frame.to_numpy(), or keep its labels with "
            "hnx.Hypergraph.from_incidence_dataframe(frame). For pairs, name two columns 'edge' "
            "and 'node'."
        )


def _looks_like_matrix(table: pd.DataFrame) -> bool:
    if table.empty or (_named(table.columns, _EDGE_NAMES + _NODE_NAMES) and table.shape[1] < 3):
        return False
    entries = table.iloc[:, 1:] if table.shape[1] > 2 else table  # the first may name the rows
    if not all(map(pd.api.types.is_numeric_dtype, entries.infer_objects().dtypes)):
        return False
    # Counts give themselves away by the labels that crosstab and pivot put on the axes.
    has_labelled_axes = table.columns.name is not None or table.index.inferred_type == "string"
    return has_labelled_axes or bool((entries.isin([0, 1]) | entries.isna()).all(axis=None))
