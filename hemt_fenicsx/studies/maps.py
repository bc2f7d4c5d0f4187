"""A solution's fields, for pictures and for ParaView."""

from __future__ import annotations

from typing import Any

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.constants import A_PER_CM2, PER_CM3
from hemt_fenicsx.coupling.continuation import State
from hemt_fenicsx.coupling.simulation import Simulation
from hemt_fenicsx.heat.self_heating import SelfHeating
from hemt_fenicsx.mesh.dimensions import within
from hemt_fenicsx.mesh.shapes import Region
from hemt_fenicsx.quantum.confinement import Confinement
from hemt_fenicsx.studies.observables import density
from hemt_fenicsx.studies.results import Fields, Profile

_STATES = 4


def profile(simulation: Simulation, state: State, vg: float | None) -> Profile:
    """The 1D cut at the solution that the simulation holds."""
    network, structure = simulation.network, simulation.network.structure
    band_edge = structure.material.conduction_band - simulation.system.level(state.u)
    band_edge = np.where(structure.semiconductor, band_edge, np.nan)[0]
    energies, wavefunctions, _ = _lowest_states(simulation)
    return Profile(
        vg,
        network.rows.position,
        band_edge,
        band_edge - structure.material.band_gap[0],
        density(simulation)[0] / PER_CM3,
        energies,
        wavefunctions[:, 0],
        **{name: values[0] for name, values in _charges(simulation, state).items()},
    )


def fields(simulation: Simulation, state: State) -> Fields:
    """This rank's strip of the solution that the simulation holds. Collective."""
    network, structure = simulation.network, simulation.network.structure
    layers = simulation.grid.geometry.device.layers
    potential, fermi_level = state.u[network.site_dof].transpose(2, 0, 1)
    mask = np.where(structure.semiconductor, 1.0, np.nan)
    heating = simulation.manager.fields.find(SelfHeating)
    cells = structure.region[:-1, :-1]
    energies, wavefunctions, shares = _lowest_states(simulation)
    return Fields(
        *state.bias,
        x_nm=network.columns.position,
        y_nm=network.rows.position,
        region=np.where(cells >= 0, cells, len(layers) - 1 - cells).astype(np.int32),
        region_names=(*(layer.name for layer in layers), *(code.name.lower() for code in Region)),
        region_kinds=(*("semiconductor" for _ in layers), *(code.kind for code in Region)),
        potential_V=np.where(structure.meshed, potential, np.nan),
        conduction_band_eV=mask * (structure.material.conduction_band - potential),
        fermi_level_eV=np.where(structure.conducting, fermi_level, np.nan),
        density_cm3=mask * density(simulation) / PER_CM3,
        current_density_A_per_cm2=mask[..., None] * _current_density(simulation) / A_PER_CM2,
        energies_eV=energies,
        wavefunctions=mask * wavefunctions,
        electron_shares=shares,
        valence_band_eV=mask
        * (structure.material.conduction_band - structure.material.band_gap - potential),
        temperature_K=mask * heating.temperature if heating else None,
        **_charges(simulation, state),
    )


def _charges(simulation: Simulation, state: State) -> dict[str, Any]:
    """The charges that this device has, at the sites."""
    system, structure = simulation.system, simulation.network.structure
    names = {
        "holes": "hole_density_cm3",
        "traps": "trapped_charge_cm3",
        "custom": "custom_charge_cm3",
    }
    found = {
        name: np.where(
            structure.meshed if kind == "custom" else structure.semiconductor,
            charge / PER_CM3,
            np.nan,
        )
        for kind, name in names.items()
        if (charge := system.charges.of_kind(kind)) is not None
    }
    if "hole_density_cm3" in found:
        level = system.contacts.hole_level(state.bias) + 0.0
        found["hole_fermi_level_eV"] = np.where(structure.may_hold_holes, level, np.nan)
    return found


def _current_density(simulation: Simulation) -> Array:
    """[x site, y site, 2]: the mean over each site's edges along x, and along y."""
    network, along_edges = simulation.network, simulation.system.currents.density
    slot, size = (2 * network.ends + ~network.lateral[:, None]).ravel(), 2 * network.site_node.size
    sums = np.array([np.bincount(slot, weights, size) for weights in (along_edges.repeat(2), None)])
    sums, rank = sums.reshape(2, *network.site_shape, 2), network.comm.rank
    # A column that two ranks share has half of its edges on each.
    ends = network.comm.allgather(sums[:, [0, -1]])
    if rank > 0:
        sums[:, 0] += ends[rank - 1][:, 1]
    if rank + 1 < len(ends):
        sums[:, -1] += ends[rank + 1][:, 0]
    return np.asarray(sums[0] / np.maximum(sums[1], 1))


def _lowest_states(simulation: Simulation) -> tuple[Array, Array, Array]:
    """Energies, ψ [state, x site, y site] and each state's share of the electrons."""
    network, confinement = simulation.network, simulation.manager.fields.find(Confinement)
    if confinement is None:
        return np.empty(0), np.empty((0, *network.site_shape)), np.empty(0)
    if confinement.box is not None and confinement.boxed is not None:
        box, states = confinement.box, confinement.boxed.states
        between = within(network.columns.lines, simulation.grid.geometry.channel)
        weight = box.gather(np.outer(between, np.ones(network.shape[1])))
        # The lowest states of all lie in the margins that the box takes from the ohmic regions.
        inside = network.total(weight @ states.vectors[0] ** 2)
        chosen = np.flatnonzero(inside >= min(0.5, np.sort(inside)[-_STATES:][0]))[:_STATES]
        energies, vectors = confinement.boxed.energies[chosen], states.vectors[0][:, chosen]
        vectors = vectors * np.copysign(1, network.total((vectors**3).sum(axis=0)))
        nodal = [box.spread(vector / np.sqrt(box.volume)) for vector in vectors.T]
        electrons = states.state_electrons(weight[None])[0]
        electrons = np.r_[electrons[chosen], np.delete(electrons, chosen)]
    else:
        slices, sliced = confinement.slices, confinement.sliced
        vectors = sliced.vectors[..., :_STATES]
        # Each state's first lobe is positive, in every column.
        lobe = (abs(vectors) > 0.05 * abs(vectors).max(axis=1, keepdims=True)).argmax(axis=1)
        vectors = vectors * np.sign(np.take_along_axis(vectors, lobe[:, None], axis=1))
        nodal = [np.zeros(network.shape) for _ in range(vectors.shape[2])]
        for state, values in enumerate(nodal):
            values[slices.nodes] = vectors[..., state] / np.sqrt(slices.height)
        x = network.columns.lines[slices.columns]
        middle = np.flatnonzero(simulation.grid.geometry.at_middle(x)).tolist()
        own = [
            (confinement.levels(i)[:_STATES], sliced.states.state_electrons()[i]) for i in middle
        ]
        energies, electrons = next(found for part in network.comm.allgather(own) for found in part)
    shares = np.r_[electrons, np.zeros(_STATES)][: energies.size] / max(electrons.sum(), 1e-300)
    return energies, np.array([network.at_sites(psi) for psi in nodal[: energies.size]]), shares
