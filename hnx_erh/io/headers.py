"""What the name of a column says about its contents."""

import re
from collections.abc import Iterable

from hnx_erh.io.fields import clean

__all__ = ["CORNER", "hinted_role", "is_corner", "names_both", "plain_name", "role"]

CORNER = "node\\edge"  # the first cell of a matrix that we write

_ROLES = {
    "edge": "edge hyperedge",
    "node": "node vertex vertices",
    "weight": "weight",
    "direction": "direction",
}
_HINTS = {
    "edge": "article basket bill committee document email event film group meeting movie order "
    "paper project publication reaction recipe scene session team thread transaction",
    "node": "actor author character ingredient item member metabolite participant people person "
    "player product student user",
}


def _spellings(words: dict[str, str]) -> dict[str, str]:
    return {
        word + tail: meaning
        for meaning, listed in words.items()
        for word in listed.split()
        for tail in ("", "s", "id", "ids", "uid")
    }


_ROLE_OF, _HINT_OF = _spellings(_ROLES), _spellings(_HINTS)


def plain_name(name: str) -> str:
    """Reduce a name to what is compared: no padding and no letter case."""
    return clean(name).casefold()


def _letters(name: str) -> str:
    return re.sub(r"[\s_.#-]", "", plain_name(name))


def role(name: str) -> str | None:
    """Say whether a name means "edge", "node", "weight" or "direction".

    Examples
    --------
    >>> role("Hyperedge ID"), role("NODES"), role("year")
    ('edge', 'node', None)
    """
    return _ROLE_OF.get(_letters(name))


def hinted_role(name: str) -> str | None:
    """Say whether a name, such as "paper" or "author", is usual for hyperedges or for nodes."""
    return _HINT_OF.get(_letters(name))


def names_both(row: Iterable[str]) -> bool:
    """Say whether a row names a column of hyperedges and a column of nodes."""
    return {"edge", "node"} <= set(map(role, row))


def is_corner(name: str) -> bool:
    """Say whether a cell is the corner of a matrix that we wrote."""
    return plain_name(name) == CORNER
