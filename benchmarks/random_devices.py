"""Seeded, plausible HEMTs of every kind that the device file can describe."""

from __future__ import annotations

import numpy as np
import random_options as options
from random_options import Draw, Table, depth, layer

import hemt_fenicsx as hemt

MOST_POINTS = 18


def random_device(seed: int) -> hemt.Device:
    """Even seeds give nitrides, odd ones arsenides: gates of 30 nm to 2 µm, at 10 to 450 K.

    One in ten has 2D states, under a gate of 15 to 40 nm, and one in ten is colder than 77 K.
    """
    draw = Draw(seed)
    nitride = seed % 2 == 0
    in_2d = seed % 20 in (9, 18)
    gate = draw.log_uniform(15, 40) if in_2d else draw.log_uniform(30, 2000)
    gaps = max(gate, 100) * draw.uniform(0.5, 2), max(gate, 100) * draw.uniform(1, 4)
    data = _nitride(draw, gaps[1]) if nitride else _arsenide(draw)
    data["temperature"] = f"{draw.choice([77, 300, 450, *(draw.randint(77, 450),) * 3])} K"
    data["layout"] = {
        "source": draw.length(50, 500),
        "source_gate": f"{gaps[0]:.0f} nm",
        "gate": f"{gate:.0f} nm",
        "gate_drain": f"{gaps[1]:.0f} nm",
        "drain": draw.length(50, 500),
    }
    if draw.chance(0.5):
        data["ohmic"]["resistance"] = f"{draw.uniform(0.05, 0.6):.2f} ohm mm"
    laws = ["caughey-thomas"] * 8 + ["constant", "farahmand" if nitride else "caughey-thomas"]
    data["model"] = {"quantum": "none" if draw.chance(0.15) else "slices"}
    data["model"]["mobility"] = draw.choice(laws)
    if in_2d:
        data["model"]["quantum"] = "2d"
    if not nitride:
        options.add_arsenide_wafer(draw, data)
    else:
        if draw.chance(0.12):
            options.turn_n_polar(draw, data)
        elif not in_2d and gate > 100 and draw.chance(0.3):
            options.add_p_gate(draw, data)
        options.add_nitride_wafer(draw, data)
    options.add_metal(draw, data)
    if draw.chance(0.35):
        options.add_heat(draw, data, nitride)
    options.add_model(draw, data)
    return hemt.Device.from_dict(data)


def biases(device: hemt.Device) -> tuple[list[float], list[float]]:
    """From well below the 1D threshold to a fully open channel, at three drain voltages."""
    nitride = "N" in device.layers[-1].material[0]
    fully_open = 6.0 if device.layers[0].under else 1.0 if nitride else 0.4
    classical = device.with_values({"model.quantum": "none"})
    threshold = -30.0 if nitride else -4.0
    for step in (2.0, 0.2) if nitride else (0.4, 0.05):  # roughly, then within that step
        count = min(20, int((fully_open - threshold) / step) + 1)
        probe = hemt.stack(classical, vg=threshold + step * np.arange(count))
        threshold = probe.vg_V[probe.column("sheet_density_cm2") < 1e10].max(initial=threshold)
    threshold = min(threshold, fully_open - 0.3)
    below = threshold - (2.0 if nitride else 0.6)
    gates = np.r_[below, np.linspace(threshold, fully_open, 5)].round(3)
    if device.model.quantum == "2d":
        return gates[[0, 2, 4]].tolist(), [0.05, 1.0 if nitride else 0.5]
    return gates.tolist(), [0.1, 3.0, 15.0] if nitride else [0.05, 0.7, 2.5]


def quiescent(seed: int, device: hemt.Device, vg: list[float], vd: list[float]) -> Table:
    """The option that pulses every third device with traps or heat, from its off state."""
    is_slow = "traps" in features(device) or device.thermal
    return {"quiescent": (vg[0], vd[-1])} if is_slow and seed % 3 == 0 else {}


def features(device: hemt.Device) -> str:
    layers = device.layers
    present = {
        "traps": any(
            entry.traps or entry.sheet_traps or any(dict(entry.impurities).values())
            for entry in layers
        ),
        "p-gate": layers[0].under,
        "N-polar": device.polarity == "N",
        "relaxed": any(entry.relaxed for entry in layers),
        "T-gate": device.gate.head,
        "plates": device.field_plates,
        "back": device.back,
        "table": not isinstance(device.model.mobility, str),
    }
    return " ".join(name for name, value in present.items() if value) + (
        f" on {device.thermal.substrate}" if device.thermal else ""
    )


def _alloy(first: str, second: str, anion: str, fraction: float) -> str:
    return f"{first}{fraction:.2f}{second}{1 - round(fraction, 2):.2f}{anion}"


