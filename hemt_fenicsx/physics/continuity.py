"""Current continuity for electrons, with the Scharfetter-Gummel flux."""

from __future__ import annotations

import ufl

from hemt_fenicsx.constants import PER_CM3
from hemt_fenicsx.physics.edge import Edge, Expr, safe_exp

# Conducts like this many electrons (nm⁻³) everywhere, so that EF is determined where none are.
DENSITY_FLOOR = 1e8 * PER_CM3


def continuity(edge: Edge, current: Expr, v: Expr) -> Expr:
    """div J = 0, tested with v. `current` is J times the edge's cross-section.

    Summed over a contact's nodes, the residual is the flow of electrons from it into the device.
    """
    return current * edge.slope(v) * edge.ds


def storage(edge: Edge, density: tuple[Expr, Expr], v: Expr, width: Expr) -> Expr:
    """∫ n v. Its rate of change joins `continuity` in div J = q ∂n/∂t."""
    return edge.lumped(density, v) * width * edge.ds


def edge_electrons(
    rise: Expr, log_density: tuple[Expr, Expr], thermal_energy: Expr
) -> tuple[Expr, Expr]:
    """The n (nm⁻³) of J = μ(F) n grad EF, and n / n_up, from the rise of EF and ln n at both ends.

    Electrons leave the end with the higher EF, by d = |ΔEF|/kT. With B(z) = z / (1 - exp(-z)),

        n = n_up B(d - ln n_up + ln n_down) / B(d),

    which is exact for a linear band edge, whatever the statistics. With F = |∂EF/∂x| n / n_up,
    the flux saturates at n_up v_sat.
    """
    rises = ufl.gt(rise, 0)
    upstream = ufl.conditional(rises, log_density[1], log_density[0])
    downstream = ufl.conditional(rises, log_density[0], log_density[1])
    d = ufl.conditional(rises, rise, -rise) / thermal_energy
    share = _bernoulli(d - upstream + downstream) / _bernoulli(d)
    return safe_exp(upstream) * share, share


def evening(step: Expr, drop: Expr, saturation: Expr) -> Expr:
    """How far to draw ln n at each end of an edge toward their mean, given its `step` along it.

    Where EF drops by more than kT, or the velocity saturates, the flux above takes the density
    upstream, and its error is of first order. Half of the step would give the density midway, and
    second order, but would leave a zigzag of n undamped; so it is a little less. Like any flux
    limiter it fades where it would make n swing: at a front, at a `drop` of EF of tens of kT, and
    deep in `saturation`, which is μ0 F / v_sat.
    """
    front = 4 * (1 + saturation**2) * step**2
    return 0.45 * step / ((1 + front) * (1 + (drop / 20) ** 2 + (saturation / 10) ** 2))


def _bernoulli(z: Expr) -> Expr:
    """z / (1 - exp(-z)), without overflow or cancellation."""
    positive = ufl.gt(z, 0)
    size = ufl.conditional(positive, z, -z)
    decay = safe_exp(-size)
    exact = size * ufl.conditional(positive, 1, decay) / (1 - decay)
    return ufl.conditional(ufl.lt(size, 2e-3), 1 + z / 2 + z * z / 12, exact)
