"""An independent Schrödinger-Poisson solver for the cut under the gate, on SciPy alone.

It shares only the material data with the package. The grid is cell-centred, the units are SI, and
the iteration is the predictor-corrector of Trellakis et al., J. Appl. Phys. 81, 7880 (1997).
ψ = 0 at the top and the bottom, and there is no field at the bottom.
"""

from typing import NamedTuple

import numpy as np
from scipy.constants import Boltzmann, e, epsilon_0, hbar, m_e
from scipy.linalg import eigh_tridiagonal, solveh_banded
from scipy.special import expit

from hemt_fenicsx.device import layer_properties


class Answer(NamedTuple):
    sheet_density_cm2: float
    capacitance_uF_per_cm2: float
    lowest_level_eV: float


def solve_stack(device, voltages, finest_nm=0.02):
    """An `Answer` for each gate voltage. The cells grow from `finest_nm` at each interface."""
    column, answers, step = _Column(device, finest_nm), [], 1e-4
    for vg in voltages:
        column.cool_down(vg)
        sheet, level = column.solve(vg)
        rise = column.solve(vg + step)[0] - column.solve(vg - step)[0]
        answers.append(Answer(sheet * 1e-4, e * rise / (2 * step) * 100, level))
    return answers


def _faces(thickness, finest):
    """Cell faces as fractions of a layer, with cells that grow by `finest` per nm of distance."""
    count = max(8, int(np.log1p(thickness / 2) / finest))
    half = np.expm1(np.linspace(0, np.log1p(thickness / 2), count + 1)) / thickness
    return np.r_[half, 1 - half[-2::-1]]


def _links(width, coefficient):
    """The conductance through each face, from the half cells on either side."""
    half = width / (2 * coefficient)
    return 1 / (np.r_[0, half] + np.r_[half, 0])


class _Column:
    def __init__(self, device, finest):
        cells, sheets, above = [], [], None
        for index, layer in enumerate(device.layers):
            faces = _faces(layer.thickness, finest)
            inside = layer_properties(device, index, (faces[1:] + faces[:-1]) / 2)
            polarization = layer_properties(device, index, faces).polarization
            width = np.diff(faces) * layer.thickness * 1e-9
            charge = e * (layer.donors - layer.acceptors) * 1e6 * width + np.diff(polarization)
            if above is not None:
                sheet = polarization[0] - above + e * layer.sheet_donors * 1e4
                sheets.append((sum(part.shape[1] for part in cells), sheet))
            above = polarization[-1]
            data = [width, inside.conduction_band, inside.mass, inside.permittivity, charge]
            cells.append(np.array(data))
        self.width, self.band_edge, mass, permittivity, self.charge = np.hstack(cells)
        self.mass = mass * m_e
        for face, sheet in sheets:
            pull = (permittivity / self.width)[face - 1 : face + 1]
            self.charge[face - 1 : face + 1] += sheet * pull / pull.sum()
        self.capacity = _links(self.width, permittivity * epsilon_0)
        self.capacity[-1] = 0
        self.hopping = _links(self.width, hbar**2 / (2 * e * self.mass))
        top = float(layer_properties(device, 0, 0.0).conduction_band)
        self.gate_offset, self.temperature = top - device.gate.barrier, device.temperature

    def cool_down(self, vg):
        """Start hot, where the equations are smooth."""
        self.potential = np.full(self.width.size, self.band_edge.min() - 0.1)
        temperature = 600
        while temperature > 1.5 * self.temperature:
            self.solve(vg, temperature, tolerance=1e-4)
            temperature /= 3

    def solve(self, vg, temperature=None, tolerance=1e-9):
        """The sheet density (m⁻²) and the lowest level (eV)."""
        kT = Boltzmann * (temperature or self.temperature) / e
        images, residuals = [], []
        for _ in range(400):
            levels, weights = self._subbands(kT)
            change = self._poisson(vg, levels, weights, kT)
            if abs(change).max() < tolerance:
                return (weights * np.logaddexp(0, (change[:, None] - levels) / kT)).sum(), levels[0]
            images, residuals = [*images[-5:], self.potential + change], [*residuals[-5:], change]
            self.potential = images[-1]
            if abs(change).max() < 5 * kT and len(images) > 1:  # Anderson's extrapolation
                mix = np.linalg.lstsq(np.diff(residuals, axis=0).T, change, rcond=1e-8)[0]
                self.potential = images[-1] - mix @ np.diff(images, axis=0)
        raise RuntimeError(f"the reference solver did not converge at Vg = {vg} V")

    def _subbands(self, kT):
        """The levels, and [cell, level] the electrons per m² for ln(1 + exp(-E/kT)) = 1."""
        kinetic = (self.hopping[1:] + self.hopping[:-1]) / self.width
        diagonal = kinetic + self.band_edge - self.potential
        coupling = -self.hopping[1:-1] / np.sqrt(self.width[1:] * self.width[:-1])
        lowest = eigh_tridiagonal(diagonal, coupling, True, "i", (0, 0))[0]
        window = lowest - 1, max(lowest, 0) + 14 * kT + 0.01
        levels, vectors = eigh_tridiagonal(
            diagonal, coupling, select="v", select_range=window, tol=1e-13
        )
        mass = 1 / (vectors.T**2 @ (1 / self.mass))
        return levels, vectors**2 * mass * e * kT / (np.pi * hbar**2)

    def _poisson(self, vg, levels, weights, kT):
        """The change of the potential, if each level followed it locally."""
        change, links = np.zeros(self.width.size), self.capacity
        for _ in range(500):
            potential, eta = self.potential + change, (change[:, None] - levels) / kT
            flux = links * np.diff(np.r_[self.gate_offset + vg, potential, 0])
            residual = np.diff(flux) + self.charge - e * (weights * np.logaddexp(0, eta)).sum(1)
            diagonal = links[1:] + links[:-1] + e / kT * (weights * expit(eta)).sum(1)
            step = solveh_banded([np.r_[0, -links[1:-1]], diagonal], residual)
            change += step
            if abs(step).max() < 1e-10:
                break
        return change
