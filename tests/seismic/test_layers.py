import numpy as np
import pytest

from hpcinv.seismic.horizons import Stratigraphy, resample
from hpcinv.seismic.layers import Layers
from hpcinv.seismic.wavelets import ricker, ricker_at

TIMES = 0.5 + 0.002 * np.arange(90)
LAYERS = Layers(ricker(30, 0.002), TIMES, 85, thickness=3.0, anchor=20, anchor_time=0.51)
MODELS = np.log(1500) + 0.1 * np.random.default_rng(0).standard_normal((2, 85))


def test_trace_is_the_sum_of_rickers_at_the_travel_times():
    velocity = np.exp(MODELS[1])
    arrivals = np.cumsum(6.0 / velocity)[:-1]
    arrivals += 0.51 - arrivals[19]
    sizes = np.diff(velocity) / (velocity[1:] + velocity[:-1])
    expected = ricker_at(TIMES[:, None] - arrivals, 30) @ sizes
    assert LAYERS(MODELS)[1] == pytest.approx(expected, abs=5e-5)


def test_jacobian_has_second_order_remainder():
    step = np.random.default_rng(1).standard_normal(MODELS.shape)
    change = np.einsum("msl,ml->ms", LAYERS.jacobian(MODELS), step)
    # Steps stay short of the wavelet table's kinks, which are 1/32 of a sample apart.
    remainders = [
        np.linalg.norm(LAYERS(MODELS + h * step) - LAYERS(MODELS) - h * change)
        for h in (1e-6, 1e-7)
    ]
    assert np.log10(remainders[0] / remainders[1]) == pytest.approx(2, abs=0.05)


def test_layers_divide_the_space_between_horizons():
    stratigraphy = Stratigraphy(np.array([[1.0, 2.0], [1.5, 3.5]]), np.array([1.0, 2.0]))
    times = np.array([1.0, 1.5, 2.5, 4.0])
    flat = stratigraphy.flatten([1], times)
    assert flat[0] == pytest.approx([0.5, 1.0, 1.5, 2.5])
    assert stratigraphy.unflatten([1], flat)[0] == pytest.approx(times)


def test_resampling_follows_a_band_limited_series():
    places = np.linspace(5, 30, 77)[None]
    found = resample(np.sin(np.arange(40.0))[None, :, None], np.array([0]), places)
    assert found[..., 0] == pytest.approx(np.sin(places), abs=0.02)
