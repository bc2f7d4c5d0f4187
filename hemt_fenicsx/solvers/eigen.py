"""Symmetric eigenproblems: a large sparse one on SLEPc, and many tridiagonal ones on LAPACK."""

from __future__ import annotations

from contextlib import closing, suppress
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.parallel import on_root, together
from hemt_fenicsx.solvers.options import LibraryError, default_options, explaining_errors

PREFIX = "hemt_states_"

# Lanczos's method can miss one of several equal eigenvalues. A block method cannot, but is slower.
METHODS = ("krylovschur", "subspace")
_MOST_ITERATIONS = {"krylovschur": 50, "subspace": 500}
_MOST_IN_SLICE, _MOST_BISECTIONS = 48, 30
# Shifts lie a little off centre, so that round numbers do not put one on an eigenvalue.
_OFF_CENTRE = 1e-3 / np.pi
_ROUNDING = 1e-9  # of the matrix's norm
_BLOCK = 32
_SMALL = 25  # rows: up to here NumPy's dense solver is as fast, and spares loading SciPy


class EigenError(RuntimeError):
    """The eigenpairs were not found. Raised on every rank."""


class Slice(NamedTuple):
    """A part of the spectrum, with the number of eigenvalues below each of its ends."""

    low: float
    high: float
    below_low: int
    below_high: int

    @property
    def size(self) -> int:
        return self.below_high - self.below_low


def eigenpairs_between(matrix: PETSc.Mat, lowest: float, highest: float) -> tuple[Array, Array]:
    """Every eigenvalue in an interval, ascending, and this rank's rows of the eigenvectors.

    The interval is cut into slices whose eigenvalues are counted by Sylvester's law of inertia,
    and the ranks share them out. SLEPc's own spectrum slicing is not used, because it bisects for
    ever once it has missed an eigenvalue.
    """
    comm = matrix.comm.tompi4py()
    first_rows = matrix.getOwnershipRanges()
    with closing(_WholeMatrix(matrix)) as whole:
        slices = on_root(comm, lambda: whole.slices(lowest, highest))
        with together(comm):
            found = [whole.eigenpairs(part) for part in slices[comm.rank :: comm.size]]
    values = np.concatenate([np.empty(0), *(values for values, _ in found)])
    vectors = np.concatenate([np.empty((0, first_rows[-1])), *(rows for _, rows in found)])
    if comm.size > 1:
        values = np.concatenate(comm.allgather(values))
        vectors = np.concatenate(comm.alltoall(np.split(vectors, first_rows[1:-1], axis=1)))
    order = np.argsort(values)
    return values[order], np.ascontiguousarray(vectors[order].T)


