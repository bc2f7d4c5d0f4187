"""Time this project against DEVSIM, and measure how it scales. Run it on an idle machine.

    ./run python benchmarks/speed.py                 everything, in about half an hour
    ./run python benchmarks/speed.py devsim ranks    some parts; --help lists them

Each time is a whole process with one thread a rank, a warm form cache and --no-report: the median
of runs that take turns. DEVSIM is installed into an environment of its own on first use.
"""

import argparse
import json
import os
import platform
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FAMILY = ROOT / "tests/data/iv/A-saturating.toml"
EXAMPLES = ROOT / "hemt_fenicsx/device/examples"
EFFECTS = ROOT / "tests/data/effects"
LONG = ["--vg=-3.5:1:0.5", "--vd=0.1:10:0.1"]
BIASES = ["--vg=-3,-2,-1,0,1", "--vd", "0:10:0.5"]
SLICES = ["--set", "model.quantum=slices"]
ENVIRONMENT = {
    **{name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"},
    "OMP_NUM_THREADS": "1",
}

Command = list[object]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float  # the peak of the largest process
    nodes: int
    fastest: float = 0.0


def hemt(*arguments: object, ranks: int = 1) -> Command:
    launcher = ["mpirun", "-n", ranks] if ranks > 1 else []
    flags = ["--json", "--no-report", "--quiet"] * (
        arguments[0] in ("stack", "solve", "ac", "sweep")
    )
    return [*launcher, sys.executable, "-m", "hemt_fenicsx", *arguments, *flags]


def point(refine: float, ranks: int = 1) -> Command:
    return hemt("solve", FAMILY, "--vg=-1", "--vd=5", f"--set=mesh.refine={refine}", ranks=ranks)


def measure(command: Command) -> Cost:
    """Run in an empty folder, so that no stored result is reused. A failed point is an error."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), cwd=folder, env=ENVIRONMENT, stdout=output
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"failed with status {process.returncode}: {command}")
        output.seek(0)
        nodes = json.load(output)["nodes"] if "--json" in command else 0
    return Cost(seconds, usage.ru_maxrss / 1024, nodes)


def in_turn(commands: dict[str, Command], repeats: int) -> list[Cost]:
    runs = [[measure(command) for command in commands.values()] for _ in range(repeats)]
    medians = []
    for name, costs in zip(commands, zip(*runs, strict=True), strict=True):
        seconds = [cost.seconds for cost in costs]
        cost = Cost(statistics.median(seconds), costs[0].megabytes, costs[0].nodes, min(seconds))
        medians.append(cost)
        print(
            f"  {name:28}{cost.nodes or '':>8} nodes{cost.seconds:8.2f} s "
            f"({min(seconds):.2f} to {max(seconds):.2f}){cost.megabytes:7.0f} MB",
            flush=True,
        )
    return medians


def verdict(name: str, value: float, low: float = 0.0, high: float = float("inf")) -> None:
    target = f"at least {low:g}" if low else f"at most {high:g}"
    print(f"{name:48}{value:8.2f}   {target}: {'met' if low <= value <= high else 'MISSED'}")


def devsim_python(chosen: Path | None) -> Path:
    python = chosen or ROOT / ".venv-devsim/bin/python"
    if chosen is None and not python.with_name("installed").exists():
        subprocess.run([sys.executable, "-m", "venv", python.parent.parent], check=True)
        subprocess.run(
            [python, "-m", "pip", "install", "-q", "devsim", "mkl", "numpy", "scipy"], check=True
        )
        python.with_name("installed").touch()
    return python


def devsim(options: argparse.Namespace, *arguments: object) -> Command:
    return [devsim_python(options.devsim), ROOT / "benchmarks/devsim_hemt.py", *arguments, "--json"]


def speed_up(name: str, slow: Cost, fast: Cost, target: float) -> None:
    """Other loads on a shared host only ever add time, so the fastest runs are given as well."""
    verdict(f"{name}, medians", slow.seconds / fast.seconds, low=target)
    verdict(f"{name}, fastest", slow.fastest / fast.fastest, low=target)


def family(
    options: argparse.Namespace, biases: list[str], repeats: int, targets: tuple[float, float]
) -> None:
    commands = {
        "DEVSIM": devsim(options, FAMILY, *biases, "--spacing=1.8"),
        "classical": hemt("sweep", FAMILY, *biases),
        "slices": hemt("sweep", FAMILY, *biases, *SLICES),
    }
    peer, classical, slices = in_turn(commands, repeats)
    speed_up("DEVSIM / classical", peer, classical, targets[0])
    speed_up("DEVSIM / slices", peer, slices, targets[1])


def effects(options: argparse.Namespace) -> None:
    """DEVSIM's meshes are the coarsest that hold its values within 2%."""
    runs = {
        "heat": ("sweep", EFFECTS / "heat.toml", "--vg=0,-1.5 --vd=1,3,11", "--spacing=1.8"),
        "traps": (
            "sweep",
            EFFECTS / "traps.toml",
            "--quiescent=-4,25 --vg=0,-2 --vd=0.5,1.5,10",
            "--spacing=1.3",
        ),
        "AC": (
            "ac",
            FAMILY,
            "--vg=-1 --vd=8 --frequency=1e9,1e10,1e11",
            "--drain-mesh=120 --tolerance=2e-4 --spacing=1.8 --refine=4",
        ),
    }
    for name, (study, device, biases, mesh) in runs.items():
        commands = {
            f"DEVSIM, {name}": devsim(options, device, *biases.split(), *mesh.split()),
            name: hemt(study, device, *biases.split()),
        }
        peer, own = in_turn(commands, min(options.repeats, 3))
        speed_up(f"DEVSIM / {name}", peer, own, 3)


def small_jobs(options: argparse.Namespace) -> None:
    commands = {
        "stack, 21 voltages": hemt("stack", EXAMPLES / "algan-gan.toml", "--vg=-4:1:0.25"),
        "hemt check": hemt("check", EXAMPLES / "algan-gan.toml"),
        "hemt --help": hemt("--help"),
    }
    in_turn(commands, options.repeats)


def ranks(options: argparse.Namespace) -> None:
    sweep = ["sweep", FAMILY, "--vg=-3.5:1:0.5", "--vd=0:10:0.25", *SLICES]
    boxed = ["solve", EXAMPLES / "paper-double.toml", "--vg=0.25", "--vd=1"]
    commands = {
        "2d, Table 2, 1 rank": hemt(*boxed),
        "2d, Table 2, 2 ranks": hemt(*boxed, ranks=2),
        "one point, 1 rank": point(10),
        "one point, 2 ranks": point(10, ranks=2),
        "slices, 410 points, 1 rank": hemt(*sweep),
        "slices, 410 points, 2 ranks": hemt(*sweep, ranks=2),
    }
    box_1, box_2, mesh_1, mesh_2, sweep_1, sweep_2 = in_turn(commands, min(options.repeats, 3))
    speed_up("speed-up with 2D states", box_1, box_2, 1.5)
    speed_up("speed-up on a partitioned mesh", mesh_1, mesh_2, 1.5)
    speed_up("speed-up on a sweep", sweep_1, sweep_2, 1.7)
    verdict("memory a rank, 2 ranks / 1 rank", mesh_2.megabytes / mesh_1.megabytes, high=1)


def strips(options: argparse.Namespace) -> None:
    """GMRES's iterations in each linear solve. These can be counted with more ranks than cores."""
    environment = ENVIRONMENT | {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1"}
    for count in (2, 4, 8, 16):
        command = [*point(5, ranks=count), "--petsc=-hemt_newton_ksp_converged_reason"]
        with tempfile.TemporaryDirectory() as folder:
            arguments = list(map(str, command))
            done = subprocess.run(
                arguments, cwd=folder, env=environment, capture_output=True, text=True, check=True
            )
        # The last two are the tangents on the fine mesh.
        print(f"  {count:2} ranks:", *re.findall(r"iterations (\d+)", done.stderr)[-2:], flush=True)


def size(options: argparse.Namespace) -> None:
    small, large = in_turn({"one point": point(7.1), "ten times the nodes": point(22.6)}, 1)
    verdict("time for ten times the nodes", large.seconds / small.seconds, high=25)
    verdict("memory for ten times the nodes", large.megabytes / small.megabytes, high=13)
    verdict(f"GB for {large.nodes:,} nodes", large.megabytes / 1024, high=8)


def long_sweep(options: argparse.Namespace) -> None:
    commands = {
        "slices, 100 points": hemt("sweep", FAMILY, "--vg=-3.5:1:0.5", "--vd=1:10:1", *SLICES),
        "slices, 1,000 points": hemt("sweep", FAMILY, *LONG, *SLICES),
    }
    short, long = in_turn(commands, 1)
    verdict("memory for ten times the points", long.megabytes / short.megabytes, high=1.1)


def small_signal(options: argparse.Namespace) -> None:
    """The whole of `ac` is charged to the frequencies, even its own DC solve and its circuit."""
    for quantum in ("none", "slices"):
        bias = [FAMILY, "--vg=-1", "--vd=8", f"--set=model.quantum={quantum}"]
        commands = {
            f"{quantum}, DC from cold": hemt("solve", *bias),
            f"{quantum}, 100 frequencies": hemt("ac", *bias, "--frequency=1e9:1e11:1e9"),
        }
        dc, ac = in_turn(commands, options.repeats)
        verdict(f"100 frequencies / DC, {quantum}", ac.seconds / dc.seconds, high=3)


def thick_buffer(options: argparse.Namespace) -> None:
    sweep = ["sweep", EFFECTS / "holes.toml", "--vg=0,-1", "--vd=0:10:0.5"]
    for quantum in ("none", "slices"):
        commands = {
            f"{quantum}, {60 + thickness} nm": hemt(
                *sweep,
                f"--set=model.quantum={quantum}",
                f"--set=layer.buffer.thickness={thickness} nm",
            )
            for thickness in (440, 1940)
        }
        thin, thick = in_turn(commands, options.repeats)
        verdict(f"2 µm / 500 nm of buffer, {quantum}", thick.seconds / thin.seconds, high=1.3)


def gradients(options: argparse.Namespace) -> None:
    """Every output's gradient, on the graded-channel example with 32 knots."""
    knots = ",".join(f"Al{0.1 * (31 - knot) / 31:.6f}GaN" for knot in range(32))
    device = [EXAMPLES / "graded-channel.toml", f"--set=layer.channel.material=[{knots}]"]
    four = ",".join(f"layer.channel.material.{knot}.Al" for knot in (1, 2, 3, 4))
    curves = {"transfer": ["--vg=-2:1:0.25", "--vd=5"], "output": ["--vg=0", "--vd=0:10:1"]}
    for name, biases in curves.items():
        sweep = ["sweep", *device, *biases]
        commands = {
            f"{name} curve": hemt(*sweep),
            "by 4 knots": hemt(*sweep, f"--sensitivity={four}"),
            "by 32 knots": hemt(*sweep, "--sensitivity=layer.channel.material.*.Al"),
        }
        plain, few, many = in_turn(commands, min(options.repeats, 3))
        verdict(f"32 knots / plain, {name} curve", many.seconds / plain.seconds, high=3)
        verdict(f"32 knots / 4 knots, {name} curve", many.seconds / few.seconds, high=1.2)


PARTS: dict[str, Callable[[argparse.Namespace], None]] = {
    "devsim": lambda options: family(options, BIASES, options.repeats, (3.5, 1.5)),
    "thousand": lambda options: family(options, LONG, min(options.repeats, 3), (6, 2.5)),
    "effects": effects,
    "small": small_jobs,
    "ranks": ranks,
    "strips": strips,
    "size": size,
    "long": long_sweep,
    "buffer": thick_buffer,
    "ac": small_signal,
    "gradients": gradients,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--repeats", type=int, default=11)
    parser.add_argument("--devsim", type=Path, help="a Python that has DEVSIM already")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    print(f"{platform.platform()}, {os.cpu_count()} cores")
    measure(hemt("solve", EXAMPLES / "paper-double.toml", "--set=mesh.refine=0.5"))  # compiles
    for part in options.parts or PARTS:
        print(part)
        PARTS[part](options)


if __name__ == "__main__":
    main()
