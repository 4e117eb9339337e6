"""Kernels are cached, say when they compile, and work where no cache can be written."""

import os
import subprocess
import sys

CODE = "import numpy as np; from hnx_erh.pattern import _starts; print(_starts(np.array([1]), 2))"


def run(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.stdout == "[0 0 1]\n", done.stderr
    return done.stderr


def test_only_the_first_run_compiles(tmp_path):
    assert run(CODE, NUMBA_CACHE_DIR=str(tmp_path)).count("compiling") == 1
    assert run(CODE, NUMBA_CACHE_DIR=str(tmp_path)) == ""


def test_a_read_only_install():
    # Permissions do not bind root, so refuse the probe by which numba tests each cache folder.
    refuse = (
        "import tempfile\ndef refuse(**_): raise PermissionError\ntempfile.TemporaryFile = refuse\n"
    )
    assert "compiling" in run(refuse + CODE)
