"""report.html and figures/*.png for a stack, an operating point or a sweep."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from hemt_fenicsx.measured import Measured
from hemt_fenicsx.mesh.geometry import Geometry
from hemt_fenicsx.report import tables
from hemt_fenicsx.report.device import add_device
from hemt_fenicsx.report.figures import band_diagrams, characteristics, depths, lengthwise
from hemt_fenicsx.report.figures.cross_section import cross_section
from hemt_fenicsx.report.figures.field_maps import field_maps
from hemt_fenicsx.report.figures.plotting import plot_style
from hemt_fenicsx.report.figures.wafer import wafer_pictures
from hemt_fenicsx.report.mesh_error import mesh_errors
from hemt_fenicsx.report.page import Page, Picture
from hemt_fenicsx.report.quantities import bias_label, number
from hemt_fenicsx.report.sensitivity import rankings
from hemt_fenicsx.studies.comparison import compare
from hemt_fenicsx.studies.results import Fields, Result, variant_label

_COMMANDS = {"stack": "1D cut", "solve": "Operating point", "sweep": "Sweep", "ac": "Small signals"}
_NOTEBOOK_PICTURES = 4
_MODELS = {"2d": "2D Schrödinger", "slices": "Schrödinger in slices", "none": "classical"}


def write_report(result: Result, folder: Path, *, measured: Measured | None = None) -> list[str]:
    """Write the report into the folder, and return messages for the user.

    Call it on one rank, with the fields of the whole device.
    """
    comparison = result.comparison if measured is None else compare(result, measured)
    result = _as_shown(result)
    page = headline_page(result, comparison, "Failed points below")
    messages: list[str] = []
    with plot_style():
        if result.command == "stack":
            _add_stack(page, result)
        else:
            page.section("Characteristics")
            page.pictures(characteristics.sweep_pictures(result.points, measured, result.quiescent))
            page.section("Each variant")
            page.pictures(
                characteristics.variant_pictures(result.points, measured, result.quiescent)
            )
        if comparison:
            page.section("Against measurement")
            tables.add_comparison(page, comparison)
        if result.fields is not None:
            messages += _add_fields(page, result, result.fields)

    add_closing_sections(page, result)
    page.write(folder)
    return messages


def notebook_html(result: Result) -> str:
    """The headline numbers and the main curves, without the maps of the fields."""
    result = _as_shown(result)
    page = headline_page(result, result.comparison, "each one's message in the result's points")
    with plot_style():
        if result.command == "stack":
            curves = characteristics.stack_pictures(result.points)
            page.pictures([*islice(_profile_pictures(result), 1), *islice(curves, 1)])
        else:
            curves = characteristics.sweep_pictures(result.points, None, result.quiescent)
            page.pictures(islice(curves, _NOTEBOOK_PICTURES))
    return page.html("notebook")


def headline_page(result: Result, comparison: dict[str, Any] | None, failures_are_in: str) -> Page:
    title = result.device.title or "HEMT simulation"
    page = Page(title, _facts(result), result.seconds, result.ranks)
    if failed := sum(point.status == "failed" for point in result.points):
        advice = f"They have no values, and are missing from the curves; see {failures_are_in}."
        page.notes(f"{failed} of {len(result.points)} points failed", [advice], "failure")
    page.notes("Warnings", dict.fromkeys(result.warnings), "warning")
    page.section("Headline numbers")
    tables.add_headlines(page, result, comparison)
    for section, label, found in (
        ("What matters most", "Sensitivity", rankings(result)),
        (
            "The mesh's error",
            "Against a finer mesh along each axis",
            mesh_errors(result),
        ),
    ):
        page.section(section)
        for caption, headings, rows in found:
            page.notes(label, [f"{caption}."])
            page.table(headings, rows)
    return page


def add_closing_sections(page: Page, result: Result) -> None:
    page.section("Failed points")
    tables.add_failures(page, result.points)
    page.section("Device")
    page.notes("Each variant replaces these values of the device below", result.points[0].varied)
    add_device(page, result.device)
    page.section("Data")
    tables.add_points(page, result.points)


def _as_shown(result: Result) -> Result:
    """A resistor's result, less the gate's quantities, which would be drawn as rows of zeros."""
    if result.device.gate is not None or len(result.vg_V) != 1:
        return result
    gate: Any = dict.fromkeys(("vg_V", "gm_mS_per_mm", "cgs_pF_per_mm", "cgd_pF_per_mm", "ft_GHz"))
    return replace(result, points=tuple(replace(point, **gate) for point in result.points))


def _facts(result: Result) -> list[str]:
    devices, points = [variant.device for variant in result.variants()], len(result.points)
    models = dict.fromkeys(_MODELS[device.model.quantum] for device in devices)
    kelvins = [device.temperature for device in devices]
    temperatures = dict.fromkeys([number(min(kelvins)), number(max(kelvins))])
    study = _COMMANDS.get(result.command, f"hemt {result.command}")
    if result.quiescent:
        study += f" pulsed from {bias_label(*result.quiescent)}"
    size = f"{study}, {points:,} point{'s' * (points != 1)}"
    return [size, ", ".join(models), " to ".join(temperatures) + " K", f"{result.nodes:,} nodes"]


def _add_stack(page: Page, result: Result) -> None:
    page.section("Bands and subbands")
    page.pictures(_profile_pictures(result))
    page.section("Charge control")
    page.pictures(characteristics.stack_pictures(result.points))


def _profile_pictures(result: Result) -> Iterator[Picture]:
    variants = [variant for variant in result.variants() if variant.profiles]
    if not variants:
        return
    shown = [min(variant.profiles, key=lambda p: abs(p.vg_V or 0.0)) for variant in variants]
    profile, device = shown[0], variants[0].device
    cut = Geometry.bare_wafer(device) if profile.vg_V is None else Geometry.under_gate(device)
    where = bias_label(profile.vg_V) or "Without a gate"
    bottom = depths.with_nearby_holes(profile, cut, depths.close_up_depth(result.profiles, cut))
    caption = "; ".join(filter(None, [where, variant_label(profile.varied)])) + "."
    yield band_diagrams.band_diagram(profile, cut, bottom, caption)
    yield from band_diagrams.subbands(profile, cut, caption)
    yield from wafer_pictures(profile, cut, bottom, caption)
    if len(variants) > 1:
        labels = [", ".join(profile.varied.values()) for profile in shown]
        caption = f"{where}, for each {' and '.join(profile.varied)}."
    else:
        shown = sorted(result.profiles, key=lambda profile: -(profile.vg_V or 0.0))
        labels, caption = [bias_label(profile.vg_V) for profile in shown], ""
    yield from band_diagrams.profile_family(shown, labels, bottom, caption)


def _add_fields(page: Page, result: Result, fields: Fields) -> list[str]:
    varied = result.points[0].varied
    geometry = Geometry.cross_section(
        result.device.with_values(varied) if varied else result.device
    )
    maps = field_maps(fields, geometry)
    bias = bias_label(fields.vg_V if geometry.has_gate else None, fields.vd_V)
    profile, fermi_level = band_diagrams.mid_gate_profile(fields, geometry)
    where = f"At mid-{'gate' if geometry.has_gate else 'channel'}, {bias}."
    active = depths.active_depth(fields, geometry)
    bottom = min(active + 0.5 * (active - geometry.surface), geometry.bottom)
    bottom = depths.with_nearby_holes(profile, geometry, bottom)

    page.section("Inside the device")
    page.notes("Shown for one variant", [variant_label(varied)] if varied else [])
    if result.quiescent:
        held = f"The traps and the temperature are held as at {bias_label(*result.quiescent)}."
        page.notes("Shown during the pulse", [held])
    page.notes("Pictures", maps.messages, "warning")
    page.pictures(
        [
            cross_section(fields, geometry),
            band_diagrams.band_diagram(profile, geometry, bottom, where, fermi_level),
            lengthwise.along_channel(fields, geometry, bias),
            lengthwise.electric_field(fields, geometry, bias),
            *wafer_pictures(profile, geometry, bottom, where, fermi_level),
            *maps.fields,
        ]
    )
    page.section("Wavefunctions")
    page.pictures([*maps.states, *band_diagrams.subbands(profile, geometry, where)])
    return maps.messages
