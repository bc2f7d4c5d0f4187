"""The equations' Jacobian with its boundary conditions, and the small changes that it gives."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from petsc4py import PETSc

from hemt_fenicsx.array_types import Array, Mask
from hemt_fenicsx.mesh.network import Network
from hemt_fenicsx.physics.solution import FERMI
from hemt_fenicsx.solvers.newton import Newton
from hemt_fenicsx.transport.balance import CURRENT
from hemt_fenicsx.transport.bias import UNCHANGED, Bias
from hemt_fenicsx.transport.derivatives import Derivatives
from hemt_fenicsx.transport.doubt import doubt
from hemt_fenicsx.transport.edgewise import EdgewiseJacobian
from hemt_fenicsx.transport.equations import TransportEquations
from hemt_fenicsx.transport.terminals import Terminals

_SAME_PATTERN = PETSc.Mat.Structure.SAME_NONZERO_PATTERN


class LinearisedEquations(TransportEquations):
    """About the last residual's u. It solves with the factors of the subclass's `newton`."""

    newton: Newton

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self.derivatives = Derivatives(self)
        self.raw_jacobian = self.balance.pattern()  # without boundary conditions
        self._jacobian, self._blocks = (self.raw_jacobian.duplicate() for _ in range(2))
        self._keep, self._product = self._jacobian.createVecs()
        self._operand = self._keep.duplicate()
        self._storage: PETSc.Mat | None = None
        self._predicted: Array | None = None  # the edges' currents, by the last Newton step
        self._edgewise: EdgewiseJacobian | None = None

    def is_finite(self) -> Mask:
        """[node, equation]: where the last residual and its Jacobian had values."""
        slopes = self.raw_jacobian.getDiagonal(self._product).array_r
        return np.isfinite(self.raw + slopes).reshape(-1, 2)

    def current_rounding(self) -> float:
        """The current that the rounding of EF can fake at a contact."""
        diagonal = self.raw_jacobian.getDiagonal(self._product).array_r[FERMI::2]
        conductance = float(self.network.total(diagonal[self.sums.ohmic[1]].sum()))
        return 1e-15 * abs(self.bias.drain) * conductance

    def linearise(self, flat: bool, for_many: bool = False) -> None:
        """Prepare `tangent` with the exact Jacobian at the last solution.

        A `flat` Fermi level suffices while Vd stays zero.
        """
        if flat != self.flat:
            self._choose_rows(flat)
        self._predicted = None
        self.newton.linearise()
        if for_many:
            self.newton.linear.prepare_for_many()

    def multiply_edgewise(self) -> None:
        """From now on, GMRES takes the slower product that suffers less from rounding."""
        if self._edgewise is None:
            self._edgewise = EdgewiseJacobian(self.balance, self._keep, self._blocks)
            self.newton.linear.multiply_with(self._edgewise.matrix)
            self.newton.forget()

    def tangent(
        self,
        direction: Bias,
        modifiers: Array | None,
        tolerance: float,
        rising: Array | None = None,
        guess: Array | None = None,
    ) -> tuple[Array, Terminals]:
        """The changes of u and at the terminals for small changes of the bias and the modifiers.

        `rising` is a rate of change of EF - Ec - Λ at the sites, whose electrons must be supplied.
        A `guess` at the change of u saves time.
        """
        force: Array | float = 0.0
        rhs: Array | float = 0.0
        charge: Array | float = 0.0
        if direction != UNCHANGED:
            rhs = self.contacts.applied(self.rows, self.bias, direction).ravel()
            if self.charges:
                levels = self.contacts.hole_level(self.bias, direction)
                charge = self.charges.density.by_hole_level * levels
        if modifiers is not None or np.ndim(charge):
            transport = None if modifiers is None else self.transport_change(modifiers)
            force = self.derivatives.residual_change(transport, charge)
        if rising is not None:
            force += self.derivatives.storage_change(self.log_slope * rising)
        return self._respond(rhs, force, charge, tolerance, guess)

    @contextmanager
    def storing(self, rate: float) -> Iterator[None]:
        """Within the block, `tangent` is that for changes which grow as exp(rate t)."""
        self._storage = self.derivatives.storage_jacobian()
        try:
            self._storage.scale(rate)
            self.newton.forget()
            self.linearise(flat=False)
            yield
        finally:
            self._storage.destroy()
            self._storage = None
            self.newton.forget()

    def jacobian(self, out: PETSc.Mat) -> None:
        predicted, self._predicted = self._predicted, None
        unsure = None if predicted is None else doubt(predicted, self.currents.total)
        self.derivatives.jacobian(self.raw_jacobian, unsure)
        if self._edgewise is not None:
            self._edgewise.update(self._storage)
        if self._storage is not None:
            self.raw_jacobian.axpy(1.0, self._storage, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        self.raw_jacobian.copy(out, _SAME_PATTERN)
        out.diagonalScale(L=self._keep)
        out.axpy(1.0, self._blocks, _SAME_PATTERN)

    def destroy(self) -> None:
        super().destroy()
        self.newton.destroy()
        if self._edgewise is not None:
            self._edgewise.release()
        matrices = (self.raw_jacobian, self._jacobian, self._blocks)
        for item in (*matrices, self._keep, self._product, self._operand):
            item.destroy()

    def _predict_currents(self, step: Array) -> None:
        self._operand.setArray(step)
        self._predicted = self.currents.total + self.balance.change(self._operand)[:, CURRENT]

    def _choose_rows(self, flat: bool) -> None:
        super()._choose_rows(flat)
        self._keep.array_w[:] = self.rows.keep.ravel()
        first, end = self._blocks.getOwnershipRange()
        rows = np.arange(first, end, dtype=PETSc.IntType).reshape(-1, 1)
        self._blocks.zeroEntries()
        self._blocks.setValuesRCV(
            rows, (rows - rows % 2 + [0, 1]).astype(PETSc.IntType), self.rows.blocks.reshape(-1, 2)
        )
        self._blocks.assemble()
        self.newton.forget()

    def _respond(
        self,
        rhs: Array | float,
        force: Array | float,
        charge: Array | float,
        tolerance: float,
        guess: Array | None = None,
    ) -> tuple[Array, Terminals]:
        """`force` and `charge` are the changes of the raw residual and the charges at a fixed u."""
        linear, rhs = self.newton.linear, rhs - self.rows.keep.ravel() * force
        if guess is None:
            change = linear.solve(rhs, tolerance)
        else:
            change = linear.improve(guess[: self.network.owned].ravel(), rhs, tolerance)
        u = self.with_ghosts(change)
        self._operand.setArray(change)
        self.raw_jacobian.mult(self._operand, self._product)
        total = charge + self.charge_change(u) if self.charges else None
        return u, self.sums(self._product.array_r + force, total, lower=1 + (self.bias.drain < 0))
