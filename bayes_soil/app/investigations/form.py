"""What the form of an investigation shows, and what its buttons and dropped files do."""

import json
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import IO, Any

from flask import Blueprint

from bayes_soil.app.fields import choice
from bayes_soil.app.folder import FORMAT, NOTE, Choices, WorkFolder, WorkItem, digest
from bayes_soil.app.investigations import commands, figures, logs
from bayes_soil.app.investigations.units import Units, stratum_box, tables_in
from bayes_soil.app.investigations.works import Works
from bayes_soil.app.runs import command_text
from bayes_soil.errors import InputError
from bayes_soil.files import read_toml
from bayes_soil.inference.investigation import units_file
from bayes_soil.inference.investigation.doubts import doubts
from bayes_soil.inference.investigation.storage import UNITS_NAME
from bayes_soil.notices import merged
from bayes_soil.report.investigation import subject

KIND = "investigations"
pages = Blueprint(
    KIND, __name__, template_folder="templates", static_folder="static", static_url_path=f"/static-{KIND}"
)
pages.add_app_template_global(logs.has_logs)

_README = """{name}: a site investigation for bayes-soil, with its soil units, its works and its questions.

On the page: unpack this zip into the work folder, unless that has an investigation of this name.
In a terminal: unpack it, and run these in the unpacked folder.

{commands}
"""

type Dropped = Sequence[tuple[str, IO[bytes]]]
"""Files, each by its name and its content."""


def begin(work: WorkFolder, dropped: Dropped) -> WorkItem:
    """One investigation of all these files."""
    first = next((name for name, _ in dropped if not _is_toml(name)), None)
    if first is None:
        raise InputError(
            "Drop the investigation's AGS files first, or together with this file.", code="file.missing"
        )
    item = work.new(KIND, PureWindowsPath(first).stem)
    try:
        Works.blank(item).save()
        add(item, dropped)
    except BaseException:
        shutil.rmtree(item.path, ignore_errors=True)
        raise
    return item


def begin_from_test(test: WorkItem) -> WorkItem:
    """The test stays as it is, since a site may use its analyses."""
    with test.file.open("rb") as content:
        item = begin(WorkFolder(test.top), [(test.file.name, content)])
    if "step-duration" in test.choices:
        item.remember(choices=item.choices | {"step-duration": test.choices["step-duration"]})
    return item


def add(item: WorkItem, dropped: Dropped) -> None:
    """Take further logs and tests, a units file or a site file."""
    kept = [item.keep(name, content) for name, content in dropped]
    in_use = {digest(path): path for path in logs.files(item) if path.is_file()}
    for path in (path for path in kept if not _is_toml(path.name)):
        in_use.setdefault(digest(path), path)
    _use(item, list(in_use.values()))
    for path in (path for path in kept if _is_toml(path.name)):
        if read_toml(path).keys() & {"unit", "move"}:
            units_file.applied(Units.saved(item).proposal, path)  # which refuses one that does not fit
            Units.of(item, *tables_in(path)).save()
        else:
            Works.from_file(item, path).save()


def _is_toml(name: str) -> bool:
    return name.lower().endswith(".toml")


def _use(item: WorkItem, files: list[Path]) -> None:
    """Other files may bring other proposals, on which the corrections are kept."""
    rows, moves = tables_in(item.path / UNITS_NAME)
    with suppress(InputError):  # there may have been no files, or one may have been lost
        rows = Units.saved(item).corrections
    try:
        logs.use(item, files)
    except InputError as error:
        if error.notice.code != "file.unsupported":
            raise
        opening = error.notice.template.partition(". Give ")[0]
        raise InputError(
            f"{opening}. Drop AGS4, AGS3, or boreholes of the Dutch register. A table of one test's "
            "readings goes under “Laboratory tests”.",
            code="file.unsupported",
        ) from None
    Units.of(item, rows, moves).save()


def change(item: WorkItem, posted: Choices, action: str) -> None:
    Works.saved(item).change(posted, action)
    with suppress(InputError):  # the form then says what is wrong with the files, and has no units
        Units.saved(item).change(posted, action)
    files = logs.files(item)
    left = [path for path in files if action != f"remove file {path.name}"]
    if left and left != files:
        _use(item, left)


def packed(item: WorkItem) -> dict[str, bytes]:
    """All that remakes its reports, by its name in a zip that is laid out as a work folder."""
    jobs = [commands.investigating(item), commands.settling(item)]
    names = [*jobs[0].inputs, item.named(Works.saved(item).file)]
    files = {name: (item.top / name).read_bytes() for name in names}
    files[f"{item.place}/{NOTE}"] = json.dumps({"choices": item.choices, "format": FORMAT}).encode()
    typed = [command_text([*job.words, "--out", f"{item.place}/{job.folder}", "--overwrite"]) for job in jobs]
    return files | {"README.txt": _README.format(name=item.name, commands="\n".join(typed)).encode()}


def shown(item: WorkItem, problem: str) -> dict[str, Any]:
    """For the template. `problem` is why its last job was refused."""
    try:
        units = Units.saved(item)
    except InputError as error:
        return {"files": logs.files(item), "unread": error.notice, "boxes": []}
    works, ground = Works.saved(item), commands.ground(item)
    works.refusal = problem
    read = logs.read(units.version)
    views = {line.name: f"Around section {line.name}" for line in figures.lines_of(units.version)}
    asks_duration = [note for note in read.notes if note.code == "step-duration.assumed"]
    try:
        sections, unopened = figures.sections(ground.path) if ground else [], ""
    except InputError as error:
        sections, unopened = [], error.notice
    return {
        "files": logs.files(item),
        "subject": subject(read),
        "notes": merged(note for note in read.notes if note not in asks_duration),
        "asks_duration": asks_duration and "step-duration" not in item.choices,
        "is_logged": logs.is_logged(units.version),
        "plan": figures.plan_of(units.version, ""),
        "drawing": figures.plan_of(units.version, "".join(item.choices.get("view", ()))),
        "view_box": choice("view", "Show", {"": "The whole site", **views}),
        "units": units,
        "stratum_box": stratum_box,
        "doubts": merged(doubts(units.corrected)) if units.corrected else [],
        "ground": ground,
        "sections": sections,
        "unopened": unopened,
        "draft": works,
        "parts": works.parts,
        "boxes": [box for part in works.parts for box in part.boxes],
    }
