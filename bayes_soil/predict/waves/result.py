"""What `waves` finds, and what to say against it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Notice, merged, notice_keys
from bayes_soil.predict.summary import quantiles
from bayes_soil.predict.waves.column import WaveColumn
from bayes_soil.predict.waves.dispersion import QUANTITIES, decay_in_space, dispersion
from bayes_soil.predict.waves.material import WaveMaterial
from bayes_soil.predict.waves.shaking import OSCILLATOR_DAMPING, Shaking
from bayes_soil.predict.waves.strata import Bands, Stratum, common_bands, within
from bayes_soil.records.units import Array
from bayes_soil.site.site import Site

_LEAST_SOIL_DAMPING = 0.003
_CURVE_DRAWS = 1000


@dataclass(frozen=True, eq=False, kw_only=True)
class WaveDraws:
    """Shear waves in each layer, and through them all.

    Attributes
    ----------
    frequency : Hz, those asked for
    column : the layers on their base; None for a soil of no stated thickness
    shaking : the response to an earthquake record, if one was given
    """

    site: Site
    frequency: Array
    strata: list[Stratum]
    column: WaveColumn | None
    shaking: Shaking | None
    seed: int

    @cached_property
    def layers(self) -> list[dict[str, Array]]:
        """For each layer, every quantity shaped (draw, frequency), over all its laws."""
        return [dispersion(stratum.material, self.frequency) for stratum in self.strata]

    @cached_property
    def interfaces(self) -> Array:
        """The amplitude over the base's, shaped (draw, interface, frequency), from the surface down."""
        return np.abs(self._column.interfaces(2 * np.pi * self.frequency))

    @cached_property
    def resonance(self) -> tuple[Array, Array]:
        """The frequency (Hz) and the amplification of the first peak, in the draws that have one."""
        frequency, peak = self._column.resonance()
        return frequency[np.isfinite(peak)], peak[np.isfinite(peak)]

    @cached_property
    def curve(self) -> tuple[Array, Array]:
        """Frequencies (Hz) over the first few modes, and the amplification (draw, frequency) at them."""
        column = self._column.part(0, _CURVE_DRAWS)
        centre = float(np.median(column.quarter_wave_frequency()))
        peaks = self.resonance[0]
        top = [np.quantile(peaks, 0.5, method="inverted_cdf")] if peaks.size else []
        frequency = np.union1d(np.geomspace(centre / 10, centre * 12, 500), top)
        return frequency, np.abs(column.transfer(2 * np.pi * frequency))

    @property
    def informed(self) -> Bands:
        """The frequencies (Hz) of which a test said something in every layer."""
        return common_bands(self.strata)

    @cached_property
    def draws(self) -> Any:
        """An `xarray.Dataset` of every quantity, over sample, layer or depth, and frequency, in SI units."""
        import xarray

        data: dict[str, Any] = {
            name: (
                ("sample", "layer", "frequency"),
                np.stack([each[name] for each in self.layers], 1),
                {"units": unit},
            )
            for name, (unit, _) in QUANTITIES.items()
        }
        outside = [~within(stratum.informed, self.frequency) for stratum in self.strata]
        coordinates: dict[str, Any] = {
            "layer": np.arange(len(self.strata)) + 1,
            "frequency": self.frequency,
            "extrapolated": (("layer", "frequency"), outside),
        }
        if self.column is not None:
            coordinates["depth"] = self.site.depths
            data["amplitude"] = (("sample", "depth", "frequency"), self.interfaces)
            data["amplification"] = (("sample", "frequency"), self.interfaces[:, 0])
            data["resonant_frequency"], data["peak"] = (("sample", each) for each in self.column.resonance())
        return xarray.Dataset(data, coordinates)

    @cached_property
    def warnings(self) -> list[Notice]:
        found = [warning for stratum in self.strata for warning in stratum.warnings]
        if untested := [stratum.label for stratum in self.strata if not stratum.informed]:
            text = (
                f"No test stands behind the parameters of {', '.join(untested)}, so every frequency is "
                "marked as extrapolated. A creep test read from t₁ to t₂ informs only 1/(2π t₂) to 1/(2π t₁)."
            )
            found.append(Notice(text, code="frequency.untested", subject=", ".join(untested)))
        for stratum in self.strata:
            found += _beyond_the_test(stratum, np.r_[self.frequency, self.reference])
        at = np.array([self.reference])
        damping = [np.median(decay_in_space(each.material, at)["damping"]) for each in self.strata]
        if (least := min(damping)) < _LEAST_SOIL_DAMPING and self.reference > 0.01:
            label = self.strata[damping.index(least)].label
            text = (
                f"Damping at {self.reference:.3g} Hz is {100 * least:.2g} % in {label}, where soils show "
                "percents. Attenuation is understated and resonance overstated."
            )
            found.append(Notice(text, code="damping.low", subject=label))
        if self.shaking is not None:
            found += [note.about(self.shaking.motion.name) for note in self.shaking.motion.notes]
            text = "The ground is linear here: strong shaking would soften it and raise its damping."
            found.append(Notice(text, code="ground.linear"))
        return merged(found)

    @cached_property
    def reference(self) -> float:
        """The frequency (Hz) that sums the result up: the resonant one, or that asked for nearest 1 Hz."""
        if self.column is not None and self.resonance[0].size:
            return float(np.median(self.resonance[0]))
        return float(self.frequency[np.abs(np.log(self.frequency)).argmin()])

    @property
    def _column(self) -> WaveColumn:
        if self.column is None:
            raise InputError(
                "The response of the ground needs a thickness. Give one, or a site file.",
                code="thickness.missing",
                option="thickness",
            )
        return self.column

    def to_dict(self) -> dict[str, Any]:
        result: dict[str, Any] = {
            "layers": [self._layer(*each) for each in zip(self.strata, self.layers, strict=True)],
            "amplification": [],
            "informed": self.informed,
            **notice_keys(self.warnings),
        }
        if self.column is not None:
            result |= self._ground(self.column)
        if (shaking := self.shaking) is not None:
            spectrum = zip(shaking.periods, shaking.base_spectrum, shaking.spectrum.T, strict=True)
            result["motion"] = {
                "base_peak": np.abs(shaking.base).max(),
                "peak": quantiles(shaking.peak),
                "damping": OSCILLATOR_DAMPING,
                "spectrum": [
                    {"period": period, "base": base, **quantiles(draws), **_mark(self.informed, 1 / period)}
                    for period, base, draws in spectrum
                ],
            }
        return result

    def _layer(self, stratum: Stratum, combined: dict[str, Array]) -> dict[str, Any]:
        def rows(values: dict[str, Array]) -> list[dict[str, Any]]:
            return [
                {"frequency": frequency, **_mark(stratum.informed, frequency)}
                | {name: quantiles(draws[:, index]) for name, draws in values.items()}
                for index, frequency in enumerate(self.frequency)
            ]

        def alone(material: WaveMaterial) -> dict[str, Any]:
            # A law in the site file is the whole layer, and would only repeat it.
            return {"frequencies": rows(dispersion(material, self.frequency))} if stratum.informed else {}

        return {
            "name": stratum.label,
            "frequencies": rows(combined),
            "informed": stratum.informed,
            "static_stress": stratum.static_stress,
            "laws": {
                name: {"weight": stratum.weights[name], "share": stratum.shares.get(name, 0.0), **alone(each)}
                for name, each in stratum.laws.items()
            },
            "supported": stratum.supported,
            "left_out": {name: {"weight": w, "reason": why} for name, (w, why) in stratum.left_out.items()},
            "three_point": stratum.three_point and alone(stratum.three_point),
        }

    def _ground(self, column: WaveColumn) -> dict[str, Any]:
        frequency, peak = self.resonance
        return {
            "angle": column.angle,
            "base": "elastic" if column.bedrock else "rigid",
            "amplification": [
                {"frequency": each, **quantiles(at[:, 0]), **_mark(self.informed, each)}
                | {
                    "interfaces": [
                        {"depth": z, **quantiles(u)} for z, u in zip(self.site.depths, at.T, strict=True)
                    ]
                }
                for each, at in zip(self.frequency, np.moveaxis(self.interfaces, 2, 0), strict=True)
            ],
            "resonance": {
                "probability": peak.size / column.count,
                "frequency": quantiles(frequency) if peak.size else None,
                "peak": quantiles(peak) if peak.size else None,
                **_mark(self.informed, self.reference),
            },
        }


