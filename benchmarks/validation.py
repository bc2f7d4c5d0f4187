"""Print the tables of docs/validation.md, and draw its pictures.

Every comparison uses the library as it ships. Nothing here is fitted.
"""

import argparse
import csv
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.constants import elementary_charge
from scipy.optimize import brentq
from threadpoolctl import threadpool_limits

import hemt_fenicsx as hemt

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "tests" / "data"
REFINEMENTS = (1, 2)

# What the papers' data leave open. These were chosen before the first run.
PINNING = "1.65 eV"
BUFFER = {"name": "buffer", "material": "GaN", "thickness": "1 um"}
ROOM_TEMPERATURE = "300"
ONSET_CM2 = 1e11
RESISTOR_CM = 10e-4

LIBRARY = "Vurgaftman and Meyer (2003), the library's"
# Bernardini et al., Phys. Rev. B 63, 193201 (2001), as read in PyNitride, and Phys. Rev. B 56,
# R10024 (1997), as read in BandDiagramTool and Aestimo. In C/m².
POLARIZATION_SETS: dict[str, dict[str, float]] = {
    LIBRARY: {},
    "Bernardini et al. (2001)": {
        "materials.GaN.e31": -0.34,
        "materials.GaN.e33": 0.67,
        "materials.AlN.e31": -0.53,
        "materials.AlN.e33": 1.50,
    },
    "Bernardini et al. (1997)": {
        "materials.GaN.e31": -0.49,
        "materials.GaN.e33": 0.73,
        "materials.GaN.spontaneous_polarization": -0.029,
        "materials.AlN.e31": -0.60,
        "materials.AlN.e33": 1.46,
        "materials.AlN.spontaneous_polarization": -0.081,
        "materials.AlGaN.spontaneous_polarization_bowing": 0.0,
    },
}
PAPERS = {
    "knight2023": "Knight 2023",
    "jena2002": "Jena 2002",
    "hiroki2002": "Hiroki 2002",
    "barker2002": "Barker 2002",
    "barker2005": "Barker 2005",
    "ardaravicius2023": "Ardaravičius 2023",
    "bajaj2015": "Bajaj 2015",
}
MESH_STUDIES = (
    ("algan-gan", "-3:1:1", "0.5,3,10"),
    ("inp-hemt", "-0.3:0.3:0.15", "0.05,0.4,1"),
    ("algan-gan", "2,3", "10,20"),  # so far open that the access regions saturate
)

type Row = dict[str, str]


def wafer(
    aluminium: float, thickness_nm: float, *, graded: bool = False, kelvin: str = ROOM_TEMPERATURE
) -> hemt.Device:
    """Undoped, coherently strained AlGaN on relaxed GaN."""
    alloy = f"Al{aluminium:g}GaN"
    barrier = {"material": [alloy, "GaN"] if graded else alloy, "thickness": f"{thickness_nm} nm"}
    return hemt.Device.from_dict(
        {"temperature": f"{kelvin} K", "layer": [barrier, BUFFER], "surface": {"pinning": PINNING}}
    )


def sample_wafer(sample: Row) -> hemt.Device:
    return wafer(
        float(sample["barrier_Al"]),
        float(sample["barrier_nm"]),
        graded=sample["sample"].startswith("graded"),
        kelvin=sample["T_K"] if sample["T_K"].isdigit() else ROOM_TEMPERATURE,
    )


def sheet_density(device: hemt.Device, overrides: dict[str, float]) -> float:
    result = converged(hemt.stack(device, ungated=True, overrides=overrides))
    return result.column("sheet_density_cm2")[0]


def critical_thickness_nm(overrides: dict[str, float]) -> float:
    """Where Ibbetson's Al0.34Ga0.66N barrier starts to hold a 2DEG."""
    return brentq(
        lambda nm: sheet_density(wafer(0.34, nm), overrides) - ONSET_CM2, 2, 10, xtol=0.01
    )


