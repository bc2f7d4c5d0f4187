"""Damped Newton iteration on PETSc's SNES."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from petsc4py import PETSc

from hemt_fenicsx.array_types import Array, Indices
from hemt_fenicsx.solvers.linear import LinearSolver
from hemt_fenicsx.solvers.options import default_options, explaining_errors

PREFIX = "hemt_newton_"

_SNES_OPTIONS = {"snes_linesearch_type": "none", "snes_max_it": 10_000, "snes_max_funcs": 2**31 - 1}


class Problem(Protocol):
    """F(x) = 0. The arrays hold this rank's rows; every method is collective."""

    def residual(self, x: Array, out: Array) -> None: ...

    def jacobian(self, out: PETSc.Mat) -> None:
        """Assemble at the x of the last residual."""

    def damp(self, step: Array) -> float:
        """Correct the step in place, and return the size it had."""

    def is_solved(self, error: Array) -> bool:
        """Judge the last x by an estimate of its error."""


class Newton:
    """SNES, judged by an estimate of the error that the last factors make from each residual.

    Args:
        matrix: receives the Jacobian.
        groups: see `LinearSolver`.
        keep_jacobian: it is kept until the steps add up to this size.
    """

    def __init__(
        self,
        problem: Problem,
        matrix: PETSc.Mat,
        groups: Indices,
        keep_jacobian: float = 0.0,
        prefix: str = PREFIX,
    ) -> None:
        self.steps, self.linear = 0, LinearSolver(matrix, prefix, groups)
        self._problem, self._matrix, self._keep_jacobian = problem, matrix, keep_jacobian
        self._x, self._f = matrix.createVecs()
        self._since_jacobian, self._fewest_steps = np.inf, 0
        self._sizes: list[float] = []  # of the steps of this solve
        self._snes = snes = PETSc.SNES().create(matrix.comm)
        snes.setKSP(self.linear.ksp)
        snes.setOptionsPrefix(prefix)
        snes.setFunction(lambda _, x, f: problem.residual(x.array_r, f.array_w), self._f)
        snes.setJacobian(self._prepare_step, matrix, self.linear.factorised)
        with explaining_errors(), default_options(prefix, _SNES_OPTIONS):
            snes.setFromOptions()
        snes.setLineSearchPreCheck(self._damp)
        snes.setConvergenceTest(self._test)

    @explaining_errors()
    def solve(self, x: Array, most_steps: int, patience: float = np.inf) -> bool:
        """Iterate from x, and say whether that converged. The problem holds the last iterate.

        It gives up after `patience` steps of which none was the smallest so far.
        """
        self._x.setArray(x)
        self._most_steps, self._patience, self._sizes = most_steps, patience, []
        self.linear.ksp.rtol = self.linear.step_tolerance
        # A failure may have replaced these.
        self._snes.setKSP(self.linear.ksp)
        self._snes.setJacobian(self._prepare_step, self.linear.operator, self.linear.factorised)
        self._snes.solve(None, self._x)
        self.steps += self._snes.getIterationNumber()
        self._fewest_steps = 0
        converged = self._snes.getConvergedReason() > 0
        if not converged:
            self.forget()
            self.linear.recover()
        return bool(converged)

    def changed(self) -> None:
        """The problem is another, or x has been moved."""
        self._since_jacobian = np.inf

    def forget(self) -> None:
        """It has changed so much that the factors no longer serve either."""
        self.changed()
        self.linear.forget()

    def doubt(self) -> None:
        """The factors have misjudged the last iterate, so the next solve must take a step."""
        self._fewest_steps = 1

    def linearise(self, within: float = 0.0) -> None:
        """Assemble the Jacobian at the last iterate, unless it is from `within` that of it."""
        if not self._since_jacobian <= within:
            self._problem.jacobian(self._matrix)
            self._since_jacobian = 0.0
            self.linear.changed()

    def destroy(self) -> None:
        """Free PETSc's objects now: the garbage collector would not do so on all ranks at once."""
        for item in (self._snes, self.linear, self._x, self._f):
            item.destroy()

    def _prepare_step(self, *_: object) -> None:
        self.linearise(self._keep_jacobian)

    def _damp(self, _: PETSc.Vec, negative_step: PETSc.Vec) -> bool:
        step = -negative_step.array_r
        size = self._problem.damp(step)
        self._sizes.append(size)
        is_short = size < self._keep_jacobian
        self._since_jacobian += size if self.linear.converged() and is_short else np.inf
        negative_step.setArray(-step)
        return True

    def _test(self, _: PETSc.SNES, steps: int, norms: tuple[float, float, float]) -> int:
        reasons = PETSc.SNES.ConvergedReason
        if steps > 0 and self.linear.is_broken:
            return int(reasons.DIVERGED_LINEAR_SOLVE)
        error = self.linear.estimate(self._f) if steps >= self._fewest_steps else None
        if error is not None and self._problem.is_solved(error):
            return int(reasons.CONVERGED_SNORM_RELATIVE)
        is_stuck = steps > 0 and steps - 1 - np.argmin(self._sizes) >= self._patience
        return int(
            reasons.DIVERGED_MAX_IT if is_stuck or steps >= self._most_steps else reasons.ITERATING
        )
