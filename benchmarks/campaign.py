"""The convergence campaign: random devices, swept from below pinch-off to fully open.

    ./run python benchmarks/campaign.py            all 100 devices
    ./run python benchmarks/campaign.py 17 42      these seeds only

No solver setting is touched. The exit status is 1 if fewer than 99% of the points converge.
"""

import argparse
import logging
import sys

from random_devices import biases, random_device

import hemt_fenicsx as hemt

DEVICES, REQUIRED = 100, 0.99


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("seeds", nargs="*", type=int, default=range(DEVICES))
    logging.getLogger("hemt_fenicsx").setLevel(logging.ERROR)
    points = converged = 0
    print("seed  channel          T/K  gate/nm  model   nodes  rounds  seconds  converged")
    for seed in parser.parse_args().seeds:
        device = random_device(seed)
        result = hemt.sweep(device, *biases(device), fields=False)
        failed = [point for point in result.points if point.status == "failed"]
        points += len(result.points)
        converged += len(result.points) - len(failed)
        channel = device.layers[device.layer_index("channel")].material[0]
        print(
            f"{seed:4}  {channel:15}{device.temperature:5.0f}{device.layout.gate:9.0f}  "
            f"{device.model.quantum:7}{result.nodes:6}{result.column('iterations').max():8.0f}"
            f"{result.seconds:9.1f}{len(result.points) - len(failed):8}/{len(result.points)}",
            *(f"\n      {point.message}" for point in failed),
            flush=True,
        )
    print(f"{converged} of {points} points converged: {converged / points:.2%}")
    return int(converged < REQUIRED * points)


if __name__ == "__main__":
    sys.exit(main())
