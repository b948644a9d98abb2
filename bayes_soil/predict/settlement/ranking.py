"""A forecast's cautions, ranked by their effect on the answer.

Where the other choice can be solved, the effect is measured on a few draws. Elsewhere it is an assumed
share of what the layer contributes.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_soil.files import constants
from bayes_soil.laws.skeleton import IsotachePart
from bayes_soil.notices import Effect, Notice
from bayes_soil.predict.checking.bearing import Bearing
from bayes_soil.predict.settlement.cautions import PLAIN_VALUES, about_layer, by_layer
from bayes_soil.predict.settlement.column import Column, Resolution
from bayes_soil.predict.settlement.earthworks import about_earthworks
from bayes_soil.predict.settlement.forecast import Forecast, Ground
from bayes_soil.predict.settlement.material import parts_of
from bayes_soil.predict.settlement.refinement import COARSEST
from bayes_soil.predict.settlement.works import about_causes
from bayes_soil.predict.soil.variation import DEFAULT_SCATTER
from bayes_soil.records.units import Array, duration_text
from bayes_soil.site.site import Site

_LIMITS = constants("cautions")
_PILOT = 50
_MOST_TIMES = 12
_CENTRAL_VALUES = Notice(
    "This is one run with central values, so it has no band. That does not make it certain.",
    code="band.nominal",
    effect=Effect.INFORMS,
)


@dataclass(frozen=True)
class Caution:
    """A view of a notice, as `Settlement.cautions` gives it.

    `effect` is about the share by which the answer may be off: infinite if the notice voids the answer, and
    None if it has no size.
    """

    text: Notice
    effect: float | None = None

    @classmethod
    def of(cls, notice: Notice) -> "Caution":
        return cls(notice, math.inf if notice.effect is Effect.INVALIDATES else notice.size)


def ranked(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Those that void the answer first, then the rest by falling size, and those without a size last."""

    def place(notice: Notice) -> float:
        effect = Caution.of(notice).effect
        return math.inf if effect is None else -effect

    return tuple(sorted(notices, key=place))


def leading(notices: Iterable[Notice]) -> list[Notice]:
    """Of ranked notices, those that void the answer, the few largest, and those without a size."""
    return [
        notice
        for rank, notice in enumerate(notices)
        if notice.effect is Effect.INVALIDATES
        or notice.size is None
        or (rank < _LIMITS["most"] and notice.size >= _LIMITS["matters"])
    ]


def unloads(ground: Ground) -> bool:
    """Whether a load or a vacuum comes off."""
    vacuum = ground.site.drains.vacuum if ground.site.drains else ()
    return ground.history.unloads or any(each.end is not None for each in vacuum)


