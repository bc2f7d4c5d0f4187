"""Poisson and continuity together, with sources made for a chosen φ and EF on a graded mesh.

The chosen gas goes from dilute to degenerate. The sources come from differences of the continuous
equations, with a Fermi integral of their own.
"""

from dataclasses import replace

from mpi4py import MPI

import numpy as np
import pytest
from sample_devices import bar
from scipy.constants import Boltzmann, e, epsilon_0, hbar, m_e
from scipy.sparse import csr_array
from scipy.sparse.linalg import spsolve
from scipy.special import expit

from hemt_fenicsx.mesh.axis import Axis
from hemt_fenicsx.mesh.geometry import Geometry
from hemt_fenicsx.mesh.grid import Grid
from hemt_fenicsx.mesh.network import Network
from hemt_fenicsx.mesh.structure import build_structure
from hemt_fenicsx.transport.bias import DRAIN
from hemt_fenicsx.transport.drift_diffusion import DriftDiffusion

# The material of `bar`, in nm, V and s.
LENGTH, DEPTH, MOBILITY, VELOCITY = 40.0, 20.0, 1e17, 1e14
KT, PERMITTIVITY = Boltzmann * 300 / e, 9.5 * epsilon_0 / e * 1e-9
STATES = 2 * (0.2 * m_e * e * KT / (2 * np.pi * hbar**2)) ** 1.5 * 1e-27


def potential(x, y):
    return 0.07 * np.sin(x / 11 + 0.4) * np.cos(y / 8) + 0.01


def fermi_level(x, y):
    return -0.001 * x + 0.004 * np.cos(x / 9) * np.sin(y / 6 + 1)


def density(x, y):
    t = np.arange(0, 7, 0.1)  # sqrt(ε); the trapezoid rule is spectrally accurate over it
    eta = (potential(x, y) + fermi_level(x, y))[..., None] / KT
    return STATES * 4 / np.sqrt(np.pi) * np.trapezoid(t * t * expit(eta - t * t), t)


def divergence(flux_x, flux_y, u, x, y, h=2e-3):
    """Of a flux whose components are functions of the place and of that component of grad u."""
    right, left = (flux_x(x + s / 2, y, (u(x + s, y) - u(x, y)) / s) for s in (h, -h))
    below, above = (flux_y(x, y + s / 2, (u(x, y + s) - u(x, y)) / s) for s in (h, -h))
    return (right - left + below - above) / h


def displacement(x, y, slope):
    return PERMITTIVITY * slope


def ohmic(x, y, slope):
    return MOBILITY * density(x, y) * slope


def saturating(x, y, slope):
    return ohmic(x, y, slope) / np.hypot(1, MOBILITY * slope / VELOCITY)


def largest_errors(law, flux_x, cells):
    """Of φ and EF in volts, from Newton's method on the package's forms with exact boundaries."""
    device = bar(LENGTH - 10, DEPTH, contact=5).with_values({"model.mobility": law})
    graded = np.expm1(np.linspace(0, 1, cells + 1)) / np.expm1(1)
    axes = (Axis(size * graded, np.zeros(cells + 1, bool)) for size in (LENGTH, DEPTH))
    grid = Grid(Geometry.cross_section(device), *axes)
    x, y = np.meshgrid(grid.x, grid.y, indexing="ij")
    charge = density(x, y) - divergence(displacement, displacement, potential, x, y)
    network = Network(replace(build_structure(grid), fixed_charge=charge), MPI.COMM_SELF)
    outflow = divergence(flux_x, ohmic, fermi_level, x, y) * network.structure.volume
    source = np.c_[np.zeros(network.owned), network.at_dofs(outflow)].ravel()
    exact = np.c_[network.at_dofs(potential(x, y)), network.at_dofs(fermi_level(x, y))]
    free = np.flatnonzero(network.at_dofs(np.pad(np.ones((cells - 1, cells - 1)), 1)).repeat(2))

    system = DriftDiffusion(network)
    system.set_bias(DRAIN, flat=False)
    u, jacobian = system.u, system.balance.pattern()
    u[:] = exact
    for _ in range(6):
        system.residual(u.flatten(), np.empty(u.size))
        system.derivatives.jacobian(jacobian, doubt=None)
        matrix = csr_array(jacobian.getValuesCSR()[::-1])[free][:, free]
        rows = 1 / matrix.diagonal()
        step = spsolve((matrix * rows[:, None]).tocsc(), rows * (system.raw + source)[free])
        u.ravel()[free] -= step
    assert abs(step).max() < 1e-12
    return abs(u - exact).max(axis=0)


@pytest.mark.parametrize(
    ("law", "flux_x", "cells", "order", "largest"),
    [
        ("constant", ohmic, 32, 2, 1e-5),
        # The field that saturates the velocity keeps a tenth of its weight upstream, which is of
        # first order.
        ("caughey-thomas", saturating, 64, 1, 2e-5),
    ],
)
def test_order_and_size_of_the_error(law, flux_x, cells, order, largest):
    coarse, fine = (largest_errors(law, flux_x, n) for n in (cells, 2 * cells))
    assert np.log2(coarse / fine).min() > order - 0.1
    assert fine.max() < largest
