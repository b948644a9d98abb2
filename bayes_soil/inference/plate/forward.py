"""What the update asks of a model of the ground."""

from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from bayes_soil.inference.plate.surveys import Surveys
from bayes_soil.records.units import Array


class Model(Protocol):
    """Ground whose unknowns are `size` standard normal coordinates. It never sees the surveyed settlement."""

    @property
    def size(self) -> int: ...

    @property
    def pace_spread(self) -> float:
        """The share by which all of its settlement may be off."""

    @property
    def wander_factor(self) -> float:
        """On the prior of how far the pace strays from it."""

    def curves(self, normal: Array, surveys: Surveys) -> Array:
        """Settlement (m) shaped (draw, step); NaN for a draw that cannot be."""

    def parameters(self, normal: Array, surveys: Surveys) -> dict[str, tuple[str, Array]]:
        """Each parameter's unit and draws."""


@runtime_checkable
class SinkingModel(Model, Protocol):
    """A model that must have sunk its fill about as far as the plate has, whatever the pace."""

    def log_sunk_alike(self, surveys: Surveys, curves: Array) -> Array:
        """ln of that part of the prior, for each of its `curves`."""

    def held_back(self, normal: Array, surveys: Surveys, curves: Array, ahead: Array) -> Array:
        """What is left of the plate's settlement `ahead` (m), once its sinking has lightened the fill."""


@runtime_checkable
class CostlyForwardModel(Model, Protocol):
    """A model whose curves cost too much for the chains, which then run on an emulator of it."""

    def inputs(self, normal: Array) -> Array:
        """What the settlement is a smooth function of, shaped (draw, input)."""

    def parts(self, normal: Array, surveys: Surveys) -> Array:
        """Terms (draw, part, step) that add up to `curves`. Each is emulated alone."""


@runtime_checkable
class LumpedModel(CostlyForwardModel, Protocol):
    """A costly model whose parts have few inputs each, and whose `curves` follow from their sum."""

    @property
    def own_inputs(self) -> list[NDArray[np.intp]]:
        """For each part, the numbers of the inputs that it hangs on most."""

    def joined(self, layers: Array, normal: Array, surveys: Surveys) -> Array:
        """`curves` from the sum of the parts, which may end at the last survey."""
