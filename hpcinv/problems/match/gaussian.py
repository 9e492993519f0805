"""Cross-correlated Gaussian fields, conditioned on measurements in a few cells."""

from dataclasses import dataclass

import numpy as np

from hpcinv.flow.model import Floats, Indices
from hpcinv.problems.match.cell_field import CellField


@dataclass(frozen=True)
class HardData:
    """Noisy values of the fields in single cells."""

    field: Indices
    cell: Indices
    value: Floats
    std: Floats


def mixing_matrices(correlation: Floats) -> Floats | None:
    """Lower-triangular A with A A' = `correlation[..., n, n]`; None if there is none.

    Unlike LAPACK's Cholesky factorisation, this allows a correlation of exactly 1 or -1.
    """
    factor = np.zeros_like(correlation)
    for n in range(correlation.shape[-1]):
        column = correlation[..., n:, n] - np.einsum(
            "...ij,...j->...i", factor[..., n:, :], factor[..., n, :]
        )
        pivot = column[..., :1]
        factor[..., n:, n] = np.where(pivot > 1e-12, column / np.sqrt(np.maximum(pivot, 1e-12)), 0)
    exact = np.allclose(factor @ np.swapaxes(factor, -1, -2), correlation, rtol=0, atol=1e-6)
    return factor if exact else None


class GaussianFields:
    """An affine map from white noise `[size]` to fields `[field, cell]`.

    Before conditioning the map is B: each cell mixes independent copies of `field` with its matrix
    `mixing[cell]`. With G the rows of B at the hard data, each over its error, the conditioned map
    is B (w0 + (I + G'G)^(-1/2) w), where w0 is the kriged mean. That root is applied through the
    eigenvectors of G G', whose size is the number of hard data.
    """

    def __init__(self, field: CellField, mixing: Floats, hard: HardData | None = None) -> None:
        self._field, self._mixing, self._hard = field, mixing, hard
        self.count = mixing.shape[-1]
        self.size = self.count * field.size
        self.mean = np.zeros((self.count, field.cells))
        if hard is None:
            return
        cells, where = np.unique(hard.cell, return_inverse=True)
        rows = mixing[hard.cell, hard.field] / hard.std[:, None]
        values, vectors = np.linalg.eigh(rows @ rows.T * field.between(cells)[np.ix_(where, where)])
        values = np.maximum(values, 0.0)
        root = np.sqrt(1.0 + values)
        self._shrink = vectors / (root * (1.0 + root)) @ vectors.T
        weights = vectors @ (vectors.T @ (hard.value / hard.std) / (1.0 + values))
        self.mean = self._colour(self._from_data(hard, weights))

    def apply(self, white: Floats) -> Floats:
        """The departure from `mean`."""
        return self._colour(self._condition(white))

    def transpose(self, fields: Floats) -> Floats:
        return self._condition(self._colour_transpose(fields))

    def _colour(self, white: Floats) -> Floats:
        independent = self._field.apply(white.reshape(self.count, -1))
        return np.asarray(np.einsum("cpq,qc->pc", self._mixing, independent))

    def _colour_transpose(self, fields: Floats) -> Floats:
        return self._field.transpose(np.einsum("cpq,pc->qc", self._mixing, fields)).ravel()

    def _condition(self, white: Floats) -> Floats:
        if (hard := self._hard) is None:
            return white
        at_data = self._colour(white)[hard.field, hard.cell] / hard.std
        return white - self._from_data(hard, self._shrink @ at_data)

    def _from_data(self, hard: HardData, weights: Floats) -> Floats:
        fields = np.zeros_like(self.mean)
        np.add.at(fields, (hard.field, hard.cell), weights / hard.std)
        return self._colour_transpose(fields)
