"""The flags that say how to fit."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from cyclopts import Parameter


@Parameter(name="*", group="Fitting")
@dataclass(frozen=True, kw_only=True)
class Fitting:
    law: tuple[str, ...] = ()
    """A law to fit; repeat for several. By default, those that suit the test."""
    noise: Literal["wander", "independent"] = "wander"
    """wander adds each law's misfit to the reading noise; independent takes the law to be exact."""
    priors: Path | None = None
    """A TOML file of priors that replace the defaults."""
    seed: int = 0
    """The same seed gives the same result."""

    def options(self) -> dict[str, Any]:
        """The keyword arguments of `analyze`."""
        return {"laws": self.law or None, "noise": self.noise, "priors": self.priors, "seed": self.seed}


DEFAULT_FITTING = Fitting()
NOT_CONVERGED = 3
