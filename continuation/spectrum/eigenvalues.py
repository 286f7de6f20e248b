"""The eigenvalues of a balanced real matrix, by LAPACK's QR iteration.

The three steps of `dgeev` are called one by one. For a few states, that driver's own queries and
scaling take longer than they do.
"""

from dataclasses import dataclass

import numpy as np
from numba.extending import get_cython_function_address
from numpy.typing import NDArray

from ...kernels.arrays import Floats
from ...kernels.jit import call, inner
from ...kernels.shared import Shared


@dataclass(frozen=True, eq=False)
class Eigenproblem(Shared):
    """A matrix, its eigenvalues' two parts, and what LAPACK takes by reference."""

    matrix: Floats
    real: Floats
    imaginary: Floats
    routines: tuple[int, ...]
    permute_only: NDArray[np.uint8]
    integers: NDArray[np.int32]  # the order, the ends of the coupled part, the status, False


def new_eigenproblem(n: int) -> Eigenproblem:
    names = ("dgebal", "dgehd2", "dlahqr")
    return Eigenproblem(
        np.zeros((n, n)),
        np.zeros(n),
        np.zeros(n),
        tuple(get_cython_function_address("scipy.linalg.cython_lapack", name) for name in names),
        np.array([ord("P")], np.uint8),
        np.array([n, 0, 0, 0, 0], np.int32),
    )


@inner
def solve_eigenproblem(problem: Eigenproblem) -> bool:
    """Fill `real` and `imaginary`, at the cost of `matrix`. False if the iteration fails."""
    a, real, imaginary, integers = problem.matrix, problem.real, problem.imaginary, problem.integers
    n, low, high, status, no = integers, integers[1:], integers[2:], integers[3:], integers[4:]
    isolate, to_hessenberg, iterate = problem.routines
    call(isolate, (problem.permute_only, n, a, n, low, high, real, status))
    call(to_hessenberg, (n, low, high, a, n, real, imaginary, status))
    for i in range(len(a)):  # those outside the coupled part are final
        real[i], imaginary[i] = a[i, i], 0.0
    call(iterate, (no, no, n, low, high, a, n, real, imaginary, low, high, a, n, status))
    return status[0] == 0
