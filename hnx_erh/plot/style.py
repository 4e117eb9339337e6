"""What all the figures share: colours, and labels that stay text."""

import unicodedata

__all__ = ["GREY", "PALETTE", "as_text"]

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
PALETTE = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442"]
GREY = "#8C8C8C"


def as_text(label: object) -> str:
    r"""Spell a label so that matplotlib draws it on one line, and never reads it as a formula.

    Examples
    --------
    >>> print(as_text("$x^$"))
    \$x^\$
    """
    shown = (" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in str(label))
    return "".join(shown).replace("$", r"\$")
