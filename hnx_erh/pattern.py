"""A binary matrix without labels, in the two forms that kernels use."""

from typing import NamedTuple

import numpy as np

from hnx_erh.compiled import Floats, Ints, kernel

__all__ = ["BOTH", "HEAD", "TAIL", "Cells", "Lists", "Pattern"]

TAIL, HEAD, BOTH = 1, 2, 3  # bit flags


class Cells(NamedTuple):
    """The 1s of a matrix, each once and in any order: what an ensemble draws."""

    rows: Ints
    columns: Ints
    weights: Floats | Ints | None = None
    directions: Ints | None = None

    def transposed(self) -> "Cells":
        """Swap rows and columns."""
        return self._replace(rows=self.columns, columns=self.rows)

    def select(self, which: "np.typing.NDArray[np.generic]") -> "Cells":
        """Keep the cells that a mask or an array of positions picks."""
        return Cells._make(None if values is None else values[which] for values in self)  # type: ignore[index]

    def side(self, direction: int) -> "Cells":
        """Keep the cells in the `TAIL` or in the `HEAD` of their hyperedge."""
        assert self.directions is not None
        on_side = self.directions & direction > 0
        return Cells(self.rows[on_side], self.columns[on_side])


class Lists(NamedTuple):
    """Lists of integers, end to end: list i is ``members[starts[i]:starts[i + 1]]``."""

    starts: Ints  # int64
    members: Ints  # int32

    @property
    def lengths(self) -> Ints:
        """The length of each list."""
        return self.starts[1:] - self.starts[:-1]

    @property
    def owners(self) -> Ints:
        """The list that each of `members` is in."""
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), self.lengths)


class Pattern(NamedTuple):
    """A binary matrix. Each row's columns are sorted; each column's rows are in any order.

    Examples
    --------
    >>> pattern = Pattern.from_cells(Cells(np.array([1, 0, 1]), np.array([2, 1, 0])), (2, 3))
    >>> pattern.by_row.members.tolist(), pattern.by_row.lengths.tolist()
    ([1, 0, 2], [1, 2])
    """

    by_row: Lists
    by_column: Lists

    @classmethod
    def from_cells(cls, cells: Cells, shape: tuple[int, int]) -> "Pattern":
        """Sort cells, which must be distinct and within `shape`, in linear time."""
        rows = np.ascontiguousarray(cells.rows, dtype=np.int32)
        columns = np.ascontiguousarray(cells.columns, dtype=np.int32)
        by_row, by_column = _sort_cells(rows, columns, *shape)
        return cls(Lists(*by_row), Lists(*by_column))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self.by_row.starts) - 1, len(self.by_column.starts) - 1

    def cells(self) -> Cells:
        """List the 1s by row, and within a row by column."""
        return Cells(self.by_row.owners, self.by_row.members)

    def transposed(self) -> "Pattern":
        """Swap rows and columns."""
        starts = self.by_column.starts
        return Pattern(Lists(starts, _flip(*self.by_row, starts)), self.by_row)


# Indices are cast to unsigned, which spares numba a test for negative ones in each access.


@kernel
def _sort_cells(
    rows: Ints, columns: Ints, n_rows: int, n_columns: int
) -> tuple[tuple[Ints, Ints], tuple[Ints, Ints]]:
    row_starts, column_starts = _starts(rows, n_rows), _starts(columns, n_columns)
    free = column_starts[:-1].copy()
    by_column = np.empty(len(rows), np.int32)
    for cell in range(len(rows)):
        column = np.uint32(columns[cell])
        by_column[np.uint64(free[column])] = rows[cell]
        free[column] += 1
    return (row_starts, _flip(column_starts, by_column, row_starts)), (column_starts, by_column)


@kernel
def _starts(owners: Ints, n_lists: int) -> Ints:
    starts = np.zeros(n_lists + 1, np.int64)
    lengths = starts[1:]
    for owner in owners:
        lengths[np.uint32(owner)] += 1
    for position in range(n_lists):
        starts[position + 1] += starts[position]
    return starts


@kernel
def _flip(starts: Ints, members: Ints, flipped_starts: Ints) -> Ints:
    """List, for each member, the lists that it is in, in ascending order."""
    # Marking where lists begin makes one flat loop: a loop for each short list mispredicts.
    begun = np.zeros(len(members) + 1, np.int32)
    for start in starts[1:]:
        begun[np.uint64(start)] += 1
    free = flipped_starts[:-1].copy()
    flipped = np.empty(len(members), np.int32)
    owner = 0
    for position in range(len(members)):
        owner += begun[position]
        member = np.uint32(members[position])
        flipped[np.uint64(free[member])] = owner
        free[member] += 1
    return flipped
