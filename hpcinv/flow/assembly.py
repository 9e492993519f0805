"""Conservation of each component: accumulation in cells, and upwind flow through faces.

The residual is in surface volumes per second, times `scale`, a typical volume factor of each
component that makes the equations comparable. The adjoint pulls back through the same flux.
"""

from typing import NamedTuple

import numpy as np

from hpcinv.flow.dual import Dual, constant, load, slope
from hpcinv.flow.jacobian import Blocks, add_slopes
from hpcinv.flow.model import Floats, Indices
from hpcinv.flow.properties import (
    CONTENT,
    DENSITY,
    DISSOLVED,
    MOBILITY,
    PER_SLOT,
    PRESSURE,
    RS_LIMIT_LANE,
    Physics,
)
from hpcinv.parallel.jit import inline, lean_kernel


class Faces(NamedTuple):
    cells: Indices  # [face, 2]
    transmissibility: Floats
    half_drop: Floats  # g (depth of a - depth of b) / 2


#: A flux twice: with its derivatives by the first cell, and with those by the second.
Flux = tuple[Dual, Dual]


@inline
def _upstream(properties: Floats, a: int, b: int, column: int, forward: bool, flux: Flux) -> Flux:
    """Multiply a flux by a property of the cell that it leaves."""
    if forward:
        factor = load(properties, a, column)
        return factor * flux[0], factor.value * flux[1]
    factor = load(properties, b, column)
    return factor.value * flux[0], factor * flux[1]


@inline
def _flux(
    properties: Floats, a: int, b: int, half_drop: float, slot: int, oil: int, carried: Flux
) -> tuple[Flux, Flux]:
    """One component's flux from a to b per unit transmissibility, and the gas that it carries.

    Gas follows oil in the order of slots, and adds what the oil has `carried`.
    """
    base = PER_SLOT * slot
    here = load(properties, a, base + PRESSURE) - half_drop * load(properties, a, base + DENSITY)
    there = load(properties, b, base + PRESSURE) + half_drop * load(properties, b, base + DENSITY)
    forward = here.value >= there.value
    drive = here - there.value, here.value - there
    flux = _upstream(properties, a, b, base + MOBILITY, forward, drive)
    if slot == oil:
        return flux, _upstream(properties, a, b, DISSOLVED, forward, flux)
    return (flux[0] + carried[0], flux[1] + carried[1]), carried


@inline
def _add_fluxes(
    size: int, oil: int, faces: Faces, properties: Floats, scale: Floats, blocks: Blocks
) -> None:
    inner, residual = blocks.inner, blocks.residual
    for face in range(len(faces.cells)):
        a, b = faces.cells[face, 0], faces.cells[face, 1]
        across = inner if a < blocks.owned and b < blocks.owned else blocks.outer
        carried = constant(0.0), constant(0.0)
        for slot in range(size):
            flux, carried = _flux(properties, a, b, faces.half_drop[face], slot, oil, carried)
            factor = faces.transmissibility[face] * scale[slot]
            if a < blocks.owned:
                residual[a, slot] += factor * flux[0].value
                add_slopes(inner, blocks.diagonal[a], size, slot, factor * flux[0])
                add_slopes(across, blocks.faces[face, 0], size, slot, factor * flux[1])
            if b < blocks.owned:
                residual[b, slot] -= factor * flux[0].value
                add_slopes(inner, blocks.diagonal[b], size, slot, -factor * flux[1])
                add_slopes(across, blocks.faces[face, 1], size, slot, -factor * flux[0])


@inline
def _add_accumulation(
    size: int, weight: Floats, before: Floats, properties: Floats, scale: Floats, blocks: Blocks
) -> None:
    for cell in range(blocks.owned):
        for slot in range(size):
            gain = load(properties, cell, PER_SLOT * slot + CONTENT) - before[cell, slot]
            gain *= weight[cell] * scale[slot]
            blocks.residual[cell, slot] = gain.value
            add_slopes(blocks.inner, blocks.diagonal[cell], size, slot, gain)


