"""From the files of a site investigation to a model of its ground."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast

from bayes_soil import progress
from bayes_soil.errors import InputError
from bayes_soil.inference.investigation import units_file
from bayes_soil.inference.investigation.model import GroundModel
from bayes_soil.inference.investigation.units import proposed
from bayes_soil.inference.investigation.unlogged import sliced_at_specimens
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.investigation import Logs
from bayes_soil.records.readers.investigation import read_logs
from bayes_soil.records.record import REGIONS, Region
from bayes_soil.records.units import DAY, Quantity
from bayes_soil.seeds import check_seed
from bayes_soil.workflows.investigation import kept_units, questions
from bayes_soil.workflows.investigation.questions import Pair
from bayes_soil.workflows.investigation.result import Investigation

type Paths = str | Path | Iterable[str | Path]


def investigate(
    paths: Paths,
    *,
    step_duration: Quantity | None = None,
    region: str | None = None,
    units: str | Path | None = None,
    specimen_at: Sequence[Pair] = (),
    log_at: Sequence[Pair] = (),
    seed: int = 0,
) -> Investigation:
    """Learn a site's soil units, their values and the strata between the holes, from its investigation.

    Parameters
    ----------
    paths : AGS4, AGS3 or Dutch register files of one site, or folders of them
    step_duration : how long each oedometer load of an AGS file was held; by default a day, with a caution
    region : "netherlands" or "any", whose soils set the priors; by default as the files imply
    units : a units file to follow, such as the edited `units.toml` of an earlier result
    specimen_at : pairs of a hole's name and a depth, at which to predict an oedometer test
    log_at : pairs of x and y, at which to predict the strata
    """
    check_seed(seed)
    if region not in (None, "any", *REGIONS):
        raise InputError(
            f"Unknown region {region!r}. Give <flag:region> as {', '.join(REGIONS)} or any.",
            code="region.invalid",
        )
    notes: list[Notice] = []
    places = questions.log_places(log_at, notes)
    logs = read_files(paths, step_duration)
    if region is not None:
        logs = _in_region(logs, region)
    depths = questions.specimen_places(specimen_at, logs, notes)

    is_logged = any(hole.strata for hole in logs.holes)
    logs = proposed(logs if is_logged else sliced_at_specimens(logs))
    if units is None:
        units_text = kept_units.signed(units_file.text_of(logs), "Proposed")
    else:
        units_text = kept_units.signed(kept_units.text_in(Path(units)), "Copied")
        logs = units_file.applied(logs, Path(units))
        text = f"The units follow <file:{units}>."
        notes.append(Notice(text, code="units.given", effect=Effect.INFORMS, option="units"))

    model = GroundModel.fit(logs, int(seed), layered=is_logged)
    predicted_logs = [
        questions.log_at(model, place, int(seed)) for place in progress.track(places, "Predicting the logs")
    ]
    if model.strata is not None and places:
        notes += [notice.about("<flag:log-at>") for notice in model.strata.notices_at(places)]
    return Investigation(
        model=model,
        units_text=units_text,
        units_file=None if units is None else Path(units),
        specimens=tuple(
            questions.specimen_at(model, hole, depth)
            for hole, depth in progress.track(depths, "Predicting the tests")
        ),
        predicted_logs=tuple(predicted_logs),
        notes=tuple(notes),
        seed=int(seed),
    )


def read_files(paths: Paths, step_duration: Quantity | None) -> Logs:
    """AGS has no place for the time under each load. The standards' usual day serves, and the logs say so."""
    files = [paths] if isinstance(paths, str | Path) else list(paths)
    if not files:
        raise InputError("Give the files of a site investigation.", code="file.missing")
    try:
        return read_logs(files, step_duration)
    except InputError as error:
        if error.notice.code != "step-duration.missing":
            raise
    logs = read_logs(files, DAY)
    assumed = Notice(
        "AGS does not say how long each oedometer load was held, so the usual 24 h was taken. A shorter time "
        "would mean a lower yield stress. Confirm it with the laboratory, and give <flag:step-duration>.",
        code="step-duration.assumed",
    )
    return replace(logs, notes=(assumed, *logs.notes))


def _in_region(logs: Logs, name: str) -> Logs:
    region = cast(Region | None, None if name == "any" else name)
    holes = [
        replace(hole, specimens=tuple(replace(specimen, region=region) for specimen in hole.specimens))
        for hole in logs.holes
    ]
    return replace(logs, holes=tuple(holes), region=region)