def wafers(images: Path) -> None:
    samples = read_csv(DATA / "measured" / "sheet_density.csv")
    measured = np.array([float(sample["ns_cm2"]) for sample in samples])
    predicted = {
        name: np.array([sheet_density(sample_wafer(sample), overrides) for sample in samples])
        for name, overrides in POLARIZATION_SETS.items()
    }
    errors = {name: 100 * (values / measured - 1) for name, values in predicted.items()}
    print_table(
        ["Source", "Al (%)", "Barrier (nm)", "T (K)", "Measured", "Predicted", "Error"],
        (
            [
                PAPERS[sample["dataset"]],
                "0 to " * sample["sample"].startswith("graded")
                + f"{100 * float(sample['barrier_Al']):.0f}",
                sample["barrier_nm"],
                {"": "not given", "RT": "room"}.get(sample["T_K"], sample["T_K"]),
                f"{measured[index] / 1e12:.1f}",
                f"{predicted[LIBRARY][index] / 1e12:.1f}",
                f"{errors[LIBRARY][index]:+.0f}%",
            ]
            for index, sample in enumerate(samples)
        ),
    )
    print_table(
        ["Polarization constants", "Median error", "Signed", "Within 25%", "Critical thickness"],
        (
            [
                name,
                f"{np.median(abs(errors[name])):.1f}%",
                f"{np.median(errors[name]):+.1f}%",
                f"{np.sum(abs(errors[name]) <= 25)} of {len(samples)}",
                f"{critical_thickness_nm(overrides):.1f} nm",
            ]
            for name, overrides in POLARIZATION_SETS.items()
        ),
    )

    axes = new_axes("Measured sheet density (10¹² cm⁻²)", "Predicted (10¹² cm⁻²)")
    ends = np.array([0, 30])
    axes.fill_between(ends, 0.75 * ends, 1.25 * ends, color="0.92", label="±25%")
    axes.plot(ends, ends, color="0.5", linewidth=1)
    papers = np.array([sample["dataset"] for sample in samples])
    for paper, marker in zip(dict.fromkeys(papers), "os^", strict=True):
        x, y = measured[papers == paper] / 1e12, predicted[LIBRARY][papers == paper] / 1e12
        axes.plot(x, y, marker, label=PAPERS[paper])
    axes.set(xlim=ends, ylim=ends)
    save(axes, images / "sheet-density.png")


def drift_velocity(law: str, fields_kV_per_cm: np.ndarray) -> np.ndarray:
    """I / q ns against V / L in an ungated resistor, as the experiments find it; in cm/s."""
    resistor = wafer(0.25, 20).with_values(
        {
            "layout": {"source": "0.1 um", "drain": "0.1 um"}
            | dict.fromkeys(["source_gate", "gate_drain"], f"{RESISTOR_CM / 2} cm"),
            "ohmic": {"material": "GaN", "depth": "40 nm", "donors": "1e20 cm^-3"},
            "model.mobility": law,
        }
    )
    volts = 1e3 * fields_kV_per_cm * RESISTOR_CM
    result = converged(hemt.sweep(resistor, 0, volts, fields=False))
    amperes_per_cm = result.column("id_mA_per_mm") / 100
    return amperes_per_cm / (elementary_charge * result.column("sheet_density_cm2"))


def velocity(images: Path) -> None:
    samples = read_csv(DATA / "measured" / "velocity_gan.csv")
    located = [sample for sample in samples if sample["field_kV_cm"]]
    fields = np.union1d(
        [0, 2, 5, 10, 15, 20, 30, 55, 85, 100, 120, 160, 200],
        [float(sample["field_kV_cm"]) for sample in located],
    )
    curves = {law: drift_velocity(law, fields) / 1e7 for law in ("caughey-thomas", "farahmand")}
    print_table(
        ["Source", "Sample", "Field (kV/cm)", "Measured", *(f"`{law}`" for law in curves)],
        (
            [
                PAPERS[sample["dataset"]],
                sample["structure"],
                sample["field_kV_cm"] or f"saturated; ours at {fields[-1]:g}",
                f"{float(sample['velocity_cm_s']) / 1e7:.1f}",
                *(
                    f"{np.interp(float(sample['field_kV_cm'] or fields[-1]), fields, curve):.2f}"
                    for curve in curves.values()
                ),
            ]
            for sample in samples
        ),
    )

    axes = new_axes("Field (kV/cm)", "Drift velocity (10⁷ cm/s)")
    for law, curve in curves.items():
        axes.plot(fields, curve, label=law)
    for paper, marker in zip(dict.fromkeys(s["dataset"] for s in located), "os^", strict=True):
        own = [sample for sample in located if sample["dataset"] == paper]
        x, y = ([float(sample[key]) for sample in own] for key in ("field_kV_cm", "velocity_cm_s"))
        axes.plot(x, np.array(y) / 1e7, marker, color="0.2", mfc="white", label=PAPERS[paper])
    axes.set(xlim=(0, fields[-1]), ylim=(0, 3.3))
    save(axes, images / "velocity.png")


