"""Poisson's and the continuity equation, given one device's coefficients.

Materials are coefficients and temperature is a constant, so one compilation of each mobility law
serves every device.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import ufl
from dolfinx import fem

from hemt_fenicsx.constants import CM2_PER_VS, KV_PER_CM, VACUUM_PERMITTIVITY
from hemt_fenicsx.device import MobilityData, layer_properties
from hemt_fenicsx.errors import InputError
from hemt_fenicsx.mesh.axis import Array
from hemt_fenicsx.mesh.network import Network
from hemt_fenicsx.physics import mobility
from hemt_fenicsx.physics.continuity import DENSITY_FLOOR, continuity, edge_electrons
from hemt_fenicsx.physics.edge import Edge, Expr, safe_exp
from hemt_fenicsx.physics.poisson import poisson
from hemt_fenicsx.solvers.form_cache import compile_form

_V_PER_CM = KV_PER_CM / 1e3


class Forms:
    """The residual in u = (φ, EF), and its derivatives.

    The statistics enter through `log_density`: at each end of an edge, the offset and the slope
    of ln n's tangent as a function of φ + EF. So the residual and its Jacobian are exact at the
    point of tangency, and a Fermi integral is evaluated once a site, not once an edge.
    """

    def __init__(self, network: Network, metal_conductance: Array) -> None:
        self._network, structure = network, network.structure
        material, edge = structure.material, Edge(network.mesh)
        self.space = fem.functionspace(network.mesh, ("Lagrange", 1, (2,)))
        self.u = fem.Function(self.space)
        self.log_density = network.edge_function(np.zeros((len(network.ends), 4)))

        section = network.width * network.at_ends(structure.semiconductor)[:, 0]
        self.length = network.at_ends(network.columns.position[:, None] + network.rows.position)
        self.length = self.length[:, 1] - self.length[:, 0]
        low_field = self._mean(material.mobility)
        self.floor_conductance = section * low_field * CM2_PER_VS * DENSITY_FLOOR / self.length
        columns = [
            network.width,
            self._mean(material.permittivity) * VACUUM_PERMITTIVITY,
            network.at_ends(structure.fixed_charge),
            section,
            low_field,
            self._mean(material.saturation_velocity),
            (self.floor_conductance + metal_conductance) * self.length,
        ]
        data = ufl.split(network.edge_function(np.column_stack(columns)))
        width, permittivity, charge_a, charge_b, section, low_field, saturation, leak = data

        self.saturation_drop = self.length * self._mean(material.saturation_velocity / material.mobility) * _V_PER_CM
        self.trust = network.edge_function(np.ones(len(network.ends)))
        v_potential, v_fermi = ufl.TestFunctions(self.space)
        offset_a, offset_b, slope_a, slope_b = ufl.split(self.log_density)
        thermal_energy = fem.Constant(network.mesh, structure.thermal_energy)
        law = self._mobility_law()

        def electrons(u: fem.Function) -> tuple[tuple[Expr, Expr], Expr, Expr]:
            level_a, level_b = edge.ends(u[0] + u[1])
            log_density = offset_a + slope_a * level_a, offset_b + slope_b * level_b
            return log_density, *edge_electrons(edge, u[1], log_density, thermal_energy)

        log_density, density, field = electrons(self.u)
        gradient = edge.slope(self.u[1])

        def current_density(at_field: Expr) -> Expr:
            return law(at_field / _V_PER_CM, low_field, saturation) * CM2_PER_VS * density * gradient

        charge_balance = poisson(
            edge,
            self.u[0],
            v_potential,
            width=width,
            permittivity=permittivity,
            density=(safe_exp(log_density[0]), safe_exp(log_density[1])),
            fixed_charge=(charge_a, charge_b),
        )

        def residual(at_field: Expr) -> Expr:
            current = section * current_density(at_field) + leak * gradient
            return charge_balance + continuity(edge, current, v_fermi)

        self._edge, self._current_density, self._residual = edge, current_density(field), residual(field)
        # The same values under another name, which differentiation takes for constants.
        *_, frozen_field = electrons(fem.Function(self.space, self.u.x))
        trusted = residual(self.trust * field + (1 - self.trust) * frozen_field)
        self.residual = self._compile(self._residual)
        self.jacobian = self._compile(ufl.derivative(trusted, self.u))

    @cached_property
    def density_derivative(self) -> tuple[fem.Form, fem.Function]:
        """The residual's change with `log_density`, and the coefficient that holds that change."""
        change = fem.Function(self.log_density.function_space)
        return self._compile(ufl.derivative(self._residual, self.log_density, change)), change

    def current_density(self) -> Array:
        """J / q along each edge, in nm⁻² s⁻¹."""
        v = ufl.TestFunction(self._network.edge_function(self.length).function_space)
        form = self._compile(self._current_density * v * self._edge.ds)
        return np.asarray(fem.assemble_vector(form).array / self.length)

    def _compile(self, form: Expr) -> fem.Form:
        return compile_form(form, self._network.comm)

    def _mean(self, site_values: Array) -> Array:
        return np.asarray(self._network.at_ends(site_values).mean(axis=1))

    def _mobility_law(self) -> Callable[[Expr, Expr, Expr], Expr]:
        network, material = self._network, self._network.structure.material
        geometry = network.structure.grid.geometry
        device, choice = geometry.device, geometry.device.model.mobility
        if geometry.is_cut or choice == "caughey-thomas":  # a cut has no field along x
            return mobility.caughey_thomas
        if choice == "constant":
            return mobility.constant
        if choice == "farahmand":
            parameters = {
                "critical_field": material.farahmand_field * 1e3,
                "a": material.farahmand_a,
                "n1": material.farahmand_n1,
                "n2": material.farahmand_n2,
                "bulk_mobility": material.farahmand_mobility,
            }
            values = np.column_stack([self._mean(sites) for sites in parameters.values()])
            coefficients = ufl.split(network.edge_function(values))
            return partial(mobility.farahmand, **dict(zip(parameters, coefficients, strict=True)))
        if isinstance(choice, MobilityData):
            breaks, pieces = choice.pieces()
            depth = np.linspace(0, 1, 9)
            layers = (layer_properties(device, i, depth) for i in range(len(device.layers)))
            return partial(
                mobility.tabulated,
                breaks=fem.Constant(network.mesh, np.asarray(breaks) * 1e3),
                coefficients=fem.Constant(network.mesh, pieces / 1e3 ** np.arange(pieces.shape[1])),
                reference=fem.Constant(network.mesh, max(own.mobility.max() for own in layers)),
            )
        assert callable(choice)
        return partial(_users_law, choice)


def _users_law(law: Callable[..., Expr], field: Expr, low_field: Expr, saturation: Expr) -> Expr:
    try:
        # A power of the field may have no slope at zero.
        return ufl.as_ufl(law(field + 1e-9, low_field, saturation))
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(
            "model.mobility must take (field, low_field, saturation_velocity) and return the "
            f"mobility as a UFL expression (ufl.sqrt, not NumPy's), but it raised: {error}"
        ) from error
