"""The discrete adjoint: one sweep back through the steps of a run.

With residuals R[n] and an objective J, the multipliers solve dR[n]/dx[n]^T lambda[n] = -(all else
that depends on x[n]). Besides the old content, a step takes four things from the one before it:
wellbore heads, field averages, aquifer influx and the limit on Rs. Each has its own adjoint here.
"""

from collections.abc import Mapping

import numpy as np

from hpcinv.errors import NumericalError
from hpcinv.flow.assembly import pull_back_content, pull_back_fluxes
from hpcinv.flow.averages import Averages, pull_back_averages
from hpcinv.flow.coefficients import pull_back_transmissibilities, pull_back_well_indices
from hpcinv.flow.dual import LANES
from hpcinv.flow.linear import LinearSolver
from hpcinv.flow.model import Floats, Parameters
from hpcinv.flow.properties import (
    FREE_GAS,
    PRESSURE,
    PRESSURE_UNIT,
    RS,
    RS_LIMIT_LANE,
    pull_back_state,
)
from hpcinv.flow.remainders import Remainders
from hpcinv.flow.stepping import flow_directions
from hpcinv.flow.summary import BHP, INJECTED, PRODUCED
from hpcinv.flow.system import Step, System
from hpcinv.flow.tape import Tape
from hpcinv.flow.wells.control import CLOSED, CONTROL
from hpcinv.flow.wells.equations import EQUATION, HEAD_LANE, INDEX_LANE, RATE, SOURCE
from hpcinv.flow.wells.heads import pull_back_heads
from hpcinv.flow.wells.setting import well_of_perforation


