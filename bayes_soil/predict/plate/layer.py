"""One equivalent layer under a plate: primary consolidation and creep, with loads in metres of fill.

The form is the project's own. Its drainage is Terzaghi's series times Barron's exponential for drains. The
fill h, the load q and the settlement s are shares of the highest fill, and times are in seconds.

    load       q = h − b (min(s, h) − (1 − β) min(s, h, d))
    drained    D = f(q)/f(1),  f = κ ln(1 + q/σ₀)                          below the yield load q_y
                               f = ln(1 + q/σ₀) − (1 − κ) ln(1 + q_y/σ₀)   above it
    drainage   U(T; v) = 1 − Σ Aⱼ exp(−(1 + v (Nⱼ − 1)) T),  Nⱼ = 1, 9, 25 …,  Aⱼ = 8/(π² Nⱼ)
               dT = exp(slowing (1 − D)) dt/t_d
    primary    c = ∫ [i + (1 − i) ((1 − w) U(T − T′; v) + w U((T − T′)/ρ; 1))] dD(T′)
    creep      z = ∫ log₁₀(1 + θ − θ′) dĉ(θ′),  dθ = exp(−R (1 − c/ĉ)) dt/t₀
    in all     s = H (1 − exp(−C (ĉ − κ (ĉ − c) + α z)/H))

Fill that has sunk loses the share b of its weight under water: all of it below the depth d, and the share β
of it above. The strain is natural, so ground of the thickness H stiffens as it is squeezed.

ĉ is the greatest c so far. So when the load falls the layer swells a little, and the clock θ of its creep
slows, as it does for isotaches. In `UNKNOWNS`, C is the compression, t_d the drainage time, v the vertical
share, w and ρ the slow share and ratio, i the immediate share, σ₀ the initial stress, κ the swelling, α the
creep, t₀/t_d the creep delay, R the creep relief, β the submerged share and H the soft thickness.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayes_soil.files import constants
from bayes_soil.inference.plate.surveys import Surveys
from bayes_soil.predict.plate import sinking
from bayes_soil.predict.plate.coordinates import between, excess, presence
from bayes_soil.records.units import DAY, GRAVITY, Array

WATER = 1000 * GRAVITY
_CONSTANTS = constants("plates")
_NO_STRAIN = 1e-9


class Unknown(NamedTuple):
    """A parameter, and its value for a standard normal coordinate."""

    unit: str
    meaning: str
    value: Callable[[Array], Array]


def _prior(name: str, scale: str = "log", unit: float = 1.0) -> Callable[[Array], Array]:
    return between([end * unit for end in _CONSTANTS[name]], scale)


def _share(z: Array) -> Array:
    """From 0 to 1, with a fifth of the prior at each end, since each end is a textbook case."""
    return np.asarray(np.clip(0.5 + 0.6 * z, 0, 1))


def _perhaps(name: str) -> Callable[[Array], Array]:
    """A prior whose lowest part is zero."""
    value, absent = _prior(name), _CONSTANTS[f"no_{name}_chance"]
    return lambda z: value(z) * presence(z, absent)


_COMPRESSION = _perhaps("compression")

UNKNOWNS = {
    "compression": Unknown(
        "", "primary settlement over the highest fill", lambda z: 2 * np.tanh(_COMPRESSION(z) / 2)
    ),
    "drainage time": Unknown(
        "s", "for the last of the excess pore pressure to fall by e", _prior("drainage_days", unit=DAY)
    ),
    "vertical share": Unknown(
        "", "of the drainage: 1 is Terzaghi's, 0 is to drains alone", lambda z: _share(z) ** 2
    ),
    "slowing": Unknown(
        "", "ln of how much slower it drains under the full load", lambda z: 0.8 * excess(z, 0.35)
    ),
    "slow share": Unknown(
        "",
        "of the primary settlement, in ground that drains more slowly",
        lambda z: 0.6 * np.tanh(0.6 * excess(z, _CONSTANTS["slow_chance"])),
    ),
    "slow ratio": Unknown("", "that ground's drainage time over the rest's", _prior("slow_ratio")),
    "immediate share": Unknown("", "of the primary settlement", lambda z: 0.5 * np.tanh(0.25 * excess(z))),
    "initial stress": Unknown("", "over the highest fill's weight", _prior("initial_stress")),
    "yield load": Unknown("", "over the highest fill's weight", lambda z: 0.7 * np.tanh(0.4 * excess(z))),
    "swelling": Unknown("", "over virgin compression", _prior("swelling", "share")),
    "creep": Unknown("", "for each tenfold time, over the primary settlement", _perhaps("creep")),
    "creep delay": Unknown("", "t₀ over the drainage time", _prior("creep_delay")),
    "creep relief": Unknown("", "fall of ln creep rate for unit share of unloading", _prior("creep_relief")),
    "submerged share": Unknown("", "of the first metre of sunken fill, under water", _share),
    "soft thickness": Unknown("m", "of the ground that is squeezed", _prior("soft_thickness")),
    "head start": Unknown(
        "",
        "of the first fill before time zero, over the record's length",
        lambda z: 0.15 * excess(z, 0.6) ** 2,
    ),
    "first lift": Unknown("", "share of the time before the first survey that it took", _share),
}


def _values(normal: Array, fill: float) -> dict[str, Array]:
    """Each of `UNKNOWNS` at coordinates shaped (draw, unknown), under this highest `fill` (m).

    The strain of creep in a tenfold of time is α C fill/H. It is Cα/Cc times the compression ratio, whatever
    the load, and so is at most `most_creep_strain`. Ground that is squeezed far thus has a small α.
    """
    values = {name: unknown.value(z) for (name, unknown), z in zip(UNKNOWNS.items(), normal.T, strict=True)}
    primary_strain = np.maximum(values["compression"] * fill / values["soft thickness"], _NO_STRAIN)
    most = _CONSTANTS["most_creep_strain"] / primary_strain
    return values | {"creep": np.minimum(values["creep"], most)}


@dataclass(frozen=True)
class EquivalentLayer:
    """`unit_weight` (N/m³) says only how much lighter the fill is under water."""

    unit_weight: float | None = None
    size = len(UNKNOWNS)
    pace_spread = _CONSTANTS["layer_pace_spread"]
    wander_factor = _CONSTANTS["layer_wander"]

    def curves(self, normal: Array, surveys: Surveys) -> Array:
        """Settlement (m) shaped (draw, step)."""
        from bayes_soil.predict.plate.steps import ROOM, LayerDraws, march

        values = {name.replace(" ", "_"): each for name, each in _values(normal, surveys.fill.peak).items()}
        time, peak = surveys.time, surveys.fill.peak
        length = time[surveys.seen - 1] - time[0]
        curves = np.empty((len(normal), time.size))
        values["soft_thickness"] /= peak
        fill, dry = surveys.thickness / peak, _CONSTANTS["deepest_water"] / peak
        march(LayerDraws(**values), time, fill, self._buoyancy, dry, length, np.empty(ROOM), curves)
        return peak * curves

    def log_sunk_alike(self, surveys: Surveys, curves: Array) -> Array:
        return sinking.log_sunk_alike(surveys, curves)

    def held_back(self, normal: Array, surveys: Surveys, curves: Array, ahead: Array) -> Array:
        relief = _values(normal, surveys.fill.peak)["creep relief"]
        return sinking.held_back(surveys, curves, ahead, self._buoyancy, relief)

    def parameters(self, normal: Array, surveys: Surveys) -> dict[str, tuple[str, Array]]:
        """The unit and the draws of each parameter that acts under this fill."""
        idle = () if surveys.began_unseen else ("head start", "first lift")
        values = _values(normal, surveys.fill.peak)
        return {name: (UNKNOWNS[name].unit, each) for name, each in values.items() if name not in idle}

    @property
    def _buoyancy(self) -> float:
        """b, the share of its weight that the fill loses under water."""
        return min(WATER / self.unit_weight, 1.0) if self.unit_weight else float(_CONSTANTS["buoyancy"])
