"""The two commands that an investigation's form spells out, and the questions beside their buttons."""

from dataclasses import replace

from bayes_soil.app import fields, questions
from bayes_soil.app.fields import Field, choice
from bayes_soil.app.folder import Job, Result, WorkItem
from bayes_soil.app.investigations import logs
from bayes_soil.app.investigations.units import Units
from bayes_soil.app.investigations.works import GROUND, Works
from bayes_soil.errors import InputError
from bayes_soil.inference.investigation.storage import FILE_NAME, UNITS_NAME

_STEP = next(box for box in questions.READING["tests"] if box.key == "step-duration")
_REGIONS = {"": "As the files imply", "any": "Any soil", "netherlands": "Dutch soil"}
READING = (
    replace(_STEP, hint="In the oedometer tests", example="24"),
    choice("region", "Untested soil is like", _REGIONS),
)
_ALONG_A_LINE = {
    "design-level": {"hint": "On the holes' datum. Gives the fill that is needed"},
    "differential-limit": {"hint": "Between two neighbouring stations"},
    "draws": {"example": "500"},
}
SETTLEMENT = tuple(
    replace(box, **_ALONG_A_LINE.get(box.key, {}))  # type: ignore[arg-type]
    for box in (*questions.SETTLEMENT, *questions.SETTLEMENT_MORE)
)
BOXES: tuple[Field, ...] = (*READING, *SETTLEMENT, questions.NOMINAL)


def ground(item: WorkItem) -> Result | None:
    return next((each for each in item.results if each.name == GROUND), None)


def investigating(item: WorkItem) -> Job:
    if fault := Units.saved(item).fault:
        raise InputError(f"The soil units are not yet sound. {fault}", code="soil-unit.invalid")
    *files, units = _sources(item)
    words = ["investigate", *files, *fields.flags(READING, item.choices), "--units", units]
    return Job(f"Ground of {item.name}", GROUND, words, [*files, units])


def planned(item: WorkItem) -> list[Job]:
    """The settlement; and before it the ground, unless that is current."""
    last, model = settling(item), ground(item)
    return [last] if model and not model.out_of_date else [investigating(item), last]


def again(result: Result) -> Job:
    """The job that would remake a report today. A settlement must wait for an outdated ground's."""
    if result.folder == GROUND:
        return investigating(result.item)
    return planned(result.item)[0]


def _sources(item: WorkItem) -> list[str]:
    return [item.named(path) for path in (*logs.files(item), item.path / UNITS_NAME)]


def settling(item: WorkItem) -> Job:
    (site,) = Works.saved(item).inputs()
    words = ["settlement", site, *fields.flags(SETTLEMENT, item.choices)]
    if "nominal" in item.choices:
        words.append("--nominal")
    # It reads only the model, but is out of date as soon as what that came from has changed.
    inputs = [site, item.named(item.path / GROUND / FILE_NAME), *_sources(item)]
    return Job(f"Settlement along {item.name}", "settlement", words, inputs)