@lean_kernel
def assemble_cells(
    physics: Physics,
    faces: Faces,
    volume_per_time: Floats,
    before: Floats,
    properties: Floats,
    scale: Floats,
    blocks: Blocks,
) -> None:
    """Set the cells' residual and add their Jacobian. `before` is the last step's content."""
    if physics.phases == 3:  # constant sizes let the compiler unroll the blocks
        _add_accumulation(3, volume_per_time, before, properties, scale, blocks)
        _add_fluxes(3, 1, faces, properties, scale, blocks)
    else:
        _add_accumulation(2, volume_per_time, before, properties, scale, blocks)
        _add_fluxes(2, physics.slots[1], faces, properties, scale, blocks)


@inline
def _pull_back_fluxes(
    size: int,
    oil: int,
    live: bool,
    faces: Faces,
    properties: Floats,
    multiplier: Floats,
    by_transmissibility: Floats,
    by_lane: Floats,
) -> None:
    for face in range(len(faces.cells)):
        a, b = faces.cells[face, 0], faces.cells[face, 1]
        by_a = by_b = constant(0.0)
        carried = by_a, by_b
        for slot in range(size):
            flux, carried = _flux(properties, a, b, faces.half_drop[face], slot, oil, carried)
            weight = multiplier[a, slot] - multiplier[b, slot]
            by_a, by_b = by_a + weight * flux[0], by_b + weight * flux[1]
        by_transmissibility[face] += by_a.value
        if live:
            by_lane[a, RS_LIMIT_LANE] += faces.transmissibility[face] * slope(by_a, RS_LIMIT_LANE)
            by_lane[b, RS_LIMIT_LANE] += faces.transmissibility[face] * slope(by_b, RS_LIMIT_LANE)


@lean_kernel
def pull_back_fluxes(
    physics: Physics,
    faces: Faces,
    properties: Floats,
    multiplier: Floats,
    by_transmissibility: Floats,
    by_lane: Floats,
) -> None:
    """Add the derivatives of multiplier . outflow by transmissibility and by the limit on Rs."""
    arrays = faces, properties, multiplier, by_transmissibility, by_lane
    if physics.phases == 3:
        _pull_back_fluxes(3, 1, True, *arrays)
    elif physics.pvt.live:
        _pull_back_fluxes(2, 0, True, *arrays)
    else:
        _pull_back_fluxes(2, physics.slots[1], False, *arrays)


@lean_kernel
def pull_back_content(
    properties: Floats,
    pore_volume: Floats,
    factor: float,
    multiplier: Floats,
    by_lane: Floats,
    by_volume: Floats,
) -> None:
    """Add the derivatives of factor * multiplier . (pore volume * content)."""
    for cell in range(len(pore_volume)):
        total = multiplier[cell, 0] * load(properties, cell, CONTENT)
        total += multiplier[cell, 1] * load(properties, cell, PER_SLOT + CONTENT)
        if multiplier.shape[1] == 3:
            total += multiplier[cell, 2] * load(properties, cell, 2 * PER_SLOT + CONTENT)
        by_volume[cell] += factor * total.value
        total *= factor * pore_volume[cell]
        for lane in range(RS_LIMIT_LANE + 1):
            by_lane[cell, lane] += slope(total, lane)


@lean_kernel
def measure_residual(residual: Floats, volume_per_time: Floats, out: Floats) -> None:
    """Put the sum of each equation in `out`, then the largest error as a change of saturation."""
    size = residual.shape[1]
    largest = 0.0
    for slot in range(size):
        total = 0.0
        for cell in range(len(volume_per_time)):
            total += residual[cell, slot]
            if abs(residual[cell, slot]) > largest * volume_per_time[cell]:
                largest = abs(residual[cell, slot]) / volume_per_time[cell]
        out[slot] = total
    out[size] = largest if np.isfinite(largest) else np.nan
