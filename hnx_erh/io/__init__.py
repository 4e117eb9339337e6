"""Files to and from `Incidence`, with a module for each format."""

from hnx_erh.io.benson import read

__all__ = ["read"]
