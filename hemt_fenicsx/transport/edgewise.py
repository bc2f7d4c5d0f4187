"""The Jacobian's product with a vector, taken edge by edge so that it conserves current."""

from __future__ import annotations

from petsc4py import PETSc

from hemt_fenicsx.transport.balance import Balance


class EdgewiseJacobian:
    """keep · (B (∂z/∂u x) + storage x) + blocks x. PETSc calls it through `matrix`.

    In the assembled Jacobian, each node leaks the rounding error of its conductances. Electrons
    that float in an insulator may have less of a true leak than that, and Newton's method then
    moves their EF at random. An edge's rounding error only passes from one node to the next.
    """

    def __init__(self, balance: Balance, keep: PETSc.Vec, blocks: PETSc.Mat) -> None:
        self._balance, self._keep, self._blocks = balance, keep, blocks
        self._by_u, self._storage = balance.by_u.copy(), None
        self._z, self._kept = balance.residual.matrix.createVecs()
        self.matrix = PETSc.Mat().createPython(blocks.sizes, self, comm=blocks.comm).setUp()

    def update(self, storage: PETSc.Mat | None) -> None:
        """Take the ∂z/∂u that the balance has just chained."""
        self._balance.by_u.copy(self._by_u, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        self._storage = storage

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._by_u.mult(x, self._z)
        self._balance.residual.matrix.mult(self._z, y)
        if self._storage is not None:
            self._storage.multAdd(x, y, y)
        y.pointwiseMult(y, self._keep)
        self._blocks.multAdd(x, y, y)

    def multTranspose(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._kept.pointwiseMult(x, self._keep)
        self._balance.residual.matrix.multTranspose(self._kept, self._z)
        self._by_u.multTranspose(self._z, y)
        if self._storage is not None:
            self._storage.multTransposeAdd(self._kept, y, y)
        self._blocks.multTransposeAdd(x, y, y)

    def release(self) -> None:
        """Free PETSc's objects. PETSc itself would call a method named `destroy`."""
        for item in (self.matrix, self._by_u, self._z, self._kept):
            item.destroy()
