"""The heat equation on the thermal domain, solved by SNES."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.fem import petsc
from petsc4py import PETSc

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.constants import W_PER_M_K
from hemt_fenicsx.heat.domain import ThermalDomain
from hemt_fenicsx.physics.cotangent import Term
from hemt_fenicsx.physics.edge import Edge
from hemt_fenicsx.physics.heat import conduction
from hemt_fenicsx.solvers.assembler import Assembler
from hemt_fenicsx.solvers.newton import Newton

PREFIX = "hemt_heat_"

_TOLERANCE, _ROUNDING_K, _MOST_STEPS = 1e-5, 1e-9, 50  # the first, of the highest rise
_KEEP_JACOBIAN = 0.5  # K: how far T may move before the Jacobian is assembled again


class Conduction:
    """The rise of T above the sink, which is the last row. Top and sides are adiabatic.

    Sources and results are node arrays of the electrical strip.
    """

    def __init__(self, domain: ThermalDomain, ambient: float) -> None:
        self._domain, mesh = domain, domain.mesh
        self._rise = fem.Function(mesh.space)
        self._raw, self._work = (fem.Function(mesh.space).x for _ in range(2))
        data = (
            mesh.width,
            mesh.edge_mean(domain.conductivity) * W_PER_M_K,
            mesh.edge_mean(domain.exponent),
        )
        width, conductivity, exponent = ufl.split(mesh.edge_function(np.column_stack(data)))
        form = conduction(
            Edge(mesh.mesh),
            fem.Constant(mesh.mesh, ambient) + self._rise,
            ufl.TestFunction(mesh.space),
            width=width,
            conductivity=conductivity,
            exponent=exponent,
        )
        self._form, self._residual = form, Assembler(form, mesh.comm)
        self._sink = np.flatnonzero(
            mesh.dof_node[: mesh.owned] % mesh.shape[1] == mesh.shape[1] - 1
        )
        self._is_factorised = False  # at the present rise itself

    @cached_property
    def _newton(self) -> Newton:
        """Made on first use, since a gradient's twins only evaluate the equation."""
        self._jacobian = Assembler(ufl.derivative(self._form, self._rise), self._domain.mesh.comm)
        self._matrix = petsc.create_matrix(self._jacobian.form)
        self._matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        self.jacobian(self._matrix)
        groups = self._domain.mesh.coarse_groups()
        groups[self._sink] = -1
        return Newton(self, self._matrix, groups, _KEEP_JACOBIAN, PREFIX)

    def solve(self, power: Array) -> Array:
        """The rise in K for these sources; NaN if it is not found."""
        self._source, rise = self._load(power), self._rise.x.array
        self._is_factorised = False
        finite = np.isfinite(self._domain.mesh.largest(abs(self._source).max()))
        if finite and self._newton.solve(rise[: self._source.size], _MOST_STEPS):
            return self._on_device(rise)
        rise[:] = 0
        return np.full(power.shape, np.nan)

    def respond(self, power: Array) -> Array:
        """The change of the rise for a small change of the sources."""
        self._newton.linearise(_KEEP_JACOBIAN)
        self._newton.linear.prepare_for_many()
        load = self._load(power)
        load[self._sink] = 0
        self._work.array[: load.size] = self._newton.linear.solve(load, 1e-4)
        self._work.scatter_forward()
        return self._on_device(self._work.array)

    def pull_back(self, rise: Array) -> tuple[Array, Array]:
        """The transpose of `respond`: the derivatives by the sources, and by the `outflow`."""
        if not self._is_factorised:  # gm's gradient takes differences of this, so it must be exact
            self._newton.forget()
            self._newton.linearise()
            self._is_factorised = True
        weights = self._newton.linear.solve(self._load(rise), 1e-7, transposed=True)
        weights[self._sink] = 0
        self._work.array[: weights.size] = weights
        self._work.scatter_forward()
        return self._on_device(self._work.array), -weights

    def outflow(self, original: Conduction) -> Term:
        """The heat that leaves each node at `original`'s rise."""
        mesh = self._domain.mesh
        self._rise.x.array[:] = original._rise.x.array
        self._at_rise(self._residual).vector(self._work)
        rows = np.minimum(mesh.dof_node % mesh.shape[1], self._domain.nodes[1].stop - 1)
        return Term(self._work.array[: mesh.owned].copy(), rows[: mesh.owned])

    def follow(self, original: Conduction, power: Array) -> Array:
        """Take `original`'s rise with its response to this change of the sources, and return it."""
        original.respond(power)
        self._rise.x.array[:] = original._rise.x.array + original._work.array
        self._is_factorised = False
        return self._on_device(self._rise.x.array)

    def heat_out(self) -> float:
        """What flows into the sink, in eV/(s nm)."""
        return float(
            self._domain.mesh.total(
                (self._source - self._raw.array[: self._source.size])[self._sink].sum()
            )
        )

    def destroy(self) -> None:
        if "_newton" in vars(self):
            self._newton.destroy()
            self._matrix.destroy()

    # What Newton's method asks of its problem.

    def residual(self, x: Array, out: Array) -> None:
        self._rise.x.array[: x.size] = x
        self._rise.x.scatter_forward()
        self._at_rise(self._residual).vector(self._raw)
        out[:] = self._raw.array[: x.size] - self._source
        out[self._sink] = x[self._sink]

    def jacobian(self, out: PETSc.Mat) -> None:
        self._at_rise(self._jacobian).matrix(out)
        out.zeroRowsLocal(self._sink.astype(PETSc.IntType))

    def damp(self, step: Array) -> float:
        step[:] = np.maximum(step, -self._rise.x.array[: step.size])  # nothing is below the sink
        return self._domain.mesh.largest(abs(step).max())

    def is_solved(self, error: Array) -> bool:
        largest = self._domain.mesh.largest
        return (
            largest(abs(error).max()) < _TOLERANCE * largest(self._rise.x.array.max()) + _ROUNDING_K
        )

    def _at_rise(self, assembler: Assembler) -> Assembler:
        assembler.set(self._rise, self._rise.x.array.take(self._domain.mesh.edge_dofs))
        return assembler

    def _load(self, power: Array) -> Array:
        mesh = self._domain.mesh
        nodal = np.zeros(mesh.shape)
        nodal[self._domain.nodes] = power
        self._work.array[:] = mesh.at_dofs(nodal)
        self._work.scatter_reverse(la.InsertMode.add)
        return np.array(self._work.array[: mesh.owned])

    def _on_device(self, values: Array) -> Array:
        return values.take(self._domain.mesh.node_dof[self._domain.nodes])
