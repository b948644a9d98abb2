"""Figures of the settlement under short dynamic loads."""

from typing import Any

import numpy as np

from bayes_soil.report import style
from bayes_soil.report.numbers import everyday_unit
from bayes_soil.workflows.impact import Impact


def _time_unit(result: Impact) -> tuple[str, float]:
    return ("ms", 1e-3) if result.time[-1] < 2 else everyday_unit(result.time[-1], "s")


def plot_impact_settlement(result: Impact, ax: Any | None = None) -> Any:
    """Settlement against time, with its 50 % and 90 % bands."""
    ax, (unit, size) = style.axes(ax), _time_unit(result)
    style.band(ax, result.time / size, 1e3 * result.curve)
    ax.set(xlabel=f"Time [{unit}]", ylabel="Settlement [mm]")
    ax.invert_yaxis()
    return ax


def plot_pulse(result: Impact, ax: Any | None = None) -> Any:
    """The stress on the loaded area against time."""
    ax, (unit, size) = style.axes(ax), _time_unit(result)
    stress_unit, stress_size = everyday_unit(result.load.peak, "Pa")
    ax.plot(result.load.time / size, result.load.stress / stress_size, **style.line_style(0))
    ax.set(xlabel=f"Time [{unit}]", ylabel=f"Surface stress [{stress_unit}]", ylim=(0, None))
    return ax


def plot_stress_strain(result: Impact, ax: Any | None = None) -> Any:
    """Stress against median strain at the middle of each layer, with the 90 % interval of the strain left."""
    ax = style.axes(ax)
    unit, size = everyday_unit(result.middle_stress.max(), "Pa")
    for index, stress in enumerate(result.middle_stress / size):
        low, middle, high = 100 * np.quantile(result.middle_strain[:, index], [0.05, 0.5, 0.95], axis=0)
        look = style.line_style(index)
        ax.plot(middle, stress, label=style.literal(result.site.label(index)), **look)
        if high[-1] > low[-1]:
            level = -0.025 * (index + 1) * result.middle_stress.max() / size
            ax.plot([low[-1], high[-1]], [level] * 2, color=look["color"], marker="|", linewidth=1)
    ax.set(xlabel="Strain at mid-layer [%]", ylabel=f"Stress [{unit}]")
    style.legend(ax)
    return ax
