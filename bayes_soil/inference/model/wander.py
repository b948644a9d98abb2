"""A law's misfit to real soil (its model discrepancy): an integrated random walk in log time.

With x = ln(t / 1 s), t being the time since a stage began, a reading is

    ε = f(t; θ) + w · m(x) + e,        m(x) = ℓ + (a walk that is zero at the stage's last reading)

m is a Gaussian process, in units of strain, and `wander` w is a pure number. The walk's slope changes by

    d(dm/dx) = v(x) dW,

where W is a Wiener process and v the readings' own slope dε/dx. So a wander of 0.3 says that the creep in one
unit of ln t may stray by 30 % from the law's. The walk starts from the stage's last reading and runs both
ways, so a law is held closest to the readings that forecasts go on from. The level ℓ is carried from each
stage into the next.

The process is this project's own. docs/model.md gives it whole, and its constants are in
`models/constants/wander.toml`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_soil.files import constants
from bayes_soil.inference.readings.observations import Observations, Stage
from bayes_soil.records.units import Array

_WANDER = constants("wander")
STEP_MISFIT: float = _WANDER["step_misfit"]
"""How far the strain of a whole load step may stray, in units of `wander`, where several are fitted."""


def _log_span(stage: Stage) -> float:
    """The span of ln t over which a stage's mean slope is taken."""
    return float(max(stage.clock[-1] - stage.clock[0], _WANDER["least_log_span"]))


def pace(stage: Stage) -> Array:
    """v: the size of the slope dε/d ln t at each reading, smoothed and kept clear of zero.

        vᵢ = √(βᵢ² + (0.1 v̄)²),        v̄ = G / max(the stage's span of x, 3)

    G is the stage's largest change of strain. βᵢ is the slope of a local linear regression of strain on
    x = ln t, in which reading j has the weight nⱼ exp(−(xⱼ − xᵢ)²/2hᵢ²) and nⱼ is its count. The bandwidth hᵢ
    is two thirds of the distance to the second nearest reading, and at least 0.6.

    Under a changing load, or with under three readings, v is v̄/2 throughout.
    """
    clock = stage.clock
    mean_slope = stage.gain / _log_span(stage)
    if not stage.held or clock.size < 3:
        return np.full(clock.size, mean_slope / 2)
    apart = clock - clock[:, None]  # row i has xⱼ − xᵢ
    second_nearest = np.sort(np.abs(apart), axis=1)[:, [2]]
    bandwidth = np.maximum(second_nearest / 1.5, _WANDER["bandwidth"])
    weight = stage.count * np.exp(-((apart / bandwidth) ** 2) / 2)
    centred = apart - np.average(apart, axis=1, weights=weight)[:, None]
    slope = (weight * centred) @ stage.strain / np.sum(weight * centred**2, axis=1)
    return np.asarray(np.hypot(slope, _WANDER["least_slope"] * mean_slope))


def _walk(stage: Stage, clock: Array) -> Array:
    """The covariance (strain²) of the free walk at these values of ln t, for unit wander.

    With b the distance in ln t back from the stage's last reading,

        A(b, b′) = v(0)² b b′ + ∫ v(z)² (b − z)(b′ − z) dz,        z from 0 to min(b, b′).

    The first term is the walk's unknown slope at that reading, and the second is the sum of its strides.
    After that reading b < 0 and only the first term is left, so the walk goes straight on.

    Between neighbouring points, of the readings and of `clock`, v is held at its linear interpolate at their
    middle. The integral is then b b′ M₀ − (b + b′) M₁ + M₂, where Mₖ = ∫ v² zᵏ dz is summed exactly.
    """
    readings_back = stage.clock[-1] - stage.clock[::-1]
    paces = pace(stage)[::-1]
    back = stage.clock[-1] - clock
    grid = np.unique(np.r_[readings_back, np.maximum(back, 0)])
    middles = (grid[1:] + grid[:-1]) / 2
    stride_variance = np.interp(middles, readings_back, paces) ** 2

    place = np.searchsorted(grid, np.maximum(back, 0))
    upper_limit = np.minimum.outer(place, place)

    def moment(k: int) -> Array:
        """Mₖ for each pair of points."""
        pieces = stride_variance * np.diff(grid ** (k + 1)) / (k + 1)
        return np.asarray(np.r_[0.0, np.cumsum(pieces)][upper_limit])

    products = np.outer(back, back)
    sums = np.add.outer(back, back)
    return np.asarray(products * (moment(0) + paces[0] ** 2) - sums * moment(1) + moment(2))


