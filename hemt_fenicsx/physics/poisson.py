"""Poisson's equation."""

from __future__ import annotations

from hemt_fenicsx.physics.edge import Edge, Expr


def poisson(
    edge: Edge, slope: Expr, v: Expr, *, width: Expr, permittivity: Expr, charge: tuple[Expr, Expr]
) -> Expr:
    """-div(ε grad φ) = q (ND - NA + p - n + traps) + ∂P/∂y, tested with v.

    `slope` is that of φ along the edge, in V/nm, and ε is in q/(V nm). `charge` is the right-hand
    side at both ends of the edge, in nm⁻³. Summed over a contact's nodes, the residual is the
    charge on that contact.
    """
    return (permittivity * slope * edge.slope(v) - edge.lumped(charge, v)) * width * edge.ds
