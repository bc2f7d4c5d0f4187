"""Symmetric eigenproblems: a large sparse one on SLEPc, and many tridiagonal ones on LAPACK."""

from __future__ import annotations

import numpy as np
from petsc4py import PETSc

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.solvers.options import default_options

PREFIX = "hemt_states_"
_BLOCK = 32


class EigenError(RuntimeError):
    """The eigenpairs were not found. Raised on every rank."""


def eigenpairs_between(matrix: PETSc.Mat, lowest: float, highest: float) -> tuple[Array, Array]:
    """Every eigenvalue in an interval, ascending, and this rank's rows of the eigenvectors.

    Spectrum slicing counts eigenvalues by the inertia of a factorisation, so it misses none.
    """
    from slepc4py import SLEPc

    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    defaults: dict[str, object] = {
        "eps_tol": 1e-7,
        "eps_krylovschur_nev": 30,
        "st_type": "sinvert",
        "st_ksp_type": "preonly",
        "st_pc_type": "cholesky",
    }
    if matrix.comm.size > 1:
        defaults |= {"st_pc_factor_mat_solver_type": "mumps", "st_mat_mumps_icntl_13": 1}
    else:
        defaults |= {"st_pc_factor_mat_ordering_type": "nd"}
    solver, vector = SLEPc.EPS().create(matrix.comm), matrix.createVecRight()
    try:
        solver.setOptionsPrefix(PREFIX)
        solver.setOperators(matrix)
        solver.setProblemType(SLEPc.EPS.ProblemType.HEP)
        solver.setInterval(lowest, highest)
        solver.setWhichEigenpairs(SLEPc.EPS.Which.ALL)
        with default_options(PREFIX, defaults):
            solver.setFromOptions()
            solver.solve()
        if solver.getConvergedReason() < 0:
            raise EigenError(f"SLEPc stopped with reason {solver.getConvergedReason()}")
        values = np.array([solver.getEigenvalue(i).real for i in range(solver.getConverged())])
        vectors = np.empty((values.size, vector.local_size))
        for row, index in enumerate(np.argsort(values)):
            solver.getEigenvector(index, vector)
            vectors[row] = vector.array_r
        return np.sort(values), np.ascontiguousarray(vectors.T)
    except PETSc.Error as error:
        raise EigenError(f"SLEPc failed: {str(error).splitlines()[-1]}") from error
    finally:
        solver.destroy()
        vector.destroy()


def multiply(matrix: PETSc.Mat, columns: Array) -> Array:
    """A sparse matrix times a dense one, of which each rank holds its rows."""
    x, y = matrix.createVecs()
    product = np.empty_like(columns)
    for first in range(0, columns.shape[1], _BLOCK):  # in blocks that transpose within the cache
        block = np.ascontiguousarray(columns[:, first : first + _BLOCK].T)
        for column in block:
            x.array_w[:] = column
            matrix.mult(x, y)
            column[:] = y.array_r
        product[:, first : first + _BLOCK] = block.T
    x.destroy()
    y.destroy()
    return product


def tridiagonal_eigenpairs(diagonals: Array, couplings: Array) -> tuple[Array, Array]:
    """Every eigenvalue [matrix, state], ascending, and eigenvector [matrix, row, state]."""
    from scipy.linalg.lapack import dstevd

    count, size = diagonals.shape
    values, vectors = np.empty((count, size)), np.empty((count, size, size))
    for i in range(count):
        values[i], vectors[i], failed = dstevd(diagonals[i], couplings[i])
        if failed:
            values[i] = np.nan
    return values, vectors
