"""Poisson's equation."""

from __future__ import annotations

from hemt_fenicsx.physics.edge import Edge, Expr


def poisson(
    edge: Edge,
    potential: Expr,
    v: Expr,
    *,
    width: Expr,
    permittivity: Expr,
    density: tuple[Expr, Expr],
    fixed_charge: tuple[Expr, Expr],
) -> Expr:
    """-div(ε grad φ) = q (ND - NA - n) + ∂P/∂y, tested with v.

    φ is in V, ε in q/(V nm), and the densities, given at both ends of the edge, in nm⁻³.
    `fixed_charge` is all of the right-hand side but n. Summed over a contact's nodes, the
    residual is the charge on that contact.
    """
    charge = (fixed_charge[0] - density[0], fixed_charge[1] - density[1])
    displacement = permittivity * edge.slope(potential)
    return (displacement * edge.slope(v) - edge.lumped(charge, v)) * width * edge.ds
