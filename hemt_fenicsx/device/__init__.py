"""What the user describes: the device file, its units and its materials. Imports no FEniCS."""

from hemt_fenicsx.device.cross_section import channel_index
from hemt_fenicsx.device.description import describe
from hemt_fenicsx.device.files import example_names, example_text, load_device
from hemt_fenicsx.device.layers import (
    blend,
    composition,
    depth_of,
    insulator_permittivity,
    layer_properties,
    layer_thermal,
    lightest_mass,
    ohmic_properties,
    ohmic_thermal,
    substrate_thermal,
    surface_depth,
    surface_pinning,
)
from hemt_fenicsx.device.metal import MetalRectangle, metal_rectangles
from hemt_fenicsx.device.schema import Device
from hemt_fenicsx.device.tables import Layer
from hemt_fenicsx.device.traps import layer_traps, shallow_donors
from hemt_fenicsx.materials.impurities import TrapLevel
from hemt_fenicsx.materials.mobility_data import MobilityData
from hemt_fenicsx.materials.properties import Properties
from hemt_fenicsx.materials.thermal import Thermal
from hemt_fenicsx.reading.lists import parse_list, parse_voltage, split_values
from hemt_fenicsx.reading.text import read_text
from hemt_fenicsx.reading.units import parse_quantity

__all__ = [
    "Device",
    "Layer",
    "MetalRectangle",
    "MobilityData",
    "Properties",
    "Thermal",
    "TrapLevel",
    "blend",
    "channel_index",
    "composition",
    "depth_of",
    "describe",
    "example_names",
    "example_text",
    "insulator_permittivity",
    "layer_properties",
    "layer_thermal",
    "layer_traps",
    "lightest_mass",
    "load_device",
    "metal_rectangles",
    "ohmic_properties",
    "ohmic_thermal",
    "parse_list",
    "parse_quantity",
    "parse_voltage",
    "read_text",
    "shallow_donors",
    "split_values",
    "substrate_thermal",
    "surface_depth",
    "surface_pinning",
]
