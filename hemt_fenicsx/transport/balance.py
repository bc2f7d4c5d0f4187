"""Poisson's and the continuity equation, which balance what each node's edges bring to it.

Both forms are linear in four numbers z on each edge, so DOLFINx assembles them once, as a matrix B.
The residual is then B z, and by the chain rule its Jacobian is B ∂z/∂u.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.constants import VACUUM_PERMITTIVITY
from hemt_fenicsx.mesh.network import Network
from hemt_fenicsx.physics.continuity import continuity, storage
from hemt_fenicsx.physics.edge import Edge
from hemt_fenicsx.physics.poisson import poisson
from hemt_fenicsx.physics.solution import FERMI, POTENTIAL
from hemt_fenicsx.solvers.assembler import LinearMap

# The columns of z: the rise of φ along the edge, the net charge at its two ends, and its current.
RISE, CHARGE, CURRENT = 0, slice(1, 3), 3
# What may be other than zero in ∂z/∂u, as (column of z, end of the edge, unknown).
SLOPES = [
    *((RISE, end, POTENTIAL) for end in (0, 1)),
    *((1 + end, end, unknown) for unknown in (POTENTIAL, FERMI) for end in (0, 1)),
    *((CURRENT, end, unknown) for unknown in (POTENTIAL, FERMI) for end in (0, 1)),
]


class Balance:
    """Without boundary conditions. Materials are coefficients, so one compilation serves all.

    Attributes:
        space: that of u = (φ, EF).
        residual: B.
    """

    def __init__(self, network: Network) -> None:
        self._network, self._edge = network, Edge(network.mesh)
        self.space = fem.functionspace(network.mesh, ("Lagrange", 1, (2,)))
        permittivity = network.edge_mean(network.structure.material.permittivity)
        data = network.edge_function(np.c_[network.width, permittivity * VACUUM_PERMITTIVITY])
        self._width, permittivity = ufl.split(data)
        self._z = rise, first, second, current = ufl.TrialFunctions(network.edge_space((4,)))
        v_potential, self._v_fermi = ufl.TestFunctions(self.space)
        equations = poisson(
            self._edge,
            rise / self._edge.length,
            v_potential,
            width=self._width,
            permittivity=permittivity,
            charge=(first, second),
        ) + continuity(self._edge, current, self._v_fermi)
        self.residual = LinearMap(equations, network.comm)

    @cached_property
    def stored(self) -> LinearMap:
        """Each node's electrons, in its continuity equation, for their density as z's charge."""
        form = storage(self._edge, self._z[CHARGE], self._v_fermi, self._width)
        return LinearMap(form, self._network.comm)

    def chained(self, outer: LinearMap, slopes: Array, out: PETSc.Mat | None = None) -> PETSc.Mat:
        """`outer` times ∂z/∂u, given as [one of `SLOPES`, edge]. `out` is an earlier result."""
        self.by_u.setValuesCOO(slopes.ravel())
        return outer.matrix.matMult(self.by_u, out)

    def change(self, step: PETSc.Vec) -> Array:
        """Of z, [edge, 4], for a small change of u, by the slopes that were last chained."""
        self.by_u.mult(step, self._change)
        return np.array(self._change.array_r).reshape(-1, 4)

    def pattern(self) -> PETSc.Mat:
        """A zero Jacobian, for `chained` to fill."""
        return self.chained(self.residual, np.zeros((len(SLOPES), len(self._network.ends))))

    def destroy(self) -> None:
        for name in ("residual", "stored", "by_u", "_change"):
            if name in vars(self):
                getattr(self, name).destroy()

    @cached_property
    def _change(self) -> PETSc.Vec:
        return self.by_u.createVecLeft()

    @cached_property
    def by_u(self) -> PETSc.Mat:
        """∂z/∂u, as it was last chained."""
        network, outer = self._network, self.residual.matrix
        nodes = self.space.dofmap.index_map.local_to_global(
            np.arange(network.dof_node.size, dtype=np.int32)
        )
        edges = outer.getOwnershipRangeColumn()[0] + 4 * np.arange(len(network.ends))
        rows = [edges + column for column, _, _ in SLOPES]
        columns = [2 * nodes[network.edge_dofs[:, end]] + unknown for _, end, unknown in SLOPES]
        matrix = PETSc.Mat().createAIJ(outer.sizes[::-1], bsize=(4, 2), comm=network.comm)
        matrix.setPreallocationCOO(
            *(np.ravel(each).astype(PETSc.IntType) for each in (rows, columns))
        )
        return matrix
