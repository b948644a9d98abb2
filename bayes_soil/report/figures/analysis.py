"""Figures of an analysis's curves. Each takes and returns Matplotlib axes."""

from typing import Any, Literal

import numpy as np

from bayes_soil.inference.posterior import Fit
from bayes_soil.predict.strain import forecast_strain
from bayes_soil.records.record import Record
from bayes_soil.records.units import Array, Quantity
from bayes_soil.report import style
from bayes_soil.report.numbers import everyday_unit
from bayes_soil.workflows.analysis import Analysis, seconds
from bayes_soil.workflows.beside import Beside, hand_forecasts

_SHOWN_LAWS = 4


def _readings(
    ax: Any, record: Record, size: float, start: float = 0.0, label: str | None = "readings"
) -> None:
    rows = np.flatnonzero(record.time > start)
    if rows.size > 600:
        rows = rows[
            np.unique(
                np.r_[np.geomspace(1, rows.size, 300) - 1, np.linspace(0, rows.size - 1, 300)].astype(int)
            )
        ]
    dots = {"color": style.INK, "markersize": 2.5 if rows.size > 20 else 6, "alpha": 0.7, "zorder": 5}
    ax.plot((record.time[rows] - start) / size, 100 * record.strain[rows], ".", label=label, **dots)


