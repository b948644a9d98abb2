"""Figures of hereditary against hardening creep."""

from typing import Any

from bayes_soil.report import style
from bayes_soil.report.numbers import everyday_unit, figures
from bayes_soil.workflows.hereditary import HereditaryComparison


def _creep_axes(ax: Any | None, end: float) -> tuple[Any, float]:
    ax, (unit, size) = style.axes(ax), everyday_unit(end, "s")
    ax.set(xlabel=f"time [{unit}]", ylabel="creep strain [%]")
    return ax, size


def plot_hereditary_stresses(result: HereditaryComparison, ax: Any | None = None) -> Any:
    """Both laws under each constant stress."""
    ax, size = _creep_axes(ax, result.matched.time[-1])
    for index, each in enumerate(result.constant):
        color, label = style.line_style(index)["color"], f"{figures(each.load.peak / 1e3)} kPa"
        ax.plot(each.time / size, 100 * each.hardening, color=color, linewidth=1.4, label=label)
        ax.plot(each.time / size, 100 * each.hereditary, "--", color=color, linewidth=1.4)
    style.legend(ax, title="solid: hardening\ndashed: hereditary", title_fontsize=8, reverse=True)
    return ax


def plot_hereditary_varying(result: HereditaryComparison, ax: Any | None = None) -> Any:
    """Both laws under the varying load, over the shape of that load."""
    curves = result.varying
    ax, size = _creep_axes(ax, curves.time[-1])
    shape = curves.load.at(curves.time) / abs(curves.load.peak) * abs(curves.hardening).max()
    ax.fill_between(curves.time / size, 100 * shape, color="#e6e6e6", label="stress (scaled)")
    for name, creep in (("hereditary", curves.hereditary), ("hardening", curves.hardening)):
        ax.plot(curves.time / size, 100 * creep, label=name, **style.law_style(name))
    style.legend(ax)
    return ax


def plot_hereditary_methods(result: HereditaryComparison, ax: Any | None = None) -> Any:
    """Hereditary creep under the varying load by each method."""
    ax, size = _creep_axes(ax, result.varying.time[-1])
    for index, (name, creep) in enumerate(result.methods.items()):
        ax.plot(result.varying.time / size, 100 * creep, label=name, **style.line_style(index))
    style.legend(ax)
    return ax


def plot_hardening_convergence(result: HereditaryComparison, ax: Any | None = None) -> Any:
    """The error of the finite-difference scheme against its count of steps."""
    ax = style.axes(ax)
    ax.loglog(
        list(result.convergence), [100 * e for e in result.convergence.values()], "o-", color=style.BLUE
    )
    ax.set(xlabel="steps", ylabel="largest error [% of the largest creep]")
    return ax
