"""Which linear solver suits a Jacobian. Its factorisation is what Newton's method waits for."""

from __future__ import annotations

import functools
import logging
from enum import Enum, auto

import numpy as np
from petsc4py import PETSc

from hemt_fenicsx.array_types import Indices

# In unknowns on one rank: minimum degree fills least on the smallest systems; PETSc's own LU
# solves four times as fast as MUMPS, but factorises too slowly on the largest.
_TINY, _LARGE = 4_000, 250_000
_WORTH_STRIPS = 5_000  # unknowns in all
_ONE_LEVEL = 2  # the most strips that need no coarse space

_MUMPS_ORDERING, _MUMPS_WORKSPACE = 7, 14  # the numbers of these controls
_MINIMUM_FILL = 2  # METIS orders no better, and takes as long as a factorisation
_MUMPS_OUT_OF_MEMORY = (-5, -7, -13, -19)  # values of INFOG(1)
_MUMPS_WORKSPACE_FULL = (-8, -9, -14, -15, -17, -20)
# Room, in percent, for the pivots that later Jacobians delay: at first, and at the most.
FIRST_WORKSPACE, _MOST_WORKSPACE = 100, 1600

_TWO_LEVELS = {
    "pc_type": "mg",
    "pc_mg_levels": 2,
    "pc_mg_galerkin": "both",
    "pc_use_amat": False,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "asm",
    "mg_levels_pc_asm_overlap": 4,
    "mg_levels_pc_asm_sub_mat_type": "baij",
    "mg_levels_sub_pc_type": "lu",
    "mg_coarse_pc_type": "redundant",
    "mg_coarse_redundant_pc_type": "lu",
}

_log = logging.getLogger(__name__)


class Method(Enum):
    LU = auto()  # GMRES on a recent LU factorisation
    STRIPS = auto()  # the same, with each rank's overlapping strip factorised alone (Schwarz)
    TWO_LEVEL = auto()  # the same, before and after a correction that spans the strips
    DIRECT = auto()  # each Jacobian factorised, across all ranks

    @classmethod
    def suited_to(cls, matrix: PETSc.Mat) -> Method:
        unknowns, ranks = matrix.size[0], matrix.comm.size
        if ranks == 1:
            return cls.DIRECT if unknowns > _LARGE and has_package("mumps") else cls.LU
        if not _WORTH_STRIPS < unknowns <= _LARGE * ranks:
            return cls.DIRECT
        # Alone, Schwarz's method needs more iterations with every strip.
        return cls.STRIPS if ranks <= _ONE_LEVEL else cls.TWO_LEVEL

    @property
    def has_strips(self) -> bool:
        return self in (Method.STRIPS, Method.TWO_LEVEL)

    @property
    def margin(self) -> float:
        """A factor on tolerances: Schwarz's residual understates errors that span the strips."""
        return 1e-2 if self.has_strips else 1.0

    def options(self, matrix: PETSc.Mat) -> dict[str, object]:
        if self is Method.DIRECT:
            if has_package("mumps"):
                return {
                    "ksp_type": "preonly",
                    "pc_type": "lu",
                    "pc_factor_mat_solver_type": "mumps",
                }
            if matrix.comm.rank == 0:
                _warn_of_no_mumps()
            return {"ksp_type": "preonly", "pc_type": "redundant", "redundant_pc_type": "lu"}
        steps = 8 if self is Method.LU else 80
        gmres: dict[str, object] = {
            "ksp_type": "gmres",
            "ksp_gmres_restart": steps,
            "ksp_max_it": steps,
            "ksp_converged_maxits": True,
            "ksp_rtol": 1e-2 * self.margin**0.5,  # of a Newton step, which the next one corrects
        }
        if self is Method.STRIPS:
            return gmres | {"pc_type": "asm", "pc_asm_overlap": 12, "sub_pc_type": "lu"}
        if self is Method.TWO_LEVEL:
            return gmres | _TWO_LEVELS
        ordering = "qmd" if matrix.size[0] < _TINY else "nd"
        return gmres | {"pc_type": "lu", "pc_factor_mat_ordering_type": ordering}


def has_package(name: str) -> bool:
    return bool(PETSc.Sys.hasExternalPackage(name))


@functools.cache
def _warn_of_no_mumps() -> None:
    _log.warning(
        "This PETSc has no MUMPS, so each rank factorises the whole matrix, and splitting a mesh "
        "saves neither time nor memory. Build PETSc with it (in Spack: petsc+mumps)."
    )


def finish_setup(pc: PETSc.PC, workspace: int, groups: Indices) -> None:
    """Set what PETSc cannot read from its options, or not in time. The user's still win."""
    if _is_mumps(pc):
        pc.setFactorSetUpSolverType()
        pc.getFactorMatrix().setMumpsIcntl(_MUMPS_ORDERING, _MINIMUM_FILL)
        pc.getFactorMatrix().setMumpsIcntl(_MUMPS_WORKSPACE, workspace)
    elif pc.getType() == "mg":
        interpolation = _from_groups(groups, pc.comm)
        pc.setMGInterpolation(1, interpolation)
        interpolation.destroy()


def _from_groups(groups: Indices, comm: PETSc.Comm) -> PETSc.Mat:
    """The coarse space: this rank's rows of one group have one value, and those below 0 none."""
    names, columns = np.unique(groups[groups >= 0], return_inverse=True)
    columns += comm.tompi4py().exscan(names.size) or 0
    starts = np.r_[0, np.cumsum(groups >= 0)]
    entries = starts.astype(PETSc.IntType), columns.astype(PETSc.IntType), np.ones(columns.size)
    return PETSc.Mat().createAIJ(((groups.size, None), (names.size, None)), csr=entries, comm=comm)


def workspace_after_failure(pc: PETSc.PC, workspace: int) -> int:
    """The workspace for the next factorisation; raises MemoryError if there is no more to give."""
    status = pc.getFactorMatrix().getMumpsInfog(1) if _is_mumps(pc) else 0
    full = status in _MUMPS_WORKSPACE_FULL
    if status in _MUMPS_OUT_OF_MEMORY or (full and workspace >= _MOST_WORKSPACE):
        raise MemoryError(f"MUMPS cannot allocate its factors (INFOG(1) = {status})")
    return 4 * workspace if full else workspace


def _is_mumps(pc: PETSc.PC) -> bool:
    return bool(pc.getType() == "lu" and pc.getFactorSolverType() == "mumps")
