"""Draws reduced to the five quantiles that every JSON result uses, or to a few that span them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

LEVELS = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}


def quantiles(draws: ArrayLike) -> dict[str, float | None]:
    """The keys q05, q25, median, q75 and q95; None for a quantile that is infinite."""
    values = np.quantile(np.asarray(draws, float), list(LEVELS.values()), method="inverted_cdf")
    return {
        key: float(value) if np.isfinite(value) else None for key, value in zip(LEVELS, values, strict=True)
    }


def stratified_rows(answer: ArrayLike, count: int) -> NDArray[np.intp]:
    """The draws in the middle of `count` equal shares of an answer, from its least to its greatest."""
    order = np.argsort(answer, kind="stable")
    return order[((np.arange(count) + 0.5) / count * order.size).astype(np.intp)]
