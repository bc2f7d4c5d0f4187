"""The levels of empty wells, through `stack` on its default mesh, against closed forms."""

import numpy as np
import pytest
from sample_devices import layer, material, wafer
from scipy.constants import e, epsilon_0, hbar, m_e
from scipy.optimize import brentq
from scipy.special import ai_zeros

import hemt_fenicsx as hemt

KINETIC = hbar**2 / (2 * m_e * e) * 1e18  # eV nm²
WELL = material(0.0, mass=0.2)


def solve(layers, top_edge, refine=1, **materials):
    """The levels and the profile, with Ec - EF = `top_edge` at the surface."""
    device = wafer(layers, top_edge, materials=materials, mesh={"refine": refine})
    result = hemt.stack(device, 0)
    return np.array(result.points[0].subbands_eV), result.profiles[0]


def shot_levels(pieces, highest):
    """Levels between hard walls from the transfer matrices of (width, band edge, mass) pieces."""

    def at_far_wall(energy):
        psi, flux = 0.0, 1.0  # flux = ψ'/m is continuous
        for width, edge, mass in pieces:
            k = np.emath.sqrt((energy - edge) * mass / KINETIC)
            cos, sin = np.cos(k * width), np.sin(k * width)
            psi, flux = psi * cos + flux * mass * sin / k, flux * cos - psi * k * sin / mass
        return psi.real

    energies = np.linspace(1e-4, highest, 2000)
    crossings = np.flatnonzero(np.diff(np.sign([at_far_wall(energy) for energy in energies])))
    return np.array([brentq(at_far_wall, *energies[i : i + 2]) for i in crossings])


def test_a_10_nm_well_has_its_levels_and_no_false_state_at_1_ev():
    levels, profile = solve([layer("Well", 10)], 0.95, Well=WELL)
    assert levels - 0.95 == pytest.approx(0.01880 * np.arange(1, 7) ** 2, rel=3e-3)
    exact = np.sqrt(2 / 10) * np.sin(np.pi * profile.depth_nm / 10)
    assert profile.wavefunctions[0] == pytest.approx(exact, abs=1e-3)


def test_box_levels_converge_at_second_order():
    exact = KINETIC / 0.2 * (np.pi * np.arange(1, 7) / 10) ** 2
    coarse, fine = (solve([layer("Well", 10)], 1, r, Well=WELL)[0] - 1 - exact for r in (1, 2))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)
    assert abs(fine / exact).max() < 1e-3


def test_harmonic_levels_in_the_parabola_of_uniform_donors():
    # Acceptors below take half of the donors' field, which puts the vertex mid-layer.
    layers = [layer("Well", 30, donors="4e18 cm^-3"), layer("Well", 2, acceptors="3e19 cm^-3")]
    curvature = e * 4e24 / (9.5 * epsilon_0) * 1e-18  # eV/nm²
    levels, _ = solve(layers, 1 + curvature * 15**2 / 2, Well=WELL)
    quantum = np.sqrt(2 * KINETIC / 0.2 * curvature)
    assert levels[:3] - 1 == pytest.approx(quantum * (np.arange(3) + 0.5), rel=5e-3)


def test_airy_levels_in_a_linear_grade():
    levels, _ = solve([layer(["Well", "High"], 40)], 1, Well=WELL, High=material(0.8))
    expected = -ai_zeros(4)[0] * np.cbrt(KINETIC / 0.2 * (0.8 / 40) ** 2)
    assert levels[:4] - 1 == pytest.approx(expected, rel=3e-3)


def test_a_well_with_a_mass_step():
    layers = [layer("Wall", 10), layer("Well", 8), layer("Wall", 10)]
    levels, _ = solve(layers, 1.5, Well=material(0, mass=0.067), Wall=material(0.5, mass=0.2))
    expected = shot_levels([(10, 0.5, 0.2), (8, 0, 0.067), (10, 0.5, 0.2)], 0.45)
    assert expected.size == 3
    assert levels[:3] - 1 == pytest.approx(expected, rel=3e-3)


def test_two_3_nm_wells_2_nm_apart_give_the_even_and_odd_pair():
    widths, names = (8, 3, 2, 3, 8), ("Wall", "Well", "Wall", "Well", "Wall")
    layers = [layer(name, width) for name, width in zip(names, widths, strict=True)]
    levels, profile = solve(layers, 1.3, Well=WELL, Wall=material(0.3))
    pieces = [(width, 0.3 * (i % 2 == 0), 0.2) for i, width in enumerate(widths)]
    even, odd = shot_levels(pieces, 0.2)
    assert levels[:2] - 1 == pytest.approx([even, odd], abs=2e-4)
    assert levels[1] - levels[0] == pytest.approx(odd - even, rel=0.01)
    for psi, parity in zip(profile.wavefunctions[:2], (1, -1), strict=True):
        mirrored = np.interp(24 - profile.depth_nm, profile.depth_nm, psi)
        assert mirrored == pytest.approx(parity * psi, abs=0.01)
