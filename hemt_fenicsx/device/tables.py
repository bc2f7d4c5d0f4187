"""The tables of the device file. Attributes are in the unit of their example."""

from collections.abc import Callable
from math import nan
from typing import Annotated, Any, Literal

from pydantic import Field

from hemt_fenicsx.device import kinds
from hemt_fenicsx.materials.mobility_data import MobilityData
from hemt_fenicsx.materials.table import MOBILITY, VELOCITY, Material
from hemt_fenicsx.reading.size_limits import MAX_FIELD_PLATES, MAX_TRAPS
from hemt_fenicsx.reading.values import (
    Choice,
    Number,
    Several,
    Switch,
    Table,
    Text,
    Voltage,
    Voltages,
)


class Trap(Table):
    """A level in the band gap, counted from one of the two bands."""

    kind: Annotated[Literal["acceptor", "donor"], Choice("acceptor", "donor")]
    density: Annotated[float, kinds.DOPING]
    below_conduction_band: Annotated[float | None, Number("0.6 eV", 0, 100)] = None
    above_valence_band: Annotated[float | None, Number("0.9 eV", 0, 100)] = None
    degeneracy: Annotated[float, Number("2", 0.01, 100)] = 1.0


class SheetTrap(Trap):
    """The same on a layer's top face."""

    density: Annotated[float, kinds.SHEET_DOPING]


class Impurities(Table):
    """Densities of the atoms whose levels the library knows."""

    Si: Annotated[float, kinds.DOPING] = 0.0
    Mg: Annotated[float, kinds.DOPING] = 0.0
    C: Annotated[float, kinds.DOPING] = 0.0
    Fe: Annotated[float, kinds.DOPING] = 0.0


class Layer(Table):
    """One epitaxial layer. Its material holds equally spaced knots, from top to bottom."""

    name: Annotated[str, Text('a name such as "barrier"')]
    material: Annotated[tuple[str, ...], kinds.KNOTS]
    thickness: Annotated[float, kinds.LENGTH]
    donors: Annotated[float, kinds.DOPING] = 0.0
    acceptors: Annotated[float, kinds.DOPING] = 0.0
    sheet_donors: Annotated[float, kinds.SHEET_DOPING] = 0.0
    sheet_charge: Annotated[float, kinds.SHEET_CHARGE] = 0.0
    impurities: Impurities = Field(default_factory=Impurities.model_construct)
    traps: tuple[Trap, ...] = Field((), max_length=MAX_TRAPS)
    sheet_traps: tuple[SheetTrap, ...] = Field((), max_length=MAX_TRAPS)
    polarization: Annotated[float, kinds.SCALE] = 1.0
    relaxed: Annotated[float | None, kinds.Relaxation()] = None
    under: Annotated[Literal["gate"] | None, Choice("gate")] = None
    mobility: Annotated[float | None, MOBILITY] = None
    saturation_velocity: Annotated[float | None, VELOCITY] = None


class Layout(Table):
    """Lengths along the surface, from left to right. A resistor has no gate."""

    source: Annotated[float, kinds.LENGTH]
    source_gate: Annotated[float, kinds.LENGTH]
    gate: Annotated[float, kinds.OFFSET] = 0.0
    gate_drain: Annotated[float, kinds.LENGTH]
    drain: Annotated[float, kinds.LENGTH]
    width: Annotated[float | None, Number("100000 nm", 1, 1e9)] = None  # of one finger
    fingers: Annotated[int, Number("2", 1, 100_000, whole=True)] = 1

    @property
    def length(self) -> float:
        """From the left end of the source to the right end of the drain."""
        return self.source + self.source_gate + self.gate + self.gate_drain + self.drain

    @property
    def total_width_mm(self) -> float | None:
        """The width of all the fingers together."""
        return self.width and self.width * self.fingers / 1e6


class Recess(Table):
    """An etch under the gate, which extends beyond it by the two sides."""

    depth: Annotated[float, kinds.OFFSET]
    source_side: Annotated[float, kinds.OFFSET] = 0.0
    drain_side: Annotated[float, kinds.OFFSET] = 0.0


