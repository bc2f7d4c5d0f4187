"""How far Newton's method may trust each edge's tangent, judged by how well it served last time.

A step predicts the edges' currents, and these are conserved at every node. Where the true current
then turns out otherwise, the tangent is a poor guide: on the flat part of v(F), or where n changes
by decades. The idea is that of the primal-dual method of Chan, Golub and Mulet, SIAM J. Sci.
Comput. 20, 1964 (1999). The doubt is of second order in the step, so convergence stays quadratic.
"""

from __future__ import annotations

import numpy as np

from hemt_fenicsx.array_types import Array

# An assumption. All of it would leave Newton's method blind to the density.
_MOST_SECANT = 0.3


def doubt(predicted: Array, found: Array) -> Array:
    """From 0, where the two currents are equal, to 1, where they differ by decades or in sign."""
    larger = np.maximum(abs(predicted), abs(found)) + 1e-300
    return np.minimum(abs(predicted - found) / larger, 1)


def cautious(slopes: Array, of_mobility: Array, secant: Array, doubt: Array) -> Array:
    """A current's `slopes`, [(rise of EF, ln n, ln n), edge], blended with surer ones.

    First the part `of_mobility` is left out, as if μ did not depend on the field. In greater doubt
    the edge is also taken for a resistor, whose conductance is the `secant`.
    """
    resistor = _MOST_SECANT * doubt * doubt * doubt
    blended = (slopes - doubt * of_mobility) * (1 - resistor)
    blended[0] += resistor * secant
    return np.asarray(blended)
