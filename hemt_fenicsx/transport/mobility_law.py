"""The high-field law that a device asks for, given its coefficients on the mesh."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import ufl
from dolfinx import fem

from hemt_fenicsx.device import Device, MobilityData, layer_properties
from hemt_fenicsx.mesh.network import Network
from hemt_fenicsx.physics import mobility
from hemt_fenicsx.physics.edge import Expr
from hemt_fenicsx.solvers.users_expression import users_expression

Law = Callable[[Expr, Expr, Expr], Expr]

_V_PER_KV = 1e3


def depends_on_velocity(device: Device) -> bool:
    """Whether its law depends on v_sat at all. Farahmand's does, as a parameter of its fit."""
    return not (
        device.model.mobility == "constant" or isinstance(device.model.mobility, MobilityData)
    )


def mobility_law(network: Network) -> Law:
    """μ(field, low_field, saturation_velocity), in the units of `physics.mobility`."""
    geometry = network.structure.grid.geometry
    choice = geometry.device.model.mobility
    if geometry.is_cut or choice == "caughey-thomas":  # a cut has no field along x
        return mobility.caughey_thomas
    if choice == "constant":
        return mobility.constant
    if choice == "farahmand":
        return _farahmand(network)
    if isinstance(choice, MobilityData):
        return _tabulated(network, choice)
    assert callable(choice)
    return partial(_users_law, choice, network)


def _farahmand(network: Network) -> Law:
    material = network.structure.material
    parameters = {
        "critical_field": material.farahmand_field * _V_PER_KV,
        "a": material.farahmand_a,
        "n1": material.farahmand_n1,
        "n2": material.farahmand_n2,
        "bulk_mobility": material.farahmand_mobility,
    }
    values = np.column_stack([network.edge_mean(sites) for sites in parameters.values()])
    coefficients = ufl.split(network.edge_function(values))
    return partial(mobility.farahmand, **dict(zip(parameters, coefficients, strict=True)))


def _tabulated(network: Network, data: MobilityData) -> Law:
    """The data describe the layer with the highest low-field mobility."""
    device, depth = network.structure.grid.geometry.device, np.linspace(0, 1, 9)
    layers = (layer_properties(device, index, depth) for index in range(len(device.layers)))
    breaks, pieces = data.pieces()
    return partial(
        mobility.tabulated,
        breaks=fem.Constant(network.mesh, np.asarray(breaks) * _V_PER_KV),
        coefficients=fem.Constant(network.mesh, pieces / _V_PER_KV ** np.arange(pieces.shape[1])),
        reference=fem.Constant(network.mesh, max(layer.mobility.max() for layer in layers)),
    )


def _users_law(law: Callable[..., Expr], network: Network, field: Expr, *speeds: Expr) -> Expr:
    contract = (
        "model.mobility must take (field, low_field, saturation_velocity) and return the mobility"
    )
    # A power of the field may have no slope at zero.
    return users_expression(law, (field + 1e-9, *speeds), network.mesh, contract)
