import numpy as np
import pytest

from hpcinv.rock.wyllie_wood import WyllieWood, impedance, impedance_and_slopes
from hpcinv.rock.wyllie_wood_fit import HIGHEST, LOWEST, fit_transform

ROCK = WyllieWood(5200.0, 2650.0, 1550.0, 1030.0, 700.0, 200.0)


def test_agrees_with_the_equations_as_the_paper_prints_them():
    porosity, sw = np.random.default_rng(0).random((2, 200))
    vm, dm, vb, db, vg, dg = ROCK
    mixed = dg / (db * vb**2) + db / (dg * vg**2)
    velocity = (sw**2 / vb**2 + (1 - sw) ** 2 / vg**2 + sw * (1 - sw) * mixed) ** -0.5
    density = dg * (1 - sw) + sw * db
    expected = vm * dm * (1 - porosity * (1 - density / dm)) / (1 - porosity * (1 - vm / velocity))
    np.testing.assert_allclose(impedance(ROCK, porosity, sw), expected, rtol=1e-12)


def test_pure_phases_have_their_own_impedance():
    values = impedance(ROCK, [0.0, 1.0, 1.0], [0.3, 1.0, 0.0])
    np.testing.assert_allclose(values, [5200 * 2650, 1550 * 1030, 700 * 200])


@pytest.mark.parametrize("seed", range(5))
def test_slopes_match_central_differences_for_any_allowed_rock(seed):
    rng = np.random.default_rng(seed)
    rock = WyllieWood(*rng.uniform(LOWEST, HIGHEST))
    point = rng.uniform(0.02, 0.98, (2, 50))
    for axis, step in enumerate(1e-6 * np.eye(2)[:, :, None]):
        difference = np.log(impedance(rock, *(point + step)) / impedance(rock, *(point - step)))
        slope = impedance_and_slopes(rock, *point)[1 + axis]
        np.testing.assert_allclose(slope, difference / 2e-6, rtol=1e-5, atol=1e-8)


def noisy_logs():
    rng = np.random.default_rng(1)
    porosity, sw = rng.uniform(0.02, 0.35, 600), np.minimum(rng.uniform(0.1, 1.5, 600), 1.0)
    return porosity, sw, impedance(ROCK, porosity, sw) * np.exp(0.03 * rng.standard_normal(600))


def test_fit_recovers_the_surface_and_the_scatter():
    porosity, sw, logged = noisy_logs()
    fit = fit_transform(porosity, sw, logged)
    np.testing.assert_allclose(
        impedance(fit.rock, porosity, sw), impedance(ROCK, porosity, sw), rtol=0.02
    )
    assert fit.residual_std == pytest.approx(0.03, rel=0.1)
    assert fit.explained > 0.95


def test_fit_holds_fixed_parameters_and_names_those_at_a_bound():
    lowest = LOWEST._replace(matrix_density=2650.0)
    highest = HIGHEST._replace(matrix_density=2650.0, matrix_velocity=4500.0)
    fit = fit_transform(*noisy_logs(), lowest, highest)
    assert fit.rock.matrix_density == 2650.0
    assert "matrix_velocity" in fit.at_bounds
    assert "matrix_density" not in fit.at_bounds
