"""The likelihood of a record's readings under a law. The sampler's model and `Fit.model` both read it here.

A binned reading εᵢ counts as nᵢ readings, so its residual about the law's curve f is weighted:

    rᵢ(θ) = √nᵢ (εᵢ − f(tᵢ; θ))

That is reading noise of deviation s (a strain), plus a misfit of covariance w² K. The wander w is a pure
number, and K is that of `wander.py`. Taken as it stands, the misfit could carry a wrong law far from the
readings. So the parameters θ are defined as those of the law's closest curve (Tuo and Wu 2015; Plumlee 2017).
The likelihood that does so is this project's own. It splits the residuals' space in two:

    P   projects onto the changes that the parameters can make to the least-squares curve
    Q   is I − P, the rest

With r̂ the residual of the least-squares curve, and N(x; Σ) the normal density about zero within P or Q,

    ln L = ln N(P r(θ) − c; s² + u² P H P) + ln N(Q r̂; s² + w² Q K Q) − (|Q r(θ)|² − |Q r̂|² + |c|²) / 2V
           + ½ Σ ln nᵢ.

The first term centres θ on least squares with the sandwich covariance, which widens where the law is wrong.
The second learns s and w from what no curve of the law can fit. The third keeps θ from curves that are
worse in other ways. Its variance V = s² + w² λ has the largest eigenvalue λ of Q K Q for every direction, so
that it too prefers least squares. The last makes L a density of the strains, not of their weighted residuals.

    c = u² P H P (s² + u² P H P)⁻¹ P r̂

is the misfit's share of P r̂. It is near zero unless a prior or a bound, such as 1/E = 0, holds the
least-squares curve. With it, the sum for w = 0 is the ordinary likelihood of independent errors.

u is w, up to a limit. The first term allows for misfit that looks just like the law, which no reading can
show, and H of `hidden_misfit.py` scales it from the misfit that does show. Where a law is grossly wrong that
would admit curves nowhere near the record, and the priors would choose among them. So its size is limited:

    u² = min(w², ((0.035 max|ε|)² Σ nᵢ + 0.3² |r̂|²) / trace(P H P))

The two constants are in `models/constants/wander.toml`.

One rotation, found before sampling, makes the first two terms sums over independent parts.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from bayes_soil.files import constants
from bayes_soil.inference.model.hidden_misfit import hidden_covariance
from bayes_soil.inference.model.proportional_wander import ProportionalWander, shapes
from bayes_soil.inference.model.wander import Wander
from bayes_soil.inference.readings.steps import Step
from bayes_soil.laws.arrays import Values
from bayes_soil.laws.base import Law, Parameter
from bayes_soil.laws.loading import Loading, join
from bayes_soil.laws.priors import NOISE
from bayes_soil.records.units import Array

_WANDER = constants("wander")
_NO_LIMIT = 1e9


def group(data: Values, prefix: str) -> dict[str, Any]:
    """The entries named PREFIX.NAME, by NAME."""
    return {name.partition(".")[2]: each for name, each in data.items() if name.startswith(f"{prefix}.")}


@dataclass(frozen=True)
class Measure:
    """Values that are observed beside the readings, each Student's t about what the law expects."""

    observed: Any
    expected: Any
    scale: Any
    freedom: float

    def log_density(self, xp: Any) -> Any:
        """ln of each value's density, with ν = `freedom` and z = (observed − expected)/scale:

        ln Γ((ν + 1)/2) − ln Γ(ν/2) − ½ ln(νπ) − (ν + 1)/2 · ln(1 + z²/ν) − ln scale
        """
        z = (self.observed - self.expected) / self.scale
        power = (self.freedom + 1) / 2
        constant = math.lgamma(power) - math.lgamma(power - 0.5) - math.log(self.freedom * math.pi) / 2
        return constant - power * xp.log1p(z * z / self.freedom) - xp.log(self.scale)


@dataclass(frozen=True, eq=False)
class ClosestCurve:
    """A law's least-squares curve.

    Attributes
    ----------
    residual : at each binned reading, as a strain
    tangent : columns among the weighted readings that span P
    """

    residual: Array
    tangent: Array


