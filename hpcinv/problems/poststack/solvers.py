"""Inverting a batch of live traces, given what the wells and the earlier fronts predict there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hpcinv.inverse import search as searches
from hpcinv.inverse.gauss_newton import Rows
from hpcinv.inverse.search import Costs, Floats
from hpcinv.parallel.streams import stream
from hpcinv.problems.poststack.likelihood import Likelihood, TracePrior

Array = NDArray[np.float64]

_PLAIN_ERROR = 0.1  # of the variance; with exact pseudo-logs, kriging amplifies the search's errors
_STALLED = 0.3  # fall in chi-squared over a sweep


@dataclass(frozen=True)
class Update:
    """What the seismic adds to the predicted coefficients, and the error of the sum."""

    coefficients: Array  # [trace, mode, member]
    rough: Array  # [trace, mode]
    smooth: Array
    trials: NDArray[np.int64]


@dataclass(frozen=True)
class Posterior:
    """The most probable model, with realisations of its error as the further members.

    Gauss-Newton comes first. Up to `trials` of the search follow where it leaves the misfit above
    the noise level, for as long as they lower the same cost.
    """

    likelihood: Likelihood
    iterations: int
    trials: int
    seed: int

    def __call__(self, traces: Rows, data: Array, predicted: Array, variance: Array) -> Update:
        """`predicted[trace, sample, member]` has the error `variance[trace, mode]`."""
        likelihood = self.likelihood
        prior = TracePrior(predicted[..., 0], np.sqrt(variance))
        white, residual = likelihood.most_probable(prior, data, self.iterations)
        trials = np.zeros(len(traces), np.int64)
        poor = np.flatnonzero(self._above_noise(residual))
        if self.trials and len(poor):
            white[poor], trials[poor] = self._refine(
                traces[poor], data[poor], prior[poor], white[poor]
            )
        shape = (data.shape[1], predicted.shape[2] - 1)
        noise = np.array([stream(self.seed, "noise", t).standard_normal(shape) for t in traces])
        models = likelihood.models(prior, white)
        change, left = likelihood.correct(prior.scales, models, predicted[..., 1:], noise)
        coefficients = np.concatenate([(prior.scales * white)[..., None], change], axis=-1)
        return Update(coefficients, variance * left * (1 - left), variance * left**2, trials)

    @staticmethod
    def _above_noise(residual: Array) -> NDArray[np.bool_]:
        count = residual.shape[1]
        return np.asarray(np.sum(residual**2, axis=1) > count + 2 * np.sqrt(2 * count))

    def _refine(
        self, traces: Rows, data: Array, prior: TracePrior, start: Array
    ) -> tuple[Floats, NDArray[np.int64]]:
        likelihood = self.likelihood

        def residuals(rows: Rows, white: Floats) -> Array:
            return likelihood.residuals(data[rows], likelihood.models(prior[rows], white))

        def costs_of(rows: Rows) -> Costs:
            return lambda white: np.sum(residuals(rows, white) ** 2, 1) + np.sum(white**2, 1)

        def go_on(rows: Rows, best: Floats, gain: Floats) -> NDArray[np.bool_]:
            return np.asarray((gain > _STALLED) & self._above_noise(residuals(rows, best)))

        streams = [stream(self.seed, "search", trace) for trace in traces]
        return searches.search(costs_of, start, searches.refining(self.trials), streams, go_on)


@dataclass(frozen=True)
class PlainSearch:
    """The published searches, in which each member is an inversion of its own.

    Kane's lowers the misfit. Haas and Dubrule's keeps the best correlated of independent draws.
    """

    likelihood: Likelihood
    trials: int
    haas_dubrule: bool
    seed: int

    def __call__(self, traces: Rows, data: Array, predicted: Array, variance: Array) -> Update:
        """`predicted[trace, sample, member]` has the error `variance[trace, mode]`."""
        scales = np.sqrt(variance)
        found = [
            self.search(
                TracePrior(predicted[..., member], scales),
                data,
                [stream(self.seed, "search", trace, member) for trace in traces],
            )
            for member in range(predicted.shape[2])
        ]
        trials = np.full(len(traces), self.trials * len(found))
        coefficients = scales[..., None] * np.stack(found, axis=-1)
        return Update(coefficients, np.full_like(scales, _PLAIN_ERROR), 0 * scales, trials)

    def search(
        self, prior: TracePrior, data: Array, streams: Sequence[np.random.Generator]
    ) -> Floats:
        """The best white vector of each trace. Single precision is ample to rank trials."""
        operator = self.likelihood.domain.operator
        if self.haas_dubrule:
            data = data / np.linalg.norm(data, axis=1, keepdims=True)
        basis, mean, scales, observed = (
            np.ascontiguousarray(array, np.float32)
            for array in (self.likelihood.basis.T, prior.mean, prior.scales, data)
        )

        def costs(white: Floats) -> Floats:
            models = (white * scales) @ basis
            models += mean
            synthetic = operator(models)
            if self.haas_dubrule:
                energy = np.einsum("ts,ts->t", synthetic, synthetic)
                return -np.einsum("ts,ts->t", synthetic, observed) / np.sqrt(energy + 1e-30)
            synthetic -= observed
            return np.einsum("ts,ts->t", synthetic, synthetic)

        schedule = searches.independent if self.haas_dubrule else searches.annealing
        start = np.zeros_like(scales)
        return searches.search(lambda _: costs, start, schedule(self.trials), streams)[0]
