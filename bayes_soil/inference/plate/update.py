"""A model of the ground updated by a plate's surveys, and carried forward.

    posterior(z) ∝ Normal(z; 0, I) × p(surveys | the model's curve at z, the misfit's sizes at z)

z holds the standard normal coordinates of the misfit and then those of the model. `misfit` gives the
likelihood, and `sampling.smc` the draws. In a job, what the other plates leave takes the place of
Normal(0, I): see `together`.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from bayes_soil.files import constants
from bayes_soil.inference.plate.emulation import Emulation
from bayes_soil.inference.plate.forward import CostlyForwardModel as CostlyForwardModel
from bayes_soil.inference.plate.forward import Model as Model
from bayes_soil.inference.plate.forward import SinkingModel
from bayes_soil.inference.plate.misfit import MISFIT, Misfit
from bayes_soil.inference.plate.surveys import Surveys
from bayes_soil.inference.sampling import smc
from bayes_soil.inference.sampling.diagnostics import Diagnostics
from bayes_soil.records.units import Array

_MEMBERS = 125
"""Of each population of chains."""
_FIRST_SOLVED = 600
"""Draws of the prior, to which the first emulator is fitted."""
_ROUNDS = 5
"""At most so many short runs better an emulator."""
_ATTEMPTS = 6
"""At most so many full runs are pooled, until they converge."""
_FAITHFUL = 0.5
"""An emulator is good enough when its draws' weights leave this share of them effective."""
_UNDER_HEADS = constants("basins")


class NormalPrior(NamedTuple):
    """Of the misfit's coordinates and then the model's. `cholesky` is the factor of their covariance."""

    mean: Array
    cholesky: Array

    @classmethod
    def standard(cls, model: Model) -> Self:
        """That of a plate alone."""
        size = len(MISFIT) + model.size
        return cls(np.zeros(size), np.eye(size))

    def at(self, white: Array) -> Array:
        """The coordinates (draw, coordinate) at independent standard normal ones, in which the chains run."""
        return np.asarray(self.mean + white @ self.cholesky.T)

    def sample(self, likelihood: smc.LogLikelihood, rng: np.random.Generator) -> tuple[Array, Diagnostics]:
        """Draws of the posterior under this prior, from checked chains."""
        white, diagnostics = smc.sample(lambda each: likelihood(self.at(each)), self.mean.size, _MEMBERS, rng)
        return self.at(white), diagnostics

    def short_run(self, likelihood: smc.LogLikelihood, rng: np.random.Generator) -> Array:
        """The same, fewer and unchecked."""
        return self.at(smc.short_run(lambda each: likelihood(self.at(each)), self.mean.size, _MEMBERS, rng))


@dataclass(frozen=True, eq=False)
class PlateTrajectory:
    """Draws of a plate's settlement from its first survey on, counted as the surveys count it.

    Attributes
    ----------
    surveys : with the times to come
    normal : (draw, coordinate), the misfit's coordinates and then the model's
    settlement : m, (draw, step), free of survey error
    error : m, the error of a survey, one for each draw
    pace : at the last survey, one for each draw
    modelled : m, (draw, step), by the model alone and since filling began
    outlier_chance : for each step up to the last survey, the chance that its survey is an outlier
    """

    surveys: Surveys
    normal: Array
    settlement: Array
    error: Array
    pace: Array
    modelled: Array
    outlier_chance: Array

    @property
    def outlier_times(self) -> Array:
        """The times (s) of the surveys that are more likely outliers than not."""
        return self.surveys.time[: self.outlier_chance.size][self.outlier_chance > 0.5]

    def at(self, time: Array) -> Array:
        """Settlement (m) free of survey error, shaped (draw, time)."""
        return between_steps(self.surveys.time, self.settlement, time)

    def surveyed(self, time: Array) -> Array:
        """Settlement (m) as it would be surveyed, shaped (draw, time)."""
        return self.at(time) + self.error[:, None]


def between_steps(steps: Array, values: Array, time: Array) -> Array:
    """`values` (draw, step), interpolated in time."""
    place = np.interp(time, steps, np.arange(steps.size))
    before = np.minimum(place.astype(int), steps.size - 2)
    return np.asarray(values[:, before] + (place - before) * (values[:, before + 1] - values[:, before]))


class PlateEstimate(NamedTuple):
    """A parameter's draws in its SI `unit`, and those of its prior."""

    unit: str
    draws: Array
    prior: Array

    @property
    def informed(self) -> bool:
        """Whether Kolmogorov's distance between the prior and the posterior is a quarter or more."""
        values = np.r_[self.draws, self.prior]
        after = np.searchsorted(np.sort(self.draws), values, "right") / self.draws.size
        before = np.searchsorted(np.sort(self.prior), values, "right") / self.prior.size
        return bool(np.abs(after - before).max() >= 0.25)

    @property
    def surprising(self) -> bool:
        """Whether the median lies outside the prior's 98 % interval."""
        low, high = np.quantile(self.prior, [0.01, 0.99])
        return not low <= np.median(self.draws) <= high


