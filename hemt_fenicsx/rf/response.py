"""One bias's admittance at the frequencies solved so far, and the search for unity gain."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hemt_fenicsx.array_types import Array, Complex

# The search for fT and fmax stays within these, in Hz.
LOWEST, HIGHEST = 1e3, 1e13
_PER_DECADE = 40
_WIDENING = 99.0  # one factorisation serves a range up to 100 times its start
_LEAST_WIDENING = 2.0
_MOST_WIDENINGS = 36  # enough to get from LOWEST to HIGHEST in the least steps


class NoUnityGain(Exception):
    """Its text completes "the gain ..."."""


def ladder(low: float, high: float) -> Array:
    """Frequencies from `low` to `high`, close enough to interpolate a gain between them."""
    return np.geomspace(low, high, 2 + int(_PER_DECADE * np.log10(high / low)))


def _crossing(frequencies: Array, loss: Array) -> float:
    """Where the loss is 1 between two frequencies: as a power of f, or linear in f² if negative."""
    if loss[0] > 0:
        return float(np.exp(np.interp(0.0, np.log(loss), np.log(frequencies))))
    return float(np.sqrt(np.interp(1.0, loss, frequencies**2)))


class Response:
    """Calls `solve` for what it lacks. A call is costly, but hardly more so for many frequencies.

    Under MPI every rank has the same Y, so all make the same calls.
    """

    def __init__(self, solve: Callable[[Array], Complex], span: Array, others: Array) -> None:
        """`span` is the `ladder` on which searches start; the `others` are solved along with it."""
        self._solve, self._span = solve, span
        self._known: dict[float, Complex] = {}
        self.at(np.r_[span, others])

    def at(self, frequencies: Array) -> Complex:
        """Y at these frequencies."""
        if missing := sorted(set(frequencies.tolist()) - self._known.keys()):
            self._known.update(zip(missing, self._solve(np.array(missing)), strict=True))
        return np.array([self._known[frequency] for frequency in frequencies.tolist()])

    def unity_gain(self, power_gain: Callable[[Complex], Array]) -> float:
        """The frequency at which 1/gain first rises through 1. It is never extrapolated."""
        span = self._span
        for _ in range(_MOST_WIDENINGS):
            with np.errstate(divide="ignore"):
                loss = 1 / power_gain(self.at(span))
            passive = ~(loss < 1)
            if passive[0]:
                if span[0] <= LOWEST:
                    break
                span = np.r_[ladder(max(span[0] / _WIDENING, LOWEST), span[0])[:-1], span]
            elif passive.any():
                pair = np.s_[passive.argmax() - 1 : passive.argmax() + 1]
                return _crossing(span[pair], loss[pair])
            elif span[-1] >= HIGHEST:
                raise NoUnityGain(f"stays above 1 up to {HIGHEST / 1e12:g} THz")
            else:
                # High frequencies cost the most, so go just past where -20 dB a decade would end.
                reach = np.clip(1.2 / max(loss[-1], 1e-9) ** 0.5, _LEAST_WIDENING, _WIDENING)
                span = np.r_[span, ladder(span[-1], min(span[-1] * reach, HIGHEST))[1:]]
        raise NoUnityGain(f"is below 1 even at {LOWEST / 1e3:g} kHz")

    def up_to(self, top: float) -> Array:
        """Frequencies over the decade below `top`; those of the span, if it covers that."""
        span = self._span
        if span[0] <= top / 9 and top <= span[-1]:
            end = np.searchsorted(span, top) + 1
            return span[max(0, end - _PER_DECADE - 1) : end]
        return ladder(top / 10, top)
