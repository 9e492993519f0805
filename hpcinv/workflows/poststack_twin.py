"""A synthetic post-stack survey with its wells and horizons, from a known truth."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hpcinv.errors import InputError
from hpcinv.geostat.covariance import Structure
from hpcinv.geostat.fields import GridRoot
from hpcinv.io.las import Curve, write_las
from hpcinv.io.poststack_case import WellSection
from hpcinv.io.poststack_twin_case import TwinCase
from hpcinv.io.segy.reader import open_segy
from hpcinv.io.segy.writer import SegyWriter, new_headers
from hpcinv.io.site.survey import open_survey
from hpcinv.io.storage import atomic
from hpcinv.io.tables import write_table
from hpcinv.io.text import FilePath
from hpcinv.parallel.collective import on_root
from hpcinv.parallel.streams import stream
from hpcinv.seismic.horizons import resample
from hpcinv.seismic.layers import Layers
from hpcinv.seismic.poststack import PostStack, padded_times
from hpcinv.seismic.wavelets import Wavelet, ricker
from hpcinv.workflows.run import Run
from hpcinv.workflows.site import given_wavelet

Array = NDArray[np.float64]

_READINGS = 8  # of a log, in each layer of the truth


def write_twin(run: Run, path: FilePath) -> None:
    """Write the files that a post-stack case names. Collective."""
    case = run.load_case(path, TwinCase)
    files = [case.seismic.file, *case.seismic.horizons, *(well.file for well in case.wells)]
    files += [well.time_depth for well in case.wells if well.time_depth]
    files += [case.twin.truth] if case.twin.truth else []
    run.claim(*files)
    on_root(run.comm, _write, case)
    run.say(f"Wrote {', '.join(file.name for file in files)}")


def _write(case: TwinCase) -> None:
    twin, in_depth = case.twin, case.method.domain == "depth"
    if twin.source:
        source = open_segy(twin.source)
        times, headers = source.times, source.layout.headers(np.arange(source.traces))
    else:
        times = 1e-3 * (twin.start + twin.interval * np.arange(twin.samples))
        lines = np.indices((twin.inlines, twin.crosslines)).reshape(2, -1).T
        headers = new_headers(twin.spacing * lines[:, ::-1].astype(float), lines + 1)
    dt = float(times[1] - times[0])
    wavelet = given_wavelet(case.seismic, dt, []) or ricker(twin.ricker, dt)
    wavelet = wavelet.scaled(case.seismic.wavelet_scale or 1.0).rotated(case.seismic.phase or 0.0)

    relief = np.zeros(len(headers))
    if in_depth:
        model, data, truth = _in_depth(case, wavelet, times)
        axis = np.empty(0)
    else:
        axis = padded_times(times, dt, wavelet)
        pad = (len(axis) - len(times)) // 2
        if twin.source:
            model = np.pad(_read_truth(twin.source), ((0, 0), (pad, pad)), mode="edge")
        else:
            model, relief = _folded(case, len(axis), dt)
        data, truth = PostStack(wavelet, axis, times)(model), model[:, pad : pad + len(times)]
    noise = stream(case.seed, "twin noise").standard_normal(data.shape)
    data = data + (case.seismic.noise or 0.0) * np.sqrt(np.mean(data**2)) * noise

    def write(file: Path, values: Array, first: float, step: float, depth: bool = False) -> None:
        with atomic(file) as draft:
            like = source.layout if twin.source else None
            writer = SegyWriter(draft, first, step, values.shape[1], "synthetic", like, depth)
            writer.create()
            writer.write(np.arange(len(values)), values, headers)

    write(case.seismic.file, data, times[0], dt)
    if twin.truth:
        step = _thickness(case, dt) if in_depth else dt
        write(twin.truth, np.exp(truth), step / 2 if in_depth else times[0], step, in_depth)
    _write_wells_and_horizons(case, model, axis, times, relief)


def _read_truth(path: Path) -> Array:
    source = open_segy(path)
    impedance = source.read(np.arange(source.traces))
    if not 1e6 < impedance.min() <= impedance.max() < 3e7:
        raise InputError(f"{path}: twin.source must hold impedance in kg/(m2 s) at every sample")
    return np.log(impedance)


def _draw(case: TwinCase, samples: int, step: float) -> Array:
    """A field `[trace, sample]` of unit variance, from the prior that `invert` assumes."""
    twin, ranges = case.twin, case.prior.covariance
    model = ranges.model or "exponential"
    lateral = Structure(
        model, ranges.major or 40 * twin.spacing, ranges.minor, azimuth=ranges.azimuth
    )
    across = GridRoot(lateral, (twin.inlines, twin.crosslines), (twin.spacing, twin.spacing))
    down = GridRoot(Structure(model, (ranges.vertical or 20.0) * 1e-3), (samples,), (step,))
    random = stream(case.seed, "twin")
    maps = np.array([across.draw(random).ravel() for _ in range(down.size)])
    return np.asarray(maps.T @ down.apply(np.eye(down.size)))


def _folded(case: TwinCase, samples: int, dt: float) -> tuple[Array, Array]:
    """ln(impedance) whose layers follow one fold, and the time that the fold adds at each trace."""
    twin = case.twin
    north, east = np.indices((twin.inlines, twin.crosslines)).reshape(2, -1)
    fold = np.sin(2 * np.pi * east / twin.crosslines) * np.cos(np.pi * north / twin.inlines)
    relief, spare = 1e-3 * twin.relief * fold, int(np.ceil(1e-3 * twin.relief / dt))
    flat = np.log(twin.mean or 7e6) + twin.std * _draw(case, samples + 2 * spare, dt)
    places = spare + np.arange(samples) - relief[:, None] / dt
    return resample(flat[..., None], np.arange(len(flat)), places)[..., 0], relief


def _thickness(case: TwinCase, dt: float) -> float:
    return case.method.depth_step or round((case.twin.mean or 3000.0) * dt, 1)


def _in_depth(case: TwinCase, wavelet: Wavelet, times: Array) -> tuple[Array, Array, Array]:
    """Gaussian velocities as in Kane's synthetics, from depth 0 at the first time."""
    mean, thickness = case.twin.mean or 3000.0, _thickness(case, times[1] - times[0])
    step = 2 * thickness / mean
    layers = int((1 + 2 * case.twin.std) * (np.ptp(times) + wavelet.reach()) / step) + 1
    model = np.log(mean * np.maximum(1 + case.twin.std * _draw(case, layers, step), 0.3))
    return model, Layers(wavelet, times, thickness, 0, times[0])(model), model


