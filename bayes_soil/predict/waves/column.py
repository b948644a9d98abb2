"""SH waves through horizontal layers, on a rigid or an elastic base."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bayes_soil.predict.ground.site import Bedrock
from bayes_soil.predict.waves.material import Complex, Material
from bayes_soil.records.units import Array

_ENTRIES = 16_384  # in one working array, which then fits the processor's cache


@dataclass(frozen=True, eq=False)
class Column:
    """Layers from the top down.

    Motion is relative to the base's: that of a rigid base, or that which `bedrock` would have at an outcrop.

    Attributes
    ----------
    thicknesses : m
    angle : rad from the vertical, of a plane wave in the bedrock, or on a rigid base in the lowest layer
    """

    materials: Sequence[Material]
    thicknesses: Sequence[float]
    bedrock: Bedrock | None = None
    angle: float = 0.0

    @property
    def count(self) -> int:
        return self.materials[0].count

    def part(self, start: int, stop: int) -> "Column":
        """The draws from `start` up to `stop`."""
        return replace(self, materials=[material.part(start, stop) for material in self.materials])

    def transfer(self, omega: ArrayLike) -> Complex:
        """The surface's motion (draw, frequency) at `omega` (rad/s): one row for all draws, or one each."""
        return np.concatenate([np.prod(part._ratios(own), axis=0) for part, own in self._blocks(omega)])

    def interfaces(self, omega: ArrayLike) -> Complex:
        """The motion of the surface and of each layer's bottom, shaped (draw, interface, frequency)."""
        blocks = [np.cumprod(part._ratios(own)[::-1], axis=0)[::-1] for part, own in self._blocks(omega)]
        return np.concatenate(blocks, axis=1).swapaxes(0, 1)

    def quarter_wave_frequency(self) -> Array:
        """For each draw, the frequency (Hz) at which crossing the layers takes a quarter of a cycle."""
        frequency = np.ones((self.count, 1))
        for _ in range(6):
            omega = 2 * np.pi * frequency
            slownesses = (vertical for _, vertical in self._media(omega)[: len(self.materials)])
            travel = sum(h * np.abs(q) for h, q in zip(self.thicknesses, slownesses, strict=True))
            frequency = 1 / (4 * np.asarray(travel))
        return frequency[:, 0]

    def resonance(self) -> tuple[Array, Array]:
        """The frequency (Hz) and height of each draw's first peak above 1; nan for a draw with none."""
        rows = np.arange(self.count)
        grid = self.quarter_wave_frequency()[:, None] * np.geomspace(0.02, 8, 100)
        height = np.abs(self.transfer(2 * np.pi * grid))
        peaks = (height[:, 1:-1] > np.maximum(height[:, :-2], 1 + 1e-9)) & (height[:, 1:-1] >= height[:, 2:])
        place = peaks.argmax(axis=1) + 1
        # With little damping the peak is far narrower than any grid, but 1/height² is a parabola there.
        centre, width = grid[rows, place], 0.06
        for _ in range(8):
            three = centre[:, None] * (1 + width * np.array([-1, 0, 1]))
            low, middle, high = np.maximum(np.abs(self.transfer(2 * np.pi * three)), 1e-100).T ** -2.0
            shift = (low - high) / np.maximum(2 * (low - 2 * middle + high), 1e-300)
            centre, width = centre * (1 + width * np.clip(shift, -1, 1)), width / 4
        found = np.where(peaks.any(axis=1), 1.0, np.nan)
        return found * centre, found * np.abs(self.transfer(2 * np.pi * centre[:, None]))[:, 0]

    def _blocks(self, omega: ArrayLike) -> Iterator[tuple["Column", Complex]]:
        omega = np.atleast_2d(omega)
        size = max(1, _ENTRIES // omega.shape[1])
        for start in range(0, self.count, size):
            yield self.part(start, start + size), omega if len(omega) == 1 else omega[start : start + size]

    def _media(self, omega: ArrayLike) -> list[tuple[Complex, Complex]]:
        """The compliance and the vertical slowness of each layer, and then of any bedrock."""
        pairs = [(material.density, material.compliance(omega)) for material in self.materials]
        if rock := self.bedrock:
            modulus = rock.density * rock.speed**2 * (1 + 2j * rock.damping)
            pairs.append((rock.density, np.full((1, 1), 1 / modulus)))
        # Snell's law: the horizontal slowness is the same in every layer.
        horizontal = pairs[-1][0] * pairs[-1][1] * math.sin(self.angle) ** 2 if self.angle else 0.0
        return [(compliance, np.sqrt(density * compliance - horizontal)) for density, compliance in pairs]

    def _ratios(self, omega: Complex) -> Complex:
        """The motion of each layer's top over its bottom's, and then of the last bottom over the base's.

        The impedance τ/(iωu) is carried down from the free surface with decaying exponentials only,
        so nothing overflows in a thick, strongly damped layer, as the usual cosines do.
        """
        media = self._media(omega)
        ratios = np.ones((len(self.materials) + 1, self.count, omega.shape[1]), complex)
        impedance: Complex | float = 0.0
        for index, (thickness, (compliance, slowness)) in enumerate(
            zip(self.thicknesses, media, strict=False)
        ):
            # Either root gives the same motion, so take the one that decays.
            np.negative(slowness, out=slowness, where=(omega * slowness).imag > 0)
            own, crossing = slowness / compliance, np.exp(-1j * thickness * omega * slowness)
            echo = crossing * crossing
            total, difference = own + impedance, (own - impedance) * echo
            scale = own / (total + difference)
            ratios[index], impedance = 2 * crossing * scale, (total - difference) * scale
        if self.bedrock:
            ratios[-1] = 1 / (1 + impedance * media[-1][0] / media[-1][1])
        return ratios
