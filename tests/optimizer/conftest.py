import pytest

import hemt_fenicsx as hemt


@pytest.fixture(scope="session")
def small() -> hemt.Device:
    """The graded example, coarse and classical, so that a design takes a tenth of a second."""
    search = {"layer": "channel", "between": ["GaN", "Al0.2Ga0.8N"], "knots": 2}
    return hemt.example("graded-channel").with_values(
        {
            "mesh.refine": 0.5,
            "model.quantum": "none",
            "optimize": search | {"vg": "-1,0", "vd": 1, "max_evaluations": 6},
        }
    )
