"""High-field mobility laws, in UFL. Fields are in V/cm, mobilities in cm²/Vs, speeds in cm/s."""

from __future__ import annotations

import ufl

from hemt_fenicsx.physics.edge import Expr


def constant(field: Expr, low_field: Expr, saturation_velocity: Expr) -> Expr:
    """μ = μ0."""
    return low_field


def caughey_thomas(field: Expr, low_field: Expr, saturation_velocity: Expr) -> Expr:
    """μ = μ0 / sqrt(1 + (μ0 F / v_sat)²)."""
    ratio = low_field * field / saturation_velocity
    return low_field / ufl.sqrt(1 + ratio * ratio)


def farahmand(
    field: Expr,
    low_field: Expr,
    saturation_velocity: Expr,
    *,
    critical_field: Expr,
    a: Expr,
    n1: Expr,
    n2: Expr,
    bulk_mobility: Expr,
) -> Expr:
    """μ = (μ0 + v_sat F^(n1-1) / Fc^n1) / (1 + a (F/Fc)^n2 + (F/Fc)^n1).

    Farahmand et al., IEEE Trans. Electron Devices 48, 535 (2001). The fit's peak velocity grows
    with μ0, beyond all measurements for a 2DEG's. So where μ0 exceeds the fit's own
    `bulk_mobility`, `a` is raised to keep the fit's velocity at Fc.
    """
    gain = (low_field * critical_field + saturation_velocity) / (
        bulk_mobility * critical_field + saturation_velocity
    )
    raised = ufl.max_value(gain, 1) * (2 + a) - 2
    # Powers below one have no slope at zero, and those above overflow.
    ratio = ufl.min_value(field / critical_field + 1e-12, 1e8)
    steep = ratio ** (n1 - 1)
    numerator = low_field + saturation_velocity / critical_field * steep
    return numerator / (1 + raised * ratio**n2 + steep * ratio)


def tabulated(
    field: Expr,
    low_field: Expr,
    saturation_velocity: Expr,
    *,
    breaks: Expr,
    coefficients: Expr,
    reference: Expr,
) -> Expr:
    """μ = p(F) μ0 / `reference`, for a piecewise polynomial p in powers of F less its break.

    Beyond the last break the velocity stays constant.
    """
    pieces, order = coefficients.ufl_shape
    last = breaks[pieces]
    held = ufl.min_value(field, last)
    value: Expr = 0
    for piece in range(pieces):
        polynomial: Expr = 0
        for power in reversed(range(order)):
            polynomial = polynomial * (held - breaks[piece]) + coefficients[piece, power]
        value = ufl.conditional(ufl.ge(held, breaks[piece]), polynomial, value)
    return value * last / ufl.max_value(field, last) * low_field / reference
