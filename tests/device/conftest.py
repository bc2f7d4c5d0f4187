import pytest
from hypothesis import settings

from hemt_fenicsx.device import Device

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def hemt():
    """25 nm Al0.25Ga0.75N on 1 µm GaN, with a 1 µm gate and gaps of 1 and 3 µm."""
    lengths = {"source_gate": "1 um", "gate": "1 um", "gate_drain": "3 um"}
    return Device.from_dict(
        {
            "layer": [
                {"name": "barrier", "material": "Al0.25Ga0.75N", "thickness": "25 nm"},
                {"name": "buffer", "material": "GaN", "thickness": "1 um"},
            ],
            "layout": {"source": "100 nm", "drain": "100 nm", **lengths},
            "gate": {"barrier": "1.2 eV"},
            "ohmic": {"material": "GaN", "depth": "40 nm", "donors": "3e19 cm^-3"},
        },
        origin="hemt.toml",
    )
