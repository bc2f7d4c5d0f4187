"""The mesh's error in each value, by Richardson's estimate from a mesh twice as fine."""

from __future__ import annotations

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


def on_finer_mesh(request: Request) -> Request:
    """The same study on the finer mesh. Its variants are marked, so one journal can hold both."""
    variants = []
    with prefixed(NEEDS_FINER_MESH):
        for variant in request.variants:
            device = finer(variant.device)
            require_solvable(request.command, device, gated=bool(request.vg))
            variants.append(Variant(variant.varied | {"mesh": "finer"}, device))
    return replace(request, variants=tuple(variants))


def with_mesh_errors(result: Result, fine: Result) -> Result:
    """One variant's result with its estimates, and a warning if the finer mesh failed it."""
    pairs, warnings = list(zip(result.points, fine.points, strict=True)), result.warnings
    if failed := [b for a, b in pairs if (a.status, b.status) == ("converged", "failed")]:
        warnings += (
            f"{len(failed)} of {len(pairs)} points have no estimate of the mesh's error, because "
            f"on the finer mesh {failed[0].message}",
        )
    points = tuple(replace(a, mesh_error_percent=_estimates(a, b) or None) for a, b in pairs)
    return replace(result, points=points, warnings=warnings)


def _estimates(point: Point, fine: Point) -> dict[str, float]:
    """100 |f(h) / f(h/r) - 1| / (1 - r^-p) for each value f that is not zero, in %."""
    values = {key: (getattr(point, key), getattr(fine, key)) for key in _KEYS}
    return {
        key: 100 * abs(own / better - 1) / SHARE_OF_ERROR
        for key, (own, better) in values.items()
        if own is not None and better
    }
