"""Figures of a backtest. Each takes and returns Matplotlib axes."""

from typing import Any

import numpy as np

from bayes_soil.report import style
from bayes_soil.workflows.backtest import Backtest


def plot_calibration(result: Backtest, ax: Any | None = None) -> Any:
    """How often intervals of each stated probability held the truth."""
    from scipy.stats import binom

    ax, count = style.axes(ax), len(result.cases)
    stated = np.linspace(0, 1, 101)
    needed = np.array([abs(2 * case.rank - 1) for case in result.cases])
    low, high = binom.interval(0.9, count, stated)
    ax.fill_between(
        100 * stated, 100 * low / count, 100 * high / count, color="#e3e3e3", label="calibrated, by chance"
    )
    ax.plot([0, 100], [0, 100], color=style.GREY, linewidth=1)
    ax.plot(
        100 * stated, 100 * np.mean(needed[:, None] <= stated, axis=0), color=style.BLUE, label="bayes-soil"
    )
    ax.set(xlabel="stated probability of the interval [%]", ylabel="cases that it held [%]")
    style.legend(ax)
    return ax


def plot_backtest_cases(result: Backtest, ax: Any | None = None) -> Any:
    """Every forecast as a share of what was still to come, so that the truth is 1."""
    ax, numbers = style.axes(ax), np.arange(1, len(result.cases) + 1)
    low, middle, high = np.transpose([np.quantile(c.share(c.draws), [0.05, 0.5, 0.95]) for c in result.cases])
    ax.axhline(1, color=style.INK, linewidth=1)
    ax.errorbar(
        numbers, middle, [middle - low, high - middle], fmt="o", color=style.BLUE, label="bayes-soil, 90 %"
    )
    names = dict.fromkeys(name for case in result.cases for name in case.baselines)
    for name, marker, colour in zip(names, "x^sv", style.PALETTE[1:], strict=False):
        shares = [case.share(case.baselines.get(name, np.nan)) for case in result.cases]
        ax.plot(
            numbers + 0.25, shares, marker, color=colour, markersize=4, markerfacecolor="none", label=name
        )
    ax.set(
        xlabel="case",
        ylabel="forecast over what came",
        ylim=(min(low.min(), 0) - 0.1, min(high.max(), 4) + 0.9),
    )
    ax.locator_params(axis="x", integer=True)
    style.legend(ax, ncols=5, loc="upper center")
    return ax
