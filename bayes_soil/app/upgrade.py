"""A work folder of format 1, which release cc80aee wrote, brought to today's. Nothing is deleted."""

import shlex
from contextlib import suppress

from bayes_soil.app.folder import KINDS, REMOVED, Result, WorkFolder, WorkItem, unused
from bayes_soil.errors import InputError
from bayes_soil.files import move
from bayes_soil.records.reading import is_plate


def upgrade(work: WorkFolder) -> None:
    # A folder that is read-only still opens, and a note of a later release is refused where it is shown.
    for item in work.items(REMOVED):
        with suppress(InputError, OSError):
            _sort_removed(item)
    for item in (each for kind in KINDS for each in (*work.items(kind), *work.removed(kind))):
        with suppress(InputError, OSError):
            for result in (each for each in item.results if "format" not in each.note):
                _complete(result)


def _complete(result: Result) -> None:
    """Format 1 had the date only as the note's own, which a copy changes, and the words only as a text."""
    words = []
    with suppress(ValueError):
        words = shlex.split(result.note.get("command", ""))[1:-3]  # less the program and its output
    result.remember(made=result.changed.astimezone().isoformat(timespec="seconds"), words=words)


def _sort_removed(item: WorkItem) -> None:
    """Format 1 kept all removed items side by side, and did not note their kind."""
    if site_file := next(item.path.glob("*.toml"), None):
        kind = "sites"
    else:
        kind = "plates" if (item.path / "forecast").is_dir() or is_plate(item.file) else "tests"
    target = unused(item.top / REMOVED / kind, item.name, also=item.top / kind)
    if site_file:
        move(site_file, site_file.with_name(f"{target.name}.toml"))
    move(item.path, target)
    for result in WorkItem(item.top, target).results:
        if "format" not in result.note:
            _complete(result)
        result.follow(f"{kind}/{target.name}")
