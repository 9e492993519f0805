"""Synthetic traces, as one survey's source, timing and noise would record them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hpcinv.seismic import sinc
from hpcinv.seismic.wavelets import Wavelet

Array = NDArray[np.float64]

# Reflections are placed on a finer grid, where interpolation is exact over the whole band.
_REFINEMENT = 2


@dataclass(frozen=True)
class Acquisition:
    """A source, and the evenly spaced times in seconds at which it is recorded."""

    wavelet: Wavelet
    times: Array

    def record(self, arrivals: Array, amplitudes: Array) -> Array:
        """Traces `[..., sample]` from reflections `[..., reflection]`."""
        step = float(self.times[1] - self.times[0]) / _REFINEMENT
        half = int(np.abs(self.wavelet.times).max() / step) + 1
        length = _REFINEMENT * self.times.size + 2 * half
        spikes = sinc.spikes(amplitudes, (arrivals - self.times[0]) / step + half, length)
        source = self.wavelet.at(step * np.arange(-half, half + 1))
        return _filtered(spikes, source)[..., ::_REFINEMENT]

    def noise(self, draws: np.random.Generator, traces: int) -> Array:
        """Noise of unit variance in the source's band, as processing leaves it."""
        dt = float(self.times[1] - self.times[0])
        half = int(np.abs(self.wavelet.times).max() / dt) + 1
        source = self.wavelet.at(dt * np.arange(-half, half + 1))
        white = draws.standard_normal((traces, self.times.size + 2 * half))
        return _filtered(white, source / np.linalg.norm(source))


def _filtered(traces: Array, taps: Array) -> Array:
    """The part of the convolution that the ends of the traces do not affect."""
    length = traces.shape[-1]
    padded = fft.next_fast_len(length, real=True)
    product = fft.rfft(traces, padded) * fft.rfft(taps, padded)
    return np.asarray(fft.irfft(product, padded)[..., taps.size - 1 : length])
