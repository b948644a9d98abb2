"""SH waves through horizontal layers, on a rigid or an elastic base.

In each layer the displacement u solves the wave equation ρ ü = G* ∇²u, with G* = 1/J*(ω). Displacement and
shear stress τ are continuous at each interface, and τ is zero at the surface. A plane wave has the same
horizontal slowness p in every layer (Snell's law), so a layer of thickness h (m) has

    s = √(ρ J* − p²)     its vertical slowness, s/m
    φ = ω s h            its phase, rad
    Z = s/J*             its impedance, Pa·s/m

This is the linear site response that pyStrata also solves; the tests compare the two.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bayes_soil.predict.waves.material import Complex, WaveMaterial
from bayes_soil.records.units import Array
from bayes_soil.site.bedrock import Bedrock

_ENTRIES = 32_768  # in one working array, which then fits the processor's cache


@dataclass(frozen=True, eq=False)
class WaveColumn:
    """Layers from the top down.

    Motion is relative to the base's: that of a rigid base, or that which `bedrock` would have at an outcrop.

    Attributes
    ----------
    thicknesses : m
    angle : rad from the vertical, of a plane wave in the bedrock, or on a rigid base in the lowest layer
    """

    materials: Sequence[WaveMaterial]
    thicknesses: Sequence[float]
    bedrock: Bedrock | None = None
    angle: float = 0.0

    @property
    def count(self) -> int:
        return self.materials[0].count

    def part(self, start: int, stop: int) -> "WaveColumn":
        """The draws from `start` up to `stop`."""
        return replace(self, materials=[material.part(start, stop) for material in self.materials])

    def transfer(self, omega: ArrayLike) -> Complex:
        """The surface's motion (draw, frequency) at `omega` (rad/s): one row for all draws, or one each."""
        transfer = np.ones((self.count, np.atleast_2d(omega).shape[1]), complex)
        for rows, ratios in self._blocks(omega):
            for ratio in ratios:
                transfer[rows] *= ratio
        return transfer

    def interfaces(self, omega: ArrayLike) -> Complex:
        """The motion of the surface and of each layer's bottom, shaped (draw, interface, frequency)."""
        motion = np.ones((self.count, len(self.materials) + 1, np.atleast_2d(omega).shape[1]), complex)
        for rows, ratios in self._blocks(omega):
            for index, ratio in enumerate(ratios):
                motion[rows, : index + 1] *= ratio[:, None]
        return motion

    def quarter_wave_frequency(self) -> Array:
        """For each draw, the frequency (Hz) at which crossing the layers takes a quarter of a cycle.

        It solves f = 1/(4 Σ h |s(f)|) by iteration, as the slowness changes little with frequency.
        """
        frequency = np.ones((self.count, 1))
        for _ in range(6):
            omega = 2 * np.pi * frequency
            media = zip(self.thicknesses, self._media(omega), strict=False)
            travel = sum(thickness * np.abs(slowness) for thickness, (_, slowness) in media)
            frequency = 1 / (4 * np.asarray(travel))
        return frequency[:, 0]

    def resonance(self) -> tuple[Array, Array]:
        """The frequency (Hz) and height of each draw's first peak above 1; nan for a draw with none.

        The peak is bracketed on a grid about `quarter_wave_frequency`, and then refined by parabolas.
        """
        rows = np.arange(self.count)
        grid = self.quarter_wave_frequency()[:, None] * np.geomspace(0.02, 8, 100)
        height = np.abs(self.transfer(2 * np.pi * grid))
        peaks = (height[:, 1:-1] > np.maximum(height[:, :-2], 1 + 1e-9)) & (height[:, 1:-1] >= height[:, 2:])
        place = peaks.argmax(axis=1) + 1
        # With little damping the peak is far narrower than any grid, but 1/height² is a parabola there.
        centre = grid[rows, place]
        width = 0.06
        for _ in range(8):
            three = centre[:, None] * (1 + width * np.array([-1, 0, 1]))
            low, middle, high = np.maximum(np.abs(self.transfer(2 * np.pi * three)), 1e-100).T ** -2.0
            shift = (low - high) / np.maximum(2 * (low - 2 * middle + high), 1e-300)
            centre = centre * (1 + width * np.clip(shift, -1, 1))
            width /= 4
        found = np.where(peaks.any(axis=1), 1.0, np.nan)
        return found * centre, found * np.abs(self.transfer(2 * np.pi * centre[:, None]))[:, 0]

    def _blocks(self, omega: ArrayLike) -> Iterator[tuple[slice, Iterator[Complex]]]:
        """`_ratios` for a few draws at a time."""
        omega = np.atleast_2d(omega)
        size = max(1, _ENTRIES // omega.shape[1])
        for start in range(0, self.count, size):
            rows = slice(start, start + size)
            yield rows, self.part(rows.start, rows.stop)._ratios(omega if len(omega) == 1 else omega[rows])

    def _media(self, omega: ArrayLike) -> Iterator[tuple[Complex, Complex]]:
        """The compliance (1/Pa) and the vertical slowness (s/m) of each layer, and then of any bedrock.

        The lowest of them sets p² = ρ J* sin²(angle). Bedrock has G* = ρ v² (1 + 2i damping).
        """
        if rock := self.bedrock:
            density = rock.density
            lowest = np.full((1, 1), 1 / (density * rock.speed**2 * (1 + 2j * rock.damping)))
        else:
            density = self.materials[-1].density
            lowest = self.materials[-1].compliance(omega)
        # Snell's law: the horizontal slowness is the same in every layer.
        horizontal = density * lowest * math.sin(self.angle) ** 2 if self.angle else 0.0
        for material in self.materials if rock else self.materials[:-1]:
            compliance = material.compliance(omega)
            yield compliance, _root(material.density * compliance - horizontal)
        yield lowest, _root(density * lowest) * math.cos(self.angle)

    def _ratios(self, omega: Complex) -> Iterator[Complex]:
        """The motion of each layer's top over its bottom's, and then of the bedrock's top over its outcrop.

        The ground's impedance Y = τ/(iωu) is zero at the surface, and is carried down through each layer:

            u_top/u_bottom = Z/(Z cos φ + i Y_top sin φ)
            Y_bottom = Z (Y_top cos φ + i Z sin φ)/(Z cos φ + i Y_top sin φ)

        and on bedrock u/u_outcrop = 1/(1 + Y/Z_rock). They are written with exp(−iφ) alone, which decays,
        so nothing overflows in a thick, strongly damped layer, as the cosines would.
        """
        media = self._media(omega)
        impedance: Complex | float = 0.0
        for thickness, (compliance, slowness) in zip(self.thicknesses, media, strict=False):
            # Either root gives the same motion, so take the one that decays.
            np.negative(slowness, out=slowness, where=(omega * slowness).imag > 0)
            own = slowness / compliance
            crossing = _crossing(thickness * omega * slowness)
            echo = crossing * crossing
            total = own + impedance
            difference = (own - impedance) * echo
            scale = own / (total + difference)
            impedance = (total - difference) * scale
            yield 2 * crossing * scale
        for compliance, slowness in media:
            yield 1 / (1 + impedance * compliance / slowness)


# NumPy's complex sqrt and exp go one number at a time. Built from real functions they are twice as fast.


def _root(z: Complex) -> Complex:
    """The principal square root."""
    if not (z.real > 0).all():
        return np.sqrt(z)
    root = np.empty_like(z)
    real = np.sqrt((np.abs(z) + z.real) / 2)
    root.real = real
    root.imag = z.imag / (2 * real)
    return root


def _crossing(phase: Complex) -> Complex:
    """exp(−i phase), through the tangent of the half angle."""
    tangent = np.tan(phase.real / 2)
    square = tangent * tangent
    size = np.exp(phase.imag.copy()) / (1 + square)
    crossing = np.empty_like(phase)
    crossing.real = size * (1 - square)
    crossing.imag = -2 * size * tangent
    return crossing
