"""The wavelet from wells, by least squares with a prior that keeps it short and in band."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular, toeplitz

from hpcinv.seismic.tie import Pairing
from hpcinv.seismic.wavelets import Wavelet, centred, taper

Array = NDArray[np.float64]

_WHITE_SHARES = (0.03, 0.3, 1.0)  # of the misfit; the rest has the wavelet's spectrum
_FREEDOMS = np.geomspace(1e-3, 1e9, 49)


def amplitude(pairings: Sequence[Pairing], wavelet: Wavelet, by_energy: bool = False) -> float:
    """The factor on the wavelet that best fits the traces, or that matches their energy."""
    traces = np.concatenate([p.trace[p.covered] for p in pairings])
    synthetics = np.concatenate([p.synthetic(wavelet)[p.covered] for p in pairings])
    energy = max(float(synthetics @ synthetics), 1e-300)
    return float(np.sqrt(traces @ traces / energy) if by_energy else traces @ synthetics / energy)


def autocorrelation(wavelet: Wavelet, lags: Array) -> Array:
    """The correlation, at these lags, of noise that has the wavelet's spectrum."""
    frequencies, spectrum = wavelet.spectrum()
    power = np.abs(spectrum) ** 2
    found = np.cos(2 * np.pi * lags[:, None] * frequencies) @ power / power.sum()
    return np.asarray(np.where(lags < wavelet.dt * len(wavelet.amplitudes), found, 0.0))


def least_squares_wavelet(pairings: Sequence[Pairing], guess: Wavelet) -> Wavelet:
    """One wavelet for all the tied wells, as long as the centred `guess`.

    It departs from the scaled guess by a Gaussian process that has the guess's spectrum and fades
    toward the ends. How far, and the colour of the misfit, are chosen by the marginal likelihood:
    a short or poor tie returns the guess, and a long clean one the plain least-squares solution.
    """
    guess = guess.scaled(amplitude(pairings, guess))
    count, dt = len(guess.amplitudes), guess.dt
    designs, misfits, colours = [], [], []
    for pairing in pairings:
        covered = np.flatnonzero(pairing.covered)
        spike = centred(np.eye(2 * count + 1)[count], dt)
        designs.append(pairing.synthetic(spike, pairing.times[covered, None] - guess.times))
        misfits.append(pairing.trace[covered] - pairing.synthetic(guess)[covered])
        colour = autocorrelation(guess, dt * np.arange(len(pairing.times)))
        colours.append(colour[np.abs(covered[:, None] - covered)])
    spread = toeplitz(autocorrelation(guess, dt * np.arange(count))) + 0.01 * np.eye(count)
    root = np.linalg.cholesky(spread)

    best = (np.inf, guess.amplitudes)
    for white, flat in product(_WHITE_SHARES, (0.0, 0.6)):
        shaped = taper(count, flat)[:, None] * root
        rows, volume = [], 0.0
        for design, misfit, colour in zip(designs, misfits, colours, strict=True):
            factor = np.linalg.cholesky((1 - white) * colour + white * np.eye(len(colour)))
            rows.append(solve_triangular(factor, np.column_stack([design, misfit]), lower=True))
            volume += 2 * np.log(np.diag(factor)).sum()
        system = np.vstack(rows)
        cost, update = _most_likely_ridge(system[:, :-1] @ shaped, system[:, -1])
        if cost + volume < best[0]:
            best = (cost + volume, guess.amplitudes + shaped @ update)
    return centred(best[1], dt)


def _most_likely_ridge(matrix: Array, data: Array) -> tuple[float, Array]:
    """-2 ln(marginal likelihood), and the solution, at the best damping and noise level."""
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    along = left.T @ data
    gains = _FREEDOMS[:, None] * (values / max(values[0], 1e-300)) ** 2
    unexplained = np.sum((data - left @ along) ** 2) + np.sum(along**2 / (1 + gains), axis=1)
    costs = len(data) * np.log(np.maximum(unexplained, 1e-300)) + np.log1p(gains).sum(axis=1)
    gain = gains[np.argmin(costs)]
    return float(costs.min()), right.T @ (gain / (1 + gain) * along / np.maximum(values, 1e-300))
