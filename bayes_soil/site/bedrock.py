"""The rock under a site, which only waves feel."""

from typing import Annotated

from bayes_soil.site.fields import MassDensity, SiteTable, measure


class Bedrock(SiteTable):
    """The half-space under the layers: its density, shear-wave `speed` and `damping` ratio."""

    density: MassDensity
    speed: Annotated[float, measure("m/s")]
    damping: Annotated[float, measure("", least=0, below=0.5)] = 0.0
