"""What a point and a sweep report does not depend on the way that they took."""

from mpi4py import MPI  # noqa: F401  (DOLFINx needs its library loaded)

import pytest
from sample_devices import transistor

import hemt_fenicsx as hemt
from hemt_fenicsx.coupling.manager import CouplingManager


@pytest.mark.parametrize("rejections", [1, 3, 1000])
def test_rejected_solutions_count_against_max_iterations(monkeypatch, rejections):
    def solve(most):
        asked.clear()
        return hemt.stack(transistor("slices", 0.5, {"solver.max_iterations": most}), 0).points[0]

    def correction(manager, accuracy):
        if manager.network.structure.grid.geometry.floating:  # the survey of the unbiased wafer
            return real(manager, accuracy)
        asked.append(accuracy)
        return real(manager, accuracy) if len(asked) > rejections else None

    asked, real = [], CouplingManager._correction
    needed = solve(40).iterations
    monkeypatch.setattr(CouplingManager, "_correction", correction)
    for most in (needed, needed + 1, needed + 3, 40):
        point = solve(most)
        assert asked
        assert point.iterations <= most
        assert point.status == "failed" or point.iterations > needed
    assert point.status == ("failed" if rejections == 1000 else "converged")


@pytest.mark.parametrize("fields", [True, False])
@pytest.mark.parametrize("stored", [1, 2, 3])
def test_a_resumed_sweep_warns_as_a_fresh_one(tmp_path, stored, fields):
    """One warning is about the wafer, and one quotes the most forward-biased point."""

    def interrupt(done, total, text):
        if done >= stored:
            raise KeyboardInterrupt

    def sweep(**options):
        return hemt.sweep(device, [0, 1.6, 2], 0, fields=fields, report=False, **options)

    device = transistor(refine=0.5, changes={"surface.pinning": "6 eV"})
    fresh = sweep()
    assert len(fresh.warnings) == 2
    with pytest.raises(KeyboardInterrupt):
        sweep(out=tmp_path, progress=interrupt)
    assert sum(p.status == "converged" for p in hemt.load_results(tmp_path).points) == stored
    for _ in range(2):  # the second time, the folder is complete
        assert sweep(out=tmp_path).warnings == fresh.warnings
