"""Mobility as data and as a Python function. The data are samples of closed forms."""

import functools
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import PPoly

from hemt_fenicsx.device import Device
from hemt_fenicsx.errors import InputError


def curve(device, field, mobility, degree=None):
    data = {"field": field, "mobility": mobility, "degree": degree}
    device = device.with_values({f"model.mobility.{key}": value for key, value in data.items()})
    assert Device.from_toml(device.to_toml()) == device
    breaks, coefficients = device.model.mobility.pieces()
    assert breaks[0] == 0 and breaks[-1] == field[-1]
    return PPoly(coefficients.T[::-1], breaks)


def test_table_follows_a_saturating_law(hemt):
    def law(field):
        return 1500 / np.hypot(1, field / 10)

    field, fine = np.array([0, 2, 5, 10, 15, 25, 50, 100, 300]), np.linspace(0, 300, 3001)
    assert curve(hemt, field, law(field))(fine) == pytest.approx(law(fine), rel=0.015)


def test_constant_table_is_constant(hemt):
    assert curve(hemt, [5, 10, 80], [900] * 3)(np.linspace(0, 80)) == pytest.approx(900)


@given(
    st.lists(st.tuples(st.floats(0.1, 200), st.floats(5, 2e4)), min_size=2, max_size=8),
    st.booleans(),
)
def test_any_table_is_smooth_and_its_velocity_never_overshoots(hemt, rows, from_zero):
    steps, mobility = np.array(rows).T
    field = np.cumsum(steps) - from_zero * steps[0]
    mu = curve(hemt, field, mobility)
    assert mu(field) == pytest.approx(mobility)
    for low, high in pairwise(field):
        inside = np.linspace(low, high, 200)
        velocity = inside * mu(inside)
        assert velocity.max() <= velocity[[0, -1]].max() * 1.001
        assert velocity.min() >= velocity[[0, -1]].min() * 0.999
    joints = mu.x[1:-1]
    for order in (0, 1):
        before = mu(np.nextafter(joints, 0), order)
        assert before == pytest.approx(mu(joints, order), rel=1e-6, abs=1e-3)


def test_fit_recovers_a_polynomial(hemt):
    field = np.linspace(10, 200, 9)
    mu = curve(hemt, field, 1500 - 10 * field + 0.02 * field**2, degree=2)
    assert mu.c[::-1, 0] == pytest.approx([1500, -10, 0.02])


@pytest.mark.parametrize(
    ("field", "mobility", "degree", "cause"),
    [
        ([0, 10, 20, 30], [1500, 100, 10, 5], 1, "must be positive"),
        ([0, 10], [1500, 100], 2, "3 points"),
        ([0, 10, 10], [3, 2, 1], None, "must increase"),
        ([0, 10, 20], [3, 2], None, "one mobility for each"),
        (None, [3, 2], None, "model.mobility.field: missing"),
    ],
)
def test_unsound_data_are_refused(hemt, field, mobility, degree, cause):
    with pytest.raises(InputError, match=cause):
        curve(hemt, field, mobility, degree)


def power_law(field, exponent):
    return field**exponent


def closure(exponent):
    return lambda field: power_law(field, exponent)


@pytest.mark.parametrize("make", [closure, lambda n: functools.partial(power_law, exponent=n)])
def test_fingerprint_follows_the_function_and_its_values(hemt, make):
    first, same, other = (
        hemt.with_values({"model.mobility": make(n)}).fingerprint() for n in (2, 2, 3)
    )
    assert first == same != other


def test_file_cannot_hold_a_function_but_stored_results_load(hemt):
    device = hemt.with_values({"model.mobility": power_law})
    text = device.to_toml()
    with pytest.raises(InputError, match="Python function power_law"):
        Device.from_toml(text)
    assert Device.from_toml(text, {"model.mobility": power_law}) == device
    stored = Device.from_toml(text, stored=True)
    assert (stored.fingerprint(), stored.to_toml()) == (device.fingerprint(), text)
    with pytest.raises(InputError, match="Pass it again"):
        stored.model.mobility(1.0)
