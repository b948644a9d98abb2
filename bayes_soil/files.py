"""Where the shipped files are, and how files are written so that a fault loses nothing."""

import errno
import json
import os
import secrets
import sys
import time
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from bayes_soil.errors import InputError
from bayes_soil.notices import Notice
from bayes_soil.own_constants import differences, with_own

# Windows refuses a longer path to a folder, unless it has been set to allow them.
_WINDOWS_PATH = 248
_OVERRIDE = "BAYES_SOIL_CONSTANTS"


def shipped(folder: str) -> Path:
    """The `models` or `data` folder: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    inside = package / "_shipped" / folder
    return inside if inside.is_dir() else package.parent / folder


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file as a dictionary, or an error that says what is wrong with it."""
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(
            f"Cannot read <file:{path}>: {error.strerror}. Check the path.", code="file.unreadable"
        ) from error
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(
            f"<file:{path}> is not valid UTF-8 TOML: {error}. Mend the file there.", code="file.invalid"
        ) from error


def refuse_existing(path: Path, overwrite: bool) -> None:
    """Stop before an earlier result is replaced unasked."""
    if path.exists() and not overwrite:
        raise InputError(
            f"<file:{path}> already exists. Choose another place, or pass <flag:overwrite> to replace it.",
            code="output.exists",
        )


@contextmanager
def atomic(path: Path, overwrite: bool = True) -> Iterator[Path]:
    """Give a scratch path that becomes `path` only once it is written whole and on disk.

    Without `overwrite`, a file that has taken that name in the meantime stays, and this one is refused.
    """
    scratch = path.with_name(f".{secrets.token_hex(4)}.part")  # short, as Windows limits a path's length
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            _flush(scratch)
            if overwrite or not _linked(scratch, path):
                refuse_existing(path, overwrite)
                move(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from error


def _flush(path: Path) -> None:
    """Wait until the file is on disk, if its file system can tell."""
    with path.open("rb+") as written:
        try:
            os.fsync(written.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP):
                raise


def _linked(source: Path, target: Path) -> bool:
    """Whether the file could be given a second name. Unlike a renaming, that never replaces another file."""
    try:
        os.link(source, target)
    except OSError:
        return False
    return True


def move(source: Path, target: Path) -> None:
    """Rename in one step. On Windows a virus scanner holds a new file for a moment, so wait for that."""
    target.parent.mkdir(parents=True, exist_ok=True)
    for pause in (0.05, 0.2, 0.5):
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    return os.replace(source, target)


def cannot_write(path: Path, error: OSError) -> InputError:
    """The error for a write that failed and changed nothing."""
    too_long = sys.platform == "win32" and len(os.path.abspath(error.filename or path)) >= _WINDOWS_PATH
    if isinstance(error, PermissionError):
        mend = "Close it if it is open in another program, such as Excel, or choose another folder"
    elif too_long or error.errno == errno.ENAMETOOLONG:
        mend = "Choose a folder with a shorter path"
    elif error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        mend = "Free some space or choose another folder"
    else:
        mend = "Choose another folder"
    return InputError(
        f"Cannot write <file:{path}>: {error.strerror or error}. {mend}; earlier results are untouched.",
        code="output.unwritable",
    )


@cache
def constants(topic: str) -> dict[str, Any]:
    """The values in `models/constants/TOPIC.toml`, with the user's own in their places.

    Modules keep what they read here, so a process has one set of constants from its start to its end.
    """
    tables = _constants_in_use()
    if not tables:
        return _shipped_constants(topic)
    for name in topic.split("/"):
        tables = tables[name]
    return tables


def overridden_constants() -> dict[str, Any]:
    """The user's values that differ from the shipped ones, by names such as "plates.stray_chance"."""
    used = _constants_in_use()
    return differences(_all_shipped_constants(), used) if used else {}


def override_notices() -> list[Notice]:
    """The caution that every result carries if it was made with a user's constants."""
    listed = "; ".join(f"{name} = {json.dumps(value)}" for name, value in overridden_constants().items())
    if not listed:
        return []
    text = (
        f"{_OVERRIDE} overrides these constants, so the manual's checks of the bands may not hold: {listed}."
    )
    return [Notice(text, code="constants.overridden")]


def _shipped_constants(topic: str) -> dict[str, Any]:
    """In the file, each constant has a `value`, a `meaning` and an `origin`."""
    tables = read_toml(shipped("models") / "constants" / f"{topic}.toml")
    return {name: table["value"] for name, table in tables.items()}


@cache
def _all_shipped_constants() -> dict[str, Any]:
    """By topic, nested as the folders are."""
    folder = shipped("models") / "constants"
    tables = {path.stem: _shipped_constants(path.stem) for path in sorted(folder.glob("*.toml"))}
    regions = [path.stem for path in sorted(folder.glob("regions/*.toml"))]
    return tables | {"regions": {name: _shipped_constants(f"regions/{name}") for name in regions}}


@cache
def _constants_in_use() -> dict[str, Any]:
    """Every topic, if the user has named a file; else nothing. All of that file is checked at once."""
    path = os.environ.get(_OVERRIDE, "").strip()
    if not path:
        return {}
    try:
        own = read_toml(Path(os.path.expanduser(path)))
        return dict(with_own(_all_shipped_constants(), own))
    except InputError as error:
        raise error.about(_OVERRIDE) from error
