"""`bayes-soil impact`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from bayes_soil.cli.output import TERMINAL, Output
from bayes_soil.report.impact import page
from bayes_soil.workflows import impact as workflow


def impact(
    site: Path,
    /,
    *,
    limit: str | None = None,
    point: Annotated[str, Parameter(allow_leading_hyphen=True)] = "0m,0m",
    draws: int = 4000,
    seed: int = 0,
    output: Output = TERMINAL,
) -> None:
    """Find the total, elastic and residual settlement under a short pulse, or a series of them.

    Parameters
    ----------
    site
        A site file whose load is a pulse or a short history.
    limit
        A residual settlement, such as 20mm: find the chance of passing it.
    point
        x,y from the centre of the load; x runs across its width.
    draws
        How many draws to carry.
    seed
        The same seed gives the same result.
    """
    output.check()
    result = workflow.impact(site, limit, point=point, draws=draws, seed=seed)
    output.deliver(result.to_dict, lambda: page(result))
