"""Independent cells drawn one by one, which beats jumping when they are dense and all differ."""

from functools import cached_property

import numpy as np
from scipy.special import expit

from hnx_erh.compiled import Floats, Ints, kernel
from hnx_erh.ensembles.base import Ensemble
from hnx_erh.ensembles.canonical import Canonical

__all__ = ["for_many_draws"]

DENSE = 0.05  # a jump with its thinning takes about as long as twenty tosses
MOST_ENTRIES = 2**20  # the chances are held, so only for a small table


def for_many_draws(ensemble: Ensemble, density: float) -> Ensemble:
    """Give the quicker sampler of a binary ensemble with independent cells and this density."""
    entries = len(ensemble.table.rows) * len(ensemble.table.columns)
    if density > DENSE and sum(ensemble.shape) < entries <= MOST_ENTRIES:
        return _Tossed(ensemble.table)
    return ensemble


class _Tossed(Canonical):
    @cached_property
    def _chances(self) -> Floats:
        chances: Floats = expit(self._logits)
        return chances

    def _fill(self, rng: np.random.Generator, rows: Ints, columns: Ints) -> int:
        classes = self.table.rows.index, self.table.columns.index
        return _toss(rng, self._chances, classes, rows, columns)


@kernel
def _toss(
    rng: np.random.Generator, chances: Floats, classes: tuple[Ints, Ints], rows: Ints, columns: Ints
) -> int:
    total = 0
    for row, row_class in enumerate(classes[0]):
        in_row = chances[row_class]
        for column, column_class in enumerate(classes[1]):
            if total == len(rows):
                return total
            # Writing every cell and keeping some spares a branch that cannot be predicted.
            rows[np.uint64(total)], columns[np.uint64(total)] = row, column
            total += rng.random() < in_row[np.uint64(column_class)]
    return total
