"""Maximum-entropy null models for hypergraphs, as an extension of HyperNetX.

The public API is the names in ``__init__.pyi``. Every other module is internal.

Examples
--------
>>> import hnx_erh as erh
>>> H = erh.datasets.les_miserables()
>>> model = erh.HCM().fit(H)
>>> erh.validated_projection(H, model).graph.number_of_edges()
44
"""

import lazy_loader

__version__ = "0.1.0"

# Names load on first use, so that `hnx-erh --help` does not wait for numba and pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
