"""The look that all figures share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_soil.laws import all_laws

# Okabe and Ito's palette and Paul Tol's, which colour-blind readers can tell apart; dashes back them up.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255", "#999933")
DASHES = ("-", "--", "-.", (0, (1, 1)))
BLUE, RED, GREEN = PALETTE[:3]
INK, GREY = "#1a1a1a", "#767676"
SIZE = (5.2, 3.5)


def line_style(index: int) -> dict[str, Any]:
    """The colour and dashes of the `index`th line of a figure."""
    return {
        "color": PALETTE[index % len(PALETTE)],
        "linestyle": DASHES[index % len(DASHES)],
        "linewidth": 1.4,
    }


def law_style(name: str) -> dict[str, Any]:
    """The line that stands for a law in every figure."""
    return line_style(list(all_laws()).index(name))


def axes(ax: Any | None) -> Any:
    """The given Matplotlib axes, or new ones, with the shared look."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def legend(ax: Any, **options: Any) -> None:
    ax.legend(**{"fontsize": 8, "framealpha": 0.85, "edgecolor": "none"} | options)


def literal(text: str) -> str:
    """A user's text, made safe from Matplotlib's mathematics and its hiding of labels."""
    return " " * text.startswith("_") + "".join(c if c.isprintable() else "?" for c in text).replace(
        "$", r"\$"
    )


def band(ax: Any, x: ArrayLike, draws: ArrayLike, color: str = BLUE, label: str | None = None) -> None:
    """The median of draws (draw, x) as a line, over their 50 % and 90 % intervals."""
    ends = np.quantile(np.asarray(draws), [0.05, 0.25, 0.5, 0.75, 0.95], axis=0, method="inverted_cdf")
    ends[~np.isfinite(ends)] = np.nan
    for low, high in ((0, 4), (1, 3)):
        ax.fill_between(x, ends[low], ends[high], color=color, alpha=0.18, linewidth=0)
    ax.plot(x, ends[2], color=color, linewidth=1.6, label=label)
