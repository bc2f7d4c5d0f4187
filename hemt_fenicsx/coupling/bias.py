"""The applied voltages."""

from typing import NamedTuple


class Bias(NamedTuple):
    """Gate and drain voltage against the source, in V; also a direction in that plane."""

    gate: float
    drain: float

    def __str__(self) -> str:
        return f"Vg = {self.gate:.4g} V, Vd = {self.drain:.4g} V"


GATE, DRAIN, UNCHANGED = Bias(1.0, 0.0), Bias(0.0, 1.0), Bias(0.0, 0.0)
