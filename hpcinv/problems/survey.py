"""A seismic survey as a linear observation of the cells' impedance, with its noise."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from hpcinv.errors import InputError
from hpcinv.flow.model import Flags, Floats, Grid, Indices
from hpcinv.geostat.covariance import Structure
from hpcinv.geostat.whitening import Whitening, fit_correlation
from hpcinv.io.survey_case import NoiseSection, SurveySection
from hpcinv.io.survey_table import read_survey_table, write_survey_table

if TYPE_CHECKING:
    from hpcinv.io.deck.reader import Deck

_FEWEST_QUIET = 30
_STD_PER_MEDIAN_DEVIATION = 1.4826


@dataclass(frozen=True)
class Survey:
    """The data of one `[[surveys]]` table. Nothing here communicates."""

    section: SurveySection
    ijk: Indices  # [datum, 3], from 0; k is -1 in a map
    observed: Floats
    std: Floats
    operator: sparse.csr_matrix  # [datum, active cell]
    points: Floats  # [datum, 3] in metres, with the layers laid flat: where the noise lives
    correlation: tuple[Structure, float] | None = None  # with its nugget
    scale: float = 1.0  # what calibration has multiplied the table by
    notes: tuple[str, ...] = ()  # what was fitted or left out, for the user

    @property
    def base(self) -> float | None:
        return self.section.base

    @property
    def monitor(self) -> float:
        return self.section.monitor

    @property
    def attribute(self) -> str:
        return self.section.attribute

    @property
    def size(self) -> int:
        return self.observed.size

    def predict(self, impedance: Floats) -> Floats:
        """The data, from the impedance (or its change) of every active cell."""
        return np.asarray(self.operator @ impedance)

    def whiten(self, residual: Floats) -> Floats:
        """Make the noise in `residual[..., datum]` independent, with unit variance."""
        scaled = residual / self.std
        return self._whitening.apply(scaled) if self._whitening else scaled

    def whiten_transpose(self, white: Floats) -> Floats:
        return (self._whitening.transpose(white) if self._whitening else white) / self.std

    def noise(self, draws: np.random.Generator) -> Floats:
        """One draw of the survey's noise."""
        white = draws.standard_normal(self.size)
        return self.std * (self._whitening.inverse(white) if self._whitening else white)

    @cached_property
    def _whitening(self) -> Whitening | None:
        return Whitening(*self.correlation, self.points) if self.correlation else None

    def select(self, kept: Flags) -> "Survey":
        """The survey with only some of its data."""
        arrays = ("ijk", "observed", "std", "operator", "points")
        return replace(self, **{name: getattr(self, name)[kept] for name in arrays})

    def conditioned(self, predicted: Floats) -> "Survey":
        """Calibrate and drop outliers against a prediction, as far as the section asks."""
        section, name = self.section, self.section.file.name
        if not (section.calibrate or section.outliers):
            return self
        kept, scale = np.ones(self.size, bool), 1.0
        for _ in range(3):  # outliers spoil the scale, and a wrong scale makes outliers
            if section.calibrate:
                scale = self.select(kept)._calibration(predicted[kept])
            if section.outliers:
                residual = (self.observed - predicted / scale) / self.std
                deviation = np.abs(residual - np.median(residual))
                spread = max(_STD_PER_MEDIAN_DEVIATION * float(np.median(deviation)), 1.0)
                kept = deviation <= section.outliers * spread
        notes = [f"{name}: amplitudes were multiplied by {scale:.4g}"] if section.calibrate else []
        if section.outliers:
            notes.append(f"{name}: {np.sum(~kept)} of {self.size} data were dropped as outliers")
        scaled = replace(self, observed=scale * self.observed, std=scale * self.std)
        return replace(scaled.select(kept), scale=self.scale * scale, notes=(*self.notes, *notes))

    def _calibration(self, predicted: Floats) -> float:
        """Match the means, which neither noise nor a misplaced front biases.

        Where hardening and softening cancel in the mean, match the power above the noise.
        """
        if abs(predicted.sum()) > 0.5 * np.abs(predicted).sum():
            wanted, found = abs(predicted.sum()), np.sign(predicted.sum()) * self.observed.sum()
        else:
            signal = np.sum(self.observed**2 - self.std**2)
            wanted, found = np.linalg.norm(predicted), np.sqrt(max(signal, 0.0))
        if not (wanted > 0 and found > 0):
            raise InputError(
                f"{self.section.file}: cannot calibrate the amplitude: the survey or the "
                "simulation shows no change above the noise, or their polarities are opposite"
            )
        return float(wanted / found)

    def write(self, path: Path, values: Floats) -> None:
        """Write a survey table with these values in place of the observed ones."""
        write_survey_table(path, self.ijk, values, self.std)


