"""Seismic shear waves from a site or a saved analysis."""

import logging
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Notice
from bayes_soil.predict.waves.column import WaveColumn
from bayes_soil.predict.waves.result import WaveDraws
from bayes_soil.predict.waves.shaking import shake
from bayes_soil.predict.waves.strata import draw_strata, within
from bayes_soil.predict.waves.sweep import SweepComparison
from bayes_soil.records.motion import Motion, read_motion
from bayes_soil.records.record import Test
from bayes_soil.records.sweep import read_sweep
from bayes_soil.records.units import Array, Quantity, positive, to_si
from bayes_soil.site.reading import read_site
from bayes_soil.site.site import Layer, Site
from bayes_soil.workflows.notebook import Displayed
from bayes_soil.workflows.validation import several

log = logging.getLogger("bayes_soil")

_SEISMIC = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Waves(WaveDraws, Displayed):
    """The result of `waves`. `sweep` sets it beside a measured sweep, if one was given."""

    sweep: SweepComparison | None = None

    @cached_property
    def warnings(self) -> list[Notice]:
        return [*(self.sweep.warnings if self.sweep else ()), *super().warnings]

    def to_dict(self) -> dict[str, Any]:
        result = super().to_dict()
        if self.sweep:
            result["sweep"] = self.sweep.to_dict()
        return result


def waves(
    source: Site | str | Path | Any,
    frequencies: Sequence[Quantity] | Quantity = (),
    *,
    angle: Quantity = 0.0,
    motion: Motion | str | Path | None = None,
    sweep: str | Path | None = None,
    sweep_units: Sequence[str] | str = (),
    density: Quantity | None = None,
    thickness: Quantity | None = None,
    poisson: float | None = None,
    test: Test | None = None,
    static_stress: Quantity | None = None,
    law: str | None = None,
    scatter: float | None = None,
    draws: int = 4000,
    seed: int = 0,
) -> Waves:
    """Carry the soil's posterior into shear waves.

    Parameters
    ----------
    source : a site or its file; or an analysis, its posterior.nc or its folder
    frequencies : by default 0.1 to 20 Hz, and each decade that a test informed
    angle : of incidence, from the vertical
    motion : an earthquake record at the base, or its file
    sweep : the file of a measured frequency sweep, to set beside the prediction for one soil
    sweep_units : those that its columns lack, such as ["rad/s", "Pa"]
    density, thickness, poisson, test, static_stress, law, scatter : for an analysis, what a site's layer
        would state. It needs `density`; with `thickness` it is one layer on a rigid base.
    """
    stated = {"density": density, "thickness": thickness, "poisson": poisson, "test": test}
    stated |= {"static_stress": static_stress, "law": law, "scatter": scatter}
    site, layered = _site(source, {key: value for key, value in stated.items() if value is not None})
    incidence = to_si(0.0 if angle == "0" else angle, "rad", "--angle")
    if not 0 <= incidence < math.pi / 2 - 1e-9:
        raise InputError(
            f'<flag:angle> must be from 0 up to, but not, 90° from the vertical, as "30 deg"; got {angle!r}.',
            code="angle.out-of-range",
        )
    if not layered and (motion is not None or incidence):
        raise InputError(
            "<flag:motion> and <flag:angle> need layers. Give <flag:thickness>, or a site file.",
            code="thickness.missing",
            option="thickness",
        )
    if not 1 <= draws <= 100_000:
        raise InputError(f"<flag:draws> must be from 1 to 100000; got {draws}.", code="draws.out-of-range")
    asked = _frequencies(frequencies)
    motion = read_motion(motion) if isinstance(motion, str | Path) else motion
    if sweep is None and sweep_units:
        raise InputError(
            "<flag:sweep-unit> is for a measured sweep. Give its file with <flag:sweep>.",
            code="sweep.missing",
            option="sweep",
        )
    if sweep is not None and len(site.layers) > 1:
        raise InputError(
            "A sweep is of one soil. Give that soil's saved analysis, or a site of one layer.",
            code="sweep.unsupported",
            option="sweep",
        )
    measured = None if sweep is None else read_sweep(sweep, several(sweep_units))
    strata = draw_strata(site, draws, seed)
    if not asked.size:
        decades = 10.0 ** np.arange(-9, -1)
        informed = [decades[within(each.informed, decades)] for each in strata]
        asked = np.unique(np.concatenate([_SEISMIC, *informed]))
    column = WaveColumn(
        [each.material for each in strata], np.diff(site.depths).tolist(), site.bedrock, incidence
    )
    result = Waves(
        site=site, frequency=asked, strata=strata, column=column if layered else None, shaking=None, seed=seed
    )
    if measured is not None:
        result = replace(result, sweep=SweepComparison(measured, strata[0]))
    if motion is None:
        return result
    log.info("Carrying %s to the surface", motion.name)
    return replace(result, shaking=shake(column, motion))


def _frequencies(stated: Any) -> Array:
    values = []
    for each in several(stated):
        # Pint counts a radian as 1, and would take rad/s for Hz.
        if isinstance(each, str) and re.search(r"rad|rpm|deg|cycle|turn|rev", each):
            raise InputError(
                f'<flag:frequency>: give {each!r} in hertz, such as "5 Hz".', code="frequency.ambiguous"
            )
        values.append(positive(each, "Hz", "--frequency"))
        if not 1e-12 <= values[-1] <= 1e7:
            raise InputError(
                f"<flag:frequency> must be from 1e-12 Hz to 10 MHz; got {each!r}.",
                code="frequency.out-of-range",
            )
    return np.array(values)


def _site(source: Any, stated: dict[str, Any]) -> tuple[Site, bool]:
    """The site, and whether its layers have thicknesses."""
    if isinstance(source, str | Path):
        source = Path(source)
        if not source.exists():
            raise InputError(
                f"Cannot read <file:{source}>: no such file or folder. Check the path.", code="file.missing"
            )
        if not source.is_dir() and source.suffix.lower() != ".nc":
            source = read_site(source)
    if isinstance(source, Site):
        source.refuse_investigation("<command:waves>")
        if stated:
            flag = min(stated)
            raise InputError(
                f"<flag:{flag.replace('_', '-')}> is for a saved analysis. "
                f"In a site, give each layer its <key:{flag}>.",
                code="option.unsupported",
                subject=flag,
            )
        return source, True
    if "density" not in stated:
        raise InputError(
            'A saved analysis needs the soil\'s density. Add <flag:density> "1600 kg/m^3".',
            code="density.missing",
        )
    layer = Layer(**{"result": source, "thickness": 1.0, **stated})
    tables: dict[str, Any] = {
        "name": str(source) if isinstance(source, Path) else "analysis",
        "layer": [layer],
    }
    return Site(**tables), "thickness" in stated
