"""What a random device may have besides its plain stack and gate: whole wafers and real gates."""

from __future__ import annotations

import math
import random
from typing import Any

Table = dict[str, Any]


class Draw(random.Random):
    def log_uniform(self, low: float, high: float) -> float:
        return math.exp(self.uniform(math.log(low), math.log(high)))

    def length(self, low: float, high: float) -> str:
        return f"{self.log_uniform(low, high):.3g} nm"

    def density(self, low: float, high: float, dimensions: int = 3) -> str:
        return f"{self.log_uniform(low, high):.3g} cm^-{dimensions}"

    def energy(self, low: float, high: float) -> str:
        return f"{self.uniform(low, high):.3f} eV"

    def chance(self, probability: float) -> bool:
        return self.random() < probability


def layer(name: str, material: str | list[str], thickness: str, **more: Any) -> Table:
    return {"name": name, "material": material, "thickness": thickness, **more}


def nm(length: str) -> float:
    return float(length.split()[0])


def depth(layers: list[Table]) -> float:
    return sum(nm(entry["thickness"]) for entry in layers)


def add_nitride_wafer(draw: Draw, data: Table) -> None:
    """A thick, compensated buffer on its nucleation layer, and charges at the interfaces."""
    layers = data["layer"]
    buffer = layers[-1]
    if buffer["material"] == "GaN" and draw.chance(0.7):
        buffer["thickness"] = draw.length(500, 4000)
        buffer.pop("acceptors", None)
        background = {"donors": draw.density(1e15, 3e16)} if draw.chance(0.7) else {}
        buffer |= draw.choice(
            [
                {"acceptors": draw.density(1e16, 2e17)},
                {"impurities": {"Fe": draw.density(1e17, 3e18)}} | background,
                {"impurities": {"C": draw.density(1e17, 1e19)}} | background,
                {"traps": [_trap(draw, "acceptor", draw.density(1e17, 1e18))]} | background,
            ]
        )
        if draw.chance(0.5):
            buffer["relaxed"] = True
            layers.append(layer("nucleation", "AlN", draw.length(20, 200)))
    if draw.chance(0.15):
        layers[0]["sheet_traps"] = [_trap(draw, "donor", draw.density(5e12, 3e13, 2), 0.4, 1.6)]
    if draw.chance(0.15):
        layers[-1]["sheet_charge"] = draw.choice(["", "-"]) + draw.density(1e11, 1e12, 2)
    barrier = next(entry for entry in layers if entry["name"] == "barrier")
    if draw.chance(0.15):
        barrier["polarization"] = round(draw.uniform(0.7, 1.0), 2)
    if "donors" in barrier and draw.chance(0.6):
        barrier["impurities"] = {"Si": barrier.pop("donors")}


def turn_n_polar(draw: Draw, data: Table) -> None:
    """A channel on a graded, doped back barrier, under a thin cap."""
    back = f"Al{draw.uniform(0.2, 0.35):.2f}GaN"
    top = [layer("cap", back, draw.length(2, 4)), layer("channel", "GaN", draw.length(8, 20))]
    supply = layer("supply", [back, "GaN"], draw.length(15, 30), donors=draw.density(3e18, 5e18))
    data["layer"] = [*top, layer("barrier", back, draw.length(8, 15)), supply, data["layer"][-1]]
    data["layer"][-1]["material"] = "GaN"
    data["polarity"], data["ohmic"]["depth"] = "N", f"{depth(top) + 5:.0f} nm"
    data["gate"].pop("recess", None)
    data["gate"]["barrier"] = draw.energy(0.8, 1.2)


def add_p_gate(draw: Draw, data: Table) -> None:
    doping = draw.choice(
        [{"impurities": {"Mg": draw.density(5e18, 4e19)}}, {"acceptors": draw.density(2e18, 2e19)}]
    )
    cap = layer("p-gate", "GaN", draw.length(50, 100), under="gate", **doping)
    data["layer"].insert(0, cap)
    data["ohmic"]["depth"] = f"{nm(data['ohmic']['depth']) + nm(cap['thickness']):.0f} nm"
    data["gate"] = {"barrier": draw.energy(1.2, 3.3)}


