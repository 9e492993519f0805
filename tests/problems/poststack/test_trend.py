import numpy as np
import pytest
from scipy.linalg import toeplitz

from hpcinv.problems.poststack.trend import Trend, fit_trend

LAYERS = 0.004 * np.arange(60)
KNOWN = np.array([np.arange(60) < 40, np.arange(60) >= 15])


def test_the_line_is_the_least_squares_one():
    logs = np.random.default_rng(0).standard_normal((2, 60))
    expected = np.polyval(np.polyfit(LAYERS[np.nonzero(KNOWN)[1]], logs[KNOWN], 1), LAYERS)
    assert Trend(LAYERS, KNOWN, 0.0)(logs) == pytest.approx(expected)


def test_the_absorbed_share_is_what_detrended_draws_lack():
    lateral, vertical = np.array([[1, 0.5], [0.5, 1]]), toeplitz(0.8 ** np.arange(60))
    white = np.random.default_rng(0).standard_normal((3000, 2, 60))
    draws = np.linalg.cholesky(lateral) @ white @ np.linalg.cholesky(vertical).T
    trend = Trend(LAYERS, KNOWN, 0.0)
    left = np.mean([(logs - trend.line(logs))[KNOWN] ** 2 for logs in draws])
    assert 1 - left == pytest.approx(trend.absorbed_share(lateral, vertical), abs=0.02)


def test_layering_enters_the_trend_only_if_the_wells_share_it():
    wave = np.sin(2 * np.pi * LAYERS / 0.12)
    assert fit_trend(LAYERS, np.array([wave, wave]), False).layering == 1
    assert fit_trend(LAYERS, np.array([wave, -wave]), True).layering == 0
