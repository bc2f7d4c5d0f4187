"""Linear solves with a changing Jacobian, by a factorisation that is kept as long as it serves."""

from __future__ import annotations

import numpy as np
from petsc4py import PETSc

from hemt_fenicsx.array_types import Array, Indices
from hemt_fenicsx.solvers.methods import (
    FIRST_WORKSPACE,
    Method,
    finish_setup,
    workspace_after_failure,
)
from hemt_fenicsx.solvers.options import default_options, explaining_errors, users_options

_DRIFT = 15.0  # factors are renewed once an entry of the diagonal has changed by this factor,
_STEPS_PER_FACTORISATION = 18  # or once they have cost as many further steps of GMRES as new ones
_NOTHING = 1e-50  # PETSc's own absolute tolerance


class LinearSolver:
    """PETSc's KSP for `matrix`. Every method is collective.

    Args:
        groups: for each of this rank's rows, its unknown of a coarse space, or -1 if it is fixed.

    Attributes:
        operator: what GMRES multiplies with.
        factorised: the copy of the matrix from which the preconditioner is made.
        is_broken: whether that was not finite, or Schwarz's method has stalled on it.
    """

    def __init__(self, matrix: PETSc.Mat, prefix: str, groups: Indices) -> None:
        self._matrix, self._prefix, self._comm = matrix, prefix, matrix.comm.tompi4py()
        self.operator = matrix
        self._groups, method = groups, Method.suited_to(matrix)
        # Blocks factorise faster, but only PETSc's own solvers and MUMPS take them.
        plain = method is Method.TWO_LEVEL or any("pc_" in name for name in users_options(prefix))
        self.factorised = matrix.convert("baij" if matrix.block_size > 1 else "aij", PETSc.Mat())
        if plain:  # with the blocks' zeros, so that the rows of a node are still taken together
            self.factorised.convert("aij")
        self._rhs, self._solution = matrix.createVecs()
        self._workspace = FIRST_WORKSPACE
        self._create(method)

    @explaining_errors()
    def _create(self, method: Method) -> None:
        self._method, self.is_broken, self._stalled = method, False, False
        self.ksp = PETSc.KSP().create(self._matrix.comm)
        self.ksp.setOptionsPrefix(self._prefix)
        self.ksp.setOperators(self.operator, self.factorised)
        self._options, self._is_set_up = method.options(self._matrix), False
        with default_options(self._prefix, self._options):
            self.ksp.setFromOptions()
        self._pc = self.ksp.getPC()
        finish_setup(self._pc, self._workspace, self._groups)
        self._is_direct, self.step_tolerance = self.ksp.getType() == "preonly", self.ksp.rtol
        self.forget()

    def multiply_with(self, operator: PETSc.Mat) -> None:
        """Use another form of the same matrix for its products."""
        self.operator = operator
        self.ksp.setOperators(operator, self.factorised)

    def forget(self) -> None:
        """The factors no longer serve."""
        self._diagonal: Array | None = None  # of the factorised matrix
        self._is_fresh = self._is_exact = False
        self._fresh_steps, self._extra_steps = 1, 0.0

    def changed(self) -> None:
        """The matrix has new values."""
        self._is_fresh = self._is_exact = False
        if self._is_direct or self._is_slow or self._has_drifted():
            self._refactorise()

    def prepare_for_many(self) -> None:
        """Factorise the present matrix, for many solves with it."""
        if not self._is_fresh:
            self._refactorise()

    def estimate(self, rhs: PETSc.Vec) -> Array | None:
        """A rough solution, by the factors alone; None if there are none."""
        if self._diagonal is None:
            return None
        self._pc.apply(rhs, self._solution)
        return np.asarray(self._solution.array_r)

    def solve(self, rhs: Array, tolerance: float, transposed: bool = False) -> Array:
        """J⁻¹ rhs, or J⁻ᵀ rhs; NaN if J is singular."""
        self._rhs.setArray(rhs)
        if self._is_exact:
            (self._pc.applyTranspose if transposed else self._pc.apply)(self._rhs, self._solution)
        elif not self._iterate(tolerance, transposed):
            return np.full_like(rhs, np.nan)
        return self._solution.array_r.copy()

    def improve(self, guess: Array, rhs: Array, tolerance: float) -> Array:
        """J⁻¹ rhs, in the fewer steps the nearer the `guess` is."""
        if self._is_fresh and not self._method.has_strips:
            return self.solve(rhs, tolerance)
        self._solution.setArray(guess)
        self.operator.mult(self._solution, self._rhs)
        self.ksp.atol = tolerance * self._method.margin * self._solution.norm()
        change = self.solve(rhs - self._rhs.array_r, tolerance)
        self.ksp.atol = _NOTHING
        return guess + change

    def converged(self) -> bool:
        """Take note of how the KSP's last solve went, and say whether it met its tolerance."""
        reason, steps = self.ksp.getConvergedReason(), self.ksp.its
        at_limit = reason == PETSc.KSP.ConvergedReason.CONVERGED_ITS and steps > 1
        if self._is_fresh:
            self._stalled |= at_limit and self._method.has_strips
            self.is_broken |= self._stalled
            self._fresh_steps = steps
        else:
            self._extra_steps += np.inf if at_limit else max(steps - self._fresh_steps, 0)
        return bool(reason > 0 and not at_limit)

    def recover(self) -> bool:
        """Make a new KSP if this one cannot go on, and say whether that was so.

        A direct one takes over for good if Schwarz has stalled. And after one failed
        factorisation, PETSc would never let MUMPS try another.
        """
        if self._comm.allreduce(bool(self._pc.getFailedReason())):
            self._workspace = workspace_after_failure(self._pc, self._workspace)
        elif not self._stalled:
            return False
        self._pc.destroy()
        self.ksp.destroy()
        self._create(Method.DIRECT if self._method.has_strips else self._method)
        return True

    def destroy(self) -> None:
        for item in (self._pc, self.ksp, self.factorised, self._rhs, self._solution):
            item.destroy()

    @explaining_errors()
    def _iterate(self, tolerance: float, transposed: bool) -> bool:
        def converges(refactorise: bool) -> bool:
            if refactorise:
                self._refactorise()
            self.ksp.rtol = tolerance * self._method.margin
            (self.ksp.solveTranspose if transposed else self.ksp.solve)(self._rhs, self._solution)
            return self.converged()

        converged = converges(self._is_slow) or (not self._is_fresh and converges(True))
        if not converged and self.recover():
            converges(True)
        if self.ksp.getConvergedReason() < 0 or self.is_broken:
            self.recover()
            return False
        # Factors that were made without pivoting must first prove to be exact.
        self._is_exact = self._method is Method.LU and self._is_fresh and self._left_no_error()
        return True

    def _left_no_error(self) -> bool:
        return bool(self.ksp.its == 1 and self.ksp.norm < 1e-8 * self._solution.norm())

    @property
    def _is_slow(self) -> bool:
        return self._extra_steps > _STEPS_PER_FACTORISATION

    def _has_drifted(self) -> bool:
        if self._diagonal is None:
            return True
        ratios = self._matrix.getDiagonal(self._solution).array_r / self._diagonal
        drifted = not (ratios.min() > 1 / _DRIFT and ratios.max() < _DRIFT)
        return bool(self._comm.allreduce(drifted) if self._comm.size > 1 else drifted)

    def _refactorise(self) -> None:
        self._is_fresh, self._extra_steps = True, 0.0
        self.is_broken = not np.isfinite(self._matrix.norm())
        if self.is_broken:  # NaN can crash MUMPS
            self._diagonal = None
            self.factorised.zeroEntries()
            self.factorised.shift(1.0)
        else:
            self._diagonal = self._matrix.getDiagonal(self._solution).array_r + 1e-300
            if "baij" in self.factorised.type:
                self._matrix.convert("baij", self.factorised)
            else:
                self._matrix.copy(self.factorised, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        if not self._is_set_up:  # the strips' solvers read their options only now
            with explaining_errors(), default_options(self._prefix, self._options):
                self._pc.setUp()
            self._is_set_up = True