@dataclass(frozen=True)
class Review:
    """Of one forecast. Its answers are the settlement at the `asked` times (s), and any residual."""

    ground: Ground
    forecast: Forecast
    resolution: Resolution
    asked: Array
    handover: float | None

    def notices(self, unloaded: bool, nominal: bool) -> Iterator[Notice]:
        ground, site = self.ground, self.ground.site
        layers = [
            about_layer(ground, self.forecast, index, self._gains[index], unloaded) if layer.thickness else []
            for index, layer in enumerate(site.layers)
        ]
        yield from by_layer(site, layers, self._shares().tolist())
        yield from self._about_water()
        yield from about_causes(self._pilot, self._times, self.resolution)
        yield from about_earthworks(ground.column.section, self.forecast)
        if bearing := Bearing.of(ground):
            yield from bearing.notices()
        if (error := self.resolution.error) > COARSEST:
            text = f"The answer still moved by {100 * error:.1f} % at the finest sublayers and steps."
            yield Notice(text, code="resolution.coarse", size=error)
        if count := self.forecast.unsolved:
            text = f"{count} draws could not be solved, and were given the largest settlement found."
            yield Notice(text, code="draws.unsolved", size=count / ground.column.count)
        yield from map(Notice.of, site.notes)
        if ground.column.count == 1:
            yield _CENTRAL_VALUES if nominal else PLAIN_VALUES

    def about_even_ground(self) -> Iterator[Notice]:
        """For a difference between two points: the layers that are taken to be the same under both."""
        site, soils = self.ground.site, self.ground.soils
        even = [k for k, layer in enumerate(site.layers) if layer.thickness and not soils[k].scatter]
        if even and self.ground.column.count > 1:
            share = float(self._shares()[even].sum())
            labels = ", ".join(map(site.label, even))
            notice = Notice(
                f"The difference leaves out how the soil varies in {labels}: a range is the same under both "
                f"points. Add <key:scatter>, which is about {DEFAULT_SCATTER} in clay and peat.",
                code="scatter.omitted",
                size=share,
            )
            yield notice.changed(effect=Effect.INVALIDATES) if share > 0.5 else notice

    @cached_property
    def _times(self) -> Array:
        return np.union1d(self.asked, [] if self.handover is None else self.handover)

    @cached_property
    def _pilot(self) -> Column:
        return self.ground.column.rows(0, _PILOT)

    def _answers(self, values: Array) -> Array:
        """From values at `_times` along the last axis: those at the same times, then the residual."""
        if self.handover is None:
            return values
        residual = values[..., -1] - values[..., np.searchsorted(self._times, self.handover)]
        return np.concatenate([values, residual[..., None]], axis=-1)

    def _shares(self) -> Array:
        """Each layer's share of the last settlement and of the residual, on average."""
        compression = self.forecast.compression[:, :, np.searchsorted(self.forecast.time, self._times)]
        parts = np.abs(self._answers(compression)).mean(axis=0)[:, self._times.size - 1 :]
        return np.asarray((parts / (parts.sum(axis=0) + 1e-300)).mean(axis=1))

    @cached_property
    def _gains(self) -> Array:
        """The most effective stress (Pa) that each tested layer gains, on average over its depth."""
        gains, knots = np.zeros(len(self.ground.soils)), self._pilot.section.knots
        if any(soil.posterior for soil in self.ground.soils):
            time = np.union1d(self._times, knots[(knots > 0) & (knots < self._times[-1])][-_MOST_TIMES:])
            state = self._pilot.profiles(time, self.resolution)
            gained = np.nanmedian(state.effective - state.initial[:, :, None], axis=0)
            for index in np.unique(state.layer):
                own = state.layer == index
                gains[index] = np.average(gained[own], 0, state.thickness[own]).max()
        return gains

    def _solved(self, site: Site) -> Array:
        return self._answers(self._pilot.on(site).settlement(self._times, self.resolution))

    @cached_property
    def _as_given(self) -> Array:
        return self._answers(self._pilot.settlement(self._times, self.resolution))

    def _instead(self, site: Site) -> tuple[str, float]:
        """Which answer would change most on this other site, in words, and by what share."""
        change, size = np.nanmedian([self._solved(site) - self._as_given, self._as_given], axis=1)
        # A share of next to nothing would say nothing.
        shares = np.abs(change) / np.maximum(np.abs(size), 0.05 * np.abs(size).max() + 1e-9)
        most = int(np.nan_to_num(shares).argmax())
        names = [*(f"the settlement at {duration_text(time)}" for time in self._times), "the residual"]
        if not shares[most] >= 0.005:
            return "would hardly change the answer", 0.0
        verb = "raise" if change[most] > 0 else "lower"
        millimetres = float(f"{1e3 * abs(change[most]):.2g}")
        return f"would {verb} {names[most]} by about {millimetres:g} mm", float(shares[most])

    def _about_water(self) -> Iterator[Notice]:
        site = self.ground.site
        last = max(index for index, layer in enumerate(site.layers) if layer.thickness)
        unsaid = site.layers[last].drainage is None and "drained_base" not in site.model_fields_set
        if unsaid and self.ground.column.materials[last].consolidates.any():
            words, size = self._instead(site.changed(drained_base=False))
            text = f"The base is taken to drain freely. Sealed (<key:drained_base> = false), it {words}."
            yield Notice(text, code="base.assumed", size=size)
        if not site.has_water_table and any(site.layers[k].initial_stress is None for k in self._logarithmic):
            words, size = self._instead(site.changed(water_table=1.0))
            text = (
                "No <key:water_table> is given, so it is taken at the surface, "
                "and sunken fill keeps its weight."
            )
            yield Notice(f"{text} One at a depth of 1 m {words}.", code="water-table.assumed", size=size)

    @cached_property
    def _logarithmic(self) -> list[int]:
        parts = [parts_of(soil.shares) for soil in self.ground.soils]
        return [
            index for index, own in enumerate(parts) if any(isinstance(part, IsotachePart) for part in own)
        ]