def _times(analysis: Analysis, specimen: int) -> Array:
    """Times that draw a smooth curve through every stage of a specimen, in linear and in log time."""
    stages = [stage for stage in analysis.observations.stages if stage.specimen == specimen]
    count = max(120 // len(stages), 12)
    parts = [
        stage.start
        + spread(np.exp(stage.clock[0]), stage.time[-1] - stage.start, count * (1 if stage.held else 2))
        for stage in stages
        for spread in (np.geomspace, np.linspace)
    ]
    return np.unique(np.minimum(np.concatenate(parts), stages[-1].time[-1]))


def _curves(fit: Fit, specimen: int, time: Array) -> Array:
    loading = fit.observations.loading(specimen, time)
    return 100 * fit.law.respond(fit.parameters(fit.spaced(300)), loading, rupture=False)


def _leaders(analysis: Analysis) -> list[Fit]:
    return [analysis[name] for name in analysis.weights][:_SHOWN_LAWS]


def _frame(ax: Any, analysis: Analysis) -> None:
    """Keep the readings in view, however far a poor law strays."""
    strain = 100 * analysis.observations.strain
    margin = 0.15 * np.ptp(strain)
    ax.set(ylim=(strain.min() - margin, strain.max() + margin), ylabel="strain [%]")


def plot_forecast(analysis: Analysis, ax: Any | None = None, *, until: Quantity | None = None) -> Any:
    """The last load step and its forecast over all laws, to `until` or to ten times the step's length."""
    ax, single = style.axes(ax), len(analysis.records) == 1
    last = analysis.observations.last_stage(0)
    far = last.start + 10 * (last.time[-1] - last.start) if until is None else float(seconds(until)[0])
    unit, size = everyday_unit(analysis.records[0].duration - last.start, "s")
    for k, record in enumerate(analysis.records[:8]):
        stage = analysis.observations.last_stage(k)
        end = record.duration - stage.start
        age = np.geomspace(end, max(far - stage.start, 1.5 * end), 30)
        label = "forecast, with 50 and 90 %" if single else style.literal(record.name)
        style.band(
            ax,
            age / size,
            100 * forecast_strain(analysis, stage.start + age, k, 2000),
            style.PALETTE[k],
            label,
        )
        _readings(ax, record, size, stage.start, "readings" if single else None)
        if single and record.time.size < 100_000:
            line = [
                hand_forecasts(record, stage.start + each, ["log line"])["log line"] for each in age[[0, -1]]
            ]
            ax.plot(
                age[[0, -1]] / size,
                100 * np.array(line),
                "--",
                color=style.RED,
                linewidth=1,
                label="log line",
            )
    ax.set(
        xscale="log",
        xlabel=f"time{' since the last load change' * bool(last.start)} [{unit}]",
        ylabel="strain [%]",
    )
    style.legend(ax)
    return ax


def plot_fits(analysis: Analysis, ax: Any | None = None, *, scale: Literal["linear", "log"] = "log") -> Any:
    """The heaviest laws alone, without wander, each with its 90 % band."""
    ax = style.axes(ax)
    unit, size = everyday_unit(analysis.records[0].duration, "s")
    for k, record in enumerate(analysis.records):
        time = _times(analysis, k)
        _readings(ax, record, size, label=None if k else "readings")
        for fit in _leaders(analysis):
            low, middle, high = np.quantile(_curves(fit, k, time), [0.05, 0.5, 0.95], axis=0)
            look = style.law_style(fit.law.name)
            ax.fill_between(time / size, low, high, color=look["color"], alpha=0.13, linewidth=0)
            ax.plot(time / size, middle, label=None if k else fit.law.name, **look)
    ax.set(xscale=scale, xlabel=f"time [{unit}]")
    _frame(ax, analysis)
    style.legend(ax)
    return ax


def plot_residuals(analysis: Analysis, ax: Any | None = None) -> Any:
    """The binned readings less each of the heaviest laws, beside the noise of one reading."""
    ax, observations = style.axes(ax), analysis.observations
    single = len(observations.stages) == 1
    unit, size = everyday_unit(analysis.records[0].duration, "s")
    x = np.exp(observations.column("clock")) / size if single else np.arange(observations.strain.size) + 1
    for fit in _leaders(analysis):
        residual = np.median(fit.residuals(fit.spaced(200)), axis=0)
        ax.plot(
            x, 100 * residual, marker=".", markersize=3, label=fit.law.name, **style.law_style(fit.law.name)
        )
    noise = 100 * np.median(_leaders(analysis)[0].chains["noise"])
    ax.axhspan(-2 * noise, 2 * noise, color=style.GREY, alpha=0.25, linewidth=0, label="± 2 × noise")
    ax.set(xscale="log" if single else "linear", ylabel="reading − law [% strain]")
    ax.set_xlabel(f"time [{unit}]" if single else "binned reading, in order")
    style.legend(ax)
    return ax


def plot_prior_predictive(analysis: Analysis, ax: Any | None = None, *, law: str | None = None) -> Any:
    """Curves drawn from a law's priors (by default the heaviest law's), with the readings among them."""
    ax, name = style.axes(ax), law or next(iter(analysis.weights))
    record, time = analysis.records[0], _times(analysis, 0)
    unit, size = everyday_unit(record.duration, "s")
    fit = analysis[name]
    drawn = {key: values[:80] for key, values in analysis.checks[name].prior_draws.items()}
    curves = 100 * np.abs(fit.law.respond(drawn, analysis.observations.loading(0, time), rupture=False))
    lines = ax.plot(time / size, curves.T, color=style.BLUE, alpha=0.25, linewidth=0.7)
    lines[0].set_label(f"{name}, from its priors")
    stage = analysis.observations.column("specimen") == 0
    binned = (
        analysis.observations.column("time")[stage] / size,
        100 * np.abs(analysis.observations.strain[stage]),
    )
    ax.plot(*binned, ".", color=style.INK, markersize=3, label="readings")
    ax.set(xscale="log", yscale="log", ylim=(min(1e-4, binned[1].max() / 100), 1e3))
    ax.set(xlabel=f"time [{unit}]", ylabel="size of strain [%]")
    style.legend(ax)
    return ax


def plot_three_methods(analysis: Analysis, ax: Any | None = None, *, t1: Quantity | None = None) -> Any:
    """The standard solid by its posterior, by the three-point method and by least squares."""
    return draw_three_methods(analysis, Beside(analysis, t1), ax)


def draw_three_methods(analysis: Analysis, beside: Beside, ax: Any | None) -> Any:
    ax, record, time = style.axes(ax), beside.record, _times(analysis, 0)
    unit, size = everyday_unit(record.duration, "s")
    _readings(ax, record, size)
    if beside.solid:
        style.band(ax, time / size, _curves(beside.solid, 0, time), label="posterior")
    for index, (label, method) in enumerate(
        (("three-point", beside.three_point), ("least squares", beside.least_squares))
    ):
        if not isinstance(method, str):
            ax.plot(time / size, 100 * method.strain(time), label=label, **style.line_style(index + 1))
    ax.set(
        xscale="log" if record.load.is_constant else "linear", xlabel=f"time [{unit}]", ylabel="strain [%]"
    )
    style.legend(ax)
    return ax