def _tied_walk(stage: Stage, clock: Array) -> Array:
    """The covariance (strain²) of the walk at these values of ln t, once it is tied loosely to the law.

    A free walk could stand in for the whole curve. So it is conditioned on having been seen as zero, with an
    error of 0.2 G, at the stage's first reading and at each whole unit of ln t from there to before its last.
    G is the stage's largest change of strain. With A from `_walk`, and T for those ties,

        B = A − A[:, T] (A[T, T] + (0.2 G)² I)⁻¹ A[T, :].
    """
    ties = np.arange(stage.clock[0], stage.clock[-1])
    count = ties.size
    free = _walk(stage, np.r_[ties, clock])
    slack = _WANDER["stage_slack"] * stage.gain + 1e-30
    among_ties = free[:count, :count] + slack**2 * np.eye(count)
    explained = free[count:, :count] @ np.linalg.solve(among_ties, free[:count, count:])
    return np.asarray(free[count:, count:] - explained)


def _levels(stages: Sequence[Stage]) -> Array:
    """The covariance (strain²) of ℓ, the misfit at each stage's last reading, for unit wander.

    A lone stage's has the mean of v² as its variance. Of several, each adds to its specimen's level an
    independent misfit with the deviation 0.4 G, where G is its largest change of strain. Let F be the
    covariance of those sums. Left to pile up, they would let a law of the wrong shape fall short of the
    whole settlement. So each is conditioned on having been seen as zero, with an error of κ R:

        Λ = F − F (F + diag(κ R)²)⁻¹ F

    R is the specimen's largest strain so far. κ is 0.025, or 0.2 where there are several specimens.
    """
    if len(stages) == 1:
        return np.array([[np.mean(pace(stages[0]) ** 2)]])
    specimen = np.array([stage.specimen for stage in stages])
    so_far = np.tril(specimen == specimen[:, None])  # row k marks its specimen's stages up to k
    deviations = np.array([STEP_MISFIT * stage.gain for stage in stages])
    carried = np.where(so_far, deviations, 0.0)
    free = carried @ carried.T

    largest = np.array([np.abs(stage.strain).max() for stage in stages])
    reached = np.where(so_far, largest, 0.0).max(axis=1)
    several_specimens = specimen[-1] > 0
    slack = _WANDER["specimen_slack" if several_specimens else "total_slack"]
    tie_variance = np.diag((slack * reached + 1e-30) ** 2)
    return np.asarray(free - free @ np.linalg.solve(free + tie_variance, free))


