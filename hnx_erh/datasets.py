"""Hypergraphs to try things on."""

import hashlib
import os
import sys
from pathlib import Path
from typing import Any

import pandas as pd

from hnx_erh.adapters import import_hypernetx
from hnx_erh.errors import ERHError, InputError, check_choice
from hnx_erh.incidence import Incidence
from hnx_erh.io import read

__all__ = ["fetch", "les_miserables"]

_TEX_ACCENTS = {r"\'e": "é", r"\`e": "è", r"\^o": "ô", r"\c{c}": "ç"}

_COMMIT = "c830836d89870e41c665bfbac60adac42c766970"
_BASE_URL = f"https://raw.githubusercontent.com/arbenson/ScHoLP-Data/{_COMMIT}/"
_SHA256 = {
    "email-Enron": {
        "nverts": "1990254c76b2a6c0d19b9037ea6a311baf10ce7343e46a9be6f242762119f889",
        "simplices": "caa6044fab648c83b8b8ecb6f5051423d321f3f2a7b1f3dc6b6c8e4ace4566ef",
        "times": "8d69352d94655487f029ed0ac3049207fb1c8604786d35a1f2885a3eeee25bcb",
    },
    "contact-primary-school": {
        "nverts": "2929d917b74784dde1ccfb823ffc4fe7add2cad2def16875389d913a723bbbd9",
        "simplices": "c1e6331f02b6d256abad242e590c0469acc899881ba014e397ec000716c9ff2e",
        "times": "0b6d7c72b5f4197bf30bc5b0c75b9d624ac43d6570b0a77215ce2ae4db7b71ea",
    },
    "NDC-classes": {
        "node-labels": "5daa54284c6bba742e96ccc49fbf533bd15b5f89645fe0c18d14f8bb47d348b9",
        "nverts": "69dc314ab410643c4c0b430bd9dde361ae877f48d401f0b4342153ce3ca33522",
        "simplices": "8e1706ed874983865ea2143eb2e27ceacc6d86e1caf9688441d866ef1a9374ca",
    },
    "congress-bills": {
        "nverts": "1eb594cd8ca0a67f80a5c65cb888a397163b6594d9d4d47d73f47f1ef5e81b25",
        "simplices": "9bf93c8af8e6baac3a0d808e0d62027bd54ab50812b5fe1be079fd9c0c63df5a",
    },
    "threads-math-sx": {
        "nverts": "f1cb02172412390d75d18865ee5f1c54a1de5e54edb6c9a26f9c73ac7774455d",
        "simplices": "a9b45cc0805dff11045bd43273fe4f448e24d2a880b7ec46af45f812e05df0db",
    },
}


class _DownloadError(ERHError, OSError):
    """A data set could not be downloaded."""


def les_miserables() -> Any:
    """Load the characters of *Les Misérables* (nodes) and the scenes they share (hyperedges).

    The data is Donald Knuth's, from the Stanford GraphBase, as HyperNetX ships it. It needs no
    network.

    Returns
    -------
    hnx.Hypergraph
        A node is a two-letter code, with the character's name as the property ``name``. A
        hyperedge is labelled ``volume.book.chapter.scene``.

    Examples
    --------
    >>> import hnx_erh as erh
    >>> H = erh.datasets.les_miserables()
    >>> H.shape, H.nodes["JV"].name
    ((80, 402), 'Jean Valjean')
    """
    hnx = import_hypernetx()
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


def fetch(name: str) -> Incidence:
    """Load a data set of Benson, Abebe, Schaub, Jadbabaie and Kleinberg (2018).

    It is read from the subfolder `name` of the folder in the environment variable
    ``HNX_ERH_DATA``, if there is one. Otherwise it is downloaded once, from a fixed commit of
    ``arbenson/ScHoLP-Data`` on GitHub, to your cache folder. Either way, the gzipped files are
    checked by SHA-256. Please cite *Simplicial closure and higher-order link prediction*.

    Parameters
    ----------
    name : str
        ``"email-Enron"`` or ``"contact-primary-school"``, whose hyperedges have a ``time``;
        ``"NDC-classes"``, whose nodes have a ``name``; ``"congress-bills"``; or
        ``"threads-math-sx"``.

    Returns
    -------
    Incidence
        Repeated hyperedges are kept.

    Raises
    ------
    ERHError
        If the download fails (it is then also an ``OSError``), or a file is not the published one.

    Examples
    --------
    >>> import hnx_erh as erh
    >>> erh.datasets.fetch("email-Enron")  # doctest: +SKIP
    <Incidence: 143 nodes, 10,883 hyperedges, 26,841 incidences>
    """
    check_choice("data set", name, _SHA256)
    hashes = {f"{name}-{part}.txt.gz": digest for part, digest in _SHA256[name].items()}
    local = os.environ.get("HNX_ERH_DATA")
    if local and (folder := Path(local, name).expanduser()).is_dir():
        for file, digest in hashes.items():
            _check(folder / file, digest)
    else:
        folder = _download(name, hashes)
    return read(folder, "benson")


def _check(file: Path, digest: str) -> None:
    if file.is_file() and hashlib.sha256(file.read_bytes()).hexdigest() != digest:
        raise InputError(
            f"{file} is not the published file: its SHA-256 differs. Replace it, unset "
            "HNX_ERH_DATA to download it, or use hnx_erh.read to take it as it is."
        )


def _download(name: str, hashes: dict[str, str]) -> Path:
    import pooch

    folder = Path(pooch.os_cache("hnx_erh"), _COMMIT[:12], name)
    url = f"{_BASE_URL}{name}/"
    registry = {file: f"sha256:{digest}" for file, digest in hashes.items()}
    store = pooch.create(folder, url, registry=registry)
    downloader = pooch.HTTPDownloader(progressbar=bool(sys.stderr and sys.stderr.isatty()))
    for file in hashes:
        try:
            store.fetch(file, downloader=downloader)
        except (OSError, ValueError) as error:  # requests' errors, and pooch's for a wrong hash
            raise _DownloadError(
                f"Could not download {url}{file} to {folder}. Check the connection and try again, "
                f"or put the data set's files in a folder named {name} and set HNX_ERH_DATA to "
                f"its parent. The cause: {error}"
            ) from error
    return folder
