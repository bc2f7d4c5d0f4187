"""Calculus on the mesh's edges: integrals over the device become sums along them."""

from __future__ import annotations

from typing import Any

import ufl

# A UFL expression or form, or a number in its place.
Expr = Any


class Edge:
    """The current cell of a mesh of edges. Its cross-section is a coefficient of each form."""

    def __init__(self, mesh: Any) -> None:
        self._vector = ufl.Jacobian(mesh)[:, 0]
        self.length = ufl.sqrt(ufl.dot(self._vector, self._vector))
        self.ds = ufl.Measure("dx", domain=mesh, metadata={"quadrature_degree": 1})
        self.lateral = ufl.conditional(ufl.eq(self._vector[1], 0), 1.0, 0.0)

    def change(self, u: Expr) -> Expr:
        """u at the second end less u at the first."""
        return ufl.dot(ufl.grad(u), self._vector)

    def slope(self, u: Expr) -> Expr:
        return self.change(u) / self.length

    def ends(self, u: Expr) -> tuple[Expr, Expr]:
        half = self.change(u) / 2
        return u - half, u + half

    def lumped(self, values: tuple[Expr, Expr], v: Expr) -> Expr:
        """The integrand of ∫ f v dV by the vertex rule, from f at both ends.

        The vertical edges alone tile the device once, in 1D as in 2D.
        """
        first, second = self.ends(v)
        return (1 - self.lateral) * (values[0] * first + values[1] * second) / 2


def safe_exp(x: Expr) -> Expr:
    """exp(x), held above the range in which floating point is slow."""
    return ufl.exp(ufl.conditional(ufl.gt(x, -150), x, -150))
