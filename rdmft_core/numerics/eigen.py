"""Diagonalising a large matrix in a way that can be stopped.

No LAPACK call can be interrupted, but a process can be ended. NumPy's routines are used throughout,
since SciPy's hold the GIL and would freeze the page.
"""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..runtime import threads
from ..runtime.progress import phase, raise_if_cancelled
from .arrays import Array, Matrix, Vector

LARGEST_AT_ONCE = 1900  # Rows: about a second.
# If this process is killed, its end of the pipe closes, and the worker tidies up and goes too.
_WORKER = """
import os, shutil, sys, threading, numpy as np
def follow():
    os.read(0, 1)
    shutil.rmtree(os.getcwd(), ignore_errors=True)
    os._exit(1)
threading.Thread(target=follow, daemon=True).start()
matrix = np.load("0.npy")
found = np.linalg.eigh(matrix) if sys.argv[1] == "2" else [np.linalg.eigvalsh(matrix)]
for number, array in enumerate(found):
    np.save(f"{number}.npy", array)
"""


def eigh(matrix: Matrix) -> tuple[Vector, Matrix]:
    with phase("diagonalising the Hessian"), threads.wide_blas(len(matrix) ** 3):
        values, vectors = _apart(matrix, 2, threads.free_threads()) or np.linalg.eigh(matrix)
    return values, vectors


def eigh_on_one_thread(matrix: Matrix) -> tuple[Vector, Matrix]:
    """So that its round-off does not depend on what else is running."""
    values, vectors = _apart(matrix, 2, 1) or np.linalg.eigh(matrix)
    return values, vectors


def eigvalsh(matrix: Matrix) -> Vector:
    with phase("diagonalising the Hessian"):
        return (_apart(matrix, 1, threads.free_threads()) or [np.linalg.eigvalsh(matrix)])[0]


def _apart(matrix: Matrix, parts: int, thread_count: int) -> list[Array]:
    """From a process of its own. Nothing if the matrix is small, or no process can do it."""
    if len(matrix) <= LARGEST_AT_ONCE:
        return []
    limits = threads.limits_for_process(thread_count)
    with suppress(OSError), tempfile.TemporaryDirectory(prefix="rdmft-") as folder:
        np.save(Path(folder, "0.npy"), matrix)
        with subprocess.Popen(
            [sys.executable, "-c", _WORKER, str(parts)],
            cwd=folder,
            env=os.environ | limits,
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for us to act on.
        ) as worker:
            try:
                while worker.poll() is None:
                    raise_if_cancelled()
                    with suppress(subprocess.TimeoutExpired):
                        worker.wait(0.1)
            finally:
                worker.kill()
        if worker.returncode == 0:
            return [np.load(Path(folder, f"{number}.npy")) for number in range(parts)]
    return []
