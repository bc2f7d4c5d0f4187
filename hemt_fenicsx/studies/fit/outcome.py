"""What a fit returns. This module imports no FEniCS, so that it loads anywhere."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from hemt_fenicsx.device import Device
from hemt_fenicsx.notebook import ShownInNotebook
from hemt_fenicsx.studies.comparison import rms_error
from hemt_fenicsx.studies.point import Point

type Stopped = Literal["converged", "stalled", "max_steps", "failed", "unfinished"]


@dataclass(frozen=True)
class Estimate:
    """A freed key, in the unit of its attribute. The error is one standard error."""

    value: float
    error: float
    start: float
    unit: str
    # Any of "at_bound", "undetermined", "correlated" and "unphysical"; the warnings explain them.
    flags: tuple[str, ...] = ()
    mesh_error: float | None = None  # with `mesh_error`: the size of the mesh's part


@dataclass(frozen=True)
class Row:
    """One measured number beside the simulated ones, which are None where they failed."""

    source: str  # the file or the option
    quantity: str  # a key of `Point`, which names the unit
    curve: int  # counted within its source
    vg_V: float | None
    vd_V: float | None
    measured: float
    before: float | None
    after: float | None
    noise: float | None  # its standard error; None if it has no weight
    status: Literal["fitted", "outlier", "floor", "unused", "failed"]


@dataclass(frozen=True)
class Step:
    """One sweep of the search. The device as it was given has no `values`."""

    number: int
    values: dict[str, float]
    points: int
    failed: int
    rms_percent_of_peak: float | None
    message: str | None = None


@dataclass(frozen=True)
class Fit(ShownInNotebook):
    """The outcome of `fit`."""

    command: ClassVar[str] = "fit"

    device: Device  # with the fitted values
    parameters: dict[str, Estimate]  # empty if the fit has failed or is unfinished
    stopped: Stopped
    history: tuple[Step, ...]
    rows: tuple[Row, ...] = ()
    points: tuple[Point, ...] = ()  # of the fitted device, at the fitted biases
    correlation: tuple[tuple[float, ...], ...] = ()  # in the order of `parameters`
    indistinguishable: tuple[tuple[str, ...], ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    nodes: int = 0
    ranks: int = 0
    seconds: float = 0.0
    folder: Path | None = None

    def __repr__(self) -> str:
        values = ", ".join(f"{key} = {own.value:.4g}" for key, own in self.parameters.items())
        return f"<Fit, {self.stopped}: {values}>"

    @property
    def converged(self) -> bool:
        """Whether the search reached a minimum, and every point converged there."""
        return self.stopped == "converged" and all(row.status != "failed" for row in self.rows)

    @property
    def rms_percent_of_peak(self) -> float | None:
        """Of the fitted currents, outliers included, relative to the largest measured one."""
        return self.rms("after")

    @property
    def fit(self) -> dict[str, Any]:
        """The key `fit` of results.json."""
        return {
            "rms_percent_of_peak": self.rms_percent_of_peak,
            "rms_percent_of_peak_before": self.rms("before"),
            "rms_percent_of_peak_without_outliers": self.rms("after", outliers=False),
            "parameters": {key: dict(vars(own)) for key, own in self.parameters.items()},
            "correlation": self.correlation,
            "indistinguishable": self.indistinguishable,
            "stopped": self.stopped,
            "evaluations": len(self.history),
        }

    def rms(self, when: Literal["before", "after"], outliers: bool = True) -> float | None:
        """In percent of the peak."""
        rows = [row for row in self.rows if row.vd_V is not None]
        pairs = [(r.measured, getattr(r, when)) for r in rows if outliers or r.status != "outlier"]
        return rms_error(*np.array(pairs, float).reshape(-1, 2).T)[1]