def _mark(bands: Bands, frequency: float) -> dict[str, bool]:
    return {"extrapolated": not within(bands, frequency)}


def bands_text(bands: Bands) -> str:
    """Bands of frequency in words."""
    return " and ".join(f"{low:.2g} to {float(f'{high:.2g}'):g} Hz" for low, high in bands)


def _beyond_the_test(stratum: Stratum, frequency: Array) -> list[Notice]:
    outside = frequency[~within(stratum.informed, frequency)]
    if not (stratum.informed and outside.size):
        return []
    label = stratum.label.capitalize()
    meaning = "there the law speaks, not the data, and the intervals leave out the law's own error"
    if stratum.by_spectrum:
        meaning = "there the spectrum's smoothness prior speaks, not the data, and the intervals widen"
    text = (
        f"the test informed only {bands_text(stratum.informed)}. Results outside that band, as at "
        f"{outside.max():.3g} Hz, are extrapolated: {meaning}. A measured wave speed or damping added to "
        "the fit ties them down."
    )
    found = [Notice(text, code="frequency.extrapolated", label=label)]
    at = outside.max(keepdims=True)
    damping = {name: np.median(decay_in_space(each, at)["damping"]) for name, each in stratum.laws.items()}
    low, high = min(damping, key=damping.__getitem__), max(damping, key=damping.__getitem__)
    if damping[high] > 10 * damping[low]:
        text = (
            f"the laws disagree on damping at {at[0]:.3g} Hz, from {100 * damping[low]:.2g} % "
            f"({low}) to {100 * damping[high]:.2g} % ({high}). Their weights come from creep, not from waves."
        )
        found.append(Notice(text, code="damping.disputed", label=label))
    return found
