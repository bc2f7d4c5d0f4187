"""The coupling loop's decisions: how tightly to solve, and when to mix, predict, refine or stop."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf, isfinite

import numpy as np

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.physics.solution import Stage

_ROUGH_ROUNDS = 4
_CHEAP_ROUNDS = 3  # at most, before the exact models take over
_LARGEST_LOG_FACTOR = 1.0
_HEATING_SHARE = 0.3
LARGEST_HEATING = 1.0  # a mismatch of the mobility that calls for a smaller step of bias
_STALLED_AFTER = 30  # rounds
_IDLE_ROUNDS = 5  # in a row without progress, after which a tightened mismatch is given up
_NEARLY_LINEAR = 0.3  # a mismatch below which the linear response is a good guide
_PROGRESS = 0.5  # of the best mismatch so far: prediction goes on only while it gains this much


@dataclass(frozen=True)
class Accuracy:
    """The first two are of the place where the equations are linearised for the last time."""

    potential: float  # Newton's error, in kT
    mismatch: float  # the share of a column's electrons that the fields may place otherwise
    tangent: float  # the relative error of the fields' response

    def tightened(self, factor: float) -> Accuracy:
        tangent, mismatch = self.tangent * max(factor, 0.3), self.mismatch * factor**1.5
        return Accuracy(self.potential * factor, mismatch, tangent)


RESULT = Accuracy(potential=0.012, mismatch=4e-3, tangent=3e-3)
ROUGH = Accuracy(potential=0.2, mismatch=0.05, tangent=0.05)  # for a step on the way to a result


def trust_radius(shift: float, count: int) -> Array:
    """How far each of `count` modifiers may be extrapolated, given that for Λ in eV."""
    return np.array([shift, _LARGEST_LOG_FACTOR, _LARGEST_LOG_FACTOR])[:count, None, None]


class Schedule:
    """Yields the stage of each round, and decides by its mismatch how the loop goes on.

    Attributes:
        rounds: how many have begun.
        predict: whether to step by the linear response, rather than by Anderson's mixing.
        restart: whether the mixing's history is void.
        newton: the accuracy of the next solve of drift-diffusion.
    """

    def __init__(
        self, accuracy: Accuracy, most_rounds: int, has_cheap_model: bool, is_cut: bool
    ) -> None:
        self._accuracy, self._rough = accuracy, accuracy is ROUGH
        self._most_rounds = _ROUGH_ROUNDS if self._rough else most_rounds
        self._stage = Stage(exact=not has_cheap_model)
        self._best, self._near = inf, False
        self._last_gain = 0, inf  # the round in which the mismatch last halved, and its value then
        # A cut reports its densities, which get no correction, so it never settles for less.
        self._idle_limit = inf if is_cut else _IDLE_ROUNDS
        self.rounds, self.predict, self.restart, self.newton = 0, False, True, accuracy

    def __iter__(self) -> Iterator[Stage]:
        for self.rounds in range(1, self._most_rounds + 1):  # noqa: B020
            ready = not self._rough and (self._near or self.rounds > _CHEAP_ROUNDS)
            stage = Stage(self._stage.exact or ready, stalled=self.rounds > _STALLED_AFTER)
            self.restart = self.rounds == 1 or self.predict or stage != self._stage
            if stage != self._stage:
                self._stage, self._best, self._last_gain = stage, inf, (self.rounds, inf)
            yield stage

    def is_converged(self, mismatch: float) -> bool:
        if self._rough:
            return mismatch < (inf if self._is_last else self._accuracy.mismatch)
        is_idle = self.rounds - self._last_gain[0] > self._idle_limit
        accuracy = RESULT if is_idle else self._accuracy
        return mismatch < accuracy.mismatch and self._stage.exact and self.newton is not ROUGH

    def goes_on(self, mismatch: float, heating: float) -> bool:
        """Plan the step from a round that has not converged; False if there is none.

        Heat lowers the current that causes it, so strongly on a poor substrate that plain rounds
        would swing ever wider. So its part of the mismatch is always met by prediction.
        """
        gaining = mismatch < min(_NEARLY_LINEAR, _PROGRESS * self._best)
        self.predict = gaining or heating > _HEATING_SHARE * mismatch
        if mismatch < _PROGRESS * self._last_gain[1]:
            self._last_gain = self.rounds, mismatch
        self._best, self._near = min(self._best, mismatch), mismatch < _NEARLY_LINEAR
        self.newton = self._accuracy if self._near else ROUGH
        return isfinite(mismatch) and not self._is_last

    @property
    def _is_last(self) -> bool:
        return self.rounds == self._most_rounds