@dataclass(frozen=True, eq=False)
class Wander:
    """The misfit process of some observations, with its covariance diagonalised once."""

    observations: Observations

    def covariance(self, specimen: int = 0, time: Array | None = None) -> Array:
        """C (strain²), for unit wander: among the readings, followed by a specimen's `time` (s).

        For two points in stages k and l it is Λ[k, l] of `_levels`, plus B of `_tied_walk` if k = l.
        """
        stages = self.observations.stages
        time = np.empty(0) if time is None else time
        own = np.array([k for k, stage in enumerate(stages) if stage.specimen == specimen])
        starts = [stages[k].start for k in own]
        stage_of_time = own[np.maximum(np.searchsorted(starts, time) - 1, 0)]
        stage_of_reading = np.repeat(np.arange(len(stages)), [stage.time.size for stage in stages])
        stage_of = np.r_[stage_of_reading, stage_of_time]

        total = _levels(stages)[np.ix_(stage_of, stage_of)]
        for k, stage in enumerate(stages):
            earliest = np.exp(stage.clock[0] - 1)
            age = np.maximum(time[stage_of_time == k] - stage.start, earliest)
            within = np.ix_(stage_of == k, stage_of == k)
            total[within] += _tied_walk(stage, np.r_[stage.clock, np.log(age)])
        return total

    @cached_property
    def root_count(self) -> Array:
        """√n, each binned reading's weight. Times it, every reading has the same noise."""
        return np.asarray(np.sqrt(self.observations.column("count")))

    @cached_property
    def weighted(self) -> Array:
        """K, the covariance among the weighted readings: Kᵢⱼ = √(nᵢ nⱼ) Cᵢⱼ."""
        return self.covariance() * np.outer(self.root_count, self.root_count)

    @cached_property
    def diagonal(self) -> tuple[Array, Array]:
        """A rotation T and a spectrum λ: T·residual has independent parts, of variance noise² + wander² λ."""
        spectrum, vectors = np.linalg.eigh(self.weighted)
        return np.ascontiguousarray(vectors.T * self.root_count), np.maximum(spectrum, 0.0)

    def split(self, subspaces: Sequence[Array], within: Array | None = None) -> tuple[Array, Array]:
        """`diagonal` of Σ Pᵢ K Pᵢ, which is K without its correlations between subspaces.

        Each subspace is given by columns among the weighted readings. It is made orthogonal to those
        before it, and whatever they all leave makes the last. The rows of T come in that order.
        `within` takes the place of K in all but that last.
        """
        basis = np.linalg.qr(np.hstack(subspaces), mode="complete").Q
        ends = np.cumsum([each.shape[1] for each in subspaces])
        covariances = [self.weighted if within is None else within] * len(subspaces) + [self.weighted]
        rows, spectra = [], []
        for block, covariance in zip(np.split(basis, ends, axis=1), covariances, strict=True):
            spectrum, vectors = np.linalg.eigh(block.T @ covariance @ block)
            rows.append((block @ vectors).T * self.root_count)
            spectra.append(np.maximum(spectrum, 0.0))
        return np.vstack(rows), np.concatenate(spectra)

    def follow(
        self,
        residual: Array,
        noise: Array,
        wander: Array,
        specimen: int,
        time: Array,
        rng: np.random.Generator,
    ) -> Array:
        """Draws (draw, time) of the misfit w m at `time` (s), given the residuals r (draw, reading).

        By Matheron's rule, a draw m₀ from the prior is corrected by how far it misses the readings:

            m(time) = m₀(time) + w² C[time, readings] (w² C + s²/n)⁻¹ (r − m₀(readings) − e)

        e is a draw of the readings' errors, whose variances are s²/n. Beyond the record this takes no new
        strides; `future_misfit` adds those.
        """
        count = residual.shape[1]
        joint = self.covariance(specimen, time)
        values, vectors = np.linalg.eigh(joint)
        square_root = vectors * np.sqrt(np.maximum(values, 0))
        prior = rng.standard_normal((noise.size, values.size)) @ square_root.T
        prior *= wander[:, None]

        rotation, spectrum = self.diagonal
        errors = noise[:, None] * rng.standard_normal(residual.shape)
        miss = (residual - prior[:, :count]) @ rotation.T - errors
        weight = wander[:, None] ** 2 / (noise[:, None] ** 2 + np.outer(wander**2, spectrum))
        return np.asarray(prior[:, count:] + (weight * miss) @ (rotation @ joint[:count, count:]))


def future_misfit(stage: Stage, clock: Array, curve: Array, wander: Array, rng: np.random.Generator) -> Array:
    """New misfit (draw, time) on a grid of x = ln t that starts at the stage's end, along each `curve` f.

        dm = w W(x) √(df² + (0.1 v̄ dx)²)

    W is a Wiener process that starts from zero there, taken at its mean over each interval. v̄ is the stage's
    mean slope, as in `pace`. So the creep still to come strays by a share of itself that grows as w √x.
    """
    gaps = np.diff(clock)
    least_slope = _WANDER["least_slope"] * stage.gain / _log_span(stage)
    at_ends = np.cumsum(np.sqrt(gaps) * rng.standard_normal((wander.size, gaps.size)), axis=1)
    at_starts = np.pad(at_ends[:, :-1], ((0, 0), (1, 0)))
    walk = (at_ends + at_starts) / 2
    # A curve that has ruptured stays infinite by itself.
    with np.errstate(invalid="ignore"):
        increments = np.nan_to_num(np.diff(curve), posinf=0, neginf=0)
        increments = np.hypot(increments, least_slope * gaps)
    return np.pad(np.cumsum(wander[:, None] * walk * increments, axis=1), ((0, 0), (1, 0)))