def stack_errors(path: Path, refine: float) -> list[str]:
    reference = json.loads(path.with_suffix(".json").read_text())["points"]
    vg = [point["vg_V"] for point in reference]
    result = converged(hemt.stack(path, vg, overrides={"mesh.refine": refine}))
    errors = []
    for key in ("sheet_density_cm2", "capacitance_uF_per_cm2"):
        percent = 100 * abs(result.column(key) / [point[key] for point in reference] - 1)
        errors += [f"{percent[1:].max():.2f}", f"{percent[0]:.2f}"]  # the first is near threshold
    levels = [
        abs(ours.subbands_eV[0] - theirs["subbands_eV"][0])
        for ours, theirs in zip(result.points, reference, strict=True)
    ]
    return [*errors, f"{1e3 * max(levels):.2f}"]


def current_errors(path: Path, refine: float) -> list[str]:
    errors: dict[str, list[float]] = {"on": [], "threshold": []}
    for row in read_csv(path.with_suffix(".csv")):
        result = hemt.solve(path, row["vg_V"], row["vd_V"], overrides={"mesh.refine": refine})
        current = converged(result).column("id_mA_per_mm")[0]
        errors[row["regime"]].append(100 * abs(current / float(row["id_mA_per_mm"]) - 1))
    return [f"{result.nodes:,}", *(f"{max(percent):.2f}" for percent in errors.values())]


def solvers(images: Path) -> None:
    near = "near threshold"
    for folder, errors_of, headings in (
        ("stack", stack_errors, ["ns (%)", near, "C (%)", near, "Lowest level (meV)"]),
        ("iv", current_errors, ["Nodes", "Id, on (%)", near]),
    ):
        rows = []
        for path in sorted((DATA / folder).glob("*.toml")):
            by_mesh = zip(*(errors_of(path, refine) for refine in REFINEMENTS), strict=True)
            rows.append([f"`{path.stem}`", *(" / ".join(errors) for errors in by_mesh)])
        print_table(["Device", *headings], rows)


def mesh(images: Path) -> None:
    keys = {"Id": "id_mA_per_mm", "gm": "gm_mS_per_mm", "Cgs": "cgs_pF_per_mm", "fT": "ft_GHz"}
    rows = []
    for name, vg, vd in MESH_STUDIES:
        default, fine = (
            converged(hemt.sweep(hemt.example(name), vg, vd, overrides={"mesh.refine": refine}))
            for refine in REFINEMENTS
        )
        ranges = (f"{volts.min():g} to {volts.max():g}" for volts in (fine.vg_V, fine.vd_V))
        changes = (default.column(key) / fine.column(key) - 1 for key in keys.values())
        largest = (f"{max(change, key=abs):+.1%}" for change in changes)
        rows.append([f"`{name}`", *ranges, *largest])
    print_table(["Example", "Vg (V)", "Vd (V)", *keys], rows)


def converged(result: hemt.Result) -> hemt.Result:
    for point in result.points:
        if point.status == "failed":
            raise SystemExit(point.message)
    return result


def read_csv(path: Path) -> list[Row]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [f"| {' | '.join(cells)} |" for cells in (headings, *rows)]
    print(lines[0], "|---" * len(headings) + "|", *lines[1:], "", sep="\n", flush=True)


def new_axes(x_label: str, y_label: str) -> Axes:
    figure = Figure(figsize=(5.2, 3.8), layout="constrained")
    return figure.add_subplot(xlabel=x_label, ylabel=y_label)


def save(axes: Axes, path: Path) -> None:
    axes.legend(frameon=False, fontsize=9, loc="lower right")
    path.parent.mkdir(parents=True, exist_ok=True)
    axes.figure.savefig(path, dpi=100)


def main() -> None:
    parts = {part.__name__: part for part in (wafers, velocity, solvers, mesh)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="one part; by default all")
    parser.add_argument("--images", type=Path, default=ROOT / "docs" / "images")
    options = parser.parse_args()
    threadpool_limits(1)  # threads only slow down matrices this small
    for name in [options.only] if options.only else parts:
        parts[name](options.images)


if __name__ == "__main__":
    main()
