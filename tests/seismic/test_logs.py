import numpy as np
import pytest

from hpcinv.seismic import logs

FINE = np.arange(0, 0.4, 1e-4)
SAMPLES = np.arange(0.04, 0.36, 0.004)


def test_upscaling_keeps_the_band_in_place_and_stops_aliases():
    in_band = np.sin(2 * np.pi * 40 * FINE)
    folds_to_40_hz = np.sin(2 * np.pi * 210 * FINE)
    coarse = logs.upscale(FINE, 3 + in_band + folds_to_40_hz, SAMPLES)
    assert coarse[4:-4] == pytest.approx(3 + np.sin(2 * np.pi * 40 * SAMPLES[4:-4]), abs=0.015)


def test_upscaling_keeps_gaps():
    values = np.where((FINE > 0.101) & (FINE < 0.139), np.nan, 2.0)
    coarse = logs.upscale(FINE, values, SAMPLES)
    assert SAMPLES[np.isnan(coarse)] == pytest.approx(np.arange(0.104, 0.137, 0.004))
    assert coarse[np.isfinite(coarse)] == pytest.approx(2)


def test_spikes_go_and_beds_stay():
    depth = 0.15 * np.arange(100)
    beds = np.where((depth > 5) & (depth < 6), 4.0, 2.0)
    spiky = beds.copy()
    spiky[[10, 70, 71]] = 9, 0.5, 0.6
    assert np.array_equal(logs.despike(spiky, depth), beds)


def test_only_short_gaps_are_bridged():
    values = np.array([np.nan, 1, np.nan, 3, np.nan, np.nan, np.nan, 7, np.nan])
    bridged = logs.bridge(values, np.arange(9.0), longest=2)
    np.testing.assert_array_equal(bridged, np.where(np.arange(9) == 2, 2, values))


def test_minimum_curvature_follows_a_circle():
    angles = np.radians([0, 30, 60, 90])
    path = logs.minimum_curvature(100 * angles, angles, np.full(4, np.pi / 2))
    assert path[-1] == pytest.approx([100, 0, 100], abs=1e-9)


def test_time_honours_checkshots_and_follows_the_sonic_between():
    depth = np.linspace(1000, 1400, 4001)
    sonic = logs.sonic_time(depth, np.where(depth < 1100, 1 / 2000, 1 / 4000))
    time = logs.calibrated_time(depth, sonic, np.array([1000.0, 1200]), np.array([1.0, 1.16]))
    assert time[[0, 1000, 2000, 4000]] == pytest.approx([1, 1.105, 1.16, 1.26], abs=1e-4)
