"""The leading eigenvector of a symmetric, non-negative matrix that is known only by its product.

Lanczos's method, from the uniform vector, never leaves the span of that vector's projections on
the eigenspaces. So a repeated leading eigenvalue gives the projection on its eigenspace, which
ARPACK, with its random restarts, does not promise. Any other start would change that answer.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from hnx_erh.compiled import Floats, kernel
from hnx_erh.errors import ConvergenceError

__all__ = ["leading_eigenvector"]

TOLERANCE = 1e-13  # of the residual, relative to the eigenvalue, if rounding allows it
KEPT = 32  # basis vectors to hold; a longer basis is made a second time


def leading_eigenvector(
    product: Callable[[Floats], Floats], row_sums: Floats, terms: int
) -> Floats:
    """Give the non-negative leading eigenvector of unit length, or NaN for the zero matrix.

    `row_sums` are the matrix's, and save the first product.
    `terms` is the length of the longest sum in `product`, whose rounding limits the accuracy.
    Entries that are no larger than that rounding become 0.

    Examples
    --------
    >>> matrix = np.array([[0.0, 6.0], [6.0, 3.5]])
    >>> leading_eigenvector(matrix.dot, matrix.sum(axis=1), 2).round(9).tolist()
    [0.6, 0.8]
    """
    length = len(row_sums)
    if not row_sums.any():
        return np.full(length, np.nan)
    most, tolerance = 10 * length + 100, max(TOLERANCE, terms * 2.0**-52)
    tridiagonal = np.empty((2, most))
    basis: list[Floats] = []
    for step, vector in enumerate(_basis(product, row_sums, tridiagonal), start=1):
        if step <= KEPT:
            basis.append(vector)
        # A check costs O(step), so a long run makes one less often, unless the basis has run out.
        if step % (1 + step // 128) == 0 or tridiagonal[1, step - 1] < 1e-6 * tridiagonal[0, 0]:
            weights, residual = _leading_ritz_pair(tridiagonal, step)
            if residual < tolerance:
                break
    else:
        raise ConvergenceError(
            f"The leading eigenvector did not converge in {most:,} steps (residual "
            f"{residual:.3g}). Take the CEC of each connected component on its own.",
            residual,
        )
    vectors = basis if step <= KEPT else _basis(product, row_sums, tridiagonal)
    result = np.zeros(length)
    for weight, vector in zip(weights, vectors, strict=False):
        result += weight * vector
    return _tidy(result, 10 * tolerance)


def _basis(
    product: Callable[[Floats], Floats], row_sums: Floats, tridiagonal: Floats
) -> Iterator[Floats]:
    """Yield each basis vector, once its diagonal and off-diagonal entries are written."""
    previous, vector = np.zeros(len(row_sums)), np.full(len(row_sums), len(row_sums) ** -0.5)
    for step in range(tridiagonal.shape[1]):
        following = product(vector) if step else row_sums * vector
        _orthonormalize(following, vector, previous, tridiagonal, step)
        yield vector
        previous, vector = vector, following


@kernel
def _orthonormalize(
    following: Floats, vector: Floats, previous: Floats, tridiagonal: Floats, step: int
) -> None:
    following -= (tridiagonal[1, step - 1] if step else 0.0) * previous
    tridiagonal[0, step] = 0.0
    for _ in range(2):  # the second pass removes what rounding left in a long sum
        overlap = (following * vector).sum()
        following -= overlap * vector
        tridiagonal[0, step] += overlap
    tridiagonal[1, step] = math.sqrt((following * following).sum())
    following /= tridiagonal[1, step]


@kernel
def _leading_ritz_pair(tridiagonal: Floats, size: int) -> tuple[Floats, float]:
    """Give the tridiagonal matrix's leading eigenvector, and the relative residual it implies."""
    diagonal, beside = tridiagonal[0, :size], tridiagonal[1, :size]
    pivots = np.empty(size)
    low, high = diagonal.max(), 2.0 * (diagonal.max() + 2.0 * beside.max())
    while high - low > 1e-15 * high:
        middle = 0.5 * (low + high)
        low, high = (low, middle) if _factor(middle, diagonal, beside, pivots) else (middle, high)
    _factor(high, diagonal, beside, pivots)
    vector = np.ones(size)
    for _ in range(3):  # inverse iteration, in which every term is positive
        for i in range(1, size):
            vector[i] += vector[i - 1] * beside[i - 1] / pivots[i - 1]
        vector[-1] /= pivots[-1]
        for i in range(size - 2, -1, -1):
            vector[i] = (vector[i] + beside[i] * vector[i + 1]) / pivots[i]
        vector /= vector.max()
    return vector, beside[-1] * vector[-1] / (high * math.sqrt((vector * vector).sum()))


@kernel
def _factor(shift: float, diagonal: Floats, beside: Floats, pivots: Floats) -> bool:
    """Factor shift − T, and say whether the shift lies above every eigenvalue."""
    for i in range(len(diagonal)):
        pivots[i] = shift - diagonal[i] - (beside[i - 1] ** 2 / pivots[i - 1] if i else 0.0)
        if pivots[i] <= 0.0:
            return False
    return True


@kernel
def _tidy(vector: Floats, noise: float) -> Floats:
    # A basis that has lost its orthogonality can give the vector at any scale, even negated.
    vector /= math.copysign(math.sqrt((vector * vector).sum()), vector.sum())
    for i in range(len(vector)):
        if vector[i] < noise:
            vector[i] = 0.0
    return vector
