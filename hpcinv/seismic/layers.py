"""Kane's forward model: layers of equal thickness and density, each with its own velocity.

Velocity sets both the size of a reflection and when it arrives. Each reflection is placed at its
exact time, so the trace is a continuous function of the model, with a derivative.
"""

import numpy as np
from numpy.typing import NDArray

from hpcinv.parallel.jit import kernel
from hpcinv.seismic.wavelets import Wavelet

Array = NDArray[np.float64]

_PHASES = 32  # the wavelet is tabulated this many times per sample, and is linear in between
_LANES = 16  # rows of the table are padded to whole vector registers


class Layers:
    """ln(velocity) `[model, layer]` to amplitudes `[model, sample]` at `times`.

    The top of layer `anchor` lies at `anchor_time` whatever the velocities.
    """

    def __init__(
        self, wavelet: Wavelet, times: Array, thickness: float, anchor: int, anchor_time: float
    ) -> None:
        dt = float(times[1] - times[0])
        before = int(np.ceil(max(wavelet.reach(1e-7), dt) / dt))
        taps = np.arange(-(-(2 * before + 2) // _LANES) * _LANES) - before
        table = wavelet.at(dt * (taps - np.arange(_PHASES + 1)[:, None] / _PHASES))
        self._tables: dict[object, tuple[Array, Array]] = {
            np.dtype(kind): (table[:-1].astype(kind), np.diff(table, axis=0).astype(kind))
            for kind in (np.float32, np.float64)
        }
        self._samples = len(times)
        self._geometry = (2 * thickness / dt, anchor, (anchor_time - times[0]) / dt - before)

    def __call__(self, log_velocity: Array) -> Array:
        """The synthetic traces, in the precision of the models."""
        traces = np.empty((len(log_velocity), self._samples), log_velocity.dtype)
        _synthesise(np.exp(-log_velocity), *self._geometry, *self._tables[traces.dtype], traces)
        return traces

    def jacobian(self, log_velocity: Array) -> Array:
        """`[model, sample, layer]`."""
        rows = np.zeros((*log_velocity.shape, self._samples))
        _differentiate(np.exp(-log_velocity), *self._geometry, *self._tables[rows.dtype], rows)
        return np.swapaxes(rows, 1, 2)


@kernel
def _synthesise(
    slowness: Array,
    delay: float,
    anchor: int,
    anchor_place: float,
    values: Array,
    slopes: Array,
    traces: Array,
) -> None:
    samples, taps = traces.shape[1], values.shape[1]
    interfaces = slowness.shape[1] - 1
    # Neighbouring reflections overlap; summing them apart keeps loads from waiting on stores.
    sums = np.empty((4, samples + 2 * taps), traces.dtype)
    weights = np.empty((2, interfaces), traces.dtype)
    places = np.empty(interfaces, np.int64)
    for model in range(len(slowness)):
        s = slowness[model]
        place = anchor_place + taps
        for layer in range(anchor):
            place -= delay * s[layer]
        for i in range(interfaces):
            weights[0, i] = (s[i] - s[i + 1]) / (s[i] + s[i + 1])
        for i in range(interfaces):
            place += delay * s[i]
            fine = place * _PHASES if 0.0 < place < samples + taps else 0.0
            places[i] = int(fine)
            weights[1, i] = weights[0, i] * (fine - int(fine))
        sums[:] = 0.0
        for i in range(interfaces):
            first, phase = places[i] // _PHASES, places[i] % _PHASES
            size, lean = weights[0, i], weights[1, i]
            for tap in range(taps):
                sums[i % 4, np.uint64(first + tap)] += (
                    size * values[phase, tap] + lean * slopes[phase, tap]
                )
        for sample in range(samples):
            k = np.uint64(taps + sample)
            traces[model, sample] = sums[0, k] + sums[1, k] + sums[2, k] + sums[3, k]


@kernel
def _differentiate(
    slowness: Array,
    delay: float,
    anchor: int,
    anchor_place: float,
    values: Array,
    slopes: Array,
    rows: Array,
) -> None:
    layers, samples, taps = rows.shape[1], rows.shape[2], values.shape[1]
    moved = np.empty((layers, samples))  # the change of the trace as all below a layer sinks
    for model in range(len(slowness)):
        s = slowness[model]
        moved[:] = 0.0
        place = anchor_place
        for layer in range(anchor):
            place -= delay * s[layer]
        for i in range(layers - 1):
            place += delay * s[i]
            if not -taps < place < samples:
                continue
            fine = (place + taps) * _PHASES
            first, phase = int(fine) // _PHASES - taps, int(fine) % _PHASES
            size = (s[i] - s[i + 1]) / (s[i] + s[i + 1])
            for tap in range(max(-first, 0), min(taps, samples - first)):
                pulse = values[phase, tap] + (fine - int(fine)) * slopes[phase, tap]
                rows[model, i, first + tap] -= 0.5 * (1.0 - size * size) * pulse
                rows[model, i + 1, first + tap] += 0.5 * (1.0 - size * size) * pulse
                moved[i, first + tap] = size * _PHASES * slopes[phase, tap]
        for layer in range(layers - 2, -1, -1):
            for sample in range(samples):
                moved[layer, sample] += moved[layer + 1, sample]
        for layer in range(layers):
            # A slower layer above the anchor lifts what is above it instead.
            lifts = 1.0 if layer < anchor else 0.0
            for sample in range(samples):
                sinks = moved[layer, sample] - lifts * moved[0, sample]
                rows[model, layer, sample] -= delay * s[layer] * sinks
