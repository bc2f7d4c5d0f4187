"""The optimiser on the devices of graded_well.py and polarization_grading.py.

Each search starts from the ungraded device, knows nothing of the grade that those demos chose, and
has 60 evaluations. Its folder holds best.toml and a report.
"""

from common import (
    ABRUPT,
    TABLE_3,
    V_GRADE,
    conclude,
    read_options,
    ripple_percent,
    threshold,
    transfer,
)

import hemt_fenicsx as hemt

options = read_options("optimized-grades", __doc__)
well, nitride = hemt.load_device(TABLE_3), hemt.example("graded-channel")
if options.quick:
    rough = {"mesh.refine": 0.5, "optimize.max_evaluations": 24}
    well = well.with_values(rough | {"model.quantum": "slices", "optimize.vg": 0.25})
    nitride = nitride.with_values(rough | {"model.quantum": "none", "optimize.vg": "-2:1:1"})
numbers = {}


def search(name: str, start: hemt.Device, given: float, **settings: object) -> hemt.Optimization:
    """Optimise as the device's [optimize] asks, and note the outcome beside the given grade's."""
    out = options.out / name
    found = hemt.optimize(start, out=out, report=not options.quick, progress=True, **settings)
    if found.best is None or None in (found.check.start, found.check.best):
        raise SystemExit(f"{name}: {found.warnings[-1]}")
    numbers[name] = {
        "ungraded": found.start.objective,
        "given_grade": given,
        "best": found.best.objective,
        "ungraded_on_finer_mesh": found.check.start,
        "best_on_finer_mesh": found.check.best,
        "evaluations": len(found.history),
        **found.best.values,
    }
    return found


v_grade = transfer(well.with_values(V_GRADE), well.optimize.vg, well.optimize.vd)
search("well-peak-gm", well, v_grade.merit("peak_gm_mS_per_mm").value)
if not options.quick:
    thickness = v_grade.points[0].effective_thickness_nm
    search("well-thin-channel", well, thickness, objective="thin_channel", vg=0)

vg, vd = nitride.optimize.vg, nitride.optimize.vd
linear = ripple_percent(transfer(nitride, vg, vd))
flat = search("nitride-flat-gm", nitride.with_values(ABRUPT), linear)

# How flat the given grade would be if its threshold were merely moved to the winner's.
shift = flat.best.threshold_V - threshold(transfer(nitride, "-3.5:1:0.25", vd))
moved = transfer(nitride, flat.after.vg_V - shift, vd)
numbers["nitride-flat-gm"] |= {
    "threshold_shift_V": shift,
    "given_grade_at_same_overdrive": ripple_percent(moved),
    "best_peak_gm_mS_per_mm": flat.after.merit("peak_gm_mS_per_mm").value,
}

conclude(options.out, numbers)
