"""Fermi-Dirac integrals, in logarithms, and the densities of states that multiply them.

F_j(η) = ∫ ε^j / (1 + exp(ε - η)) dε / Γ(j + 1), so that F_j → exp(η) for η → -∞.
"""

from __future__ import annotations

from functools import cache
from math import gamma, pi

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.constants import HBAR2_OVER_2M0

_BOLTZMANN_BELOW = -24.0
_SOMMERFELD_ABOVE = 45.0
_STRETCH = 3.0
_STEP = 0.02


class FermiIntegral:
    """ln F_j for j = ±1/2, as a cubic Hermite table over asinh(η/3), good to 1e-7."""

    def __init__(self, order: float) -> None:
        self._start = np.arcsinh(_BOLTZMANN_BELOW / _STRETCH)
        self._knots = self._start + _STEP * np.arange(1000)
        self._eta = _STRETCH * np.sinh(self._knots)
        value, slope = _integrate(order, self._eta)
        self._log = log = np.log(value)
        rate = slope / value * _STRETCH * np.cosh(self._knots) * _STEP
        rise = np.diff(log)
        bend = rate[:-1] + rate[1:] - 2 * rise
        self._cubic = np.array([log[:-1], rate[:-1], rise - rate[:-1] - bend, bend])

    def log(self, eta: Array) -> tuple[Array, Array]:
        """ln F(η) and its derivative."""
        inside = np.fmin(np.fmax(eta, _BOLTZMANN_BELOW), self._eta[-2])
        t = (np.arcsinh(inside / _STRETCH) - self._start) / _STEP
        cell = t.astype(np.intp)
        t -= cell
        a, b, c, d = self._cubic.take(cell, axis=1)
        value = a + t * (b + t * (c + t * d)) + np.minimum(eta - _BOLTZMANN_BELOW, 0)
        slope = (b + t * (2 * c + 3 * t * d)) / (_STEP * np.sqrt(_STRETCH**2 + inside * inside))
        return value, slope

    def inverse(self, log_value: Array) -> tuple[Array, Array]:
        """The η at which ln F has this value, and the derivative of ln F there."""
        eta = np.interp(log_value, self._log, self._eta) + np.minimum(log_value - self._log[0], 0)
        value, slope = self.log(eta)
        return eta + (log_value - value) / slope, slope


def _integrate(order: float, eta: Array) -> tuple[Array, Array]:
    """F and F'. Over t = sqrt(ε) the integrand is even, so the trapezoid rule is spectral."""
    value, slope = np.empty((2, eta.size))
    near = eta < _SOMMERFELD_ABOVE
    step = 0.05
    t = step * np.arange(175)
    weight = 2 * step * t ** (2 * order + 1) / gamma(order + 1)
    weight[0] /= 2
    occupation = 1 / (1 + np.outer(np.exp(-eta[near]), np.exp(t * t)))
    value[near], slope[near] = occupation @ weight, (occupation * (1 - occupation)) @ weight
    far = eta[~near]
    for out, j in ((value, order), (slope, order - 1)):
        terms = ((0, 1), (2, pi**2 / 6), (4, 7 * pi**4 / 360))
        out[~near] = sum(c * far ** (j + 1 - k) / gamma(j + 2 - k) for k, c in terms)
    return value, slope


@cache
def fermi_integral(order: float) -> FermiIntegral:
    return FermiIntegral(order)


def occupation(free_directions: int, eta: Array) -> tuple[Array, Array]:
    """F_j(η) and its derivative, for a band free in 1 (j = -1/2) or 2 (j = 0) directions."""
    value = np.exp(np.clip(eta, -100, 35))
    if free_directions == 2:
        return np.log1p(value) + np.maximum(eta - 35, 0), value / (1 + value)
    slope, dense = value.copy(), eta > -14  # most 2D states are far above the local Fermi level
    log, log_slope = fermi_integral(-0.5).log(eta[dense])
    value[dense] = np.exp(log)
    slope[dense] = value[dense] * log_slope
    return value, slope


def band_states(free_directions: int, mass: Array, thermal_energy: float) -> Array:
    """2 (m kT / 2πħ²)^(d/2) in nm^-d: Nc for d = 3, and m kT / πħ² for d = 2."""
    return 2 * (mass * thermal_energy / (4 * pi * HBAR2_OVER_2M0)) ** (free_directions / 2)
