"""Where electrons are treated as waves, and the Hamiltonian there."""

from __future__ import annotations

import numpy as np
import ufl
from dolfinx import fem

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.device import lightest_mass
from hemt_fenicsx.mesh.depth_zones import wavelength
from hemt_fenicsx.mesh.network import Network
from hemt_fenicsx.physics.edge import Edge
from hemt_fenicsx.physics.schrodinger import hamiltonian
from hemt_fenicsx.physics.smoothstep import smoothstep
from hemt_fenicsx.solvers.form_cache import compile_form

# ψ = 0 on a contact would cut it off, so the ohmic regions are classical. Λ grows from their
# edges over this length (nm), or over the gap to the gate if that is shorter.
_CONTACT_FADE = 4.0
# In thermal wavelengths: cells up to the first size resolve ψ, and from the second up do not.
_RESOLVED, _UNRESOLVED = 1.0, 2.5


class QuantumRegion:
    """`weight`, a site array, is 1 where Λ applies in full and 0 where electrons are classical."""

    def __init__(self, network: Network) -> None:
        self.network, structure = network, network.structure
        geometry, x, y = structure.grid.geometry, network.columns.lines, network.rows.lines
        self.column_weight = np.ones(x.size)
        if not geometry.is_cut:
            source, drain = geometry.channel
            left, right = geometry.gate if geometry.has_gate else (drain, source)
            self.column_weight = smoothstep((x - source) / min(_CONTACT_FADE, left - source))
            self.column_weight *= smoothstep((drain - x) / min(_CONTACT_FADE, drain - right))

        mass = lightest_mass(geometry.device)
        spacing = np.gradient(y) / wavelength(mass, structure.thermal_energy)
        row_weight = smoothstep((_UNRESOLVED - spacing) / (_UNRESOLVED - _RESOLVED))
        top = min(geometry.surface, structure.calibration.gate_layers)
        row_weight[y < top - 1e-6] = 0
        if geometry.interfaces[-2] > geometry.active_depth:
            row_weight[y > geometry.active_depth] = 0
        # ψ = 0 on the surface and on the bottom, or two rows below the last resolved one.
        last = min(y.size - 2, int(np.flatnonzero(np.r_[1, row_weight[1:]])[-1]) + 1)
        first = min(int(np.searchsorted(y, top - 1e-6)) + 1, last - 1)
        self.rows = slice(max(first, 0), last + 1)
        self.weight = network.at_sites(np.outer(self.column_weight, row_weight))
        self.weight *= structure.conducting

    def hamiltonian(self, width: Array) -> fem.Form:
        """The Hamiltonian at φ = 0, for edges of these cross-sections. φ only adds a diagonal."""
        network, structure = self.network, self.network.structure
        mass = network.edge_mean(structure.material.mass)
        columns = np.column_stack([width, mass, *network.by_end(structure.electron_edge)])
        section, edge_mass, first, second = ufl.split(network.edge_function(columns))
        form = hamiltonian(
            Edge(network.mesh),
            ufl.TrialFunction(network.space),
            ufl.TestFunction(network.space),
            width=section,
            mass=edge_mass,
            band_edge=(first, second),
        )
        return compile_form(form, network.comm)
