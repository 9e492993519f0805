"""The constrained-pressure-residual preconditioner: multigrid on pressure, then block ILU(0)."""

from typing import Any

import numpy as np

from hpcinv.flow.jacobian import Jacobian
from hpcinv.flow.model import Floats, Indices
from hpcinv.flow.petsc import petsc, set_defaults
from hpcinv.flow.properties import CONTENT, PER_SLOT
from hpcinv.parallel.jit import lean_kernel

PREFIX = "flow_pressure_"
_HYPRE = {
    "pc_type": "hypre",
    "pc_hypre_boomeramg_coarsen_type": "HMIS",
    "pc_hypre_boomeramg_interp_type": "ext+i",
    "pc_hypre_boomeramg_P_max": 4,
    "pc_hypre_boomeramg_strong_threshold": 0.5,
    "pc_hypre_boomeramg_agg_nl": 1,
    "pc_hypre_boomeramg_relax_type_down": "SOR/Jacobi",
    "pc_hypre_boomeramg_relax_type_up": "backward-SOR/Jacobi",
    "pc_hypre_boomeramg_no_CF": "",
}
_GAMG = {
    "pc_type": "gamg",
    "pc_gamg_threshold": 0.02,
    "pc_gamg_agg_nsmooths": 0,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
}


@lean_kernel
def _decouple(properties: Floats, scale: Floats, weights: Floats) -> None:
    """Weights that turn a cell's equations into a volume balance, free of its saturations."""
    size = len(scale)
    for cell in range(len(weights)):
        total = 0.0
        for slot in range(size):
            u = properties[cell, PER_SLOT * ((slot + 1) % size) + CONTENT]
            v = properties[cell, PER_SLOT * ((slot + 2) % size) + CONTENT]
            weight = u[2] * v[3] - u[3] * v[2] if size == 3 else u[2] * (1 - 2 * slot)
            weights[cell, slot] = weight / scale[slot]
            total += weight * properties[cell, PER_SLOT * slot + CONTENT, 0]
        for slot in range(size):
            weights[cell, slot] /= total


@lean_kernel
def _pressure_entries(
    weights: Floats, starts: Indices, is_inner: Floats, inner: Floats, outer: Floats, out: Floats
) -> None:
    size, at_inner, at_outer = weights.shape[1], 0, 0
    for row in range(len(weights)):
        for entry in range(starts[row], starts[row + 1]):
            block = inner[at_inner:] if is_inner[entry] else outer[at_outer:]
            at_inner += size * size * is_inner[entry]
            at_outer += size * size * (not is_inner[entry])
            out[entry] = 0.0
            for slot in range(size):
                out[entry] += weights[row, slot] * block[slot]


@lean_kernel
def _restrict(weights: Floats, full: Floats, pressure: Floats) -> None:
    size = weights.shape[1]
    for row in range(len(weights)):
        total = weights[row, 0] * full[row * size] + weights[row, 1] * full[row * size + 1]
        pressure[row] = total + weights[row, 2] * full[row * size + 2] if size == 3 else total


class Cpr:
    """The context of a PETSc shell preconditioner. Its methods are collective.

    The multigrid hierarchy is kept until `rebuild` is called again, while the weights, the matrix
    and the ILU factors are always the current ones.
    """

    def __init__(self, jacobian: Jacobian, ilu: Any, owned: int) -> None:
        self._jacobian, self._ilu, self._owned = jacobian, ilu, owned
        shape = jacobian.residual.shape
        self._weights = np.zeros(shape)
        self._weights[:, 0] = 1.0  # a well's pressure equation is its control
        self._load, self._pressure = np.zeros((2, jacobian.rows))
        self._spread, self._rest = np.zeros((2, *shape))
        arrays = self._load, self._pressure, self._spread, self._rest
        self._vectors = [jacobian.vector(array) for array in arrays]
        self._multigrid: list[Any] = []
        self.entries: Floats | None = None  # of the pressure matrix behind the hierarchy
        PETSc = petsc()
        chosen = PETSc.Options(PREFIX).getString("pc_type", "")
        hypre = chosen == "hypre" or (not chosen and _has_hypre())
        set_defaults(PREFIX, _HYPRE if hypre else _GAMG)

    def decouple(self, properties: Floats, scale: Floats) -> None:
        _decouple(properties, scale, self._weights[: self._owned])

    def rebuild(self, transposed: bool, entries: Floats | None = None) -> None:
        """Set multigrid up for the current matrix, or for the `entries` of an earlier one."""
        jacobian, PETSc = self._jacobian, petsc()
        self.forget()
        if entries is None:
            entries, blocks = np.empty(len(jacobian.columns)), jacobian.blocks
            starts, is_inner = jacobian.row_starts, jacobian.is_inner
            _pressure_entries(self._weights, starts, is_inner, blocks.inner, blocks.outer, entries)
        self.entries = entries
        csr = jacobian.row_starts, jacobian.columns, entries
        matrix = PETSc.Mat().createAIJ(((jacobian.rows, None),) * 2, csr=csr, comm=jacobian.comm)
        if transposed:
            matrix.transpose()
        multigrid = PETSc.PC().create(jacobian.comm)
        multigrid.setOptionsPrefix(PREFIX)
        multigrid.setOperators(matrix)
        multigrid.setFromOptions()
        self._multigrid = [multigrid, matrix]
        multigrid.setUp()

    def forget(self) -> None:
        for item in self._multigrid:
            item.destroy()
        self._multigrid, self.entries = [], None

    def close(self) -> None:
        self.forget()
        for vector in self._vectors:
            vector.destroy()

    def apply(self, _: Any, residual: Any, correction: Any) -> None:
        spread, rest = self._vectors[2:]
        _restrict(self._weights, residual.array_r, self._load)
        self._cycle()
        self._spread[:, 0] = self._pressure
        spread.stateIncrease()
        self._jacobian.matrix.mult(spread, rest)
        rest.aypx(-1.0, residual)
        self._ilu.apply(rest, correction)
        correction.axpy(1.0, spread)

    def applyTranspose(self, _: Any, residual: Any, correction: Any) -> None:
        rest = self._vectors[3]
        self._ilu.applyTranspose(residual, correction)
        self._jacobian.matrix.multTranspose(correction, rest)
        np.subtract(residual.array_r[:: self._jacobian.size], self._rest[:, 0], out=self._load)
        self._cycle()
        np.multiply(self._weights, self._pressure[:, None], out=self._rest)
        rest.stateIncrease()
        correction.axpy(1.0, rest)

    def _cycle(self) -> None:
        load, pressure = self._vectors[:2]
        load.stateIncrease()
        self._multigrid[0].apply(load, pressure)


def _has_hypre() -> bool:
    return bool(petsc().Sys.hasExternalPackage("hypre"))
