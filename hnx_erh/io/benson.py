"""Benson's format: the size of each hyperedge in one file, and their members in another."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd

from hnx_erh.errors import InputError
from hnx_erh.incidence import Incidence, assemble
from hnx_erh.labels import Labels, as_labels

__all__ = ["read"]


def read(path: str | Path) -> Incidence:
    """Read a folder in Benson's format, or the data set that one file belongs to."""
    folder = Path(path) if Path(path).is_dir() else Path(path).parent
    texts = {}
    for part in ("nverts", "simplices", "times", "node-labels"):
        for file in folder.glob(f"*-{part}.txt*"):
            raw = file.read_bytes()
            texts[part] = (gzip.decompress(raw) if file.suffix == ".gz" else raw).decode()
    if not {"nverts", "simplices"} <= texts.keys():
        raise InputError(f"{folder} lacks NAME-nverts.txt or NAME-simplices.txt.")
    sizes, members = (np.fromstring(texts[p], np.int64, sep=" ") for p in ("nverts", "simplices"))
    rows, ids = pd.factorize(members, sort=True)
    names = times = None
    if "node-labels" in texts:
        given = dict(line.split(" ", 1) for line in texts["node-labels"].splitlines())
        names = pd.DataFrame({"name": [given.get(str(node)) for node in ids.tolist()]})
    if "times" in texts:
        times = pd.DataFrame({"time": np.fromstring(texts["times"], np.int64, sep=" ")})
    labels = Labels(as_labels(ids), as_labels(range(len(sizes))), names, times)
    return assemble(rows, np.repeat(np.arange(len(sizes)), sizes), labels)
