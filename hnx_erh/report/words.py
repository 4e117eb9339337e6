"""Numbers and lists as they are written in a sentence."""

import math
from collections.abc import Sequence

from hnx_erh.incidence import Incidence
from hnx_erh.io.source import counted

__all__ = ["counted", "listed", "number", "size_of"]


def number(value: float) -> str:
    """Round to three significant digits, or to a whole number if that keeps more.

    Examples
    --------
    >>> [number(value) for value in (12345.6, -0.51313, 2.0, 3e-9, math.nan)]
    ['12,346', '−0.513', '2', '3e−09', '–']
    """
    if math.isnan(value):
        return "–"
    return (f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}").replace("-", "−")


def listed(items: Sequence[str]) -> str:
    """Join with commas and a last "and".

    Examples
    --------
    >>> listed(["a", "b", "c"]), listed(["a"])
    ('a, b and c', 'a')
    """
    return " and ".join([", ".join(items[:-1]), items[-1]] if len(items) > 1 else items)


def size_of(data: Incidence) -> str:
    """Count the nodes, the hyperedges and the incidences."""
    counts = zip(
        (*data.shape, int(data.sizes.sum())), ("node", "hyperedge", "incidence"), strict=True
    )
    return listed([counted(count, noun) for count, noun in counts])
