"""What can be optimised: each objective reads one number from a design's sweep."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hemt_fenicsx.studies.results import Result
from hemt_fenicsx.studies.transfer import Unavailable

type Reader = Callable[[Result], float]

_EMPTY_CM2 = 1e10


@dataclass(frozen=True)
class Objective:
    """What a search is after."""

    name: str
    label: str
    unit: str
    definition: str
    minimize: bool = False

    def score(self, value: float) -> float:
        """The value with the sign that makes more better."""
        return -value if self.minimize else value

    def gain_percent(self, start: float | None, best: float | None) -> float | None:
        """The improvement as a share of the start's value; negative if it got worse."""
        if not start or best is None:
            return None
        return 100 * (self.score(best) - self.score(start)) / abs(start)


class BuiltIn(NamedTuple):
    objective: Objective
    read: Reader  # raises Unavailable for a design that has no such number
    least_gate_voltages: int = 1
    needs_current: bool = True


def _merit(key: str) -> Reader:
    def read(result: Result) -> float:
        merit = result.merit(key)
        if merit.value is None:
            raise Unavailable(merit.reason)
        return merit.value

    return read


def _gm_ripple(result: Result) -> float:
    _merit("peak_gm_mS_per_mm")(result)  # the noise of a closed channel can be very flat
    gm = result.column("gm_mS_per_mm")
    if gm.mean() <= 0:
        raise Unavailable("the gate does not control the current")
    return float(100 * gm.std() / gm.mean())


def _effective_thickness(result: Result) -> float:
    most_open = int(np.argmax(result.column("vg_V")))
    if result.column("sheet_density_cm2")[most_open] < _EMPTY_CM2:
        raise Unavailable("the channel is empty at the highest gate voltage")
    return float(result.column("effective_thickness_nm")[most_open])


OBJECTIVES = {
    entry.objective.name: entry
    for entry in (
        BuiltIn(
            Objective("peak_gm", "Peak gm", "mS/mm", "the largest gm among the gate voltages"),
            _merit("peak_gm_mS_per_mm"),
        ),
        BuiltIn(
            Objective(
                "flat_gm",
                "Ripple of gm",
                "%",
                "the standard deviation of gm over the gate voltages, divided by its mean",
                minimize=True,
            ),
            _gm_ripple,
            least_gate_voltages=3,
        ),
        BuiltIn(
            Objective("peak_ft", "Peak fT", "GHz", "the largest fT among the gate voltages"),
            _merit("peak_ft_GHz"),
        ),
        BuiltIn(
            Objective(
                "thin_channel",
                "Effective thickness",
                "nm",
                "sheet density over peak density, at mid-gate and the highest gate voltage",
                minimize=True,
            ),
            _effective_thickness,
            needs_current=False,
        ),
    )
}
