"""An investigation's dropped files, and the logs in them with the units that are proposed."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from bayes_soil.app.folder import WorkItem, stamp
from bayes_soil.errors import InputError
from bayes_soil.inference.investigation.units import proposed
from bayes_soil.inference.investigation.unlogged import sliced_at_specimens
from bayes_soil.records.investigation import Logs
from bayes_soil.records.readers.ags.groups import is_ags, read_groups
from bayes_soil.records.readers.sheets.source import open_source
from bayes_soil.workflows.investigation.job import read_files

type Version = tuple[tuple[Path, int], ...]
"""Files, each with its stamp: the key under which whatever is made from them is remembered."""


def files(item: WorkItem) -> list[Path]:
    """Those in use. They are among the item's choices, so that a change of them outdates its reports."""
    return [item.path / "input" / Path(name).name for name in item.choices.get("files", ())]


def use(item: WorkItem, paths: Sequence[Path]) -> None:
    """Work from these files, provided that they can be read together."""
    read(version_of(paths))
    item.remember(choices=item.choices | {"files": [path.name for path in paths]})


def version_of(paths: Sequence[Path]) -> Version:
    return tuple((path, stamp(path)) for path in paths)


@lru_cache(maxsize=4)
def read(version: Version) -> Logs:
    """The logs as they were written. No unit and no place depends on the duration of a load step."""
    return read_files([path for path, _ in version], None)


def is_logged(version: Version) -> bool:
    return any(hole.strata for hole in read(version).holes)


@lru_cache(maxsize=4)
def proposal(version: Version) -> Logs:
    logs = read(version)
    return proposed(logs if is_logged(version) else sliced_at_specimens(logs))


def has_logs(file: Path) -> bool:
    """Whether it is an AGS file with strata."""
    return _has_logs(file, stamp(file))


@lru_cache(maxsize=16)
def _has_logs(file: Path, stamp: int) -> bool:
    with suppress(InputError):
        source = open_source(file)
        return is_ags(source) and bool(read_groups(source, ["GEOL"], None, []).groups["GEOL"])
    return False
