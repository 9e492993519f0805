import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from hpcinv.seismic import sinc
from hpcinv.seismic.acquisition import Acquisition
from hpcinv.seismic.avo import linear_weights, zoeppritz
from hpcinv.seismic.layered import Earth
from hpcinv.seismic.prestack import Moveout, PrestackOperator, illuminate
from hpcinv.seismic.rays import REFERENCE_DISTANCE, trace_rays
from hpcinv.seismic.wavelets import ricker, ricker_at

ROCK = np.array([3000.0, 1500.0, 2300.0])


def boundary_conditions(p, above, below):
    """The reflected P amplitude that keeps displacement and traction continuous."""

    def waves(vp, vs, rho, down):
        qp, qs = down * np.sqrt(vp**-2 - p**2), down * np.sqrt(vs**-2 - p**2)
        mu, lame = rho * vs**2, rho * (vp**2 - 2 * vs**2)
        return [
            [ux, uz, mu * (q * ux + p * uz), lame * (p * ux + q * uz) + 2 * mu * q * uz]
            for ux, uz, q in ((vp * p, vp * qp, qp), (vs * qs, -vs * p, qs))
        ]

    scattered = np.vstack([waves(*above, -1), -np.array(waves(*below, 1))]).T
    return np.linalg.solve(scattered, -np.array(waves(*above, 1)[0]))[0]


@given(st.floats(0, 0.7), st.tuples(*[st.floats(0.7, 1.3)] * 3))
def test_zoeppritz_meets_the_boundary_conditions(sine, contrast):
    p, below = sine / ROCK[0], ROCK * contrast
    assert zoeppritz(p, ROCK, below) == pytest.approx(boundary_conditions(p, ROCK, below), abs=1e-9)


@pytest.mark.parametrize("direction", [*np.eye(3), np.array([1, -2, 0.5])])
def test_linear_reflectivity_approaches_zoeppritz(direction):
    p = np.sin(np.radians(np.arange(46))) / ROCK[0]

    def error(size):
        above, below = (ROCK * np.exp(sign * size * direction / 2) for sign in (-1, 1))
        linear = linear_weights(p, *ROCK[:2]) @ (size * direction)
        return np.abs(linear - zoeppritz(p, above, below)).max()

    assert error(0.01) < 0.01 * 0.01
    assert error(0.001) < error(0.004) / 14  # second order


def test_rays_in_a_uniform_earth_are_straight():
    offsets, duration = np.array([3000.0, 0.0, -700.0]), np.full(3, 0.5)
    rays = trace_rays(np.full(3, 2500.0), duration, offsets)
    path = np.hypot(offsets[:, None], 2500 * np.cumsum(duration))
    assert rays.time == pytest.approx(path / 2500, abs=1e-7)
    assert rays.slowness * 2500 == pytest.approx(np.abs(offsets)[:, None] / path, abs=1e-6)
    assert rays.spreading == pytest.approx(REFERENCE_DISTANCE / path, rel=1e-3)


def test_rays_through_layers_agree_with_shooting():
    velocity, duration = np.array([1500.0, 3400.0, 2200.0, 3000.0]), np.array([0.3, 0.2, 0.5, 0.4])

    def distance(p):
        return np.sum(duration * velocity**2 * p / np.sqrt(1 - (p * velocity) ** 2))

    p = brentq(lambda p: distance(p) - 2800, 0, 1 / 3401, xtol=1e-16)
    widening = (distance(p * 1.0001) - distance(p * 0.9999)) / (2e-4 * p)
    tube = np.sqrt(2800 / p * widening * (1 - (1500 * p) ** 2)) / 1500
    rays = trace_rays(velocity, duration, np.array([2800.0]))
    assert rays.time[0, -1] == pytest.approx(np.sum(duration / np.sqrt(1 - (p * velocity) ** 2)))
    assert rays.spreading[0, -1] == pytest.approx(REFERENCE_DISTANCE / tube, rel=1e-3)


def test_sinc_interpolation_and_its_adjoint():
    rng = np.random.default_rng(0)
    positions = rng.uniform(-8, 108, (2, 300))
    times = 0.002 * (np.arange(100) - 50)
    found = sinc.sample(np.stack([ricker_at(times, 45)] * 2), positions)
    assert found == pytest.approx(ricker_at(0.002 * (positions - 50), 45), abs=1e-3)
    x, y = rng.standard_normal((2, 100)), rng.standard_normal((2, 300))
    assert np.vdot(sinc.sample(x, positions), y) == pytest.approx(
        np.vdot(x, sinc.spikes(y, positions, 100))
    )


@given(st.sampled_from(["offset", "nmo", "angle"]), *[st.integers(1, 9)] * 3, st.integers(0, 5))
def test_dot_product_and_normal_matrix(kind, traces, gathers, margin, first):
    rng = np.random.default_rng(traces)
    earth = Earth(np.array([0.0, 150.0]), np.column_stack([0.7 * ROCK, ROCK]))
    offsets = rng.uniform(0, 1 if kind == "angle" else 900, traces)
    rays = illuminate(earth, 0.004 * np.arange(10 * first, 90), offsets, kind, 0.01)
    moveout = Moveout(rays, rng.uniform(0, 0.3, traces), 0.004, 50, margin)
    operator = PrestackOperator(moveout, rng.standard_normal(2 * margin + 1))
    model = rng.standard_normal((moveout.model_samples, 3, gathers))
    data = rng.standard_normal((traces, 50, gathers))
    assert np.vdot(operator.forward(model), data) == pytest.approx(
        np.vdot(model, operator.adjoint(data)), rel=1e-11
    )
    live = rng.random((traces, 50)) < 0.8
    normal = moveout.normal_matrix(operator.source, live) @ model.reshape(-1, gathers)
    twice = operator.adjoint(operator.forward(model) * live[..., None])
    assert normal.reshape(model.shape) == pytest.approx(twice, abs=1e-11 * np.abs(twice).max())


@pytest.mark.parametrize("kind", ["offset", "nmo", "angle"])
def test_operator_predicts_the_exact_primaries_of_weak_contrasts(kind):
    dt, times = 0.002, 0.9 + 0.002 * np.arange(120)
    model = 0.002 * np.random.default_rng(1).standard_normal((120, 3))
    model[0] = 0
    elastic = (ROCK * np.exp(model)).T
    thickness = elastic[0] * np.append(times[0] + dt / 2, np.full(119, dt)) / 2
    earth = Earth(np.cumsum(thickness) - thickness, elastic)
    offsets = np.linspace(0, 0.7 if kind == "angle" else 2400, 5)
    wavelet, record = ricker(35, dt), 0.8 + dt * np.arange(400)
    exact = Acquisition(wavelet, record).record(*earth.reflections(offsets, kind))
    rays = illuminate(earth, times, offsets, kind, 0.01)
    moveout = Moveout(rays, np.full(5, 0.8), dt, 400, wavelet.amplitudes.size // 2)
    linear = PrestackOperator(moveout, wavelet.amplitudes).forward(model[..., None])[..., 0]
    assert np.linalg.norm(linear - exact) < 0.01 * np.linalg.norm(exact)
