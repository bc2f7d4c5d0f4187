"""The paper's Table 3: a uniform GaAs channel against a V-shaped AlGaAs grade (Figs. 14 to 19)."""

import numpy as np
from common import (
    IS_ROOT,
    TABLE_3,
    V_GRADE,
    at_mid_gate,
    conclude,
    converged,
    panels,
    read_options,
    threshold,
    transfer,
)

import hemt_fenicsx as hemt

VD = 0.5
AL_FRACTION = {"GaAs": 0.0, "Al0.3Ga0.7As": 0.3}


def aluminium(device: hemt.Device) -> tuple[list[float], list[float]]:
    """The depth and the Al fraction of every knot."""
    depths, fractions, top = [], [], 0.0
    for layer in device.layers:
        knots = layer.material * (2 if len(layer.material) == 1 else 1)
        depths += list(np.linspace(top, top + layer.thickness, len(knots)))
        fractions += [AL_FRACTION[knot] for knot in knots]
        top += layer.thickness
    return depths, fractions


options = read_options("graded-well", __doc__)
step = 0.1 if options.quick else 0.05
window = np.linspace(0, 0.35, 2 if options.quick else 8)  # the paper's gate voltages
uniform = hemt.load_device(TABLE_3, {"mesh.refine": 1 if options.quick else 2})
graded = uniform.with_values(V_GRADE | {"title": "Graded-channel HEMT of Table 3"})

numbers, gm = {}, {}
figure, (alloy, band, density, slope) = panels(
    ("Depth (nm)", "Al fraction"),
    ("Depth at mid-gate (nm)", "Conduction band edge (eV)"),
    ("Depth at mid-gate (nm)", "Electron density over its peak"),
    ("Gate voltage (V)", "gm (mS/mm) at Vd = 0.5 V"),
)
for name, device in (("uniform", uniform), ("graded", graded)):
    solved = converged(hemt.solve(device, 0, VD, out=options.out / name, report=not options.quick))
    whole = transfer(device, f"-0.2:0.7:{step}", VD)
    gm[name] = transfer(device, window, VD).column("gm_mS_per_mm")
    numbers[name] = {
        "effective_thickness_nm": solved.points[0].effective_thickness_nm,
        "sheet_density_cm2": solved.points[0].sheet_density_cm2,
        "threshold_V": threshold(whole),
        "peak_gm_in_window_mS_per_mm": gm[name].max(),
        "peak_gm_mS_per_mm": whole.merit("peak_gm_mS_per_mm").value,
    }
    if IS_ROOT:
        depth, electrons = at_mid_gate(solved, "density_cm3")
        alloy.plot(*aluminium(device), label=name)
        band.plot(*at_mid_gate(solved, "conduction_band_eV"), label=name)
        density.plot(depth, electrons / np.nanmax(electrons), label=name)
        slope.plot(whole.vg_V, whole.column("gm_mS_per_mm"), ".-", label=name)
slope.axvspan(window[0], window[-1], color="0.9", label="the paper's range")

# What remains of the difference once both gates are equally far above their thresholds.
shift = numbers["graded"]["threshold_V"] - numbers["uniform"]["threshold_V"]
aligned = transfer(graded, window + shift, VD).column("gm_mS_per_mm")
numbers["graded against uniform"] = {"threshold_shift_V": shift}
for label, graded_gm in (("same_vg", gm["graded"]), ("same_overdrive", aligned)):
    gain = 100 * (graded_gm / gm["uniform"] - 1)
    numbers["graded against uniform"] |= {
        f"largest_gm_gain_at_{label}_percent": gain.max(),
        f"least_gm_gain_at_{label}_percent": gain.min(),
    }

conclude(options.out, numbers, figure)
