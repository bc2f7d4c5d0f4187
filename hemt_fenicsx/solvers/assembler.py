"""Assembly: of a form again and again, as some coefficients change, or of a linear map once."""

from __future__ import annotations

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.fem import petsc
from numpy.typing import NDArray
from petsc4py import PETSc

from hemt_fenicsx.array_types import Array, Indices
from hemt_fenicsx.solvers.form_cache import compile_form


class Assembler:
    """A form with its coefficients packed once. `set` renews one of them.

    Args:
        cells: those of each of the form's subdomains, if it does not cover all cells.
    """

    def __init__(self, form: ufl.Form, comm: MPI.Comm, cells: Sequence[Indices] = ()) -> None:
        self.form = compile_form(form, comm)
        self._constants = fem.pack_constants(self.form)
        self._packed = fem.pack_coefficients(self.form)
        self._cells = list(cells) or [np.arange(len(packed)) for packed in self._packed.values()]
        self._columns: dict[int, list[NDArray[np.void]]] = {}
        code, start = self.form.ufcx_form, 0
        for position in code.original_coefficient_positions[0 : code.num_coefficients]:
            function = form.coefficients()[position]
            end = start + function.function_space.element.space_dimension
            self._columns[function.count()] = [
                _as_rows(packed[:, start:end]) for packed in self._packed.values()
            ]
            start = end

    def set(self, function: fem.Function, cell_values: Array) -> None:
        """Give `function` these degrees of freedom, a row for each cell, if the form uses it."""
        for columns, cells in zip(
            self._columns.get(function.count(), ()), self._cells, strict=False
        ):
            columns[:] = _as_rows(cell_values).take(cells)

    def vector(self, out: la.Vector) -> None:
        array = out.array
        array.fill(0)
        fem.assemble_vector(array, self.form, self._constants, self._packed)
        out.scatter_reverse(la.InsertMode.add)

    def matrix(self, out: PETSc.Mat) -> None:
        out.zeroEntries()
        petsc.assemble_matrix(out, self.form, constants=self._constants, coeffs=self._packed)
        out.assemble()


class LinearMap:
    """The matrix of a bilinear form, applied to arrays of this rank's own entries. Collective."""

    def __init__(self, form: ufl.Form, comm: MPI.Comm) -> None:
        compiled = compile_form(form, comm)
        self.matrix = petsc.create_matrix(compiled, kind="aij")
        self.matrix.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
        petsc.assemble_matrix(self.matrix, compiled)
        self.matrix.assemble()
        self._operand, self._image = self.matrix.createVecs()

    def __call__(self, operand: Array) -> Array:
        self._operand.setArray(operand.ravel())
        self.matrix.mult(self._operand, self._image)
        return np.array(self._image.array_r)

    def transposed(self, weights: Array) -> Array:
        self._image.setArray(weights.ravel())
        self.matrix.multTranspose(self._image, self._operand)
        return np.array(self._operand.array_r)

    def destroy(self) -> None:
        for item in (self.matrix, self._operand, self._image):
            item.destroy()


def _as_rows(array: Array) -> NDArray[np.void]:
    """A view with one item a row, which NumPy copies far faster than short rows of numbers."""
    return array.view(f"V{array.itemsize * array.shape[1]}")[:, 0]
