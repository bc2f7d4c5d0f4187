"""The estimates of --mesh-error, summed up for the terminal and the report."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import median

from hemt_fenicsx.report.quantities import Table, bias_label, shown_keys
from hemt_fenicsx.studies.point import QUANTITIES, Point
from hemt_fenicsx.studies.results import Result, variant_label

_SMALL = 0.01  # of a quantity's largest value; a share of less would hide those that matter


def mesh_errors(result: Result) -> Iterator[Table]:
    """Of each variant: the median and the largest error of each quantity, and where that is."""
    for variant in result.variants():
        # The total current has the symbol and the error of the current per width.
        keys = [key for key in shown_keys(variant.points) if key != "id_mA"]
        rows = [row for key in keys if (row := _row(variant.points, key))]
        if rows:
            label = variant_label(variant.points[0].varied)
            caption = f"Estimated error of the mesh{f' for {label}' if label else ''}, in %"
            if len(variant.points) == 1:
                yield Table(caption, ["Value", "Error"], [row[:2] for row in rows])
            else:
                caption += f", where a value is over {_SMALL:.0%} of its largest"
                yield Table(caption, ["Value", "Median", "Largest", "At"], rows)


def _row(points: tuple[Point, ...], key: str) -> list[str] | None:
    largest = max(abs(getattr(point, key) or 0.0) for point in points)
    errors = [
        (point.mesh_error_percent[key], bias_label(point.vg_V, point.vd_V))
        for point in points
        if point.mesh_error_percent
        and key in point.mesh_error_percent
        and abs(getattr(point, key)) > _SMALL * largest
    ]
    if not errors:
        return None
    (worst, where), middle = max(errors), median(error for error, _ in errors)
    return [QUANTITIES[key].symbol, f"{middle:.2f}", f"{worst:.2f}", where]
