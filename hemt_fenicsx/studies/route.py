"""The order in which a sweep visits its biases."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

from hemt_fenicsx.coupling.continuation import State
from hemt_fenicsx.coupling.failure import ConvergenceError
from hemt_fenicsx.coupling.simulation import Simulation, Snapshot
from hemt_fenicsx.transport.bias import Bias

Curve = list[Bias]


def plan(biases: Sequence[Bias], team: int, teams: int) -> list[Curve]:
    """One team's curves. Each runs along the longer list, from the open or unbiased end."""
    along_drain = len({bias.drain for bias in biases}) >= len({bias.gate for bias in biases})

    def curve_of(bias: Bias) -> tuple[float, float]:
        negative = bias.drain < 0
        return (negative, -bias.gate) if along_drain else (negative, abs(bias.drain))

    ordered = sorted(biases, key=lambda bias: (curve_of(bias), abs(bias.drain), -bias.gate))
    curves = [list(curve) for _, curve in groupby(ordered, curve_of)]
    # Dealing the curves out in turn gives each team its share of the costly ones.
    dealt = [bias for first in range(teams) for curve in curves[first::teams] for bias in curve]
    own = dealt[len(dealt) * team // teams : len(dealt) * (team + 1) // teams]
    return [list(curve) for _, curve in groupby(own, curve_of)]


def follow(
    simulation: Simulation, curves: list[Curve], guess: Snapshot | None = None
) -> Iterator[tuple[Bias, State | ConvergenceError]]:
    """Solve each bias from the one before, and each curve's first from the last curve's."""
    head: State | None = None
    for curve in curves:
        state, previous, is_head = head, None, True
        for bias, neighbour in zip(curve, [curve[:2][-1], *curve], strict=False):
            try:
                reached = _reach(simulation, bias, state, previous, guess, bias - neighbour)
            except ConvergenceError as failure:
                yield bias, failure
                continue
            if is_head:
                head, is_head = reached, False
            previous, state = state, reached
            yield bias, reached


def follow_pulses(
    simulation: Simulation, curves: list[Curve], quiescent: Bias
) -> Iterator[tuple[Bias, State | ConvergenceError]]:
    """The same, with the traps and the temperature held as they are at the `quiescent` bias."""
    try:
        simulation.hold_at(quiescent)
    except ConvergenceError as failure:
        failure.equation = f"for the quiescent bias, {failure.equation}"
        yield from ((bias, failure) for curve in curves for bias in curve)
    else:
        yield from follow(simulation, curves)


def _reach(
    simulation: Simulation,
    bias: Bias,
    state: State | None,
    previous: State | None,
    guess: Snapshot | None,
    spacing: Bias,
) -> State:
    if state is None:
        return simulation.start(bias, guess)
    try:
        return simulation.move(state, bias, previous=previous, spacing=spacing)
    except ConvergenceError as failure:
        if failure.final:
            raise
        return simulation.start(bias)