def add_arsenide_wafer(draw: Draw, data: Table) -> None:
    """A semi-insulating substrate, or a metamorphic buffer on GaAs."""
    if data["substrate"] == "InP" and draw.chance(0.4):
        del data["substrate"]
        grade = layer("grade", ["In0.52Al0.48As", "AlAs"], draw.length(500, 1500), relaxed=True)
        data["layer"] += [grade, layer("substrate", "GaAs", "1000 nm")]
    elif draw.chance(0.5):
        deep = _trap(draw, "donor", draw.density(5e15, 2e16), 0.6, 0.75)
        extra = {"acceptors": draw.density(5e14, 3e15), "traps": [deep]}
        data["layer"].append(layer("substrate", data["substrate"], draw.length(2e3, 2e4), **extra))


def add_metal(draw: Draw, data: Table) -> None:
    """A T-gate, field plates and a conducting substrate."""
    gate, layout, cover = data["gate"], data["layout"], data["surface"].get("passivation")
    mesa = nm(data["layer"][0]["thickness"]) if "under" in data["layer"][0] else 0.0
    height, gap = mesa + (nm(cover["thickness"]) if cover else 0) + 15, nm(layout["gate_drain"])
    if "field_plate" not in gate and draw.chance(0.25):
        sides = {"source_side": nm(layout["source_gate"]), "drain_side": gap / 2}
        gate["head"] = {side: draw.length(0.1 * room, 0.6 * room) for side, room in sides.items()}
        if not cover or draw.chance(0.5):
            gate["head"]["height"] = draw.length(height + 20, height + 150)
    elif cover and "field_plate" not in gate and draw.chance(0.6):
        plates = data["field_plate"] = []
        for to, reach in [("gate", 0.25), ("source", 0.55)][draw.randrange(2) :]:
            height += draw.uniform(20, 100) + 110 * (to == "source")
            end = f"{gap * reach * draw.uniform(0.6, 1.3):.0f} nm"
            plates.append({"to": to, "start": "-10 nm", "end": end, "height": f"{height:.0f} nm"})
    if draw.chance(0.15):
        data["back"] = {"voltage": draw.choice([0, 0, -10])}


def add_heat(draw: Draw, data: Table, nitride: bool) -> None:
    substrate = draw.choice(
        ["SiC", "SiC", "Si", "sapphire", "sapphire", "diamond"] if nitride else ["GaAs", "InP"]
    )
    data["thermal"] = {
        "substrate": substrate,
        "thickness": draw.length(5e4, 5e5),
        "boundary_resistance": f"{draw.uniform(0, 5):.1f}e-8 m^2 K/W",
        "pitch": draw.length(3e4, 5e5),
    }


def add_model(draw: Draw, data: Table) -> None:
    """A cryostat, smooth interfaces, a wafer without holes, and a mobility that is a table."""
    if draw.chance(0.1):
        data["temperature"] = f"{draw.choice([10, *(draw.log_uniform(10, 77),) * 2]):.0f} K"
    if draw.chance(0.05):
        data["model"]["interface_width"] = draw.length(0.1, 0.5)
    if draw.chance(0.03) and "under" not in data["layer"][0]:
        data["model"]["holes"] = False
    if draw.chance(0.05):
        fields, low, knee = [0, 3, 10, 30, 100, 300], draw.uniform(1e3, 6e3), draw.uniform(3, 15)
        data["model"]["mobility"] = {
            "field": [f"{field} kV/cm" for field in fields],
            "mobility": [f"{low / (1 + field / knee):.5g} cm^2/V/s" for field in fields],
        }


def _trap(draw: Draw, kind: str, density: str, low: float = 0.3, high: float = 0.9) -> Table:
    return {"kind": kind, "density": density, "below_conduction_band": draw.energy(low, high)}
