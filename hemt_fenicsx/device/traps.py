"""A layer's levels in the band gap: its traps, its sheet traps and its impurities."""

from collections.abc import Iterator

import numpy as np

from hemt_fenicsx.device.layers import layer_properties
from hemt_fenicsx.device.messages import layer_key
from hemt_fenicsx.device.tables import DeviceTables, SheetTrap, Trap
from hemt_fenicsx.errors import InputError
from hemt_fenicsx.materials.grading import library_alloy
from hemt_fenicsx.materials.impurities import TrapLevel, impurity_level
from hemt_fenicsx.reading.text import prefixed


def layer_traps(device: DeviceTables, index: int) -> tuple[TrapLevel, ...]:
    """Return the levels of layer `index`, except those of zero density."""
    layer = device.layers[index]
    levels = list(impurity_levels(device, index))
    for key in ("traps", "sheet_traps"):
        for number, trap in enumerate(getattr(layer, key), start=1):
            with prefixed(f"{layer_key(layer.name, index)}.{key}.{number}"):
                levels.append(_trap_level(f"{key}.{number}", trap))
                _require_within_gap(levels[-1], device, index)
    return tuple(level for level in levels if level.density)


def shallow_donors(device: DeviceTables, index: int) -> float:
    """Return the density of a layer's donors, its shallow impurities included, in cm⁻³."""
    dopants = (t for t in layer_traps(device, index) if t.is_shallow_dopant and not t.acceptor)
    return device.layers[index].donors + sum(t.density for t in dopants)


def impurity_levels(device: DeviceTables, index: int) -> Iterator[TrapLevel]:
    """Yield the library's levels, which in a graded layer are those of its mean composition."""
    layer = device.layers[index]
    for element, density in layer.impurities:
        if density:
            with prefixed(f"{layer_key(layer.name, index)}.impurities.{element}"):
                level = impurity_level(element, density, _mean_composition(device, layer.material))
            yield level


def _mean_composition(device: DeviceTables, knots: tuple[str, ...]) -> dict[str, float]:
    mean: dict[str, float] = {}
    ends = [*knots[:-1], *knots[1:]] or list(knots)  # of each straight piece of the grade
    for knot in ends:
        alloy = library_alloy(device.materials, knot)
        if alloy is None:
            raise InputError(
                f"the library has no levels for {knot}, a material of your own. Give the level "
                'under traps, such as [{ kind = "acceptor", density = "2e19 cm^-3", '
                'above_valence_band = "0.17 eV", degeneracy = 4 }].'
            )
        for binary, share in alloy.binaries.items():
            mean[binary] = mean.get(binary, 0.0) + share / len(ends)
    return mean


def _trap_level(name: str, trap: Trap) -> TrapLevel:
    given = [e for e in (trap.below_conduction_band, trap.above_valence_band) if e is not None]
    if len(given) != 1:
        raise InputError(
            "expected exactly one of below_conduction_band and above_valence_band, "
            f'such as "0.6 eV", and {"both are" if given else "neither is"} given.'
        )
    return TrapLevel(
        name=name,
        acceptor=trap.kind == "acceptor",
        density=trap.density,
        sheet=isinstance(trap, SheetTrap),
        energy=given[0],
        from_valence_band=trap.above_valence_band is not None,
        degeneracy=trap.degeneracy,
    )


def _require_within_gap(level: TrapLevel, device: DeviceTables, index: int) -> None:
    knots = device.layers[index].material
    places = 0.0 if level.sheet else np.linspace(0, 1, len(knots))
    gap = float(layer_properties(device, index, places).band_gap.max())
    if level.from_valence_band and np.isnan(gap):
        raise InputError(
            f"above_valence_band needs the band gap of {' and '.join(dict.fromkeys(knots))}. "
            "Add band_gap under [materials], or give the level as below_conduction_band."
        )
    if level.energy > gap:
        raise InputError(f"{level.energy:g} eV is outside the band gap of {gap:.3g} eV.")