def estimates(model: Model, trajectory: PlateTrajectory) -> dict[str, PlateEstimate]:
    """The model's parameters and the misfit's."""

    def named(normal: Array) -> dict[str, tuple[str, Array]]:
        ground, misfit = normal[:, len(MISFIT) :], misfit_at(model, trajectory.surveys, normal)
        errors = {}
        for name in MISFIT:
            unit = "m" if name == "noise" else ""
            errors[name] = unit, getattr(misfit, name.replace(" ", "_"))
        return model.parameters(ground, trajectory.surveys) | errors

    before = named(np.random.default_rng(0).standard_normal(trajectory.normal.shape))
    after = named(trajectory.normal).items()
    return {name: PlateEstimate(*each, before[name][1]) for name, each in after if name in before}


def update(
    model: Model, surveys: Surveys, end: float, seed: int, prior: NormalPrior | None = None
) -> tuple[PlateTrajectory, Diagnostics]:
    """The trajectory up to `end` (s), from checked chains.

    A plate with a `prior` is one of many. So only every other draw of a costly model is solved, if that
    passes the checks.
    """
    rng = np.random.default_rng(seed)
    thinning = 2 if prior else 1
    prior = prior or NormalPrior.standard(model)
    steps = surveys.onward(end)
    if not isinstance(model, CostlyForwardModel):
        normal, diagnostics = prior.sample(partial(log_likelihood, model, surveys), rng)
        return _follow(model, steps, normal, model.curves(normal[:, len(MISFIT) :], steps), rng), diagnostics
    emulation = _learnt(model, steps, prior, rng)
    for attempt in range(_ATTEMPTS):
        emulation.correct(prior.sample(emulation.likelihood(), rng)[0][::thinning], pooled=attempt > 0)
        if (diagnostics := smc.checked(emulation.normal)).converged:
            break
        thinning = 1
    return _follow(model, steps, emulation.normal, emulation.curves, rng), diagnostics


def short_run(
    model: Model, surveys: Surveys, end: float, seed: int, prior: NormalPrior | None = None
) -> PlateTrajectory:
    """The same from a short run, unchecked."""
    rng = np.random.default_rng((seed, surveys.seen))
    prior = prior or NormalPrior.standard(model)
    steps = surveys.onward(end)
    if isinstance(model, CostlyForwardModel):
        emulation = _learnt(model, steps, prior, rng)
        return _follow(model, steps, emulation.normal, emulation.curves, rng)
    normal = prior.short_run(partial(log_likelihood, model, surveys), rng)
    return _follow(model, steps, normal, model.curves(normal[:, len(MISFIT) :], steps), rng)


def misfit_at(model: Model, surveys: Surveys, normal: Array) -> Misfit:
    """The misfit at these coordinates. Under heads it has a floor, as they are known only at wells."""
    misfit = Misfit.of(normal[:, : len(MISFIT)], model.pace_spread)
    misfit = replace(misfit, wander=model.wander_factor * misfit.wander)
    if not surveys.fill.is_of_heads:
        return misfit
    return replace(
        misfit,
        noise=np.hypot(misfit.noise, _UNDER_HEADS["least_noise"]),
        roughness=np.hypot(misfit.roughness, _UNDER_HEADS["least_roughness"]),
    )


def settled_ahead(
    model: Model, surveys: Surveys, normal: Array, curves: Array, pace: Array, rng: np.random.Generator
) -> Array:
    """Draws of the plate's settlement (m) since the last survey, where it had this `pace`."""
    ahead = misfit_at(model, surveys, normal).ahead(surveys, curves, pace, rng)
    if isinstance(model, SinkingModel):
        return model.held_back(normal[:, len(MISFIT) :], surveys, curves, ahead)
    return ahead


def log_likelihood(model: Model, surveys: Surveys, normal: Array) -> Array:
    """Of a model that is solved at every move, such as the equivalent layer."""
    curves = model.curves(normal[:, len(MISFIT) :], surveys)
    sunk = model.log_sunk_alike(surveys, curves) if isinstance(model, SinkingModel) else 0.0
    return _log_likelihood_of(model, surveys, normal, curves) + sunk


def _log_likelihood_of(model: Model, surveys: Surveys, normal: Array, curves: Array) -> Array:
    return misfit_at(model, surveys, normal).log_likelihood(surveys, curves[:, : surveys.seen])


def _learnt(
    model: CostlyForwardModel, steps: Surveys, prior: NormalPrior, rng: np.random.Generator
) -> Emulation:
    """An emulation that short runs have led to the posterior."""
    first = prior.at(rng.standard_normal((_FIRST_SOLVED, prior.mean.size)))
    emulation = Emulation(model, steps, partial(_log_likelihood_of, model, steps), first, rng)
    for _ in range(_ROUNDS):
        if emulation.correct(prior.short_run(emulation.likelihood(), rng)) > _FAITHFUL:
            break
    return emulation


def _follow(
    model: Model, surveys: Surveys, normal: Array, curves: Array, rng: np.random.Generator
) -> PlateTrajectory:
    """For each draw, the plate's path through its surveys, and on from the last of them."""
    misfit = misfit_at(model, surveys, normal)
    error = misfit.noise * rng.standard_normal(len(normal))
    past, pace, outlier_chance = misfit.past(surveys, curves, rng)
    settlement = np.c_[past, past[:, -1:] + settled_ahead(model, surveys, normal, curves, pace, rng)]
    return PlateTrajectory(surveys, normal, settlement, error, pace, curves, outlier_chance)