class Insulator(Table):
    """A gate dielectric, with a fixed charge in q/cm² where it meets the semiconductor."""

    material: Annotated[str, kinds.INSULATOR]
    thickness: Annotated[float, kinds.LENGTH]
    interface_charge: Annotated[float, kinds.SHEET_CHARGE] = 0.0
    interface: Annotated[Literal["neutral", "pinned"], Choice("neutral", "pinned")] = "neutral"


class Head(Table):
    """The overhang of a T-gate. Its height is that of its underside above the free surface."""

    source_side: Annotated[float, kinds.OFFSET] = 0.0
    drain_side: Annotated[float, kinds.OFFSET] = 0.0
    height: Annotated[float | None, kinds.LENGTH] = None
    thickness: Annotated[float | None, kinds.LENGTH] = None


GATE_ALTERNATIVES = ("barrier", "metal", "work_function")


class Gate(Table):
    """The gate. Its barrier is Ec - EF(metal) of the layer that it sits on, as resolved."""

    barrier: Annotated[float, kinds.BARRIER] = nan
    metal: Annotated[str | None, kinds.METAL] = None
    work_function: Annotated[float | None, Number("5.1 eV", 2, 8)] = None
    recess: Recess | None = None
    insulator: Insulator | None = None
    field_plate: Annotated[float, kinds.OFFSET] = 0.0
    head: Head | None = None
    resistance: Annotated[float, Number("50 ohm/mm", 0, 1e9)] = 0.0  # along the finger


class FieldPlate(Table):
    """Metal above the free surface. Its start and end count from the gate's drain edge."""

    to: Annotated[Literal["source", "gate"], Choice("source", "gate")]
    start: Annotated[float, Number("200 nm", -1e6, 1e6)]
    end: Annotated[float, Number("1500 nm", -1e6, 1e6)]
    height: Annotated[float, kinds.LENGTH]
    thickness: Annotated[float | None, kinds.LENGTH] = None


class Back(Table):
    """A conducting substrate. Its barrier is Ec - EF(metal) at the bottom of the stack."""

    voltage: Annotated[float, Voltage()] = 0.0
    barrier: Annotated[float | None, kinds.BARRIER] = None


class HeatPath(Table):
    """The [thermal] table: what lies between the stack and the heat sink."""

    substrate: Annotated[str | None, kinds.WAFER] = None
    thickness: Annotated[float | None, Number("100000 nm", 1, 1e7)] = None
    pitch: Annotated[float | None, Number("50000 nm", 1, 1e8)] = None
    boundary_resistance: Annotated[float, Number("2e-8 m^2 K/W", 0, 1e-2)] = 0.0


class Ohmic(Table):
    """The doped boxes under source and drain. Without a material, the layers are doped."""

    material: Annotated[str | None, kinds.SEMICONDUCTOR] = None
    depth: Annotated[float, kinds.LENGTH]
    donors: Annotated[float, Number("3e19 cm^-3", 1e10, 1e22)]
    resistance: Annotated[float, Number("0.3 ohm mm", 0, 1e6)] = 0.0


class Passivation(Table):
    """A dielectric on the free surface."""

    material: Annotated[str, kinds.INSULATOR]
    thickness: Annotated[float, kinds.LENGTH]


class Surface(Table):
    """The free surface. Pinning is Ec - EF there at equilibrium."""

    pinning: Annotated[float | None, kinds.Pinning()] = None
    passivation: Passivation | None = None


class Model(Table):
    """The choice of physics."""

    quantum: Annotated[Literal["slices", "2d", "none"], Choice("slices", "2d", "none")] = "slices"
    mobility: Annotated[
        str | MobilityData | Callable[..., Any],
        kinds.MobilityLaw("caughey-thomas", "constant", "farahmand"),
    ] = "caughey-thomas"
    polarization: Annotated[float, kinds.SCALE] = 1.0
    holes: Annotated[bool, Switch()] = True
    charge: Annotated[Callable[..., Any] | None, kinds.ChargeLaw()] = None
    interface_width: Annotated[float, Number("0.5 nm", 0, 100)] = 0.0


