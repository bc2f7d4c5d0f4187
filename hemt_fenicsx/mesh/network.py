"""The DOLFINx mesh: the grid's edges, as interval cells that each carry a cross-section.

Linear elements on this network are the box (finite-volume) scheme. Each flux is computed once,
the matrices have five points, and a 1D cut is the same mesh with a single column. An edge that
runs along a material boundary is there twice, once for each side.
"""

from __future__ import annotations

import gc
import itertools

from mpi4py import MPI

import basix.ufl
import numpy as np
from dolfinx import fem, graph, mesh
from numpy.typing import ArrayLike, NDArray

from hemt_fenicsx.array_types import Array, Indices, Mask
from hemt_fenicsx.mesh.axis import Axis
from hemt_fenicsx.mesh.structure import Structure

# A DOLFINx mesh holds some 40 of MPICH's 2,048 communicators until the garbage collector finds it.
_MESHES_PER_COLLECTION = 8
_COARSE_COLUMNS = 32  # at least, over all ranks
_meshes_made = itertools.count(1)


class EdgeMesh:
    """One rank's strip of a mesh, with maps between its edges, nodes and sites.

    Node arrays are indexed [column, row] and site arrays [x site, y site]. Edge arrays follow
    DOLFINx's cells; an edge's first end is its left or upper one.
    """

    def __init__(
        self, columns: Axis, rows: Axis, meshed: Mask, comm: MPI.Intracomm, first_column: int
    ) -> None:
        self.columns, self.rows, self.comm = columns, rows, comm
        self.shape = (columns.lines.size, rows.lines.size)
        self.site_shape = meshed.shape
        self.site_node = columns.line[:, None] * self.shape[1] + rows.line

        site, stride = np.arange(meshed.size).reshape(self.site_shape), rows.line.size
        lateral, vertical = site[columns.links].ravel(), site[:, rows.links].ravel()
        ends = np.r_[np.c_[lateral, lateral + stride], np.c_[vertical, vertical + 1]]
        width = np.r_[rows.width[lateral % stride], columns.width[vertical // stride]]
        is_lateral = np.arange(len(ends)) < lateral.size
        keep = meshed.ravel()[ends[:, 0]]
        ends, width, is_lateral = ends[keep], width[keep], is_lateral[keep]

        self.mesh = self._create_mesh(self.site_node.ravel()[ends], first_column)
        order = self.mesh.topology.original_cell_index - (comm.exscan(len(ends)) or 0)
        self.ends: Indices = ends[order]
        self.width: Array = width[order]
        self.lateral: Mask = is_lateral[order]
        start, end = (columns.position[:, None] + rows.position).take(self.ends.T)
        self.length: Array = end - start
        self.space = fem.functionspace(self.mesh, ("Lagrange", 1))
        self.owned: int = self.space.dofmap.index_map.size_local
        self.edge_dofs: Indices = self.space.dofmap.list.astype(np.intp)
        # Nodes in metal or in the void have no degree of freedom; they read a harmless one.
        self.node_dof = np.zeros(self.shape, dtype=np.intp)
        self.node_dof.ravel()[self.site_node.ravel()[self.ends]] = self.edge_dofs
        self.dof_node = np.empty(self.edge_dofs.max() + 1, dtype=np.intp)
        self.dof_node[self.edge_dofs] = self.site_node.ravel()[self.ends]
        self.site_dof = self.node_dof.ravel()[self.site_node]
        # [end, edge]: NumPy is much the faster with the long axis last.
        self._end_sites, self._end_dofs = self.ends.T.copy(), self.edge_dofs.T.copy()
        self._edge_spaces: dict[tuple[int, ...], fem.FunctionSpace] = {}

    def _create_mesh(self, cells: Indices, first_column: int) -> mesh.Mesh:
        if next(_meshes_made) % _MESHES_PER_COLLECTION == 0:
            gc.collect()
        comm, x, y = self.comm, self.columns.lines, self.rows.lines
        # The next rank supplies the coordinates of the column that it shares with this one.
        x = x if comm.rank == comm.size - 1 else x[:-1]
        points = np.c_[np.repeat(x, y.size), np.tile(y, x.size)]
        stay = graph.adjacencylist(np.full((len(cells), 1), comm.rank, dtype=np.int32))
        return mesh.create_mesh(
            comm,
            cells + first_column * y.size,
            basix.ufl.element("Lagrange", "interval", 1, shape=(2,)),
            points,
            partitioner=(lambda *_: stay._cpp_object) if comm.size > 1 else None,
            max_facet_to_cell_links=8,
        )

    def edge_space(self, shape: tuple[int, ...]) -> fem.FunctionSpace:
        """That of a value of this shape on each edge."""
        if shape not in self._edge_spaces:
            element = ("DG", 0, shape) if shape else ("DG", 0)
            self._edge_spaces[shape] = fem.functionspace(self.mesh, element)
        return self._edge_spaces[shape]

    def edge_function(self, values: ArrayLike) -> fem.Function:
        """A coefficient with one value, or one row of values, on each edge."""
        array = np.asarray(values, dtype=float)
        function = fem.Function(self.edge_space(array.shape[1:]))
        function.x.array[:] = array.ravel()
        return function

    def by_end(self, site_values: NDArray) -> NDArray:
        """[end, edge]: a site array at both ends of each edge."""
        return site_values.take(self._end_sites)

    def edge_mean(self, site_values: Array) -> Array:
        first, second = self.by_end(site_values)
        return np.asarray((first + second) / 2)

    def rise(self, dof_values: Array) -> Array:
        """The value at each edge's second end less that at its first."""
        first, second = dof_values.take(self._end_dofs)
        return np.asarray(second - first)

    def at_sites(self, node_values: NDArray) -> NDArray:
        return node_values.take(self.site_node)

    def at_dofs(self, node_values: NDArray) -> NDArray:
        return node_values.take(self.dof_node)

    def sum_at_dofs(self, dofs: Indices, values: Array) -> Array:
        """The transpose of taking these dofs."""
        return np.bincount(dofs.ravel(), values.ravel(), self.dof_node.size)

    def over_sites(self, combine: np.ufunc, site_values: NDArray) -> NDArray:
        """A node array: the sum, say, or the minimum of each node's sites."""
        by_column = combine.reduceat(site_values, self.columns.first_site, axis=0)
        return combine.reduceat(by_column, self.rows.first_site, axis=1)

    def coarse_groups(self) -> Indices:
        """For each owned dof, its piece of a row: an unknown of the solvers' coarse space."""
        column, row = np.divmod(self.dof_node[: self.owned], self.shape[1])
        pieces = -(-_COARSE_COLUMNS // self.comm.size)
        return np.asarray(column * pieces // self.shape[0] * self.shape[1] + row)

    def total(self, local: ArrayLike) -> Array:
        """The sum over ranks."""
        values = np.array(local, dtype=float)
        if self.comm.size > 1:
            self.comm.Allreduce(MPI.IN_PLACE, values)
        return values

    def largest(self, local: float) -> float:
        """The maximum over ranks; infinite if any has NaN."""
        value = float(local) if local == local else np.inf
        return self.comm.allreduce(value, MPI.MAX) if self.comm.size > 1 else value


class Network(EdgeMesh):
    """The mesh of the device itself."""

    def __init__(self, structure: Structure, comm: MPI.Intracomm, first_column: int = 0) -> None:
        grid, self.structure = structure.grid, structure
        super().__init__(grid.columns, grid.rows, structure.meshed, comm, first_column)
