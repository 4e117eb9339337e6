"""Files to and from `Incidence`, with a module for each format."""

from hnx_erh.io.atomic import atomic_path
from hnx_erh.io.delimited import write_table
from hnx_erh.io.files import read, read_described, write
from hnx_erh.io.formats import FORMATS

__all__ = ["FORMATS", "atomic_path", "read", "read_described", "write", "write_table"]
