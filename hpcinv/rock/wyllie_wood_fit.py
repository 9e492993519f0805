"""Calibration of the Wyllie-Wood transform on well logs."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from hpcinv.rock.wyllie_wood import Array, WyllieWood, impedance

# From soft shale to dolomite, from fresh water to hot brine, and from gas to heavy oil.
LOWEST = WyllieWood(2000.0, 2200.0, 1350.0, 950.0, 300.0, 50.0)
HIGHEST = WyllieWood(7500.0, 3000.0, 1900.0, 1250.0, 1600.0, 1000.0)

# Impedance cannot tell density from velocity, and wet logs say nothing of the hydrocarbon. Crossing
# a whole range costs as much as missing one sample by this share, which settles only such ties.
_PULL_TO_MIDDLE = 0.03


@dataclass(frozen=True)
class TransformFit:
    """A calibrated transform and how well it describes the logs."""

    rock: WyllieWood
    explained: float  # share of the variance of ln(impedance)
    residual_std: float  # of ln(impedance)
    at_bounds: tuple[str, ...]


def fit_transform(
    porosity: Array,
    sw: Array,
    logged_impedance: Array,
    lowest: WyllieWood = LOWEST,
    highest: WyllieWood = HIGHEST,
) -> TransformFit:
    """Fit ln(impedance) by bounded least squares. A parameter whose bounds are equal is held."""
    floor, span = np.array(lowest), np.subtract(highest, lowest)
    target = np.log(logged_impedance)

    def rock_at(position: Array) -> WyllieWood:
        return WyllieWood(*(floor + span * position).tolist())

    def residuals(position: Array) -> Array:
        misfit = target - np.log(impedance(rock_at(position), porosity, sw))
        return np.concatenate([misfit, _PULL_TO_MIDDLE * (position - 0.5)])

    solution = least_squares(residuals, np.full(floor.size, 0.5), bounds=(0.0, 1.0))
    mean_square = float(np.mean(solution.fun[: target.size] ** 2))
    variance = float(np.var(target))
    pinned = np.abs(solution.x - 0.5) > 0.499
    return TransformFit(
        rock=rock_at(solution.x),
        explained=1.0 - mean_square / variance if variance > 1e-12 else 0.0,
        residual_std=mean_square**0.5,
        at_bounds=tuple(name for name, hit in zip(WyllieWood._fields, pinned, strict=True) if hit),
    )
