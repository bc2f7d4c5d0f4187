"""Poisson and continuity as one Newton system, with the quantum potential Λ held fixed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from dolfinx import fem, la
from dolfinx.fem import petsc
from petsc4py import PETSc

from hemt_fenicsx.coupling.bias import UNCHANGED, Bias
from hemt_fenicsx.coupling.contacts import FERMI, POTENTIAL, Contacts, Rows
from hemt_fenicsx.coupling.damping import damp
from hemt_fenicsx.coupling.forms import Forms
from hemt_fenicsx.mesh.axis import Array
from hemt_fenicsx.mesh.network import Network
from hemt_fenicsx.physics.statistics import band_states, fermi_integral
from hemt_fenicsx.solvers.newton import Newton

import os
_SAME = PETSc.Mat.Structure.SAME_NONZERO_PATTERN
_BALANCE = 3e-7  # of source and drain currents
_ROUNDING = 1e-8  # V
V = os.environ.get("V")

class Terminals(NamedTuple):
    """Currents into the source and the drain, q/(s nm), and the gate's charge, q/nm."""

    source: float
    drain: float
    gate_charge: float


class DriftDiffusion:
    """u = (φ, EF) at each node, [dof, 2] with ghosts, where n = Nc F_1/2((EF - Ec - Λ)/kT)."""

    def __init__(self, network: Network) -> None:
        self.network, structure = network, network.structure
        self.thermal_energy = structure.thermal_energy
        self.contacts = Contacts(network)
        self.forms = Forms(network, self.contacts.metal)
        self.u: Array = self.forms.u.x.array.reshape(-1, 2)
        self.bias = UNCHANGED
        self.log_states = np.log(band_states(3, structure.material.mass, self.thermal_energy))
        self.set_shift(np.zeros(network.site_shape))
        self.last_step = np.zeros((network.owned, 2))

        self._raw = fem.Function(self.forms.space).x  # the residual without boundary conditions
        self._work = fem.Function(self.forms.space).x
        self._raw_jacobian = petsc.create_matrix(self.forms.jacobian, kind="baij")
        self._assemble_raw_jacobian()
        self._jacobian, self._blocks = (self._raw_jacobian.duplicate() for _ in range(2))
        self._keep, self._product = self._jacobian.createVecs()
        self._operand = self._keep.duplicate()
        self._flat: bool | None = None
        self._last_drop = None
        self._tolerance, self._balanced = 0.0, False
        self.newton = Newton(self, self._jacobian, reuse_within=float(os.environ.get("RE", 1)) * self.thermal_energy)

    def set_shift(self, shift: Array) -> None:
        """Set Λ, a site array in eV."""
        network = self.network
        self.shift = shift
        self._band_edge = network.structure.material.conduction_band + shift
        self._lowest_edge = network.at_dofs(network.over_sites(np.minimum, self._band_edge))

    def nodal(self, u: Array) -> tuple[Array, Array]:
        """φ and EF, or changes of them, as node arrays."""
        return u[self.network.node_dof, POTENTIAL], u[self.network.node_dof, FERMI]

    def level(self, u: Array) -> Array:
        """φ + EF at the sites, which is EF - Ec + Ec0."""
        return (u[:, POTENTIAL] + u[:, FERMI])[self.network.site_dof]

    def log_density(self, shift: Array | None = None) -> tuple[Array, Array]:
        """ln n at the sites, and its derivative by φ + EF; for another Λ if one is given."""
        edge = self._band_edge if shift is None else self._band_edge + (shift - self.shift)
        log, slope = fermi_integral(0.5).log((self.level(self.u) - edge) / self.thermal_energy)
        return log + self.log_states, slope / self.thermal_energy

    def solve(self, bias: Bias, tolerance: float, most_steps: int, balanced: bool = False) -> bool:
        """Iterate from the present u until a step is below `tolerance` (V).

        With `balanced`, also until the source and drain currents cancel. Without a drain bias
        the Fermi level is flat, and Poisson's equation is solved alone.
        """
        self.bias, self._tolerance, self._balanced = bias, tolerance, balanced
        self._choose_rows(flat=bias.drain == 0)
        if self._flat:
            self.u[:, FERMI] = 0
        if os.environ.get("T1"): self._last_drop = None
        return self.newton.solve(self.u[: self.network.owned].ravel(), most_steps)

    def terminals(self) -> Terminals:
        return self._sum_over_contacts(self._raw.array)

    def linearise(self, flat: bool) -> None:
        """Prepare `tangent` at the last solution; `flat` suffices while Vd stays zero."""
        self._choose_rows(flat)
        self._last_drop = None
        self.newton.linearise()

    def tangent(
        self, direction: Bias, shift: Array | None, tolerance: float
    ) -> tuple[Array, Terminals]:
        """The changes of u and at the terminals for small changes of the bias and of Λ."""
        owned = 2 * self.network.owned
        force = np.zeros(owned)
        if shift is not None:
            form, change = self.forms.density_derivative
            change.x.array.reshape(-1, 4)[:, :2] = self.network.at_ends(-self._slope * shift)
            force = self._assemble(form, self._work)[:owned].copy()
        rhs = self._rows.change(direction).ravel() - self._rows.keep.ravel() * force
        self._work.array[:owned] = solution = self.newton.solve_linear(rhs, tolerance)
        self._work.scatter_forward()
        self._operand.array_w[:] = solution
        self._raw_jacobian.mult(self._operand, self._product)
        terminals = self._sum_over_contacts(self._product.array_r + force)
        return self._work.array.reshape(-1, 2).copy(), terminals

    def destroy(self) -> None:
        self.newton.destroy()
        for item in (self._raw_jacobian, self._jacobian, self._blocks):
            item.destroy()
        for item in (self._keep, self._product, self._operand):
            item.destroy()

    # What Newton's method asks of its problem.

    def residual(self, x: Array, out: Array) -> None:
        network, rows = self.network, self._rows
        self.forms.u.x.array[: x.size] = x
        self.forms.u.x.scatter_forward()
        log, self._slope = self.log_density()
        tangents = self.forms.log_density.x.array.reshape(-1, 4)
        tangents[:, :2] = network.at_ends(log - self._slope * self.level(self.u))
        tangents[:, 2:] = network.at_ends(self._slope)
        raw = self._assemble(self.forms.residual, self._raw)
        self._operand.array_w[:] = x
        self._blocks.mult(self._operand, self._product)
        applied = (rows.fixed + rows.change(self.bias)).ravel()
        out[:] = rows.keep.ravel() * raw[: x.size] + (self._product.array_r - applied)

    def jacobian(self, out: PETSc.Mat) -> None:
        fermi = self.u[:, FERMI][self.network.edge_dofs]
        drop = fermi[:, 1] - fermi[:, 0]
        trust = 1.0
        if self._last_drop is not None:
            change = abs(drop - self._last_drop) / (np.maximum(abs(drop), abs(self._last_drop)) + self.forms.saturation_drop)
            trust = np.maximum(1 - (float(os.environ.get("TK", 1)) * change) ** float(os.environ.get("TP", 1)), 0)
            if (tm:=float(os.environ.get("TM", 0))): trust = np.minimum(trust, 1 - tm*(1-self.forms.trust.x.array))
        self.forms.trust.x.array[:] = trust
        self._last_drop = drop
        self._assemble_raw_jacobian()
        self._raw_jacobian.copy(out, _SAME)
        out.diagonalScale(L=self._keep)
        out.axpy(1.0, self._blocks, _SAME)

    def damp(self, step: Array) -> float:
        owned, pairs = self.network.owned, step.reshape(-1, 2)
        self.last_step = pairs.copy()
        size = self.network.largest(abs(step).max())
        if V=="2": print(f"{abs(pairs[:,0]).max():.1g}/{abs(pairs[:,1]).max():.1g}",end=" ")
        elif V:
            k=abs(step).argmax(); i,j=divmod(self.network.dof_node[k//2],self.network.shape[1]); print(f"      {size:.2e} {'pf'[k%2]} x={self.network.columns.lines[i]:.1f} y={self.network.rows.lines[j]:.1f} eta={(self.u[k//2].sum()-self._lowest_edge[k//2])/self.thermal_energy:.1f} step={pairs[k//2]} its={self.newton._ksp.its} drift={self.newton._drift:.2g}")
        if not self._flat:  # Poisson's equation alone is convex, and needs no damping
            level = self.u[:owned, 0] + self.u[:owned, 1] - self._lowest_edge[:owned]
            ratio = None
            if os.environ.get("M") == "d":
                fl = np.bincount(self.network.edge_dofs.ravel(), self.forms.floor_conductance.repeat(2))[:owned]
                ratio = np.maximum(self._raw_jacobian.getDiagonal().array[1::2] / (fl+1e-300) - 1, 0)
            damp(pairs, level, self.thermal_energy, ratio)
            low, high = sorted((0.0, -self.bias.drain))
            now = self.u[:owned, 1]
            if os.environ.get("CL","1") == "1": pairs[:, 1] = np.clip(now + pairs[:, 1], low, high) - now
            pairs[~self.contacts.conducting, FERMI] = self.last_step[~self.contacts.conducting, FERMI]
        return size

    def is_solved(self, last_step: float) -> bool:
        if not last_step < self._tolerance:
            return False
        if not self._balanced or self._flat or last_step < _ROUNDING:
            return True
        source, drain, _ = self.terminals()
        return abs(source + drain) <= _BALANCE * abs(drain) + self.current_rounding()

    def current_rounding(self) -> float:
        """The current that rounding of EF can fake at a contact."""
        return 1e-8 / 1.6e-10 * max(1, abs(self.bias.drain))

    def _choose_rows(self, flat: bool) -> None:
        if flat == self._flat:
            return
        self._flat = flat
        self._rows: Rows = self.contacts.rows(flat)
        self._keep.array_w[:] = self._rows.keep.ravel()
        nodes = np.arange(self.network.owned + 1, dtype=PETSc.IntType)
        first = self.network.space.dofmap.index_map.local_range[0]
        self._blocks.zeroEntries()
        self._blocks.setValuesBlockedCSR(nodes, nodes[:-1] + first, self._rows.blocks.ravel())
        self._blocks.assemble()
        self.newton.moved(np.inf)

    def _assemble(self, form: fem.Form, vector: la.Vector) -> Array:
        vector.array[:] = 0
        fem.assemble_vector(vector.array, form)
        vector.scatter_reverse(la.InsertMode.add)
        return vector.array

    def _assemble_raw_jacobian(self) -> None:
        self._raw_jacobian.zeroEntries()
        petsc.assemble_matrix(self._raw_jacobian, self.forms.jacobian)
        self._raw_jacobian.assemble()

    def _sum_over_contacts(self, residual: Array) -> Terminals:
        contacts, pairs = self.contacts, residual.reshape(-1, 2)
        flows = [-pairs[nodes, FERMI].sum() for nodes in (contacts.source, contacts.drain)]
        return Terminals(*self.network.total([*flows, pairs[contacts.gate, POTENTIAL].sum()]))