class _WholeMatrix:
    """One rank's copy of a symmetric matrix, with SLEPc's shift-and-invert solver for it."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        starts, columns, values = zip(
            *matrix.comm.tompi4py().allgather(matrix.getValuesCSR()), strict=True
        )
        rows = np.cumsum(np.concatenate([[0], *map(np.diff, starts)]), dtype=PETSc.IntType)
        entries = rows, np.concatenate(columns), np.concatenate(values)
        self._matrix = PETSc.Mat().createAIJ(matrix.size, csr=entries, comm=PETSc.COMM_SELF)
        self._matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        self._rounding = _ROUNDING * self._matrix.norm(PETSc.NormType.INFINITY)
        self._shifted = self._matrix.duplicate()
        self._cholesky = PETSc.PC().create(PETSc.COMM_SELF)
        self._cholesky.setType("cholesky")
        self._cholesky.setFactorOrdering("nd")

    def slices(self, low: float, high: float) -> list[Slice]:
        """The interval, bisected until no part has many eigenvalues; empty parts are left out."""
        if not np.isfinite([self._rounding, low, high]).all():
            raise EigenError("its matrix is not finite")
        parts = [Slice(low, high, self._count_below(low), self._count_below(high))]
        for _ in range(_MOST_BISECTIONS):
            parts = [half for part in parts for half in self._halves(part) if half.size]
        return parts

    def eigenpairs(self, part: Slice) -> tuple[Array, Array]:
        """The slice's values, and vectors [state, row], by the first method that finds them all."""
        for attempt, method in enumerate(METHODS, start=1):
            shift = part.low + (0.5 + attempt * _OFF_CENTRE) * (part.high - part.low)
            with suppress(LibraryError), explaining_errors():
                values, vectors = self._nearest(shift, part.size + attempt**2, method)
                outside = np.maximum(part.low - values, values - part.high)
                if np.count_nonzero(outside < self._rounding) >= part.size:
                    inside = np.argsort(outside)[: part.size]
                    return values[inside], vectors[inside]
        raise EigenError(
            f"SLEPc does not find the {part.size} states from {part.low:.6g} to {part.high:.6g} "
            "eV. Try a slightly different bias or mesh.refine"
        )

    def close(self) -> None:
        for item in (self._cholesky, self._shifted, self._matrix):
            item.destroy()

    def _halves(self, part: Slice) -> list[Slice]:
        if part.size <= _MOST_IN_SLICE or part.high - part.low < 1e3 * self._rounding:
            return [part]
        middle = part.low + (0.5 - _OFF_CENTRE) * (part.high - part.low)
        below = min(max(self._count_below(middle), part.below_low), part.below_high)
        return [
            part._replace(high=middle, below_high=below),
            part._replace(low=middle, below_low=below),
        ]

    def _count_below(self, shift: float) -> int:
        """The negative pivots of A - shift = L D Lᵀ. A zero pivot moves the shift by rounding."""
        for nudge in (0.0, self._rounding / 2):
            self._matrix.copy(self._shifted, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            self._shifted.shift(nudge - shift)
            self._shifted.setOption(PETSc.Mat.Option.SYMMETRIC, True)
            self._cholesky.setOperators(self._shifted)
            self._cholesky.setUp()
            if not self._cholesky.getFailedReason():
                return int(self._cholesky.getFactorMatrix().getInertia()[0])
            self._cholesky.reset()
        raise EigenError(f"its states below {shift:.6g} eV cannot be counted")

    def _nearest(self, shift: float, count: int, method: str) -> tuple[Array, Array]:
        """At most a bounded effort to find the `count` eigenpairs nearest to `shift`."""
        from slepc4py import SLEPc

        size = self._matrix.size[0]
        defaults = {
            "eps_type": method,
            "eps_nev": min(count, size),
            "eps_ncv": min(3 * count // 2 + 12, size),
            "eps_max_it": _MOST_ITERATIONS[method],
            "eps_tol": 1e-7,
            "st_type": "sinvert",
            "st_ksp_type": "preonly",
            "st_pc_type": "cholesky",
            "st_pc_factor_mat_ordering_type": "nd",
        }
        solver, vector = SLEPc.EPS().create(PETSc.COMM_SELF), self._matrix.createVecRight()
        try:
            solver.setOptionsPrefix(PREFIX)
            solver.setOperators(self._matrix)
            solver.setProblemType(SLEPc.EPS.ProblemType.HEP)
            solver.setTarget(shift)
            solver.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
            with default_options(PREFIX, defaults):
                solver.setFromOptions()
                solver.solve()
            values, vectors = (
                np.empty(solver.getConverged()),
                np.empty((solver.getConverged(), size)),
            )
            for index in range(values.size):
                values[index] = solver.getEigenpair(index, vector).real
                vectors[index] = vector.array_r
            return values, vectors
        finally:
            solver.destroy()
            vector.destroy()


def multiply(matrix: PETSc.Mat, columns: Array, factors: PETSc.PC | None = None) -> Array:
    """A sparse matrix, or its inverse by its `factors`, times a dense one. Ranks hold rows."""
    apply = matrix.mult if factors is None else factors.apply
    x, y = matrix.createVecs()
    product = np.empty_like(columns)
    for first in range(0, columns.shape[1], _BLOCK):  # in blocks that transpose within the cache
        block = np.ascontiguousarray(columns[:, first : first + _BLOCK].T)
        for column in block:
            x.array_w[:] = column
            apply(x, y)
            column[:] = y.array_r
        product[:, first : first + _BLOCK] = block.T
    x.destroy()
    y.destroy()
    return product


def tridiagonal_eigenpairs(diagonals: Array, couplings: Array) -> tuple[Array, Array]:
    """Every eigenvalue [matrix, state], ascending, and eigenvector [matrix, row, state]."""
    count, size = diagonals.shape
    if size <= _SMALL and np.isfinite(diagonals).all():
        matrices, rows = np.zeros((count, size, size)), np.arange(size)
        matrices[:, rows, rows], matrices[:, rows[1:], rows[:-1]] = diagonals, couplings
        return np.linalg.eigh(matrices)
    from scipy.linalg.lapack import dstevd

    values, vectors = np.empty((count, size)), np.empty((count, size, size))
    for i in range(count):
        values[i], vectors[i], failed = dstevd(diagonals[i], couplings[i])
        if failed:
            values[i] = np.nan
    return values, vectors
