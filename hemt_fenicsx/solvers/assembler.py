"""Repeated assembly of a form of which only some coefficients change."""

from __future__ import annotations

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.fem import petsc
from numpy.typing import NDArray
from petsc4py import PETSc

from hemt_fenicsx.array_types import Array
from hemt_fenicsx.solvers.form_cache import compile_form


class Assembler:
    """A form over all cells, with its coefficients packed once. `set` renews one of them."""

    def __init__(self, form: ufl.Form, comm: MPI.Comm) -> None:
        self.form = compile_form(form, comm)
        self._constants = fem.pack_constants(self.form)
        self._packed = fem.pack_coefficients(self.form)
        (cells,) = self._packed.values()
        self._columns: dict[int, NDArray[np.void]] = {}
        code, start = self.form.ufcx_form, 0
        for position in code.original_coefficient_positions[0 : code.num_coefficients]:
            function = form.coefficients()[position]
            end = start + function.function_space.element.space_dimension
            self._columns[function.count()] = _as_rows(cells[:, start:end])
            start = end

    def set(self, function: fem.Function, cell_values: Array) -> None:
        """Give `function` these degrees of freedom, a row for each cell, if the form uses it."""
        if (columns := self._columns.get(function.count())) is not None:
            columns[:] = _as_rows(cell_values)

    def vector(self, out: la.Vector) -> None:
        out.array[:] = 0
        fem.assemble_vector(out.array, self.form, self._constants, self._packed)
        out.scatter_reverse(la.InsertMode.add)

    def matrix(self, out: PETSc.Mat) -> None:
        out.zeroEntries()
        petsc.assemble_matrix(out, self.form, constants=self._constants, coeffs=self._packed)
        out.assemble()


def _as_rows(array: Array) -> NDArray[np.void]:
    """A view with one item a row, which NumPy copies far faster than short rows of numbers."""
    return array.view(f"V{array.itemsize * array.shape[1]}")
