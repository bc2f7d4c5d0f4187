"""Which linear solver suits a Jacobian. Its factorisation is what Newton's method waits for."""

from __future__ import annotations

from enum import Enum, auto

from petsc4py import PETSc

# In unknowns on one rank: minimum degree fills least on the smallest systems; PETSc's own LU
# solves four times as fast as MUMPS, but factorises too slowly on the largest.
_TINY, _LARGE = 4_000, 250_000
_WORTH_STRIPS, _MOST_STRIPS = 20_000, 4

_MUMPS_CONTROLS = {
    7: 2,  # order by minimum fill; METIS orders no better, and takes as long as a factorisation
    14: 100,  # room, in percent, for the pivots that later Jacobians delay
}


class Method(Enum):
    LU = auto()  # GMRES on a recent LU factorisation
    STRIPS = auto()  # the same, with each rank's overlapping strip factorised alone (Schwarz)
    MUMPS = auto()  # each Jacobian factorised, across all ranks

    @classmethod
    def suited_to(cls, matrix: PETSc.Mat) -> Method:
        unknowns, ranks = matrix.size[0], matrix.comm.size
        if unknowns > _LARGE * ranks:
            return cls.MUMPS
        if ranks == 1:
            return cls.LU
        # Schwarz needs more iterations with every strip.
        return cls.STRIPS if unknowns > _WORTH_STRIPS and ranks <= _MOST_STRIPS else cls.MUMPS

    @property
    def margin(self) -> float:
        """A factor on tolerances: Schwarz's residual understates errors that span the strips."""
        return 1e-3 if self is Method.STRIPS else 1.0

    def options(self, matrix: PETSc.Mat) -> dict[str, object]:
        if self is Method.MUMPS:
            return {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
        steps = 8 if self is Method.LU else 80
        gmres: dict[str, object] = {
            "ksp_type": "gmres",
            "ksp_gmres_restart": steps,
            "ksp_max_it": steps,
            "ksp_converged_maxits": True,
            "ksp_rtol": 1e-2 * self.margin,
        }
        if self is Method.STRIPS:
            return gmres | {"pc_type": "asm", "pc_asm_overlap": 12}
        ordering = "qmd" if matrix.size[0] < _TINY else "nd"
        return gmres | {"pc_type": "lu", "pc_factor_mat_ordering_type": ordering}


def finish_setup(pc: PETSc.PC) -> None:
    """Set what PETSc would read from its options too late. The user's options still win."""
    if pc.getType() == "lu" and pc.getFactorSolverType() == "mumps":
        pc.setFactorSetUpSolverType()
        for control, value in _MUMPS_CONTROLS.items():
            pc.getFactorMatrix().setMumpsIcntl(control, value)
    elif pc.getType() == "asm":
        pc.setUp()
        for strip in pc.getASMSubKSP():
            strip.getPC().setType("lu")
            strip.setFromOptions()
