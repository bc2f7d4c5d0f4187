"""Solves the same cases on any number of ranks. Run as a script, it pickles the answers."""

import pickle
import sys
from pathlib import Path

from sample_devices import EVERY_OPTION, WHOLE_WAFER, bar, p_gate, transistor

import hemt_fenicsx as hemt
from hemt_fenicsx.runtime import world

# The paper's double heterojunction, shrunk until it has few states.
SMALL = hemt.example("paper-double").with_values(
    {
        "layer.cap.thickness": "2 nm",
        "layer.barrier.thickness": "6 nm",
        "layer.channel.thickness": "5 nm",
        "layer.back-barrier.thickness": "3 nm",
        "layout.gate": "8 nm",
        "gate.recess.depth": "2 nm",
        "gate.barrier": "0.5 eV",
        "ohmic.depth": "13 nm",
        "solver.energy_cut": 4,
        "mesh.refine": 0.5,
    }
)
FAMILY = [0, -2], [-0.5, 0.5]
TINY = bar(100, 20, donors=1e18, contact=10).with_values({"mesh.refine": 0.1})

CASES = {
    "2d": lambda: hemt.solve(SMALL, 0.25, 0.1),
    "slices with every option": lambda: hemt.solve(transistor("slices", 0.5, EVERY_OPTION), 0, 0.5),
    "split mesh": lambda: hemt.sweep(transistor("none", 0.5), *FAMILY, split="mesh"),
    "split curves": lambda: hemt.sweep(transistor("slices", 0.5), *FAMILY, split="curves"),
    "whole wafer, pulsed": lambda: hemt.sweep(
        p_gate("slices", WHOLE_WAFER), 4, 1, quiescent=(2, 2), split="mesh"
    ),
    "bar": lambda: hemt.solve(bar(), 0, 0.1),
    "more ranks than strips": lambda: hemt.solve(TINY, 0, 0.1),
    "more ranks than voltages": lambda: hemt.stack(transistor("slices"), [0, -1]),
    "failure": lambda: hemt.solve(SMALL, 0.25, 0, overrides={"solver.max_iterations": 1}),
}


def shares():
    """For each rank, what it holds of the mesh and of the 2D states."""
    comm = world()
    from hemt_fenicsx.coupling.simulation import Simulation
    from hemt_fenicsx.mesh.grid import device_grid
    from hemt_fenicsx.physics.solution import Stage
    from hemt_fenicsx.transport.bias import Bias

    with Simulation(device_grid(SMALL), comm) as simulation:
        simulation.start(Bias(0.25, 0.0), rough=True)
        confinement = simulation.manager.fields[0]
        confinement.update(Stage(exact=True))
        own = {
            "cells": simulation.network.mesh.topology.index_map(1).size_local,
            "nodes": simulation.network.owned,
            "eigenvector entries": confinement.boxed.states.vectors.size,
        }
    return comm.allgather(own)


def answers():
    return {name: solve() for name, solve in CASES.items()} | {"shares": shares()}


if __name__ == "__main__":
    found = answers()
    if world().rank == 0:
        Path(sys.argv[1]).write_bytes(pickle.dumps(found))
