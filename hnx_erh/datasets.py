"""Hypergraphs to try things on."""

from typing import Any

import pandas as pd

__all__ = ["les_miserables"]

_TEX_ACCENTS = {r"\'e": "é", r"\`e": "è", r"\^o": "ô", r"\c{c}": "ç"}


def les_miserables() -> Any:
    """Load the characters of *Les Misérables* (nodes) and their scenes (hyperedges)."""
    import hypernetx as hnx
    from hypernetx.utils.toys import lesmis

    # The toy's own helpers print warnings and draw from numpy's global random state.
    pairs = [(".".join(map(str, row[:4])), row[-1]) for row in lesmis.get_scene_data()]
    cast = lesmis.names
    for tex, letter in _TEX_ACCENTS.items():
        cast = cast.replace(tex, letter)
    names = [lesmis.parse_name_row(row)[:2] for row in cast.splitlines()]
    return hnx.Hypergraph(
        pd.DataFrame(pairs, columns=["edge", "node"]),
        node_properties=pd.DataFrame(names, columns=["node", "name"]),
        name="Les Misérables",
    )
