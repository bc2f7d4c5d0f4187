"""The tabulated Fermi-Dirac integrals against adaptive quadrature of their definition."""

import numpy as np
import pytest
from scipy.constants import Boltzmann, e, hbar, m_e
from scipy.integrate import quad
from scipy.special import expit, gamma

from hemt_fenicsx.physics.statistics import band_states, fermi_integral, occupation

# From an empty band to a degenerate one at 4 K, and on both sides of each change of method.
ETA = np.r_[-300, -24.1, -23.9, -14.1, -13.9, np.linspace(-9, 12, 16), 34, 36, 44.5, 45.5, 3000]


def by_quadrature(order, eta):
    def integrand(t):  # over t = sqrt(ε), which has no singularity
        return 2 * t ** (2 * order + 1) * expit(eta - t * t)

    stops = np.sqrt(np.maximum(max(eta, 0) + np.array([-30, 0, 60]), 0))
    integral, _ = quad(integrand, 0, stops[-1], points=stops[:2], epsabs=0, epsrel=1e-12)
    return integral / gamma(order + 1)


def table(order):
    return np.array([by_quadrature(order, eta) for eta in ETA])


@pytest.mark.parametrize("order", [0.5, -0.5])
def test_value(order):
    assert fermi_integral(order).log(ETA)[0] == pytest.approx(np.log(table(order)), abs=2e-7)


def test_the_slope_is_the_integral_of_the_order_below():
    assert fermi_integral(0.5).log(ETA)[1] == pytest.approx(table(-0.5) / table(0.5), rel=1e-5)


def test_inverse():
    eta, _ = fermi_integral(0.5).inverse(np.log(table(0.5)))
    assert eta == pytest.approx(ETA, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(("free_directions", "order"), [(1, -0.5), (2, 0)])
def test_occupation_of_a_confined_state(free_directions, order):
    eta, step = ETA[1:], 1e-4
    value, slope = occupation(free_directions, eta)
    above, below = (np.array([by_quadrature(order, x + d) for x in eta]) for d in (step, -step))
    assert value == pytest.approx(table(order)[1:], rel=1e-6, abs=0)
    assert slope == pytest.approx((above - below) / (2 * step), rel=1e-4, abs=0)


def test_densities_of_states_are_the_textbook_formulas_in_si_units():
    mass, kT = 0.2 * m_e, Boltzmann * 300
    expected = {
        1: np.sqrt(2 * mass * kT / (np.pi * hbar**2)),
        2: mass * kT / (np.pi * hbar**2),
        3: 2 * (mass * kT / (2 * np.pi * hbar**2)) ** 1.5,
    }
    for directions, per_metre in expected.items():
        assert band_states(directions, 0.2, kT / e) * 1e9**directions == pytest.approx(per_metre)
