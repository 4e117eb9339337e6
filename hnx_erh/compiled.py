"""The decorator that compiles a kernel, and the array types that kernels take.

numba's cache notices a change only in a kernel's own file, so a kernel calls only kernels
that stand in the same module.
"""

import logging
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

__all__ = ["Bools", "Floats", "Ints", "kernel"]

Bools: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile `function` on first use, cached on disk and free of the GIL.

    Division by zero follows numpy, giving inf or NaN, but without a warning.
    """
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast("_Function", numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast("_Function", numba.njit(**options)(function))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Say once why the first run is slow. numba sends no event for a cached kernel."""

    said = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith("hnx_erh."):
            self.said = True
            logging.getLogger("hnx_erh").warning(
                "hnx_erh: compiling kernels on first use; later runs load them from a cache."
            )

    def on_end(self, compilation: Any) -> None:
        """Do nothing: numba requires the method."""


event.register("numba:compile", _CompileNotice())
