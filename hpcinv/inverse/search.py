"""Greedy Monte Carlo search in whitened coordinates, for many small problems side by side.

A trial is alpha * best + beta * fresh, with alpha^2 + beta^2 = 1, so that it is itself a draw from
the prior (Kane, Rodi and Toksoz). Each problem draws from its own random stream.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Costs = Callable[[Floats], Floats]

SWEEP = 50  # trials between two looks at whether to go on


def annealing(trials: int) -> Floats:
    """The paper's beta for each trial: the weight on the best model grows evenly in variance."""
    return np.sqrt(1.0 - np.arange(trials) / trials).astype(np.float32)


def independent(trials: int) -> Floats:
    """Beta for Haas and Dubrule's search, in which every trial is a fresh draw."""
    return np.ones(trials, np.float32)


def refining(trials: int) -> Floats:
    """Beta for a start that is already good: each sweep runs from long steps to very short ones."""
    return np.resize(np.geomspace(0.3, 0.003, SWEEP), trials).astype(np.float32)


def search(
    costs_of: Callable[[NDArray[np.intp]], Costs],
    start: NDArray[np.floating],
    betas: Floats,
    streams: Sequence[np.random.Generator],
    go_on: Callable[[NDArray[np.intp], Floats, Floats], NDArray[np.bool_]] | None = None,
) -> tuple[Floats, NDArray[np.int64]]:
    """The best white vector `[problem, size]` found, and the trials that each problem took.

    `costs_of(problems)` returns the function that scores one vector for each of those problems.
    After each sweep `go_on(problems, best, gain in cost)` says which of them continue.
    """
    found = start.astype(np.float32)
    trials = np.zeros(len(start), np.int64)
    active = np.arange(len(start))
    for first in range(0, len(betas), SWEEP):
        if not len(active):
            break
        beta = betas[first : first + SWEEP]
        fresh = np.empty((len(active), len(beta), start.shape[1]), np.float32)
        for row, problem in enumerate(active):
            streams[problem].standard_normal(dtype=np.float32, out=fresh[row])
        fresh *= beta[:, None]
        found[active], gain = _sweep(costs_of(active), found[active], np.sqrt(1 - beta**2), fresh)
        trials[active] += len(beta)
        if go_on is not None:
            active = active[go_on(active, found[active], gain)]
    return found, trials


def _sweep(costs: Costs, best: Floats, alphas: Floats, fresh: Floats) -> tuple[Floats, Floats]:
    initial = costs(best)
    lowest = initial.copy()
    for index, alpha in enumerate(alphas):
        trial = alpha * best
        trial += fresh[:, index]
        cost = costs(trial)
        np.copyto(best, trial, where=(cost < lowest)[:, None])
        np.fmin(lowest, cost, out=lowest)
    return best, initial - lowest
