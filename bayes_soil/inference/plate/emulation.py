"""Draws of a costly model's posterior, by importance sampling from that of an emulator."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.inference.plate.emulator import Emulator
from bayes_soil.inference.plate.forward import CostlyForwardModel, LumpedModel
from bayes_soil.inference.plate.misfit import MISFIT
from bayes_soil.inference.plate.radial import RadialEmulator
from bayes_soil.inference.plate.surveys import Surveys
from bayes_soil.inference.sampling import smc
from bayes_soil.records.units import Array


class _Weighted(NamedTuple):
    """One run's draws, shaped (population, member, …). The `weights` add up to the effective draws."""

    normal: Array
    curves: Array
    weights: Array


class Emulation:
    """Draws `normal` with their solved `curves`, bettered round by round from the `first` ones.

    `log_likelihood` is of the surveys, given the coordinates and the curves.
    """

    def __init__(
        self,
        model: CostlyForwardModel,
        steps: Surveys,
        log_likelihood: Callable[[Array, Array], Array],
        first: Array,
        rng: np.random.Generator,
    ) -> None:
        self._model = model
        self._lumped = model if isinstance(model, LumpedModel) else None
        self._steps = steps
        self._log_likelihood = log_likelihood
        self._rng = rng
        self._solved: list[tuple[Array, Array]] = []
        self._runs: list[_Weighted] = []
        self.normal = first
        self.curves = self._solve(first)

    def _solve(self, normal: Array) -> Array:
        """The true curves, which are kept for the next emulators together with the round before."""
        ground = normal[:, len(MISFIT) :]
        parts = self._model.parts(ground, self._steps)
        curves = self._joined(parts.sum(axis=1), ground)
        solved = np.isfinite(curves).all(axis=1)
        if not solved.reshape(smc.POPULATIONS, -1).any(axis=1).all():
            raise InputError(
                "The ground cannot be solved under this load. Check the units and the ranges.",
                code="ground.unsolvable",
            )
        latest = self._model.inputs(ground[solved]), parts[solved, :, : self._steps.seen]
        # Only a few of the earlier curves stay: enough to hold the surface down where no new one lies.
        self._solved = [*((each[::4], values[::4]) for each, values in self._solved), latest]
        self._emulators: list[Emulator] | list[RadialEmulator] = []
        return curves

    def _joined(self, layers: Array, ground: Array) -> Array:
        return self._lumped.joined(layers, ground, self._steps) if self._lumped else layers

    def _fitted(self) -> list[Emulator] | list[RadialEmulator]:
        inputs, values = map(np.concatenate, zip(*self._solved, strict=True))
        parts = values.swapaxes(0, 1)
        if self._lumped is None:
            return [Emulator.of(inputs, part) for part in parts]
        return [RadialEmulator.of(inputs, *each) for each in zip(parts, self._lumped.own_inputs, strict=True)]

    def likelihood(self) -> smc.LogLikelihood:
        """With emulated curves."""
        self._emulators = emulators = self._emulators or self._fitted()

        def emulated(normal: Array) -> Array:
            ground = normal[:, len(MISFIT) :]
            inputs = self._model.inputs(ground)
            layers = np.sum([each.curves(inputs) for each in emulators], axis=0)
            return self._log_likelihood(normal, self._joined(layers, ground))

        return emulated

    def correct(self, normal: Array, pooled: bool = False) -> float:
        """Resample the emulator's draws by their importance weights. Returns the share that is effective.

        A draw's weight is its likelihood with the solved curve, over that with the emulated one. If `pooled`,
        the runs before are resampled with it, each in proportion to its effective draws.
        """
        # In this order, since solving drops the emulators.
        emulated = self.likelihood()(normal)
        curves = self._solve(normal)
        solved = np.isfinite(curves).all(axis=1)
        with np.errstate(all="ignore"):
            log_weights = np.where(solved, self._log_likelihood(normal, curves) - emulated, -np.inf)
        log_weights = log_weights.reshape(smc.POPULATIONS, -1)
        weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
        weights *= weights.sum(axis=1, keepdims=True) / (weights**2).sum(axis=1, keepdims=True)
        run = _Weighted(normal.reshape(*weights.shape, -1), curves.reshape(*weights.shape, -1), weights)
        self._runs = [*self._runs, run] if pooled else [run]
        self._resample(weights.shape[1])
        return float(weights.sum() / solved.sum())

    def _resample(self, members: int) -> None:
        """So many of each population, from all the runs that are kept."""
        normal, curves, weights = (np.concatenate(each, axis=1) for each in zip(*self._runs, strict=True))
        parents = np.unravel_index(smc.resampled(weights, self._rng, members), weights.shape)
        self.normal, self.curves = normal[parents], curves[parents]