class BackwardPass:
    """Each `by_x` is the derivative of the Lagrangian by x. Its methods are collective."""

    def __init__(
        self, system: System, solver: LinearSolver, parameters: Parameters, tolerance: float
    ) -> None:
        self._system, self._solver = system, solver
        self._parameters, self._tolerance = parameters, tolerance
        model, (cells, slots) = system.model, (len(system.state), system.physics.phases)
        perforations, aquifers = len(model.wells.cell), len(model.aquifers)
        self._well_of = well_of_perforation(model.wells.first)
        self._phases = np.array(model.fluids.phases)
        self._by_volume = np.zeros(system.owned)
        self._by_transmissibility = np.zeros(len(system.faces.cells))
        self._by_strength = np.zeros(aquifers)
        self._by_indices: dict[int, tuple[int, Floats]] = {}  # a period of each Completions

        # What the later step has left for the state being worked on.
        self._later: Step | None = None
        self._multiplier = np.zeros((cells, slots))  # lambda times the scale of its equation
        self._remainders = Remainders(system)
        self._by_head = np.zeros(perforations)
        self._by_average = np.zeros(2)
        self._by_influx = np.zeros(aquifers)
        self._by_rs = np.zeros(system.owned)
        self._by_lane = np.zeros((cells, LANES))
        self._by_wellbore = np.zeros(perforations)

    def sweep(
        self,
        tape: Tape,
        last: Averages,
        by_wells: Floats,
        by_field_pressure: Floats,
        by_cells: Mapping[int, Floats],
    ) -> Parameters:
        """This rank's terms of the gradient, on its local cells.

        The objective's derivatives are by each step's summary values of this rank's wells, by the
        average pressure, and by [owned cell, 4] states after some steps.
        """
        system = self._system
        system.set_parameters(self._parameters)
        self._solver.reset()
        system.jacobian.solution.fill(0.0)
        for n in reversed(range(-1, len(tape.steps))):
            system.load(tape.state(n + 1))
            self._by_average[0] += by_field_pressure[n] if n >= 0 else 0.0
            self._collect(by_cells.get(n), self._later.averages if self._later else last)
            if n >= 0:
                self._step_back(tape.steps[n], by_wells[n])
        return self._gradient()

    def _collect(self, by_cells: Floats | None, averages: Averages) -> None:
        """Start `_by_lane` with the objective's and the later step's use of the loaded state."""
        system, by_lane, later = self._system, self._by_lane, self._later
        state = system.physics, system.state, system.rs_limit
        by_lane.fill(0.0)
        self._by_wellbore.fill(0.0)
        if by_cells is not None or system.live_oil:
            by_state = np.zeros((system.owned, FREE_GAS)) if by_cells is None else by_cells.copy()
            by_state[:, RS] += self._by_rs
            pull_back_state(*state, by_state, by_lane[: system.owned])
        if self._by_average.any():
            weights = averages, self._by_average
            pull_back_averages(*state, system.pore_volume, *weights, by_lane, self._by_volume)
        if later is not None:
            self._pull_back_content(-1.0 / later.length)
            wells = system.physics, system.properties, later.wells, later.wellbore, system.head_work
            pull_back_heads(
                *wells, self._by_head, by_lane, self._by_wellbore, self._by_index(later)
            )

    def _step_back(self, step: Step, by_values: Floats) -> None:
        system, influx, by_lane = self._system, step.influx, self._by_lane
        terms, cell, well_of = system.well_terms, step.wells.cell, self._well_of
        owned, size = system.owned, system.physics.phases
        system.linearise(step, for_adjoint=True)
        well_is_open = terms.solution[:, CONTROL] != CLOSED
        is_open = step.wells.well_index > 0.0

        # Weights on the columns of the well terms: first the objective's, on the rates.
        on_well, on_perforation = np.zeros((len(by_values), SOURCE)), np.zeros((len(cell), 9))
        directions = flow_directions(step.wells, terms.solution)
        on_well[:, RATE:] = directions[:, :1] * by_values[:, PRODUCED : PRODUCED + 3]
        on_well[:, RATE:] += directions[:, 1:] * by_values[:, INJECTED : INJECTED + 3]
        on_perforation[:, :SOURCE] = on_well[well_of] * is_open[:, None]
        np.add.at(by_lane, cell, _contract(on_perforation, terms.by_cell))
        by_well = _contract(on_well, terms.by_well)
        by_bhp = by_values[:, BHP] + np.bincount(well_of, self._by_wellbore, len(by_values))
        by_well[:, 0] += PRESSURE_UNIT * by_bhp * well_is_open

        by_rate = step.length * system.aquifers.spread(self._by_influx)
        self._pull_back_aquifer_pressure(step, by_rate)
        jacobian = system.jacobian
        for slot in range(size):
            np.negative(by_lane[:owned, slot], out=jacobian.residual[:owned, slot])
        jacobian.residual[owned:] = -by_well[:, :size]
        multiplier = self._solve(step)

        # The lanes of the unknowns are spent; only that of the Rs limit is read from here on.
        self._pull_back_content(1.0 / step.length)
        faces = system.physics, system.faces, system.properties
        pull_back_fluxes(*faces, multiplier, self._by_transmissibility, by_lane)
        on_well[:, EQUATION : EQUATION + size] = jacobian.solution[owned:] * well_is_open[:, None]
        on_perforation[:, :SOURCE] = on_well[well_of]
        on_perforation[:, SOURCE + self._phases] = multiplier[cell]
        on_perforation *= is_open[:, None]
        by_perforation = _contract(on_perforation, terms.by_perforation)
        self._by_head = by_perforation[:, HEAD_LANE] + self._by_wellbore
        self._by_index(step)[:] += by_perforation[:, INDEX_LANE]
        if system.live_oil:
            on_perforation[:, RATE:SOURCE] = 0.0  # counted above
            np.add.at(by_lane, cell, _contract(on_perforation, terms.by_cell))
            self._by_rs = by_lane[:owned, RS_LIMIT_LANE].copy()

        by_rate = by_rate - multiplier[influx.cell, 0]
        self._by_strength += system.aquifers.totals(by_rate * influx.drive(system.properties))
        by_field = _contract(on_well, terms.by_field).sum(axis=0)[:2]
        shared = np.concatenate([by_field, system.aquifers.totals(-by_rate * influx.decline)])
        shared = system.network.share(shared).sum(axis=0)
        self._by_average, self._by_influx = shared[:2], self._by_influx + shared[2:]
        self._later = step

    def _solve(self, step: Step) -> Floats:
        """Find the multipliers, each times the scale of its equation."""
        system, jacobian, owned = self._system, self._system.jacobian, self._system.owned
        growth = self._later.length / step.length if self._later else 1.0
        jacobian.solution /= growth  # a first guess, since multipliers go with the step length
        self._remainders.pass_on(growth, jacobian.residual)
        scale = step.averages.volume_factors
        if not self._solver.solve(system.properties, scale, self._tolerance, transposed=True):
            raise NumericalError("the linear solver does not converge in the backward pass")
        self._solver.transposed_remainder(self._remainders.latest)
        for slot, factor in enumerate(scale):  # NumPy is slow along a short last axis
            np.multiply(jacobian.solution[:owned, slot], factor, out=self._multiplier[:owned, slot])
        system.network.update_ghosts(self._multiplier)
        return self._multiplier

    def _pull_back_aquifer_pressure(self, step: Step, by_rate: Floats) -> None:
        influx = step.influx
        if len(influx.cell):
            by_pressure = -by_rate * influx.strength * influx.conductance
            slopes = self._system.properties[influx.cell, PRESSURE, 1:]
            np.add.at(self._by_lane, influx.cell, by_pressure[:, None] * slopes)

    def _pull_back_content(self, factor: float) -> None:
        system = self._system
        cells = system.properties, system.pore_volume
        pull_back_content(*cells, factor, self._multiplier, self._by_lane, self._by_volume)

    def _by_index(self, step: Step) -> Floats:
        key = id(self._system.model.schedule[step.period].completions)
        if key not in self._by_indices:
            self._by_indices[key] = step.period, np.zeros(len(self._by_head))
        return self._by_indices[key][1]

    def _gradient(self) -> Parameters:
        system, parameters = self._system, self._parameters
        model, cell = system.model, system.model.wells.cell
        counted_here = system.faces.cells[:, 0] < system.owned
        by_permeability, by_fault = pull_back_transmissibilities(
            model.connections, parameters, self._by_transmissibility * counted_here
        )
        for period, by_index in self._by_indices.values():
            completions, permeability = model.schedule[period].completions, parameters.permeability
            by_cell = pull_back_well_indices(completions, permeability[:, cell], by_index)
            np.add.at(by_permeability.T, cell, by_cell.T)
        by_porosity = np.zeros(len(system.state))
        by_porosity[: system.owned] = self._by_volume * model.grid.net_volume[: system.owned]
        return Parameters(by_porosity, by_permeability, by_fault, self._by_strength)


def _contract(weights: Floats, duals: Floats) -> Floats:
    """[row, lane]: the derivatives of each row's weighted sum of duals."""
    return np.einsum("rc,rcl->rl", weights, duals[:, :, 1:])
