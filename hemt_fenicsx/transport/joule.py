"""The heat that the current gives off."""

from __future__ import annotations

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.mesh.network import Network
from hemt_fenicsx.physics.cotangent import Cotangent
from hemt_fenicsx.physics.solution import FERMI
from hemt_fenicsx.transport.contacts import Contacts
from hemt_fenicsx.transport.derivatives import Derivatives
from hemt_fenicsx.transport.equations import TransportEquations


class JouleHeat:
    """J · grad EF / q, and I² R in each contact's resistance: in all, Id Vd.

    The values are node arrays in eV/(s nm). On a column that two ranks share, each has its part.
    """

    def __init__(self, solution: TransportEquations) -> None:
        self._solution, contacts = solution, solution.contacts
        self._resistance, self._derivatives = contacts.resistance, Derivatives(solution)
        self._contact_share = contact_share(solution.network, contacts)
        source = contacts.nodes("source", ohmic=True)
        self._source = source[contacts.conducting[source]]

    def power(self) -> Array:
        currents = self._solution.currents
        heat = _at_nodes(self._solution.network, currents.total * currents.rise)
        if self._resistance:
            heat += self._contact_share * self._drop(self._solution.u) ** 2 / self._resistance
        return heat

    def respond(self, u: Array, modifiers: Array) -> Array:
        change = self._solution.transport_change(modifiers)
        heat = _at_nodes(self._solution.network, self._derivatives.power_change(u, change))
        if self._resistance:
            drops = self._drop(self._solution.u) * self._drop(u)
            heat += self._contact_share * 2 * drops / self._resistance
        return heat

    def pull_back(self, heat: Array, into: Cotangent) -> None:
        """The transpose of `respond`."""
        solution, network = self._solution, self._solution.network
        u, transport = self._derivatives.pull_power(network.edge_mean(network.at_sites(heat)))
        into.u += u
        solution.pull_transport(transport, into)
        if self._resistance:
            total, count = network.total([np.vdot(self._contact_share, heat), self._source.size])
            into.u[self._source, FERMI] += (
                2 * self._drop(solution.u) / self._resistance * total / count
            )

    def _drop(self, u: Array) -> float:
        """Across the source's resistance."""
        total, count = self._solution.network.total(
            [u[self._source, FERMI].sum(), self._source.size]
        )
        return float(total / count)


def contact_share(network: Network, contacts: Contacts) -> Array:
    """Both contacts pass the same current, so each has the source's heat, spread along it."""
    share = np.zeros(network.shape)
    for terminal in ("source", "drain"):
        lengths = _at_nodes(network, network.length * contacts.top_edges(terminal))
        share += lengths / network.total(lengths.sum())
    return share


def _at_nodes(network: Network, per_edge: Array) -> Array:
    nodes = network.site_node.take(network.ends).ravel()
    return np.bincount(nodes, per_edge.repeat(2) / 2, network.node_dof.size).reshape(network.shape)