def load_survey(section: SurveySection, deck: "Deck") -> Survey:
    """Read a survey's table, and fit its noise if the section names a quiet area."""
    noise, name = section.noise, section.file.name
    fitted = noise is not None and noise.quiet is not None
    ijk, observed, std = read_survey_table(section.file, deck.model.grid.shape, std_optional=fitted)
    survey = _survey(section, deck, ijk, observed, std)
    if noise and fitted:
        survey = _with_quiet_noise(survey, noise, deck)
    seen = survey.operator.getnnz(axis=1) > 0
    if not seen.any():
        raise InputError(f"{section.file}: no datum to match lies in an active cell")
    if not seen.all():
        note = f"{name}: {np.sum(~seen)} data lie in inactive cells, and are left out"
        survey = replace(survey.select(seen), notes=(*survey.notes, note))
    return survey


def blank_survey(section: SurveySection, deck: "Deck", std: float, is_map: bool) -> Survey:
    """A survey of zeros in every active cell or column, for which no file is read."""
    grid = deck.model.grid
    ijk = np.column_stack(np.unravel_index(grid.active, grid.shape)[::-1])
    if is_map:
        columns = np.unique(ijk[:, 1::-1], axis=0)
        ijk = np.column_stack([columns[:, ::-1], np.full(len(columns), -1)])
    survey = _survey(section, deck, ijk, np.zeros(len(ijk)), np.full(len(ijk), std))
    return survey.select(survey.operator.getnnz(axis=1) > 0)


def _survey(
    section: SurveySection, deck: "Deck", ijk: Indices, observed: Floats, std: Floats
) -> Survey:
    grid, noise = deck.model.grid, section.noise
    i, j, k = ijk.T
    plan = deck.geometry.cells.centre.reshape(*grid.shape, 3)[..., :2].mean(axis=0)
    points = np.column_stack([plan[j, i], k * grid.size[:, 2].mean()])
    correlation = None
    if noise and noise.major:
        metre = float(deck.units.to_si("length", 1.0))
        major, minor, vertical = noise.major, noise.minor or noise.major, noise.vertical
        ranges = (major * metre, minor * metre, vertical * metre)
        correlation = Structure(noise.model, *ranges, noise.azimuth), noise.nugget
    operator = _observation_operator(section, grid, ijk)
    return Survey(section, ijk, observed, std, operator, points, correlation)


def _observation_operator(section: SurveySection, grid: Grid, ijk: Indices) -> sparse.csr_matrix:
    nz, ny, nx = grid.shape
    layer, column = np.divmod(grid.active, ny * nx)
    places, wanted = grid.active, (ijk[:, 2].clip(0) * ny + ijk[:, 1]) * nx + ijk[:, 0]
    weights = np.ones(places.size)
    if ijk[0, 2] >= 0:
        if section.layer_weights:
            raise InputError(f"{section.file}: layer_weights are for maps, but this table has a k")
    elif section.layer_weights is None:
        thickness = grid.size[:, 2]
        places, weights = column, thickness / np.bincount(column, thickness)[column]
    elif len(section.layer_weights) == nz:
        places, weights = column, np.array(section.layer_weights)[layer]
    else:
        raise InputError(
            f"{section.file}: there are {len(section.layer_weights)} layer_weights for {nz} layers"
        )
    everywhere = sparse.csr_matrix(
        (weights, (places, np.arange(places.size))), shape=(nz * ny * nx, places.size)
    )
    everywhere.eliminate_zeros()
    return everywhere[wanted]


def _with_quiet_noise(survey: Survey, noise: NoiseSection, deck: "Deck") -> Survey:
    assert noise.quiet is not None
    path, quiet = survey.section.file, np.ones(survey.size, bool)
    for index, ends in zip(survey.ijk.T + 1, (noise.quiet.i, noise.quiet.j), strict=False):
        quiet &= (index >= ends[0]) & (index <= ends[1]) if ends else True
    if survey.base is None:
        raise InputError(f"{path}: an absolute survey has no quiet area; give its noise directly")
    columns = len(np.unique(survey.ijk[quiet, :2], axis=0))
    samples = (survey.observed / survey.std)[quiet]
    if columns < _FEWEST_QUIET or not samples.any():
        raise InputError(
            f"{path}: the quiet area has data in {columns} columns; fitting the noise needs at "
            f"least {_FEWEST_QUIET}, not all zero"
        )
    metre = float(deck.units.to_si("length", 1.0))
    structure, nugget = survey.correlation or fit_correlation(
        Structure(noise.model, 1.0, vertical=noise.vertical * metre), survey.points[quiet], samples
    )
    std = survey.std * np.sqrt(np.mean(samples**2))
    note = (
        f"{path.name}: the noise in the quiet area has std {np.median(std[quiet]):.3g}, ranges "
        f"{structure.major / metre:.4g} and {(structure.minor or 0) / metre:.4g} at azimuth "
        f"{structure.azimuth:.0f}, and nugget {nugget:.2f}"
    )
    return replace(survey, std=std, correlation=(structure, nugget), notes=(note,)).select(~quiet)
