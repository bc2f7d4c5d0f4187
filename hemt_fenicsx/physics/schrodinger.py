"""The effective-mass Schrödinger equation, with BenDaniel-Duke ordering."""

from __future__ import annotations

from hemt_fenicsx.constants import HBAR2_OVER_2M0
from hemt_fenicsx.physics.edge import Edge, Expr


def hamiltonian(
    edge: Edge, psi: Expr, v: Expr, *, width: Expr, mass: Expr, band_edge: tuple[Expr, Expr]
) -> Expr:
    """-div(ħ²/2m grad ψ) + Ec ψ, tested with v; m is in m0, and Ec, at both ends, in eV."""
    kinetic = HBAR2_OVER_2M0 / mass * edge.slope(psi) * edge.slope(v)
    first, second = edge.ends(psi)
    potential = edge.lumped((band_edge[0] * first, band_edge[1] * second), v)
    return (kinetic + potential) * width * edge.ds
