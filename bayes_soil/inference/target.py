"""One law's posterior for some observations, as a compiled density."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from bayes_soil.inference.measured import MeasuredWave
from bayes_soil.inference.native.cache import program_for
from bayes_soil.inference.native.program import Density, Program
from bayes_soil.inference.priors import NOISE, Prior
from bayes_soil.inference.wander import Wander
from bayes_soil.laws import arrays
from bayes_soil.laws.base import Law
from bayes_soil.laws.loading import join
from bayes_soil.records.units import Array

_FAR = 800.0  # beyond the logarithm of any number
_FIRST_KNEE = 0.03
_SIZES = (-4.0, 0.0)
_PACKAGE = Path(__file__).parent.parent
_CODE = (
    *sorted((_PACKAGE / "laws").glob("*.py")),
    *(_PACKAGE / "inference" / f"{name}.py" for name in ("model", "measured", "priors", "target")),
)


@dataclass(frozen=True, eq=False)
class Target:
    """What the sampler explores. A position holds one coordinate for each parameter that is not fixed.

    Attributes
    ----------
    priors : of the law's parameters, and of `noise` and `wander`
    knees : for each strain-like coordinate, the share of the record's strain below which it is logarithmic
    bracket : the logarithms of the stresses between which the law's threshold is kept
    """

    law: Law
    wander: Wander
    priors: Mapping[str, Prior]
    waves: tuple[MeasuredWave, ...] = ()
    knees: Mapping[str, float] = field(default_factory=dict)
    bracket: tuple[float, float] = (-_FAR, _FAR)

    @cached_property
    def free(self) -> list[str]:
        return [name for name in (*self.law.parameters, *NOISE) if not self.priors[name].fixed]

    @cached_property
    def _frame(self) -> dict[str, float]:
        return self.law.frame(self.wander.observations.records)

    @cached_property
    def shaped(self) -> bool:
        """Whether the law's features can be the coordinates: not if a fixed parameter is tied into them."""
        parameters = self.law.parameters
        ordered = {name for each, kind in parameters.items() if kind.below for name in (each, kind.below)}
        v = dict.fromkeys(parameters, 0.1)
        usual = self.law.from_features(v, self._frame, arrays)[0]
        for name in parameters.keys() - self.free:
            moved = self.law.from_features(v | {name: 0.2}, self._frame, arrays)[0]
            if name in ordered or (name in usual and any(moved[k] != usual[k] for k in usual if k != name)):
                return False
        return True

    @cached_property
    def sizes(self) -> list[str]:
        """The coordinates that have a knee."""
        return [name for name, each in self.law.parameters.items() if each.seen == "size" and self.shaped]

    @cached_property
    def _readings(self) -> dict[str, Any]:
        observations = self.wander.observations
        upright = [self.law.upright(observations.loading(k)) for k in range(len(observations.records))]
        layout = join([self.law.layout(loading) for _, loading in upright])
        rotation, spectrum = self.wander.diagonal
        sign = np.array([sign for sign, _ in upright])[observations.column("specimen")]
        return (
            {f"layout.{name}": values for name, values in layout.items()}
            | {f"frame.{name}": value for name, value in self._frame.items()}
            | {"strain": sign * observations.strain, "rotation": (rotation * sign).ravel(), "spectrum": spectrum}
            | {"floor": observations.floor}
        )

    def _bounds(self, name: str) -> tuple[float, float]:
        if name == self.law.threshold and not self.priors[name].fixed:
            return self.bracket
        low, high = self.law.bounds(self.wander.observations.records).get(name, (0.0, math.inf))
        floors = [math.log(low) if low else -_FAR]
        for lower, kind in self.law.parameters.items():
            if kind.below == name:
                floors.append(self.priors[lower].centre if self.priors[lower].fixed else self._bounds(lower)[0])
        return max(floors), min(math.log(high), _FAR)

    @cached_property
    def density(self) -> Density:
        data = dict(self._readings)
        for name, prior in self.priors.items():
            data |= {
                f"free.{name}": float(not prior.fixed),
                f"centre.{name}": prior.centre,
                f"spread.{name}": prior.spread or 1.0,
                f"pivot.{name}": math.log(prior.stress),
            }
        for name in self.law.parameters:
            data[f"low.{name}"], data[f"high.{name}"] = self._bounds(name)
        data |= {f"knee.{name}": self.knees.get(name, _FIRST_KNEE) for name in self.sizes}
        names = [*self.law.parameters, *NOISE]
        shapes = {name for name, each in self.law.parameters.items() if each.seen and self.shaped}
        held = [0.0 if name in {*self.free, *shapes} else self.priors[name].centre for name in names]
        basis = np.eye(len(names))[:, [names.index(name) for name in self.free]]
        return Density(self._program(data), data, np.array(held), basis)

    def _program(self, data: Mapping[str, Any]) -> Program:
        def build() -> Any:
            from bayes_soil.inference.model import build_model

            return build_model(self.law, data, self.shaped, self.waves)

        title = self.law.name + " with fixed parameters" * (not self.shaped)
        return program_for(title, build, (*_CODE, type(self.law)), variant=repr(self.waves))

    def guesses(self, count: int, rng: np.random.Generator) -> Array:
        """Positions spread over the curves that could look like the record."""
        v = {}
        for name, parameter in self.law.parameters.items():
            prior, seen = self.priors[name], _SIZES if parameter.seen == "size" else parameter.seen
            v[name] = rng.uniform(*seen, count) if seen else rng.normal(prior.centre, prior.spread / 2, count)
        if not self.shaped:
            with np.errstate(all="ignore"):
                v |= self.law.from_features(v, self._frame, arrays)[0]
        for name in self.sizes:
            v[name] = _unbend(np.exp(v[name]) / self.knees.get(name, _FIRST_KNEE))
        # Generous errors at first, so that the search is not caught by a detail.
        for name in NOISE:
            v[name] = self.priors[name].centre + self.priors[name].spread * rng.uniform(0, 1.5, count)
        return np.column_stack([v[name] for name in self.free])

    def rebent(self, positions: Array) -> tuple["Target", Array]:
        """The same posterior with knees that suit these draws, and the draws as its positions."""
        knees = {name: max(float(size.std()) / 2, 1e-12) for name, size in self._sizes_at(positions).items()}
        target = self._but(knees=knees)
        return target, target.positions_of(self, positions)

    def positions_of(self, other: "Target", positions: Array) -> Array:
        """The positions of a target with other knees, as this one's."""
        moved = positions.copy()
        for name, size in other._sizes_at(positions).items():
            moved[..., self.free.index(name)] = _unbend(size / self.knees.get(name, _FIRST_KNEE))
        return moved

    def _sizes_at(self, positions: Array) -> dict[str, Array]:
        return {
            name: self.knees.get(name, _FIRST_KNEE) * np.logaddexp(0, positions[..., column])
            for column, name in enumerate(self.free)
            if name in self.sizes
        }

    def brackets(self) -> list["Target"]:
        """The posterior cut wherever its density jumps: at each stress that a threshold may lie beside."""
        records, name = self.wander.observations.records, self.law.threshold
        levels = np.unique(np.abs(np.concatenate([record.load.levels for record in records])))
        if name is None or self.priors[name].fixed or levels.size > 20:
            return [self]
        edges = [-_FAR, *np.log(levels[levels > 0]), _FAR]
        return [self._but(bracket=pair) for pair in itertools.pairwise(edges)]

    def _but(self, **changes: Any) -> "Target":
        changed = replace(self, **changes)
        vars(changed).update({name: getattr(self, name) for name in ("_readings", "_frame", "shaped")})
        return changed


def _unbend(size: Array) -> Array:
    """The inverse of softplus."""
    size = np.maximum(size, 1e-300)
    return np.asarray(size + np.log(-np.expm1(-size)))
