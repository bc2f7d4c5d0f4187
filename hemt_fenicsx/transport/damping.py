"""What keeps Newton's method on course far from the solution."""

from __future__ import annotations

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.charges.charge import Levels
from hemt_fenicsx.constants import VACUUM_PERMITTIVITY
from hemt_fenicsx.physics.continuity import DENSITY_FLOOR
from hemt_fenicsx.physics.solution import FERMI, POTENTIAL
from hemt_fenicsx.transport.equations import TransportEquations

_POTENTIAL_SCALE, _COLD_POTENTIAL_SCALE = 0.25, 40.0  # V; kT
_PREDICTED_CHANGE = 3.0  # kT
_FLOOR_LEVEL = -23.0  # (EF - Ec)/kT at which n is about the usual conductivity floor
_DEEPEST = 300.0  # kT below the floor: the exponential of more is not safe
_HALVINGS = 30
_FLAT_ENOUGH = 0.3  # of the energy's slope at the start of a line search
_LEAST_LEFT = 0.03  # of a node's electrons, after a step that would take them all


def damp_step(system: TransportEquations, step: Array, band_edge: Array) -> None:
    """Correct Newton's `step`, [node, (φ, EF)], in place. `band_edge` is each node's Ec0 + Λ."""
    u = system.u[: system.network.owned]
    if system.flat:
        if system.charges:  # with electrons alone it needs no damping
            step *= _line_search(system, step.ravel())
        return
    asked, level = step[:, FERMI].copy(), u[:, POTENTIAL] + u[:, FERMI] - band_edge
    _compress(step, level, system.thermal_energy, system.currents.density_floor)
    change = np.where(system.contacts.conducting, step[:, FERMI], asked)
    step[:, FERMI] = system.between_contacts(u[:, FERMI] + change) - u[:, FERMI]
    if system.charges:
        step *= _charge_limit(system, step)[:, None]


def safe_prediction(system: TransportEquations, level: Array, predicted: Array) -> Array:
    """Each node's `predicted` EF - Ec - Λ in eV, held so near its last `level` as is safe.

    A tangent moves it in a straight line, which would empty a node that carries current, or
    flood an empty one. Newton's method would then start with a flux that is wrong by many decades.
    """
    kT = system.thermal_energy
    floor, leeway = kT * _floor_level(system.currents.density_floor), _PREDICTED_CHANGE * kT
    highest = np.maximum(level, floor) + np.maximum(leeway, level)
    lowest = np.where(level > floor, np.minimum(level, level / 10) - leeway, -np.inf)
    return np.minimum(np.maximum(predicted, lowest), highest)


def _floor_level(floor: float) -> float:
    return float(_FLOOR_LEVEL + np.log(floor / DENSITY_FLOOR))


def _compress(step: Array, level: Array, thermal_energy: float, floor: float) -> None:
    """Correct `step`, [node, (φ, EF)], in place. `level` is each node's EF - Ec - Λ in eV.

    The equations are nearly linear in n, which is exponential in the level. So a change d of the
    level, in kT, becomes ln(1 + d): that gives the density which Newton asked for. Where the floor
    carries the current they are linear in EF instead, and the share a = n / (n + floor) blends the
    two as ln(1 + a d) / a. In a degenerate gas the level itself sets the scale.
    """
    scale = np.maximum(thermal_energy, level / 2)
    depth = _floor_level(floor) - level / thermal_energy
    share = 1 / (1 + np.exp(np.minimum(depth, _DEEPEST)))
    asked = (step[:, 0] + step[:, 1]) / scale
    rise = np.log1p(np.maximum(share * asked, _LEAST_LEFT - 1)) / share
    # No empty node may rise far above the floor.
    rise = np.minimum(rise, np.log1p(abs(asked) / share) + np.maximum(depth - _DEEPEST, 0))
    volts = min(_POTENTIAL_SCALE, _COLD_POTENTIAL_SCALE * thermal_energy)
    step[:, 0] = volts * np.arcsinh(step[:, 0] / volts)
    step[:, 1] = scale * rise - step[:, 0]


def _line_search(system: TransportEquations, step: Array) -> float:
    """The share of a step that goes about as far as a convex energy falls, by bisection.

    Poisson's equation alone is the gradient of such an energy, so its slope is residual · step.
    Without this, Newton's method hops from one side of a trap's level to the other.
    """
    total, residual = system.network.total, np.empty(step.size)
    start = system.u.ravel()[: step.size].copy()
    at_start = float(total(system.rows.keep.ravel() * system.raw @ step))
    low, high, share = 0.0, 1.0, 1.0
    for _ in range(_HALVINGS if at_start < 0 else 0):
        system.residual(start + share * step, residual)
        rise = float(total(residual @ step)) / -at_start
        if rise < _FLAT_ENOUGH and (share == 1 or rise > -_FLAT_ENOUGH):
            break
        low, high = (share, high) if rise < 0 else (low, share)
        share = (low + high) / 2
    return share


def _charge_limit(system: TransportEquations, step: Array) -> Array:
    """For each node, the share of a step at which the charge that it gains is still allowed.

    Newton's method does not see the holes or the trap level that a step would run into, so each
    site stops where it has met them, as a junction's voltage is limited in SPICE.
    """
    network, charges, whole = system.network, system.charges, np.zeros(system.u.shape)
    whole[: network.owned] = step
    start, change = np.array(system.at_sites(system.u)), np.array(system.at_sites(whole))

    def gained(share: Array) -> Array:
        potential, fermi_level = start + share * change
        levels = Levels(potential, fermi_level, system.hole_level)
        return charges.value_at(levels) - charges.density.value

    # A site may gain what Newton expects, and what would bend the bands by kT across it.
    permittivity = network.structure.material.permittivity * VACUUM_PERMITTIVITY
    unnoticed = permittivity * system.thermal_energy / network.rows.width**2
    allowed = 2 * abs(system.charge_change(whole)) + unnoticed
    low, high = np.zeros(allowed.shape), np.ones(allowed.shape)
    free = abs(gained(high)) <= allowed
    for _ in range(0 if free.all() else _HALVINGS // 3):
        middle = (low + high) / 2
        within = abs(gained(middle)) <= allowed
        low, high = np.where(within, middle, low), np.where(within, high, middle)
    return network.at_dofs(network.over_sites(np.minimum, high))[: network.owned]
