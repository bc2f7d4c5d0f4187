"""The currents and the charges at the terminals, as sums of the residual over their nodes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.mesh.network import Network
from hemt_fenicsx.physics.solution import FERMI, POTENTIAL
from hemt_fenicsx.transport.contacts import Contacts


class Terminals(NamedTuple):
    """Conduction currents into the source and the drain, q/(s nm), and charges, q/nm."""

    source: float
    drain: float
    gate_charge: float
    source_charge: float
    drain_charge: float

    def plus(self, change: Terminals) -> Terminals:
        return Terminals(*(own + more for own, more in zip(self, change, strict=True)))


class TerminalSums:
    """A terminal's charge is that on its metal, and that of the layers which it feeds with holes.

    A back contact counts with the source, which is the ground of a signal.
    """

    def __init__(self, network: Network, contacts: Contacts) -> None:
        self._network, structure = network, network.structure
        self.ohmic = [contacts.nodes(name, ohmic=True) for name in ("source", "drain")]
        self.metal = [
            np.concatenate(
                [contacts.nodes(name, ohmic) for name in names for ohmic in (False, True)]
            )
            for names in (["gate"], ["source", "back"], ["drain"])
        ]
        on_gate = structure.on_gate_level & structure.calibration.gate_holes
        self.fed_volumes = structure.volume * [on_gate, ~on_gate]
        rows = [2 * nodes + FERMI for nodes in self.ohmic]
        rows += [2 * nodes + POTENTIAL for nodes in self.metal]
        self._rows = np.concatenate(rows)
        self._terminal = np.repeat(np.arange(len(rows)), [own.size for own in rows])

    def __call__(
        self, residual: Array, space_charge: Array | None = None, lower: int = 1
    ) -> Terminals:
        """From the residual without boundary conditions and the sites' charge, or their changes.

        `lower` is 1 or 2: whether the source or the drain feeds what the gate does not.
        """
        sums = np.bincount(self._terminal, residual.take(self._rows), len(Terminals._fields))
        sums = sums * [-1.0, -1.0, 1.0, 1.0, 1.0]
        if space_charge is not None:
            sums[[2, 2 + lower]] += self.fed_volumes.reshape(2, -1) @ space_charge.ravel()
        return Terminals(*self._network.total(sums).tolist())