@dataclass(frozen=True, eq=False)
class Likelihood:
    """In its methods `p` holds all parameters, `d` is `data` in PyTensor, and `xp` has the operations.

    Attributes
    ----------
    closest : None makes P the identity, so that the residuals are normal with K whole
    """

    law: Law
    misfit: Wander
    closest: ClosestCurve | None = None
    parameters: ClassVar[Mapping[str, Parameter]] = NOISE
    """Its own, beside the law's."""
    title: ClassVar[str] = ""

    @property
    def subspaces(self) -> list[Array]:
        """Those that make up P, the tangent last. The misfit within each is independent of the rest."""
        if self.law.free_form:
            return [shapes(self._layout, self.misfit.root_count)]
        return [] if self.closest is None else [self.closest.tangent]

    @cached_property
    def diagonal(self) -> tuple[Array, Array]:
        """The rotation that makes the residuals independent, P's rows first; and each part's λ."""
        misfit, subspaces = self.misfit, self.subspaces
        if self.law.free_form:
            return ProportionalWander(misfit.observations).split(subspaces)
        if self.closest is None:
            return misfit.split(subspaces) if subspaces else misfit.diagonal
        return misfit.split(subspaces, hidden_covariance(misfit, self.closest.residual, np.hstack(subspaces)))

    @cached_property
    def _rotation_data(self) -> dict[str, Any]:
        """What `log_density` needs of the rotated residuals, whose parts in P come first.

        rotation : the rows of T whose parts follow θ, end to end; those of P, or all if nothing is split off
        moving, moving_rows : a zero for each of those parts, and their places
        centre : P r̂, in the parts of the tangent; zero elsewhere
        settled : Q r̂, in the parts of Q; zero elsewhere
        spectrum : each part's eigenvalue of P H P or Q K Q
        limits : the most wander that each part may have, which in P makes u of w
        unseen : what is added to that wander in quadrature; zero but for a spectrum's shapes
        widest : the largest eigenvalue of Q K Q
        """
        rotation, spectrum = self.diagonal
        sizes = [each.shape[1] for each in self.subspaces]
        tangent_start = sum(sizes[:-1])
        rank = min(sum(sizes), spectrum.size)  # of P

        moving = spectrum.size
        limits = np.full(spectrum.size, _NO_LIMIT)
        centre = np.zeros(spectrum.size)
        settled = np.zeros(spectrum.size)
        unseen = np.zeros(spectrum.size)
        if self.law.free_form:
            least, most = _WANDER["in_spectrum"]
            unseen[:rank] = least
            limits[:rank] = most
        elif self.closest is not None:
            moving = rank
            closest = rotation @ self.closest.residual
            centre[tangent_start:rank] = closest[tangent_start:rank]
            settled[rank:] = closest[rank:]
            seen_squares = np.sum(closest[tangent_start:] ** 2)
            limits[:rank] = self._most_hidden_wander(spectrum[:rank].sum(), seen_squares)
        return {
            "rotation": rotation[:moving].ravel(),
            "moving": np.zeros(moving),
            "moving_rows": np.arange(moving),
            "centre": centre,
            "settled": settled,
            "spectrum": spectrum,
            "unseen": unseen,
            "limits": limits,
            "widest": float(spectrum[moving:].max(initial=0.0)),
        }

    def _most_hidden_wander(self, trace: float, seen_squares: float) -> float:
        """The limit of u, from the trace of P H P and |r̂|², as in the module's docstring."""
        observations = self.misfit.observations
        share = _WANDER["hidden_share"] * np.abs(observations.strain).max()
        allowed = share**2 * observations.column("count").sum() + _WANDER["hidden_ratio"] ** 2 * seen_squares
        return min(math.sqrt(allowed / max(trace, 1e-300)), _NO_LIMIT)

    @cached_property
    def _upright(self) -> list[tuple[float, Loading]]:
        observations = self.misfit.observations
        return [self.law.upright(observations.loading(k)) for k in range(len(observations.records))]

    @cached_property
    def _layout(self) -> dict[str, Any]:
        return join([self.law.layout(loading) for _, loading in self._upright])

    @cached_property
    def data(self) -> dict[str, Any]:
        """Numbers and vectors only, so that one compiled graph takes those of any record."""
        observations = self.misfit.observations
        return {f"layout.{name}": values for name, values in self._layout.items()} | {
            "strain": observations.strain,
            "sign": np.array([sign for sign, _ in self._upright])[observations.column("specimen")],
            "count": observations.column("count").astype(float),
            "floor": observations.floor,
            **self._rotation_data,
        }

    def noise(self, excess: Any, d: Values, xp: Any) -> Any:
        """s = √(excess² + floor²), a strain. The prior is on the excess; see `Observations.floor`."""
        return xp.sqrt(excess * excess + d["floor"] * d["floor"])

    def mean(self, p: Values, d: Values, xp: Any) -> Any:
        """The law's strain at each reading."""
        return d["sign"] * self.law.equations(p, group(d, "layout"), xp)

    def residual(self, strain: Any, mean: Any, d: Values, xp: Any) -> Any:
        """What is normal about zero."""
        return strain - mean

    def variance(self, p: Values, d: Values, xp: Any) -> Any:
        """Of each rotated residual: s² + u² λ in P and s² + w² λ in Q, where λ is its eigenvalue."""
        wander = xp.minimum(p["wander"], d["limits"])
        # A wander that is held at zero says that the law is exact, and then nothing is unseen either.
        unseen = xp.where(p["wander"] > 1e-100, d["unseen"], 0.0)
        return p["noise"] * p["noise"] + (wander * wander + unseen * unseen) * d["spectrum"]

    def log_density(self, strain: Any, mean: Any, errors: Values, d: Values, xp: Any) -> Any:
        """As many terms as readings. Only their sum has a meaning: with `constant`, it is ln L."""
        residual = self.residual(strain, mean, d, xp)
        moving = xp.product(d["rotation"], residual, d["moving"])
        rotated = xp.collect(moving, d["moving_rows"], d["settled"]) + d["settled"]

        noise_variance = errors["noise"] * errors["noise"]
        variance = self.variance(errors, d, xp)
        widest = noise_variance + errors["wander"] * errors["wander"] * d["widest"]  # V
        centre = d["centre"] * (1 - noise_variance / variance)  # c
        miss = rotated - centre
        # |Q r|² − |Q r̂|² is |r|² less the squares of all rotated parts, so Q's many rows are never applied.
        beyond = d["count"] * residual * residual - rotated * rotated + centre * centre
        return -0.5 * (miss * miss / variance + xp.log(variance) + beyond / widest)

    def readings(self, p: Values, d: Values, xp: Any) -> Any:
        """`log_density` of the readings that were made."""
        return self.log_density(d["strain"], self.mean(p, d, xp), p, d, xp)

    def measures(self, p: Values, d: Values, xp: Any) -> dict[str, Measure]:
        """What is observed beside the readings, by its name in the PyMC model."""
        return {}

    @property
    def steps(self) -> list[Step]:
        """Those that the law is fitted to; none where it is fitted to the readings."""
        return []

    def occam_factor(self, noise: float, wander: float) -> float:
        """What ln of the evidence gains for values that were fitted beforehand, and not integrated over."""
        return 0.0

    @property
    def constant(self) -> float:
        """The part of ln L that no parameter changes: ½ Σ ln(nᵢ/2π)."""
        weights = self.misfit.root_count
        return float(np.log(weights).sum() - weights.size / 2 * math.log(2 * math.pi))

    # The rest works on draws, in NumPy.

    def curve(self, p: Values, specimen: int, loading: Loading) -> Array:
        """A specimen's strain at `loading`'s times without wander, shaped (draw, time). It never ruptures."""
        return self.law.respond(p, loading, rupture=False)

    def curves_at_readings(self, p: Values) -> Array:
        """`curve` of every specimen at its binned readings, shaped (draw, reading)."""
        observations = self.misfit.observations
        specimens = range(len(observations.records))
        return np.concatenate([self.curve(p, k, observations.loading(k)) for k in specimens], axis=-1)

    def drawn_residuals(self, p: Values) -> Array:
        """`residual` of each draw, shaped (draw, reading)."""
        return self.misfit.observations.strain - self.curves_at_readings(p)

    def leave_one_out(self, p: Values, errors: Values) -> tuple[Array, Array]:
        """For each draw and reading: its residual given all the others, and that residual's deviation.

        With the precision matrix Λ they are (Λ r)ᵢ/Λᵢᵢ and Λᵢᵢ^−½ (Sundararajan and Keerthi 2001).
        """
        rotation = self.diagonal[0]
        rotated = self.drawn_residuals(p) @ rotation.T
        precision = 1 / self.variance({name: each[:, None] for name, each in errors.items()}, self.data, np)
        own = precision @ rotation**2
        return (precision * rotated) @ rotation / own, own**-0.5
