"""What an item was before each change, and the reports that others have replaced.

    KIND/NAME/earlier/states/7.zip     its note, and its TOML and JSON files, before the seventh change
    KIND/NAME/earlier/forecast~2/      the second report to be replaced in the folder `forecast`

Dropped files need no copy, as they stay under `input` and the note names the one in use.
"""

import itertools
import json
import shutil
import zipfile
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from bayes_soil.app.folder import EARLIER, FORMAT, NOTE, Result, WorkItem, digest
from bayes_soil.errors import InputError
from bayes_soil.files import atomic
from bayes_soil.result_folder import replacing

type Contents = dict[str, bytes]

_CHANGE = "change"


def contents(item: WorkItem) -> Contents:
    """An item's whole state."""
    files = (path for pattern in (NOTE, "*.toml", "[!.]*.json") for path in item.path.glob(pattern))
    return {path.name: path.read_bytes() for path in files if path.is_file()}


@dataclass(frozen=True)
class State:
    """An item as it was before the change of this `number`."""

    item: WorkItem
    number: int

    @property
    def path(self) -> Path:
        return self.item.path / EARLIER / "states" / f"{self.number}.zip"

    @cached_property
    def change(self) -> dict[str, Any]:
        """Its `time`, what it was `about`, the `boxes` that it set, and its button's `action`."""
        try:
            with zipfile.ZipFile(self.path) as archive:
                return dict(json.loads(archive.read(_CHANGE)))
        except (OSError, ValueError, KeyError, zipfile.BadZipFile):
            return {}

    @property
    def ended(self) -> datetime | None:
        return datetime.fromisoformat(self.change["time"]).astimezone() if self.change else None

    def bring_back(self) -> None:
        """Make it the item's state again, with the reports that were made from it."""
        try:
            with zipfile.ZipFile(self.path) as archive:
                then = {Path(e).name: archive.read(e) for e in archive.namelist() if e != _CHANGE}
        except (OSError, zipfile.BadZipFile) as error:
            raise InputError(
                "That earlier state is damaged, and nothing was changed. Choose another under “History”.",
                code="state.unreadable",
            ) from error
        with replacing(self.item.path, contents(self.item).keys() - then.keys()) as folder:
            for name, content in then.items():
                (folder / name).write_bytes(content)
        revive_reports(self.item)


def revision(item: WorkItem) -> int:
    """How many changes it has had."""
    return max(_numbers(item), default=0)


def states(item: WorkItem, after: int = 0) -> list[State]:
    """The newest first."""
    return [State(item, number) for number in sorted(_numbers(item), reverse=True) if number > after]


def _numbers(item: WorkItem) -> list[int]:
    return [int(path.stem) for path in (item.path / EARLIER).glob("states/*.zip") if path.stem.isdecimal()]


def keep(item: WorkItem, before: Contents, about: str, action: str, boxes: Collection[str]) -> None:
    """Keep the state that a change has just ended."""
    time = datetime.now().astimezone().isoformat(timespec="seconds")
    change = {"format": FORMAT, "time": time, "about": about, "action": action, "boxes": sorted(boxes)}
    with (
        atomic(State(item, revision(item) + 1).path) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for name, content in (before | {_CHANGE: json.dumps(change).encode()}).items():
            archive.writestr(name, content)


def to_undo(item: WorkItem) -> State | None:
    """The state before the last change that has not been undone."""
    undone = 0
    for state in states(item):
        if state.change.get("action") == "undo":
            undone += 1
        elif undone:
            undone -= 1
        else:
            return state
    return None


def put_report(item: WorkItem, source: Path, folder: str) -> None:
    """Copy a result into one of the item's folders, whose present report is kept among the earlier ones."""
    present, earlier = Result(item.top, item.path / folder), item.earlier_results
    if present.note and all(present.note != each.note for each in earlier):
        places = (item.path / EARLIER / f"{folder}~{count}" for count in itertools.count(1))
        with replacing(next(place for place in places if not place.exists())) as kept:
            shutil.copytree(present.path, kept, dirs_exist_ok=True)
    # A user's own files stay, and are not touched, as another program may have them open.
    files = {path.relative_to(source).as_posix(): path for path in source.rglob("*") if path.is_file()}
    gone = [name for name in present.files if _is_a_commands(name) and name not in files]
    with replacing(present.path, gone) as new:
        for name, file in files.items():
            if digest(file) != digest(present.path / name):
                (new / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(file, new / name)


def _is_a_commands(name: str) -> bool:
    return name.startswith("tables/") or name in ("posterior.nc", "forecasts.json")


def revive_reports(item: WorkItem) -> None:
    """Where a report is out of date and an earlier one in its place is not, bring that one back."""
    for present in item.results:
        earlier = [each for each in item.earlier_results if each.folder == present.name]
        current = next((each for each in earlier if not each.out_of_date), None)
        if current and present.out_of_date:
            put_report(item, current.path, present.name)
