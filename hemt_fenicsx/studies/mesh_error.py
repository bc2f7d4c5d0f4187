"""The mesh's error in each value, by Richardson's estimate along each axis in turn."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

from hemt_fenicsx.device import Device
from hemt_fenicsx.reading.text import prefixed
from hemt_fenicsx.studies.point import QUANTITIES, Point
from hemt_fenicsx.studies.request import Request, Variant, require_solvable
from hemt_fenicsx.studies.results import Result

_REFINEMENT = 2
# The scheme is of second order, but of first at corners and at a front of saturated electrons.
_ORDER = 1
SHARE_OF_ERROR = 1 - _REFINEMENT**-_ORDER  # that the change to the finer mesh shows
NEEDS_FINER_MESH = f"--mesh-error needs {_REFINEMENT} times the mesh.refine"
_KEYS = tuple(key for key in QUANTITIES if key not in ("vg_V", "vd_V"))


def finer(device: Device) -> Device:
    return device.with_values({"mesh.refine": _REFINEMENT * device.mesh.refine})


def finer_by_axis(device: Device, is_cut: bool) -> dict[str, Device]:
    """The errors along x and y often differ in sign, and would hide each other on one mesh."""
    refine_x = device.mesh.refine_x
    if is_cut:
        return {"finer in y": finer(device)}
    return {
        "finer in x": device.with_values({"mesh.refine_x": refine_x * _REFINEMENT}),
        "finer in y": finer(device).with_values({"mesh.refine_x": refine_x / _REFINEMENT}),
    }


def on_finer_meshes(request: Request) -> tuple[Request, ...]:
    """The same study on each. Its variants are marked, so one journal can hold them all."""
    variants = defaultdict(list)
    with prefixed(NEEDS_FINER_MESH):
        for variant in request.variants:
            for mesh, device in finer_by_axis(variant.device, request.command == "stack").items():
                require_solvable(request.command, device, gated=bool(request.vg))
                variants[mesh].append(Variant(variant.varied | {"mesh": mesh}, device))
    return tuple(replace(request, variants=tuple(each)) for each in variants.values())


def with_mesh_errors(result: Result, *fine: Result) -> Result:
    """One variant's result with its estimates, and a warning if a finer mesh failed it."""
    points, failures = [], []
    for point, *others in zip(*(each.points for each in (result, *fine)), strict=True):
        points.append(replace(point, mesh_error_percent=_estimates(point, others) or None))
        if point.status == "converged":
            failures += [other.message for other in others if other.status == "failed"][:1]
    warnings = result.warnings
    if failures:
        warnings += (
            f"{len(failures)} of {len(points)} points have no estimate of the mesh's error, "
            f"because on a finer mesh {failures[0]}",
        )
    return replace(result, points=tuple(points), warnings=warnings)


def _estimates(point: Point, fine: list[Point]) -> dict[str, float]:
    """100 Σ |f(h) / f(h/r) - 1| / (1 - r^-p) over the axes, for each value f that is not zero."""
    values = {key: [getattr(each, key) for each in (point, *fine)] for key in _KEYS}
    return {
        key: 100 * sum(abs(own / value - 1) for value in better) / SHARE_OF_ERROR
        for key, (own, *better) in values.items()
        if own is not None and all(better)
    }
