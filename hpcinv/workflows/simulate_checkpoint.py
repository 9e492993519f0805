"""A simulation under way, to and from a checkpoint. No rank gathers the cells."""

from dataclasses import asdict
from typing import Any

import numpy as np

from hpcinv.flow.linear import Experience
from hpcinv.flow.model import CellState
from hpcinv.flow.multigrid import Multigrid
from hpcinv.flow.newton import Statistics
from hpcinv.flow.simulator import Simulator
from hpcinv.flow.state import Restart
from hpcinv.flow.stepping import Simulation
from hpcinv.io.checkpoint import Checkpoint, Rows


def save(simulator: Simulator, simulation: Simulation) -> dict[str, Any]:
    """Collective. The solver's memory is kept too, so that a resumed run repeats every digit."""
    domain, solver, comm = simulator.domain, simulator.solver, simulator.comm
    restart = simulation.restart(CellState(*np.empty((4, 0))), simulation.summary())
    saved: dict[str, Any] = restart.to_arrays() | {
        "state": Rows(simulator.cells, simulator.system.state[: domain.owned], domain.all_cells),
        "trend": Rows(simulator.cells, simulation.trend, domain.all_cells),
        "trend_length": simulation.trend_length,
        "statistics": asdict(simulation.statistics) | {"seconds": Statistics().seconds},
        "bands": {band: asdict(known) for band, known in solver.experience.items()},
        "entry_counts": comm.allgather(len(simulator.system.jacobian.columns)),
    }
    counts = saved["entry_counts"]
    for band, multigrid in solver.hierarchies.items():
        rows = _own_entries(counts, comm.rank)
        saved[_entries_key(band)] = Rows(rows, multigrid.entries, sum(counts))
    return saved


def restore(simulator: Simulator, saved: Checkpoint) -> Simulation:
    """Collective."""
    system, solver, comm = simulator.system, simulator.solver, simulator.comm
    state = saved.rows("state", simulator.domain.cells)
    simulation = simulator.begin(start=Restart.from_arrays(saved), state=state)
    simulation.trend[:] = saved.rows("trend", simulator.cells)
    simulation.trend_length = saved["trend_length"]
    simulation.statistics = Statistics(**saved["statistics"])
    counts = comm.allgather(len(system.jacobian.columns))
    if counts == saved["entry_counts"]:
        bands = saved["bands"] if "bands" in saved else {0: saved["experience"]}  # the older layout
        solver.experience = {int(band): Experience(**known) for band, known in bands.items()}
        for band in solver.experience:
            if _entries_key(band) in saved:
                entries = saved.rows(_entries_key(band), _own_entries(counts, comm.rank))
                solver.hierarchies[band] = Multigrid(system.jacobian, entries)
    return simulation


def _entries_key(band: int) -> str:
    return f"entries.{band}" if band else "entries"


def _own_entries(counts: list[int], rank: int) -> np.ndarray:
    return sum(counts[:rank]) + np.arange(counts[rank])