def _nitride(draw: Draw, drain_gap: float) -> Table:
    layers = [layer("cap", "GaN", draw.length(1, 3))] if draw.chance(0.4) else []
    kind = draw.choice(["AlGaN"] * 4 + ["InAlN", "AlN"])
    fraction = draw.uniform(0.15, 0.35)
    material, thinnest, thickest = {
        "AlGaN": (_alloy("Al", "Ga", "N", fraction), 12, 30),
        "InAlN": ("In0.17Al0.83N", 6, 15),
        "AlN": ("AlN", 3, 6),
    }[kind]
    layers.append(layer("barrier", material, draw.length(thinnest, thickest)))
    if kind == "AlGaN" and draw.chance(0.2):
        layers[-1]["donors"] = draw.density(5e17, 3e18)
    barrier = depth(layers)
    if kind == "AlGaN" and draw.chance(0.25):
        top = _alloy("Al", "Ga", "N", draw.uniform(0.05, fraction))
        layers.append(layer("grade", [top, "GaN"], draw.length(5, 30)))
    elif kind != "AlN" and draw.chance(0.4):
        layers.append(layer("spacer", "AlN", draw.length(0.7, 1.5)))
    ohmic = {"depth": f"{depth(layers) + draw.uniform(10, 30):.0f} nm"}
    ohmic |= {"donors": draw.density(1e19, 1e20)} | (
        {"material": "GaN"} if draw.chance(0.7) else {}
    )
    layers.append(layer("channel", "GaN", draw.length(20, 200)))
    buffer = _alloy("Al", "Ga", "N", draw.uniform(0.03, 0.08)) if draw.chance(0.2) else "GaN"
    thickness = draw.log_uniform(150, 1500) if buffer == "GaN" else draw.log_uniform(50, 200)
    layers.append(layer("buffer", buffer, f"{thickness:.0f} nm"))
    if draw.chance(0.7):
        layers[-1]["acceptors"] = f"{draw.log_uniform(2e11, 2e12) / (thickness * 1e-7):.3g} cm^-3"
    gate: Table = {"barrier": draw.energy(0.9, 1.5) if kind == "AlGaN" else draw.energy(1.5, 2.2)}
    surface: Table = {"pinning": draw.energy(1.2, 2.0)} if draw.chance(0.8) else {}
    if draw.chance(0.25):
        insulator = draw.choice(["Al2O3", "HfO2", "Si3N4", "SiO2"])
        gate["insulator"] = {"material": insulator, "thickness": draw.length(3, 12)}
    if kind == "AlGaN" and draw.chance(0.25):
        gate["recess"] = {"depth": f"{barrier * draw.uniform(0.2, 0.6):.1f} nm"}
    if draw.chance(0.5):
        surface["passivation"] = {"material": "Si3N4", "thickness": draw.length(20, 150)}
        if draw.chance(0.5):
            gate["field_plate"] = f"{drain_gap * draw.uniform(0.2, 0.6):.0f} nm"
    return {"layer": layers, "gate": gate, "ohmic": ohmic, "surface": surface}


def _arsenide(draw: Draw) -> Table:
    kind = draw.choice(["GaAs", "pHEMT", "InP"])
    if kind == "InP":
        substrate, cap, wide = "InP", "In0.53Ga0.47As", "In0.52Al0.48As"
        channel = _alloy("In", "Ga", "As", draw.uniform(0.53, 0.75))
    else:
        substrate, cap, wide = "GaAs", "GaAs", _alloy("Al", "Ga", "As", draw.uniform(0.2, 0.33))
        channel = "GaAs" if kind == "GaAs" else _alloy("In", "Ga", "As", draw.uniform(0.12, 0.25))
    gate: Table = {"barrier": draw.energy(0.55, 0.7) if kind == "InP" else draw.energy(0.75, 1.0)}
    layers = []
    if draw.chance(0.7):
        layers.append(layer("cap", cap, draw.length(10, 40), donors=draw.density(2e18, 1e19)))
        sides = {"source_side": draw.length(10, 45), "drain_side": draw.length(10, 90)}
        gate["recess"] = {"depth": layers[0]["thickness"], **sides}
    if kind == "GaAs":
        layers.append(layer("barrier", wide, draw.length(28, 45), donors=draw.density(1e18, 2e18)))
        layers.append(layer("spacer", wide, draw.length(2, 8)))
    else:
        layers.append(layer("barrier", wide, draw.length(10, 25)))
        plane = draw.density(3.5e12, 6e12, dimensions=2)
        layers.append(layer("spacer", wide, draw.length(2, 5), sheet_donors=plane))
    ohmic = {"depth": f"{depth(layers) + draw.uniform(15, 30):.0f} nm"}
    ohmic |= {"donors": draw.density(5e18, 3e19)} | ({"material": cap} if draw.chance(0.5) else {})
    layers.append(layer("channel", channel, draw.length(8, 20)))
    buffer = "GaAs" if kind == "GaAs" or (kind == "pHEMT" and draw.chance(0.5)) else wide
    layers.append(layer("buffer", buffer, draw.length(100, 600)))
    if draw.chance(0.7):
        layers[-1]["acceptors"] = draw.density(5e14, 5e15)
    if buffer == wide and draw.chance(0.3):
        layers[-1]["sheet_donors"] = draw.density(3e11, 1e12, dimensions=2)
    surface: Table = {"pinning": draw.energy(0.4, 0.7)} if draw.chance(0.8) else {}
    if draw.chance(0.4):
        surface["passivation"] = {"material": "Si3N4", "thickness": draw.length(20, 100)}
    return {
        "substrate": substrate,
        "layer": layers,
        "gate": gate,
        "ohmic": ohmic,
        "surface": surface,
    }
