import numpy as np
import pytest

from hpcinv.geostat.covariance import MODELS, Structure, between
from hpcinv.geostat.whitening import Whitening, fit_correlation


def lattice(nx, ny, nz=1):
    return np.stack(np.mgrid[:nx, :ny, :nz], axis=-1).reshape(-1, 3) * [50.0, 50.0, 5.0]


def dense(structure, nugget, points):
    return (1 - nugget) * between(structure, points, points) + nugget * np.eye(len(points))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("layers", "vertical"), [(1, 0.0), (2, 0.0), (2, 20.0)])
def test_whitened_noise_is_white_on_a_map_with_holes(model, layers, vertical):
    points = lattice(18, 14, layers)
    points = points[np.random.default_rng(0).random(len(points)) < 0.8]
    structure = Structure(model, 350.0, 200.0, vertical, azimuth=75.0)
    matrix = Whitening(structure, 0.05, points).apply(np.eye(len(points))).T
    variances = np.linalg.eigvalsh(matrix @ dense(structure, 0.05, points) @ matrix.T)
    # The information lost per datum, against 0.5 or more if the correlation were ignored.
    assert np.mean(variances - 1 - np.log(variances)) / 2 < 0.02


@pytest.mark.parametrize("count", [1, 2, 150])
def test_transpose_and_inverse(count):
    rng = np.random.default_rng(0)
    whitening = Whitening(Structure("spherical", 300.0), 0.05, lattice(15, 10)[:count])
    x, y = rng.standard_normal((2, count))
    assert whitening.apply(x) @ y == pytest.approx(x @ whitening.transpose(y))
    assert whitening.apply(whitening.inverse(y)) == pytest.approx(y)


def test_fit_finds_ranges_and_azimuth():
    points, truth = lattice(30, 30), Structure("spherical", 400.0, 180.0, azimuth=75.0)
    white = np.random.default_rng(0).standard_normal(len(points))
    noise = 7 * np.linalg.cholesky(dense(truth, 0.1, points)) @ white
    found, nugget = fit_correlation(Structure("spherical", 1.0), points, noise)
    assert (found.major, found.minor) == pytest.approx((400, 180), rel=0.25)
    assert found.azimuth == pytest.approx(75, abs=10)
    assert nugget == pytest.approx(0.1, abs=0.08)
