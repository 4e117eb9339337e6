"""The clique-motif eigenvector centrality."""

from functools import partial
from typing import Any

import numpy as np

from hnx_erh.compiled import Floats, Ints, kernel
from hnx_erh.ensembles.base import Ensemble
from hnx_erh.metrics.lanczos import leading_eigenvector
from hnx_erh.metrics.layer import Layer, by_label
from hnx_erh.metrics.registry import built_in

__all__ = ["cec"]


def _cec(layer: Layer) -> Floats:
    n_rows, n_columns = layer.pattern.shape
    product = partial(_overlap_product, *layer.pattern.by_row, np.empty(n_columns))
    return leading_eigenvector(product, n_rows)


def _cec_of_mean(ensemble: Ensemble) -> Floats:
    if not ensemble.strengths().mean.any():  # rounding in the product would pass for overlap
        return np.full(ensemble.shape[0], np.nan)
    return leading_eigenvector(ensemble.mean_overlap_product(), ensemble.shape[0])


@built_in(_cec, approximate=_cec_of_mean)
def cec(data: object, *, edges: bool = False) -> dict[Any, float]:
    """Give the clique-motif eigenvector centrality: the leading eigenvector of the overlaps W.

    It is non-negative and of unit length, and entries below 1e-12 are given as 0. If the leading
    eigenvalue is repeated, it is the projection of the uniform vector on that eigenspace. If
    nothing overlaps it is NaN. `expected` approximates its mean, closely, by the leading
    eigenvector of the mean of W.

    References
    ----------
    Benson, *Three hypergraph eigenvector centralities* (2019).

    Examples
    --------
    >>> {node: round(value, 3) for node, value in cec([["a", "b"], ["b", "c"]]).items()}
    {'a': 0.5, 'b': 0.707, 'c': 0.5}
    """
    return by_label(_cec, data, edges)


@kernel
def _overlap_product(starts: Ints, members: Ints, totals: Floats, vector: Floats) -> Floats:
    """Give W v as I (Iᵀ v) − k v, without forming W."""
    totals[:] = 0.0
    for row in range(len(vector)):
        value = vector[row]
        for column in members[starts[row] : starts[row + 1]]:
            totals[np.uint32(column)] += value
    result = np.empty(len(vector))
    for row in range(len(vector)):
        columns, value = members[starts[row] : starts[row + 1]], vector[row]
        # Two sums, so that neither waits for the other. A hyperedge of one adds exactly 0.
        even, odd = 0.0, totals[columns[-1]] - value if len(columns) % 2 else 0.0
        for pair in range(len(columns) // 2):
            even += totals[np.uint32(columns[2 * pair])] - value
            odd += totals[np.uint32(columns[2 * pair + 1])] - value
        result[row] = even + odd
    return result
