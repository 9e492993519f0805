"""Solving with the Jacobian or its transpose, by GMRES with the cheapest adequate preconditioner.

Every choice follows from iteration counts, never from the clock, so that runs repeat exactly.
"""

import weakref
from dataclasses import dataclass
from typing import Any

from hpcinv.flow.cpr import Cpr
from hpcinv.flow.jacobian import Jacobian
from hpcinv.flow.model import Floats
from hpcinv.flow.network import Network
from hpcinv.flow.petsc import petsc, set_defaults

PREFIX = "flow_"
_ILU_PREFIX = "flow_ilu_"
_RESTART = 30
_MOST_ITERATIONS = 150
# ILU alone is tried on models of up to this many rows, for as long as it averages few iterations.
_SMALL = 4000
_FEW_ITERATIONS = 25
# A multigrid set-up costs about this many iterations, so it is redone once as many were wasted.
_SET_UP_COST = 10
_STALE_ITERATIONS = 25


@dataclass
class Experience:
    """What the solves of a run have shown so far."""

    ilu_is_enough: bool
    ilu_iterations: float = 0.0  # a running mean
    fewest: float = 0.0  # iterations per solve with a fresh hierarchy
    wasted: float = 0.0


class LinearSolver:
    """Solves for `jacobian.solution` from `jacobian.residual`. Its methods are collective."""

    def __init__(self, jacobian: Jacobian, network: Network) -> None:
        self._jacobian, self._network = jacobian, network
        self._load, self._solution = map(jacobian.vector, (jacobian.residual, jacobian.solution))
        self.iterations = self.set_ups = 0
        self._create()
        self.reset()

    def reset(self) -> None:
        """Forget earlier solves, so that what follows does not depend on them."""
        self.experience = Experience(self._jacobian.all_rows <= _SMALL)
        self.cpr.forget()

    def solve(
        self, properties: Floats, scale: Floats, tolerance: float, transposed: bool = False
    ) -> bool:
        """Say whether it converged. A transposed solve starts from the last solution."""
        known = self.experience
        if known.ilu_is_enough:
            converged, count = self._run(self._plain, tolerance, transposed, 3 * _FEW_ITERATIONS)
            known.ilu_iterations += 0.1 * (count - known.ilu_iterations)
            known.ilu_is_enough = converged and known.ilu_iterations < _FEW_ITERATIONS
            if converged:
                return True
        self._plain.getPC().setUp()
        self.cpr.decouple(properties, scale)
        if self.cpr.entries is not None and known.wasted < _SET_UP_COST:
            most = int(known.fewest) + _STALE_ITERATIONS
            converged, count = self._run(self._two_stage, tolerance, transposed, most)
            known.fewest = min(count, known.fewest + 0.05)
            known.wasted += max(count - known.fewest - 1.0, 0.0)
            if converged:
                return True
            self._plain.getPC().setUp()
        self.cpr.rebuild(transposed)
        self.set_ups += 1
        converged, known.fewest = self._run(
            self._two_stage, tolerance, transposed, _MOST_ITERATIONS
        )
        known.wasted = 0.0 if converged else _SET_UP_COST
        return converged

    def close(self) -> None:
        self._destroy()
        self._load.destroy()
        self._solution.destroy()

    def _run(self, ksp: Any, tolerance: float, transposed: bool, most: int) -> tuple[bool, int]:
        self._load.stateIncrease()
        self._solution.stateIncrease()
        ksp.setTolerances(rtol=tolerance, max_it=most)
        ksp.setInitialGuessNonzero(transposed)
        (ksp.solveTranspose if transposed else ksp.solve)(self._load, self._solution)
        count, reason = ksp.getIterationNumber(), ksp.getConvergedReason()
        self.iterations += count
        if self._network.comm.size > 1:
            products = count if ksp is self._plain else 2 * count
            self._network.halo_bytes += 8 * products * self._jacobian.ghosts * self._jacobian.size
            self._network.collectives += 2 * count + 1
        if reason < 0 and count < most:  # a failed factorisation stays marked as failed
            self._jacobian.solution.fill(0.0)
            self._destroy()
            self._create()
        return reason > 0, count

    def _create(self) -> None:
        jacobian, PETSc = self._jacobian, petsc()
        set_defaults(_ILU_PREFIX, {"pc_type": "bjacobi" if jacobian.comm.size > 1 else "ilu"})
        self._plain, self._two_stage = (PETSc.KSP().create(jacobian.comm) for _ in range(2))
        self.cpr = Cpr(jacobian, self._plain.getPC(), jacobian.blocks.owned)
        shell = self._two_stage.getPC()
        shell.setType("python")
        shell.setPythonContext(self.cpr)
        # PETSc may destroy its objects after Python has ended, too late to call back into it.
        self._release_shell = weakref.finalize(self, shell.setType, "none")
        for ksp, prefix in (self._plain, _ILU_PREFIX), (self._two_stage, PREFIX):
            ksp.setOptionsPrefix(prefix)
            ksp.setOperators(jacobian.matrix)
            ksp.setType("fgmres")
            ksp.setGMRESRestart(_RESTART)
            ksp.setTolerances(divtol=1e30)
            ksp.setFromOptions()

    def _destroy(self) -> None:
        self._release_shell()
        self.cpr.close()
        self._two_stage.destroy()
        self._plain.destroy()