class Mesh(Table):
    """Every spacing of the default mesh is divided by `refine`, and along x by `refine_x` too."""

    refine: Annotated[float, Number("2", 0.05, 1000)] = 1.0
    refine_x: Annotated[float, Number("2", 0.05, 1000)] = 1.0


class Solver(Table):
    """Rounds of the coupling loop, and the energy above EF, in kT, up to which states are taken."""

    max_iterations: Annotated[int, Number("200", 1, 10_000, whole=True)] = 200
    energy_cut: Annotated[float, Number("8", 4, 200)] = 8.0
    density_floor: Annotated[float | None, Number("1e5 cm^-3", 1e-20, 1e12)] = None


class Sweep(Table):
    """The default biases."""

    vg: Annotated[tuple[float, ...] | None, Voltages()] = None
    vd: Annotated[tuple[float, ...] | None, Voltages()] = None


class GrowthError(Table):
    """By how much a grown layer may miss its Al fraction and its thickness."""

    Al: Annotated[float, Number("0.01", 0, 0.5)] = 0.01
    thickness: Annotated[float, Number("0.5 nm", 0, 1000)] = 0.5


class Optimize(Table):
    """The search for the knots of the layer of this name, and for other numbers of the file."""

    layer: Annotated[str | None, Text('the name of a layer, such as "channel"')] = None
    between: Annotated[
        tuple[str, str] | None,
        Several(kinds.SEMICONDUCTOR, 2, 2, 'two materials: ["GaN", "Al0.3Ga0.7N"]'),
    ] = None
    knots: Annotated[int, Number("4", 1, 64, whole=True)] = 4
    max_steepness: Annotated[float | None, kinds.Steepness("2 %/nm", 1e-6, 1e6)] = None
    variables: Annotated[tuple[tuple[str, tuple[str, str]], ...], kinds.Bounds()] = ()
    method: Annotated[str, Choice("auto", "gradient", "derivative-free")] = "auto"
    objective: Annotated[str, Choice("peak_gm", "flat_gm", "peak_ft", "thin_channel")] = "peak_gm"
    vg: Annotated[tuple[float, ...], Voltages()]
    vd: Annotated[float, Voltage()]
    max_evaluations: Annotated[int, Number("60", 1, 100_000, whole=True)] = 60
    min_current: Annotated[float | None, Number("500 mA/mm", 0, 1e9)] = None
    threshold: Annotated[
        tuple[float, float] | None, Several(Voltage(), 2, 2, 'two voltages: ["-4 V", "-2 V"]')
    ] = None
    growth_error: GrowthError = Field(default_factory=GrowthError.model_construct)


class DeviceTables(Table):
    """The keys and tables of one file. `Device` adds the ways to read, change and write them."""

    title: Annotated[str, Text("text in quotes")] = ""
    temperature: Annotated[float, Number("300 K", 1, 1000)] = 300.0
    substrate: Annotated[str, kinds.SUBSTRATE] = ""
    polarity: Annotated[Literal["metal", "N"], kinds.Polarity("metal", "N")] = "metal"
    layers: tuple[Layer, ...] = Field(alias="layer")
    layout: Layout | None = None
    gate: Gate | None = None
    field_plates: tuple[FieldPlate, ...] = Field(
        (), alias="field_plate", max_length=MAX_FIELD_PLATES
    )
    back: Back | None = None
    ohmic: Ohmic | None = None
    thermal: HeatPath | None = None
    surface: Surface = Field(default_factory=Surface.model_construct)
    model: Model = Field(default_factory=Model.model_construct)
    mesh: Mesh = Field(default_factory=Mesh.model_construct)
    solver: Solver = Field(default_factory=Solver.model_construct)
    sweep: Sweep = Field(default_factory=Sweep.model_construct)
    optimize: Optimize | None = None
    materials: dict[str, Material] = Field(default_factory=dict)
