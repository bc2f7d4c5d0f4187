"""Is the true error of the mesh within three times the estimate of --mesh-error?

    ./run python benchmarks/mesh_error.py          a point each of 41 seeds, in half an hour
    ./run python benchmarks/mesh_error.py 17 42    these seeds only

Each device of the campaign gives one of its biases, at random. The true value is extrapolated to
first order from meshes twice and four times as fine, which if anything overstates the error.
The exit status is 1 if fewer than 95% of the values pass.
"""

import argparse
import logging
import random
import sys

from random_devices import biases, random_device

import hemt_fenicsx as hemt

DEVICES, REQUIRED, FACTOR = 41, 0.95, 3
KEYS = ("id_mA_per_mm", "gm_mS_per_mm", "gds_mS_per_mm", "cgs_pF_per_mm", "cgd_pF_per_mm", "ft_GHz")


def errors(seed: int) -> tuple[str, dict[str, tuple[float, float]]]:
    """The bias, and each value's true and estimated error there, in %."""
    device = random_device(seed)
    vg, vd = map(random.Random(seed).choice, biases(device))
    (own,) = hemt.solve(device, vg, vd, mesh_error=True, fields=False).points
    fine, finest = (
        hemt.solve(device, vg, vd, overrides={"mesh.refine": refine}, fields=False).points[0]
        for refine in (2, 4)
    )
    estimates = own.mesh_error_percent or {}
    found = {}
    for key in KEYS:
        if key in estimates and getattr(finest, key):
            true = 2 * getattr(finest, key) - getattr(fine, key)
            found[key] = 100 * abs(getattr(own, key) / true - 1), estimates[key]
    return f"{vg:7.2f}{vd:6.2f}", found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("seeds", nargs="*", type=int, default=range(DEVICES))
    logging.getLogger("hemt_fenicsx").setLevel(logging.ERROR)
    passed = []
    print("seed   Vg/V  Vd/V", *(f"{key.split('_')[0]:>17}" for key in KEYS), " true/estimated, %")
    for seed in parser.parse_args().seeds:
        device = random_device(seed)
        if device.model.quantum == "2d" or device.temperature < 77:
            continue  # the finest mesh would take hours
        bias, found = errors(seed)
        passed += [true <= FACTOR * estimate for true, estimate in found.values()]
        cells = (
            "{:8.3g}/{:<8.3g}".format(*found[key]) if key in found else " " * 17 for key in KEYS
        )
        print(f"{seed:4}{bias}", *cells, flush=True)
    print(f"{sum(passed)} of {len(passed)} values pass: {sum(passed) / len(passed):.1%}")
    return int(sum(passed) < REQUIRED * len(passed))


if __name__ == "__main__":
    sys.exit(main())
