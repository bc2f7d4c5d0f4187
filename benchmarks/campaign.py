"""The convergence campaign: random devices, swept from below pinch-off to fully open.

    ./run python benchmarks/campaign.py            all 500 devices, in about three hours of one core
    ./run python benchmarks/campaign.py 17 42      these seeds only

No solver setting is touched. Each device has a time limit; if it runs over it or crashes its
process, all its points count as failed. The exit status is 1 if fewer than 99.9% converge.
"""

import argparse
import logging
import multiprocessing
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection

from random_devices import MOST_POINTS, biases, features, quiescent, random_device

import hemt_fenicsx as hemt

DEVICES, REQUIRED, TIME_LIMIT_S = 500, 0.999, 600

type Outcome = tuple[int, int, str]  # converged points, all points, and the line to print


def solve(seed: int) -> Outcome:
    device = random_device(seed)
    vg, vd = biases(device)
    result = hemt.sweep(device, vg, vd, fields=False, **quiescent(seed, device, vg, vd))
    # A pulsed point has a message if its DC twin failed.
    failures = [point.message for point in result.points if point.message]
    converged = len(result.points) - len(failures)
    channel = device.layers[device.layer_index("channel")].material[0]
    line = (
        f"{seed:4}  {channel:15}{device.temperature:5.0f}{device.layout.gate:9.0f}  "
        f"{device.model.quantum:7}{result.nodes:6}{result.column('iterations').max():8.0f}"
        f"{result.seconds:9.1f}{converged:8}/{len(result.points):<3} {features(device)}"
    )
    return converged, len(result.points), "\n      ".join([line, *failures])


def serve(asked: Connection) -> None:
    logging.getLogger("hemt_fenicsx").setLevel(logging.ERROR)
    with suppress(EOFError):  # its thread has no more devices
        for seed in iter(asked.recv, None):
            asked.send(solve(seed))


class Worker(threading.local):
    """A process for each thread. It solves one device after another, until one ends it."""

    connection: Connection | None = None

    def solve(self, seed: int, seconds: float) -> Outcome:
        if self.connection is None:
            context = multiprocessing.get_context("spawn")
            self.connection, other_end = context.Pipe()
            self.process = context.Process(target=serve, args=(other_end,), daemon=True)
            self.process.start()
            other_end.close()
        try:
            self.connection.send(seed)
            if self.connection.poll(seconds):
                return self.connection.recv()
            trouble = f"did not finish within {seconds:g} s"
        except (EOFError, OSError):
            trouble = "crashed"
        self.process.kill()
        self.process.join()
        self.connection = None
        return 0, MOST_POINTS, f"{seed:4}  {trouble}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("seeds", nargs="*", type=int, default=range(DEVICES))
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="devices at a time")
    parser.add_argument("--time-limit", type=float, default=TIME_LIMIT_S, help="seconds a device")
    options = parser.parse_args()
    points = converged = 0
    print("seed  channel          T/K  gate/nm  model   nodes  rounds  seconds  converged")
    with ThreadPoolExecutor(options.jobs) as pool:
        limits = [options.time_limit] * len(options.seeds)
        for solved, wanted, line in pool.map(Worker().solve, options.seeds, limits):
            converged, points = converged + solved, points + wanted
            print(line, flush=True)
    print(f"{converged} of {points} points converged: {converged / points:.2%}")
    return int(converged < REQUIRED * points)


if __name__ == "__main__":
    sys.exit(main())