def _write_wells_and_horizons(
    case: TwinCase, model: Array, axis: Array, times: Array, relief: Array
) -> None:
    survey, dt = open_survey(case.seismic), float(times[1] - times[0])
    for well in case.wells:
        trace = survey.locate(well, well.file.stem, [])
        if trace is None:
            if well.x is None:
                raise InputError(f"{well.file}: a twin's well needs a position in the case")
            trace = int(survey.nearest(np.array([[well.x, well.y]]), well.file.stem)[0][0])
        values = np.exp(np.repeat(model[trace], _READINGS))
        if case.method.domain == "depth":
            steps = np.full(len(values), _thickness(case, dt) / _READINGS)
            _write_well(well, values, np.full(len(values), 2000.0), steps, times[0], 0.0)
        else:
            velocity = (values / 310.0) ** 0.8  # Gardner's relation
            steps, top = 0.5 * velocity * dt / _READINGS, axis[0] - dt / 2
            _write_well(well, velocity, values / velocity, steps, top, 1250.0 * top)
    for number, file in enumerate(case.seismic.horizons, start=1):
        level = times[0] + np.ptp(times) * number / (len(case.seismic.horizons) + 1)
        keys = ("cdp",) if survey.segy.geometry.lines is None else ("inline", "crossline")
        places = dict(zip(keys, survey.numbers(keys, file.name).T, strict=True))
        write_table(file, {**places, "time": 1e3 * (level + relief)})


def _write_well(
    well: WellSection, velocity: Array, density: Array, steps: Array, time: float, depth: float
) -> None:
    """Readings at the middles of `steps` metres below this time and depth, less the shift."""
    delays = 2 * steps / velocity
    depths = depth + np.cumsum(steps) - steps / 2
    twt = 1e3 * (time + np.cumsum(delays) - delays / 2) - (well.shift or 0.0)
    curves = {
        "DEPT": Curve("M", depths),
        well.curves.get("sonic", "DT"): Curve("US/M", 1e6 / velocity),
        well.curves.get("density", "RHOB"): Curve("KG/M3", density),
        "TWT": Curve("MS", twt),
    }
    with atomic(well.file) as draft:
        write_las(draft, well.name or well.file.stem, curves)
    if well.time_depth:
        write_table(well.time_depth, {"md": depths, "twt": twt})
