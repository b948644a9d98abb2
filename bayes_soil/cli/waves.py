"""`bayes-soil waves`."""

from pathlib import Path
from typing import Literal

from bayes_soil.cli.output import TERMINAL, Output
from bayes_soil.records.motion import read_motion
from bayes_soil.report.waves import page, write_curves
from bayes_soil.workflows import waves as workflow


def waves(
    source: Path,
    /,
    *,
    frequency: list[str] | None = None,
    angle: str = "0 rad",
    motion: Path | None = None,
    motion_unit: str | None = None,
    motion_step: str | None = None,
    motion_column: str | None = None,
    sweep: Path | None = None,
    sweep_unit: list[str] | None = None,
    density: str | None = None,
    thickness: str | None = None,
    poisson: float | None = None,
    test: Literal["shear", "uniaxial", "oedometer"] | None = None,
    static_stress: str | None = None,
    law: str | None = None,
    scatter: float | None = None,
    draws: int = 4000,
    seed: int = 0,
    output: Output = TERMINAL,
) -> None:
    """Find the speed and damping of shear waves, and how layered ground amplifies them.

    Parameters
    ----------
    source
        A site file; or a saved analysis (posterior.nc or its folder), with --density.
    frequency
        Such as 5Hz. Repeat it for more; by default 0.1 to 20 Hz and the band that the test informed.
    angle
        Of incidence, from the vertical, such as 30deg.
    motion
        An earthquake record at the base: PEER AT2, K-NET, SMC, CSMIP, COSMOS, ESM, a table or a workbook.
    motion_unit
        The unit of its acceleration, where the file gives none.
    motion_step
        The time between its samples, such as 0.01s, where the file gives none.
    motion_column
        Its column or channel, by name or number, where the file has several.
    sweep
        A measured sweep to draw over the prediction: a table of frequency with G', G'', 1/Q or damping.
    sweep_unit
        A unit that its columns lack, such as rad/s or Pa. Repeat it for each.
    density
        For a saved analysis, such as "1600 kg/m^3".
    thickness
        For a saved analysis: take it as one layer this thick, on a rigid base.
    poisson
        For a saved analysis: Poisson's ratio, to turn an oedometer or uniaxial modulus into shear.
    test
        For a saved analysis: the kind of test, where the record did not say.
    static_stress
        For a saved analysis: the stress about which a power of stress is linearised.
    law
        For a saved analysis: use this law alone.
    scatter
        For a saved analysis: the deviation of ln compliance between specimens; 0 for the tested one itself.
    draws
        How many draws to carry.
    seed
        The same seed gives the same result.
    """
    output.check()
    record = None
    if motion is not None:
        record = read_motion(motion, motion_unit, step=motion_step, column=motion_column)
    result = workflow.waves(
        source,
        frequency or (),
        angle=angle,
        motion=record,
        sweep=sweep,
        sweep_units=sweep_unit or (),
        density=density,
        thickness=thickness,
        poisson=poisson,
        test=test,
        static_stress=static_stress,
        law=law,
        scatter=scatter,
        draws=draws,
        seed=seed,
    )
    output.deliver(result.to_dict, lambda: page(result), lambda out: write_curves(result, out / "tables"))
