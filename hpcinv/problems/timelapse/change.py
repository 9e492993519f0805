"""From the difference of two equalised surveys to the change of impedance in the reservoir."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.linalg import cholesky, solve_triangular, toeplitz

from hpcinv.flow.model import Floats
from hpcinv.seismic import sinc
from hpcinv.seismic.wavelets import Wavelet

_MOST_SLICES = 128
# Shares of the noise's and of the base survey's variance that count as white noise, so that no
# frequency is trusted without limit.
_WHITE_NOISE, _WHITE_SIGNAL = 0.02, 1e-6


def noise_autocovariance(base: Floats, difference: Floats, weight: Floats, lags: int) -> Floats:
    """Of what equalisation leaves in the design window, at lags 0 to `lags - 1`."""
    length = fft.next_fast_len(difference.shape[1] + lags, real=True)
    power = np.sum(np.abs(fft.rfft(difference * weight, length)) ** 2, axis=0)
    covariance = fft.irfft(power, length)[:lags] / weight.sum()
    covariance[0] += _WHITE_NOISE * covariance[0] + _WHITE_SIGNAL * np.mean(base**2)
    return np.asarray(covariance)


@dataclass(frozen=True)
class Estimate:
    """Linear functions of the change, `[trace, function]`, with two parts of their variance."""

    value: Floats
    noise: Floats  # averages out over traces
    blur: Floats  # from what the wavelet cannot resolve, which does not


class ChangeInversion:
    """The posterior of the relative change, which is taken to be zero outside the reservoir.

    Knowing where it is zero supplies the low frequencies that the wavelet lacks. Each trace's
    reservoir is cut into the same number of equal slices.
    """

    def __init__(
        self, wavelet: Wavelet, times: Floats, thickest: float, std: float, vertical: float
    ) -> None:
        self._wavelet, self._times, self._std, self._vertical = wavelet, times, std, vertical
        self._dt, self._reach = float(times[1] - times[0]), wavelet.reach(1e-3)
        self.slices = int(np.clip(np.ceil(2 * thickest / self._dt), 4, _MOST_SLICES))
        self.samples = min(int((thickest + 2 * self._reach) / self._dt) + 2, times.size)

    def edges(self, top: Floats, base: Floats) -> Floats:
        """The times between the slices, `[trace, slices + 1]`."""
        return top[:, None] + (base - top)[:, None] * np.linspace(0, 1, self.slices + 1)

    def __call__(
        self, difference: Floats, autocovariance: Floats, edges: Floats, functions: Floats
    ) -> tuple[Floats, Estimate]:
        """The change in each slice, and its products with `functions[trace, function, slice]`."""
        first = np.floor((edges[:, :1] - self._reach - self._times[0]) / self._dt).astype(np.int64)
        samples = first.clip(0, self._times.size - self.samples) + np.arange(self.samples)
        whiten = solve_triangular(
            cholesky(toeplitz(autocovariance), lower=True), np.eye(self.samples), lower=True
        )
        pulses = self._wavelet.at(self._times[samples][:, :, None] - edges[:, None, :])
        jacobian = whiten @ (-0.5 * np.diff(pulses, axis=2))
        data = np.take_along_axis(difference, samples, axis=1) @ whiten.T
        lags = np.abs(edges[:, :-1, None] - edges[:, None, :-1])
        prior = self._std**2 * np.exp(-3 * lags / self._vertical)
        transposed = jacobian.transpose(0, 2, 1)
        information = transposed @ jacobian
        posterior = np.linalg.solve(np.eye(self.slices) + prior @ information, prior)
        change = np.expm1(posterior @ (transposed @ data[..., None]))
        leverage = functions @ posterior
        noise = np.sum(leverage @ information * leverage, axis=2)
        blur = (np.sum(leverage * functions, axis=2) - noise).clip(0.0)
        return change[..., 0], Estimate((functions @ change)[..., 0], noise, blur)


def overlap_shares(edges: Floats, top: Floats, base: Floats) -> Floats:
    """`[trace, interval, slice]`: the share of each `top` to `base` that a slice covers."""
    base = np.maximum(base, top + 1e-9)
    covered = np.diff(edges[:, None, :].clip(top[..., None], base[..., None]), axis=2)
    return np.asarray(np.nan_to_num(covered / (base - top)[..., None]))


def change_at_the_top(
    base: Floats, monitor: Floats, position: Floats, peak: float, variance: float
) -> Estimate:
    """Dong's formula: the change of the bed under an interface, over the impedance above it.

    From R = (Z - Z1) / (Z + Z1) follows dZ / Z1 = 2 dR / (1 - R)^2. `position` is in samples.
    """
    before, after = (sinc.sample(traces, position[:, None]) / peak for traces in (base, monitor))
    slope = 2 / (1 - ((before + after) / 2).clip(-0.9, 0.9)) ** 2
    return Estimate(slope * (after - before), variance * (slope / peak) ** 2, np.zeros_like(slope))
